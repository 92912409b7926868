import datetime

import numpy as np
import pytest

from mne_ssvep.io import read_trials
from mne_ssvep.io.trials import cutting
from tests.io.ramp import FREQS, ramp, saved, trials

TWO = [(5, 3, "left"), (15, 3, "right")]
BOTH = [(5, "left"), (15, "right")]


def cut(tmp_path, marks, **window):
    return read_trials(saved(ramp(marks, first_samp=777), tmp_path), FREQS, **window)


@pytest.mark.parametrize("dated", [False, True])
def test_first_sample_and_date(dated, tmp_path):
    raw = ramp([*TWO, (20, 3, "left"), (21, 1, "BAD")], first_samp=777)
    if dated:
        raw = ramp(first_samp=777).set_meas_date(datetime.datetime.now(datetime.UTC))
        raw.set_annotations(ramp([*TWO, (20, 3, "left"), (21, 1, "BAD")]).annotations)
    with pytest.warns(RuntimeWarning, match="BAD and are left out: at 20 s"):
        epochs = read_trials(saved(raw, tmp_path), FREQS)
    assert trials(epochs) == BOTH
    assert epochs.metadata["onset"].tolist() == [5, 15]
    assert (epochs.tmin, epochs.tmax) == (-1, 2.99)


def test_other_and_repeated_events_cost_no_trial(tmp_path):
    marks = [*TWO, (5, 0, "button"), (15, 3, "right"), (29.9, 0, "end")]
    assert trials(cut(tmp_path, marks)) == BOTH


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ([(20, 3, "left"), (20, 3, "right")], "2 of 4 trials start together"),
        ([(27.01, 0, "left")], "1 of 3 trials reach outside.*at 27.01 s"),
        ([(20, 3, "left"), (22, 0, "boundary")], "1 of 3 trials overlap"),
        ([(20, 3, "left"), (19, 1.01, "bad_move")], "1 of 3 trials overlap"),
    ],
)
def test_a_lost_trial_is_told(more, message, tmp_path):
    with pytest.warns(RuntimeWarning, match=message):
        assert trials(cut(tmp_path, TWO + more)) == BOTH


def test_a_trial_needs_only_its_window(tmp_path):
    marks = [(0.2, 3, "left"), (14, 0.5, "BAD"), (15, 3, "right"), (27, 3, "left")]
    epochs = cut(tmp_path, marks)
    assert trials(epochs) == [(0.2, "left"), (15, "right"), (27, "left")]
    assert np.isnan(epochs.get_data("Oz")).sum(axis=(1, 2)).tolist() == [80, 50, 0]


@pytest.mark.parametrize("duration", [0, 3])
def test_trials_with_dropped_frames_are_named_and_kept(duration, tmp_path):
    marks = [(5, duration, "left"), (15, duration, "right"), (20, duration, "left")]
    assert "dropped" not in cut(tmp_path, marks, tmax=3).info["description"]
    drops = [(at, 0, "dropped_frames") for at in (1, 15.02, 16)]
    epochs = read_trials(ramp(marks + drops, first_samp=777), FREQS, tmax=3)
    assert "1 of the 3 trials: 2 ('right' at 15.0 s)." in epochs.info["description"]
    assert len(epochs) == 3


def test_dropped_frames_after_a_trials_end_are_not_its_own(tmp_path):
    marks = [*TWO, (10, 3, "other"), (11, 0, "dropped_frames")]
    assert "dropped frames" not in cut(tmp_path, marks).info["description"]


def test_a_doubtful_window_is_told(tmp_path):
    with pytest.warns(RuntimeWarning, match="2 trials end.*before the window's 4 s"):
        cut(tmp_path, TWO, tmax=4)
    with pytest.warns(RuntimeWarning, match="overlap the next"):
        cut(tmp_path, [(5, 0, "left"), (6, 0, "right")], tmax=2)


@pytest.mark.parametrize(
    ("window", "message"),
    [
        ({}, "--tmax.*at least 10 s apart"),
        ({"tmax": 1000}, "recording of 30 s. Times are in seconds"),
        ({"tmin": 2, "tmax": 1}, "must be after"),
        ({"tmax": float("nan")}, "finite"),
    ],
)
def test_refusals_name_the_cause(window, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        cut(tmp_path, [(5, 0, "left"), (15, 0, "right")], **window)


def test_large_trials_stay_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(cutting, "MAX_ARRAY_BYTES", 100)
    epochs = cut(tmp_path, [*TWO, (14, 0.5, "BAD")])
    assert not epochs.preload and (epochs.tmin, epochs.tmax) == (-0.5, 2.99)
    assert trials(epochs) == BOTH


@pytest.mark.parametrize("seed", range(8))
def test_pieces_fill_the_clean_stretches_and_never_cross_a_break(seed):
    rng = np.random.default_rng(seed)
    bad = [(at, rng.choice([0, 0.7]), "BAD") for at in rng.uniform(0, 29, 3).round(2)]
    size, skip = int(rng.integers(50, 400)), int(rng.integers(0, 200))
    epochs = read_trials(ramp(bad, 123), [8], segment=size / 100, skip=skip / 100)

    expected, start = [], skip
    while start + size <= 3000:
        spans = [(round(100 * at), round(100 * (at + lasts))) for at, lasts, _ in bad]
        ends = [end for begin, end in spans if begin < start + size and end > start]
        expected += [] if ends else [start / 100]
        start = min(ends) if ends else start + size
    assert [onset for onset, _ in trials(epochs)] == expected
    assert epochs.tmin == 0 and len(epochs.times) == size
    assert epochs.metadata["piece"].all()


def test_long_blocks_become_pieces(tmp_path):
    raw = ramp([(0, 15, "8Hz"), (15, 15, "11Hz")])
    assert trials(read_trials(raw))[5:8] == [(11, "8Hz"), (13, "8Hz"), (16, "11Hz")]
    assert len(read_trials(raw, tmax=3)) == 8
    assert trials(read_trials(raw, segment="whole")) == [(1, "8Hz"), (16, "11Hz")]
    path = saved(raw, tmp_path)  # as before, for MNE's own formats
    assert trials(read_trials(path)) == [(0, "8Hz"), (15, "11Hz")]
    assert len(read_trials(path, segment=7)) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"segment": 40}, "No piece of 40 s fits.*29 s"),
        ({"segment": 0}, "segment must be above"),
        ({"segment": "all"}, "'whole'"),
        ({"segment": 2, "tmax": 20}, "start of each piece"),
        ({"tmin": -1}, "no baseline"),
        ({"skip": -1}, "0 or more"),
    ],
)
def test_pieces_that_cannot_be_cut(options, message):
    with pytest.raises(ValueError, match=message):
        read_trials(ramp(), [8], **options)
