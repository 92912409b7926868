"""Regions of interest, which average either signals or amplitudes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_ssvep import tagging
from tests.tagging.signals import as_epochs, coloured, sines
from tests.tagging.test_photodiode import STARTS, with_diode

ROIS = {"rois": {"both": ["0", "1"]}, "roi_average": "amplitude"}
LINEAR = ["amplitude", "signal_amplitude", "signal_power"]


def opposed(seconds=4, phases=0):
    """Two channels with amplitudes of 1 and 0.8, in opposite phase."""
    wave = sines([(21, 1, phases), (7, 0.5, 0)], seconds)
    return coloured((30, 2, 128 * seconds)) + np.array([[1], [-0.8]]) * wave


@pytest.mark.parametrize(
    ("function", "columns"),
    [
        (lambda e, **k: tagging.measure(e, 21, **k), [*LINEAR, "locked_amplitude"]),
        (lambda e, **k: tagging.sum_harmonics(e, 21, **k), [*LINEAR, "corrected"]),
        (lambda e, **k: tagging.oddball(e, 21, 3, average="fpvs", **k), ["corrected"]),
        (lambda e, **k: tagging.amplitude_over_time(e, 21, **k), LINEAR),
        (lambda e, **k: tagging.measure_group([e], 21, **k).trials(), LINEAR[1:]),
    ],
)
def test_amplitudes_are_the_mean_of_the_channels(function, columns):
    epochs = as_epochs(opposed())
    each = [rows[columns].to_numpy() for _, rows in function(epochs).groupby("channel")]
    assert_allclose(function(epochs, **ROIS)[columns], np.mean(each, axis=0))


def test_signals_that_cancel_are_named_and_fpvs_averages_amplitudes():
    epochs, rois = as_epochs(opposed()), ROIS["rois"]
    with pytest.warns(RuntimeWarning, match="roi_average='amplitude'"):
        tagging.measure(epochs, 21, rois=rois)
    table = tagging.measure(epochs, 21, rois=rois, roi_average="signal")
    assert_allclose(table.signal_amplitude[0], 0.1, atol=0.01)
    table = tagging.fpvs(epochs, 21, 3, rois=rois, n_harmonics=1).subjects
    assert_allclose(table.signal_amplitude, [0.45, 0.9], atol=0.02)
    with pytest.raises(ValueError, match="a mean of amplitudes has none"):
        tagging.contrast(
            as_epochs(opposed(), "ab"), "a", "b", 21, test="t2circ", **ROIS
        )


@pytest.mark.parametrize("length", [None, 0.5])
def test_coherence_is_averaged_over_the_channels(length):
    epochs = with_diode(opposed(2, STARTS))
    each, region = (
        tagging.coherence(epochs, "diode", 21, length=length, **k) for k in ({}, ROIS)
    )
    assert_allclose(region.coherence, each.coherence.to_numpy().reshape(2, -1).mean(0))
    assert region.significant.all()


def test_a_region_must_have_channels_for_each_tag():
    with pytest.raises(
        ValueError, match=r"'own' has channels for 21.0 Hz, and none for 7"
    ):
        tagging.measure(as_epochs(opposed()), at=[7, 21], rois={"own": {21: "0"}})
