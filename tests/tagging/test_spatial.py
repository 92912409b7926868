from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from mne_ssvep import tagging
from mne_ssvep.tagging.spatial import _training
from tests.tagging.signals import as_epochs, coloured, sines


def mixed_noise(n_epochs, n_channels, seed=0):
    mixing = np.random.default_rng(seed).standard_normal((n_channels, n_channels))
    return mixing @ coloured((n_epochs, n_channels, 256), seed=seed)


def test_noise_yields_no_peak_though_it_would_without_folds():
    epochs, flickers = as_epochs(mixed_noise(10, 32)), np.arange(7, 47) + 0.3
    held_out, fitted = [], []
    for hertz in flickers:
        result = tagging.ress(epochs, hertz)
        circular = as_epochs(result.filters @ epochs.get_data())
        for snrs, filtered in ((held_out, result.epochs), (fitted, circular)):
            snrs.append(tagging.measure(filtered, hertz, n_harmonics=1).snr[0])
    assert 0.85 < np.mean(held_out) < 1.2
    assert np.mean(fitted) > 4


@pytest.mark.parametrize("average_reference", [False, True])
def test_recovers_pattern_amplitude_and_phase(average_reference):
    pattern = np.array([0.2, 1, 0.5, -0.4, -0.6, -0.7])
    data = mixed_noise(100, 6) + pattern[:, None] * sines([(12.3, 2, 1)], 2)
    data -= average_reference * data.mean(axis=1, keepdims=True)
    result = tagging.ress(as_epochs(1e-6 * data), 12.3)
    assert_allclose(result.patterns[0], pattern, atol=0.03)
    assert_allclose(result.evoked.data, result.patterns.T)
    row = tagging.measure(result.epochs, 12.3, average="signal").iloc[0]
    assert_allclose([row.amplitude, row.phase], [2e-6, 1], rtol=0.02)


@pytest.mark.parametrize("count", [3, 4, 5, 8])
def test_no_two_folds_train_each_other(count):
    folds = np.arange(count)
    trains = np.array([_training(folds, fold) for fold in folds])
    assert np.array_equal(trains ^ trains.T, ~np.eye(count, dtype=bool))
    assert not trains.diagonal().any()


def test_needs_two_epochs():
    with pytest.raises(ValueError, match="make_fixed_length_epochs"):
        tagging.ress(as_epochs(mixed_noise(1, 3)), 10)


def test_rca_solves_the_eigenproblem_of_all_pairs_of_epochs():
    data = mixed_noise(6, 4) + np.outer([1, 0.5, 0, -1], sines([(12, 0.3, 1)], 2))
    table = tagging.coefficients(as_epochs(data), 12)
    z = table.coefficient.to_numpy().reshape(3, 4, 6).T  # epochs, channels, harmonics
    parts = np.concatenate([z.real, z.imag], axis=-1)
    pairs = list(permutations(parts, 2))
    values, vectors = linalg.eigh(
        sum(a @ b.T for a, b in pairs), sum(a @ a.T for a, _ in pairs)
    )
    result = tagging.rca(as_epochs(data), 12, n_components=2, rank=4)
    assert_allclose(result.reliability, values[:1:-1])
    ratios = result.filters / vectors.T[:1:-1]
    assert_allclose(ratios / ratios[:, :1], 1)


def test_rca_recovers_a_pattern_and_finds_nothing_in_noise():
    pattern = np.array([0.2, 1, 0.5, -0.4, -0.6, -0.7])
    data = mixed_noise(100, 6) + pattern[:, None] * sines([(12.3, 2, 1)], 2)
    data -= data.mean(axis=1, keepdims=True)
    result = tagging.rca(as_epochs(1e-6 * data), 12.3)
    assert_allclose(result.patterns[0], pattern, atol=0.03)
    row = tagging.measure(result.epochs, 12.3, picks="RC1").iloc[0]
    assert_allclose([row.locked_amplitude, row.phase], [2e-6, 1], rtol=0.02)

    noise, held_out, fitted = as_epochs(mixed_noise(15, 16)), [], []
    for hertz in np.arange(7, 47, 2) + 0.3:
        result = tagging.rca(noise, hertz, n_harmonics=1, n_components=1, rank=12)
        circular = as_epochs(result.filters @ noise.get_data())
        for itcs, filtered in ((held_out, result.epochs), (fitted, circular)):
            itcs.append(tagging.measure(filtered, hertz, n_harmonics=1).itc[0])
    assert np.mean(held_out) < 0.33 < 0.6 < np.mean(fitted)  # 0.23 for random phases
