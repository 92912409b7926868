"""The mixture's mathematics, against refitting and plain Gaussian algebra."""

from dataclasses import replace

import numpy as np
import pytest

from mne_ssvep.decoders.likelihood.em import free_density, locked_density
from mne_ssvep.decoders.likelihood.hyperparameters import Hyperparameters
from mne_ssvep.decoders.likelihood.lines import Lines
from mne_ssvep.decoders.likelihood.locking import Locking, smooth_terms, weighted_sums
from mne_ssvep.decoders.likelihood.pattern import PatternPrior, learn_axes

ORDERS, HYPER = np.array([1, 2]), Hyperparameters()
TERMS = smooth_terms(np.array([8.0, 9, 10.5]), 1.5)
KERNEL = 0.7 * TERMS @ TERMS.T + 0.3 * np.eye(3)
LOCKING = Locking(np.exp(1j * np.outer(ORDERS, [0.3, 2, 4])), TERMS, 0.7, 0.8)
PRIOR = PatternPrior(np.diag([0.4, 0.3, 0.2, 0.1]), np.array([6.0, 3]))
ATTENDED = np.arange(9) % 3
both = pytest.mark.parametrize("locking", [None, LOCKING], ids=["free", "locked"])


@pytest.fixture
def z():
    """(9 epochs, 2 lines, 3 stimuli, 4 components)."""
    values = np.random.default_rng(0).normal(size=(9, 2, 3, 8)).view(complex)
    return values + np.array([2, 1, 0, -1]) * LOCKING.rotation[..., np.newaxis]


@pytest.fixture
def weights():
    return np.repeat(np.eye(3)[ATTENDED, np.newaxis], 2, axis=1)


def axes_of(z, weights, locking, included=None):
    included = np.ones((1, len(z))) if included is None else included
    return learn_axes(z, weights, included, PRIOR, HYPER, locking)


def covariances(axes):
    return (axes.vectors * axes.strength[..., None, :]) @ axes.vectors.conj().mT


def density_of(z, weights, axes, locking, leave_out):
    y = z @ axes.vectors.conj()
    if locking is None:
        return free_density(y, weights, axes, HYPER, leave_out)
    return locked_density(z, y, weights, axes, locking, leave_out)


def log_density(x, covariance):
    """Of a circular complex Gaussian, less its constant."""
    spread = np.vdot(x, np.linalg.solve(covariance, x)).real
    return -spread - np.linalg.slogdet(covariance)[1]


@both
def test_leaving_out_of_the_pattern_equals_refitting(z, weights, locking):
    refitted = [
        covariances(axes_of(np.delete(z, k, 0), np.delete(weights, k, 0), locking))[0]
        for k in range(9)
    ]
    found = covariances(axes_of(z, weights, locking, 1 - np.eye(9)))
    np.testing.assert_allclose(found, refitted, atol=1e-7)


@both
def test_leaving_out_of_the_density_equals_refitting(z, weights, locking):
    weights, axes = 0.7 * weights + 0.1, axes_of(z, weights, locking)
    y = z @ axes.vectors.conj()
    refitted = [
        density_of(
            np.delete(z, k, 0), np.delete(weights, k, 0), axes, locking, False
        ).log_ratios(y[[k]])[0]
        for k in range(9)
    ]
    found = density_of(z, weights, axes, locking, True).log_ratios(y)
    np.testing.assert_allclose(found, refitted, atol=1e-7)


def test_without_epochs_the_pattern_is_the_priors(z, weights):
    found = covariances(axes_of(z, 0 * weights, None))[0]
    np.testing.assert_allclose(
        found, np.multiply.outer([6, 3], PRIOR.pattern), atol=0.01
    )


def test_with_many_epochs_the_pattern_is_the_datas():
    rng, pattern = np.random.default_rng(0), np.array([0.0, 1j, 1, -2])
    noise, source = (
        rng.normal(size=(20000, 2, 1, 2 * k)).view(complex) / 2**0.5 for k in (4, 1)
    )
    axes = axes_of(noise + source * pattern, np.ones((20000, 2, 1)), None)
    expected = np.outer(pattern, pattern.conj())
    np.testing.assert_allclose(covariances(axes)[0], [expected] * 2, atol=0.2)


def test_score_is_a_gaussian_conditional(z, weights):
    axes = axes_of(z, weights, LOCKING)
    y = (z @ axes.vectors.conj()) * LOCKING.rotation.conj()[..., np.newaxis]
    new, expected = 0.5 * y[4], np.zeros((2, 3))
    for line, stimulus, axis in np.ndindex(2, 3, 4):
        strength, both = axes.strength[0, line, axis], np.r_[ATTENDED, stimulus]
        covariance = 0.8 * strength * KERNEL[np.ix_(both, both)]
        covariance += (1 + 0.2 * strength) * np.eye(10)
        x = np.r_[y[np.arange(9), line, ATTENDED, axis], new[line, stimulus, axis]]
        given = log_density(x, covariance) - log_density(x[:9], covariance[:9, :9])
        expected[line, stimulus] += given + abs(x[9]) ** 2
    density = density_of(z, weights, axes, LOCKING, False)
    found = density.log_ratios(0.5 * z[[4]] @ axes.vectors.conj())[0]
    np.testing.assert_allclose(found, expected, atol=1e-8)


def test_evidence_is_the_marginal_likelihood(z, weights):
    statistics = weighted_sums(z[:, :1, :, :1], weights[:, :1])
    found = LOCKING.log_evidence(*statistics, np.full((1, 1, 1), 2.0))
    covariance = 1.6 * KERNEL[np.ix_(ATTENDED, ATTENDED)] + 1.4 * np.eye(9)
    x = z[np.arange(9), 0, ATTENDED, 0]
    assert found.item() == pytest.approx(log_density(x, covariance))


def test_the_lines_that_a_response_reaches():
    freqs = np.array([5.0, 5.5, 10.2])
    lines = Lines(
        freqs, None, ORDERS, np.outer(ORDERS, freqs), np.ones((2, 3), bool), 4
    )
    expected = [[[1, 0, 0], [1, 0, 0]], [[0, 1, 0], [0, 1, 0]], [[0, 0, 1], [0, 0, 1]]]
    assert replace(lines, duration=8).reached(np.eye(3)).tolist() == expected
    expected[0][0][2] = expected[2][1][0] = 1  # 10 and 10.2 Hz share a bin
    assert replace(lines, duration=3).reached(np.eye(3)).tolist() == expected
