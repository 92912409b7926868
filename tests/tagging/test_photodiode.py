import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from mne_ssvep import tagging
from tests.tagging.signals import as_epochs, coloured, sines

STARTS = np.random.default_rng(0).uniform(0, 2 * np.pi, (30, 1, 1))


def with_diode(brain, diode=None):
    diode = sines([(21, 1, STARTS)], 2) if diode is None else diode
    names = [*map(str, range(brain.shape[1])), "diode"]
    epochs = as_epochs(np.concatenate([brain, diode], axis=1), channels=names)
    return epochs.set_channel_types({"diode": "misc"}, on_unit_change="ignore")


def test_agrees_with_scipy():
    brain = coloured((30, 3, 256), 0) + sines([(21, 0.1, STARTS - 1)], 2)
    epochs = with_diode(brain)
    joined = np.hstack(epochs.get_data())
    hertz, theirs = signal.coherence(joined[:3], joined[3], 128, "boxcar", 256, 0)
    ours = tagging.coherence(epochs, "diode", 21)
    assert_allclose(ours.coherence, theirs[:, hertz == 21].ravel(), rtol=0.01)


def test_recovers_a_response_that_starts_at_any_phase():
    response = sines([(21, 1, STARTS - 1), (42, 0.5, 2 * STARTS + 0.5)], 2)
    epochs = with_diode(coloured((30, 1, 256)) + response)
    table = tagging.coherence(epochs, {21: "diode"}, 21, n_harmonics=2)
    assert_allclose([table.amplitude, table.phase], [[1, 0.5], [-1, 0.5]], atol=0.03)
    assert tagging.measure(epochs, 21).itc.max() < 0.4


def test_noise_keeps_the_level():
    table = tagging.coherence(with_diode(coloured((30, 1500, 256))), "diode", 21)
    assert 0.035 < np.mean(table.p < 0.05) < 0.065
    assert_allclose(
        [table.coherence.mean(), table.debiased.mean()], [1 / 30, 0], atol=3e-3
    )


def test_follows_an_onset():
    brain = coloured((30, 2, 256))
    brain[:, :1, 128:] += sines([(21, 1, STARTS)], 2)[..., 128:]
    table = tagging.coherence(with_diode(brain), "diode", 21, length=0.25)
    assert table.query("channel == '0' and time > 1.13").coherence.min() > 0.9
    assert table.query("channel == '1' or time < 0.87").coherence.max() < 0.25


def test_a_wrong_reference_is_named():
    brain = coloured((30, 1, 256))
    with pytest.warns(RuntimeWarning, match="'diode' shows no flicker at 21 Hz"):
        tagging.coherence(with_diode(brain, brain[::-1]), "diode", 21)
    with pytest.raises(ValueError, match="'MISC004', which is no channel"):
        tagging.coherence(with_diode(brain), "MISC004", 21)
    with pytest.raises(ValueError, match="no channel for 21 Hz"):
        tagging.coherence(with_diode(brain), {20: "diode"}, 21)


def test_trials_of_random_phase_are_aligned_for_localising():
    brain = coloured((30, 3, 256)) + [[1], [-0.5], [0]] * sines(
        [(21, 1, STARTS - 1)], 2
    )
    (response,) = tagging.to_evoked(with_diode(brain), 21, reference="diode")
    expected = np.exp(-1j) * np.array([1, -0.5, 0])
    assert_allclose(response.evoked.data @ [1, 1j], expected, atol=0.02)
    (unaligned,) = tagging.to_evoked(with_diode(brain), 21)
    assert abs(unaligned.evoked.data).max() < 0.3
    assert_allclose(response.noise_cov.data, unaligned.noise_cov.data)


def test_a_group_tests_the_coherence():
    def subject(seed):
        size = np.tile([0.06, 0.02], 15)[:, None, None] * [[1], [0]]
        epochs = with_diode(
            coloured((30, 2, 256), seed=seed) + size * sines([(21, 1, STARTS)], 2)
        )
        epochs.events[1::2, 2], epochs.event_id = 2, {"a": 1, "b": 2}
        return epochs

    group = tagging.measure_group(
        map(subject, range(8)), 21, reference="diode", length=1
    )
    own = group.to_data_frame(summed=True).query("subject == 2")
    columns = ["coherence", "debiased", "p"]
    assert_allclose(own[columns], tagging.coherence(subject(2), "diode", 21)[columns])
    assert group.average(summed=True).significant.tolist() == [True, False] * 2
    table = group.contrast("a", "b", summed=True)
    assert table.significant.tolist() == [True, False]
    assert_allclose(table.statistic**2, group.anova("label").F)
    assert group.contrast_over_time("a", "b").query("channel == '0'").significant.all()
