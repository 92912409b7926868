"""Tagging on real EEG."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_ssvep import tagging
from tests.recordings import kalunga_files, load

OCCIPITAL = ["P7", "P8", "P10", "PO7", "PO8", "O1", "Oz", "O2", "Iz", "Cz"]


@pytest.fixture(scope="module")
def faces(real_data):
    return mne.read_epochs(real_data / "fpvs" / "sub-01-epo.fif")


def test_the_oddball_is_in_the_first_series_only(faces):
    table = tagging.overall(faces, oddball=(6, 5))
    assert table.significant.tolist() == [True, True, False, True]
    for table in (tagging.oddball(faces, 6), tagging.fpvs(faces, 6).subjects):
        odd = table.query("response == 'oddball'").groupby("label").significant.sum()
        assert odd["series1"] > 30
        assert odd["series2"] == 0


def test_a_region_of_the_whole_scalp_does_not_cancel(faces):
    epochs = faces["series1"].pick(OCCIPITAL).set_eeg_reference()
    table = tagging.fpvs(epochs, 6, rois={"all": OCCIPITAL}, picks=OCCIPITAL).subjects
    corrected = table.query("response == 'oddball'").set_index("channel").corrected
    assert_allclose(corrected["all"], corrected[OCCIPITAL].mean())


# In some of these recordings, the subject looks at the LED before the event.
@pytest.mark.filterwarnings("ignore:.*so does the baseline")
def test_ress_beats_the_best_channel():
    gains = []
    for recording in load("kalunga")[::3]:
        epochs = recording.epochs["17Hz"]
        filtered = tagging.ress(epochs, tmin=1).epochs
        snrs = [
            tagging.measure(e, tmin=1, n_harmonics=1).snr for e in (filtered, epochs)
        ]
        gains.append(snrs[0].max() / snrs[1].max())
    assert np.median(gains) > 1.2


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # of the recordings' disturbances
def test_attention_to_one_of_three_leds_from_the_files():
    cues = {"1": None, "2": 13, "3": 21, "4": 17}
    files = {raw.parent.name: raw for raw, _ in kalunga_files()}
    group = tagging.measure_group(
        files, attended=cues, tmin=1, tmax=5, rois={"back": "eeg"}
    )
    assert group.normalize().anova("attention").p.item() < 0.01
