import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_ssvep import tagging
from tests.tagging.signals import as_epochs, coloured, sines
from tests.tagging.test_photodiode import with_diode


def delayed(hertz, delay, phase=0.0, size=0.3):
    """The response has a phase of its own, 1 radian, besides the delay."""
    return sines([(hertz, size, phase + 1 - 2 * np.pi * hertz * delay)], 2)


@pytest.mark.parametrize("delay", [0.04, 0.13, 0.31])
def test_classes_with_their_own_flicker_and_phase(delay):
    freqs = {"a": 8, "b": 9.5, "c": 11, "d": 13, "e": 13}
    phases = dict(zip(freqs, np.arange(5) * np.pi / 2, strict=True))
    data = coloured((40, 3, 256))
    data[:, :2] += np.array([[delayed(freqs[k], delay, phases[k])] for k in freqs] * 8)
    table = tagging.latency(as_epochs(data, list(freqs)), freqs, phases=phases)
    assert_allclose(table.latency, [delay, delay, np.nan], atol=0.006)
    assert table.n_locked.tolist() == [4, 4, 0] and table.fit.min() > 0.98


def test_the_ambiguity_is_stated_and_the_expected_latency_settles_it():
    epochs = as_epochs(coloured((20, 1, 256)) + delayed(12, 0.28) + delayed(17, 0.28))
    table = tagging.latency(epochs, at=[12, 17])
    assert_allclose(table[["latency", "ambiguity"]], [[0.08, 0.2]], atol=0.003)
    assert_allclose(
        tagging.latency(epochs, at=[12, 17], expected=0.25).latency, 0.28, atol=0.003
    )


def test_the_standard_error_is_that_of_the_estimates():
    data = coloured((16, 400, 256)) + sum(delayed(f, 0.1, size=0.1) for f in (12, 17))
    table = tagging.latency(as_epochs(data), at=[12, 17])
    assert abs(table.latency.mean() - 0.1) < 0.0005
    assert 0.85 < table.standard_error.mean() / table.latency.std() < 1.25


def test_flickers_that_start_at_any_phase_need_the_photodiode():
    starts = np.random.default_rng(0).uniform(0, 7, (2, 30, 1, 1))
    brain = coloured((30, 1, 256)) + sum(map(delayed, (21, 27), (0.06, 0.06), starts))
    epochs = with_diode(brain, sines([(21, 1, starts[0]), (27, 1, starts[1])], 2))
    table = tagging.latency(epochs, at=[21, 27], reference="diode")
    assert_allclose(table.latency, 0.06, atol=0.002)
    with pytest.warns(RuntimeWarning, match="no latency"):
        assert tagging.latency(epochs, at=[21, 27]).latency.isna().all()
    with pytest.raises(ValueError, match="several flickers"):
        tagging.latency(epochs, 21, reference="diode")
