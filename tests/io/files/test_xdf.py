import gzip
import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_ssvep
from mne_ssvep.io import read_raw
from tests.io.files import writers
from tests.io.files.writers import NAMES, arrivals, assert_read, eeg, events_of
from tests.io.xdf import Stream, eeg_stream, marker_stream, write_raw_as_xdf, write_xdf

EEG = eeg_stream(eeg(4, 250), 250, NAMES[:4], start=100)


@pytest.fixture
def read(tmp_path):
    def write_and_read(marks, *streams, **settings):
        markers = marker_stream(marks.values(), [100 + onset for onset in marks])
        path = write_xdf(tmp_path / "a.xdf", markers, *(streams or [EEG]))
        return read_raw(path, **settings)

    return write_and_read


def test_a_simulated_recording_comes_back(tmp_path):
    raw = mne_ssvep.simulate_raw([10, 12], rng=0)
    back = read_raw(write_raw_as_xdf(raw, tmp_path / "a.xdf"))
    trials = back.annotations[back.annotations.description != "end"]
    assert_allclose(back.get_data(), raw.get_data("eeg"), atol=1e-10)
    assert_allclose(trials.onset, raw.annotations.onset, atol=1e-5)
    assert_allclose(trials.duration, raw.annotations.duration, atol=1e-5)


def test_json_markers_are_named_and_one_of_a_trial_is_its_onset(read):
    marks = {}
    for trial, (start, hertz) in enumerate([(0.5, 8.57), (4.5, 12)]):
        tag = str(hertz).replace(".", "p")
        labels = {0: "TRIAL_START", 1: f"STIM_ON_{tag}", 3: f"STIM_OFF_{tag}"}
        for delay, label in labels.items():
            payload = {"freq": hertz, "trial": trial, "side": "LR"[trial]}
            marks[start + delay] = json.dumps({"label": label, "payload": payload})
    found = read(marks).annotations
    onsets = found[[name.endswith("Hz") for name in found.description]]
    assert list(onsets.description) == ["STIM_ON_8p57/8.57Hz", "STIM_ON_12/12Hz"]
    assert_allclose([onsets.onset, onsets.duration], [[1.5, 5.5], [2, 2]], atol=1e-5)
    assert onsets.extras[1]["payload.trial"] == 1
    by_side = read(marks, marker_field="side").annotations
    assert [name for name in by_side.description if "Hz" in name] == [
        "L/8.57Hz",
        "R/12Hz",
    ]
    with pytest.raises(ValueError, match=r"fields are 'label', 'payload\.freq'"):
        read(marks, marker_field="target")


def test_markers_find_their_sample_among_bursts_of_a_fast_clock(read):
    stamps = 100 + arrivals(250, 125, 60) / 1.002
    stream = replace(eeg_stream(eeg(4, 250, seconds=60), 250, NAMES[:4]), stamps=stamps)
    raw = read({10 / 1.002: "a", 50 / 1.002: "b"}, stream)
    assert raw.info["sfreq"] == 250
    assert "the time stamps give 250.5" in raw.info["description"]
    assert_allclose(raw.annotations.onset, [10, 50], atol=0.01)


def test_the_clocks_of_two_computers_are_brought_together(read):
    remote = replace(EEG, stamps=EEG.stamps + 5000, offset=-5000)
    assert events_of(read({2: "12Hz"}, remote)) == [(2, "12Hz")]


def test_a_trial_outside_the_samples_is_left_out_with_a_warning(read):
    with pytest.warns(RuntimeWarning, match="1 of 3 markers lie where no samples"):
        raw = read({-0.35: "10Hz", -0.2: "start", 2: "12Hz"})
    assert events_of(raw) == [(0, "start"), (2, "12Hz")]


def test_units_types_and_numeric_markers(read):
    channels = [
        {"label": "Oz", "unit": "millivolts", "type": "EEG"},
        {"label": "O1", "unit": "-6", "type": "EEG"},
        {"label": "below", "unit": "microvolts", "type": "EOG"},
        {"label": "tilt", "unit": "g", "type": "ACC"},
    ]
    codes = Stream("codes", "Markers", np.array([[3], [7]]), [101, 104], format="int32")
    raw = read({}, replace(EEG, channels=channels), codes)
    assert raw.get_channel_types() == ["eeg", "eeg", "eog", "misc"]
    assert_allclose(raw.get_data(), (EEG.values * [1e-3, 1e-6, 1e-6, 1]).T, rtol=1e-6)
    assert events_of(raw) == [(1, "3"), (4, "7")]


def test_of_two_amplifiers_one_is_chosen(read):
    other = eeg_stream(eeg(2, 100), 100, ["O1", "O2"], start=100, name="headband")
    with pytest.warns(RuntimeWarning, match="The largest, 'amplifier', was read"):
        read({}, other, EEG)
    assert read({}, other, EEG, streams=["headband"]).info["sfreq"] == 100
    with pytest.raises(ValueError, match=r"no stream 'cap'.*'headband', 'amplifier'"):
        read({}, other, EEG, streams=["cap"])


def test_a_compressed_file(tmp_path):
    saved = writers.xdf(tmp_path)
    (tmp_path / "a.xdfz").write_bytes(gzip.compress(saved.path.read_bytes()))
    assert_read(read_raw(tmp_path / "a.xdfz"), saved)
