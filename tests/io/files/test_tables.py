"""Tables of samples in no maker's layout, their options, and their gaps."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_ssvep.io import read_raw
from tests.io.files import writers
from tests.io.files.writers import (
    CODES,
    HERTZ,
    UNIX,
    Saved,
    arrivals,
    assert_read,
    eeg,
    events_of,
    trigger,
)

EEG, ROWS = eeg(2, 250), np.arange(2000)
WORDS = np.array(["", "left", "right"])[trigger(250).astype(int)]
HELD = trigger(250, held=True, values=(9, 15))


@pytest.fixture
def table(tmp_path):
    def write(header, *columns, delimiter=","):
        above = header.splitlines()
        return writers.table(tmp_path / "a.csv", above, columns, delimiter, "{:.15g}")

    return write


@pytest.mark.parametrize(
    ("header", "columns", "events"),
    [
        ("time,O1,O2,trigger", [ROWS / 250, *EEG, trigger(250)], CODES),
        (
            "Time (ms),O1 (mV),O2 (mV),Event",
            [4 * ROWS, *EEG / 1e3, trigger(250)],
            CODES,
        ),
        (",t,O1,O2,stim", [ROWS, UNIX + ROWS / 250, *EEG / 1e6, trigger(250)], CODES),
        ("", [ROWS / 250, *EEG, trigger(250, held=True)], CODES),
        ("# fs = 250\na,b,c", [*EEG, trigger(250)], CODES),
        ("Zeit,links,rechts,Frequenz", [ROWS / 250, *EEG, HELD], HERTZ),
        (
            "time,a,b,label",
            [ROWS / 250, *EEG, WORDS],
            [(1, "left"), (3, "right"), (5, "left")],
        ),
        ("clock,a,b", [writers.time_of_day(ROWS / 250), *EEG], []),
        ("time,1,2,3", [ROWS / 250, *EEG, trigger(250)], CODES),
        ("t,a,b,y", [ROWS / 250, *EEG, trigger(250)], CODES),
        ("t,a,b,tilt", [ROWS / 250, *EEG, ROWS // 10 % 5 / 100], []),
        (
            "t,a,b,freq,stim_on",
            [ROWS / 250, *EEG, np.repeat([9, 15, 9], [700, 500, 800]), HELD > 0],
            HERTZ,
        ),
        ("time,a,b\ns,nV,nV", [ROWS / 250, *EEG * 1e3], []),
    ],
)
def test_any_table(table, header, columns, events):
    assert_read(read_raw(table(header, *columns)), Saved(None, EEG, 250, events))


@pytest.mark.parametrize("n_channels", [1, 2])
def test_words_in_the_first_rows_lose_no_sample(table, n_channels):
    cells = [f"{hertz:g}" if hertz else "rest" for hertz in HELD]
    path = table(",".join([*"ab"[:n_channels], "freq"]), *EEG[:n_channels], cells)
    rests = [(onset, "rest") for onset in (0, 2.5, 4.5, 6.5)]
    expected = Saved(None, EEG[:n_channels], 250, HERTZ + rests)
    assert_read(read_raw(path, sfreq=250), expected)


def test_a_column_of_trial_numbers_parts_trials_of_one_frequency(table):
    path = table("a,b,freq,trial", *EEG, np.repeat([9, 15], 1000), ROWS // 500)
    expected = [(0, "9Hz"), (2, "9Hz"), (4, "15Hz"), (6, "15Hz")]
    assert events_of(read_raw(path, sfreq=250)) == expected


def test_brainflow_as_numpy_and_pandas_save_it(tmp_path):
    saved = writers.cyton(tmp_path)
    values = np.loadtxt(saved.path)
    np.savetxt(tmp_path / "spaced.txt", values, "%.6f")
    pd.DataFrame(values).to_csv(tmp_path / "indexed.csv")
    for name in ("spaced.txt", "indexed.csv"):
        assert_read(read_raw(tmp_path / name), saved)


def test_stamps_that_a_spreadsheet_rounded_to_seconds(tmp_path):
    saved = writers.muse(tmp_path)
    frame = pd.read_csv(saved.path)
    frame.round({"timestamps": 0}).to_csv(saved.path, index=False)
    assert_read(read_raw(saved.path), saved)


def test_options_override_every_assumption(table):
    path = table("t,a,b,c,cue,rate_shown", ROWS / 250, *EEG, EEG[0], trigger(250), HELD)
    settings = {"channels": ["2-3"], "ch_names": ["Oz", "POz"], "unit": 2e-6}
    raw = read_raw(path, freq_column="rate_shown", **settings)
    assert_read(raw, Saved(None, 2 * EEG, 250, HERTZ))
    assert raw.get_montage().ch_names == ["Oz", "POz"]
    assert events_of(read_raw(path, marker_column=5)) == CODES
    assert events_of(read_raw(path, marker_column="none")) == []
    assert read_raw(path, sfreq=251, time_column="none").info["sfreq"] == 251


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, r"states no sampling rate.*sfreq= \(--sfreq\)"),
        ({"sfreq": 0}, "sfreq"),
        ({"sfreq": 250, "channels": ["Oz"]}, "no column 'Oz'.*headings are 'a', 'b'"),
        ({"sfreq": 250, "ch_names": ["Oz"]}, "1 names for the 2 EEG channels"),
        ({"sfreq": 250, "marker_column": "a"}, "'a' changes in most rows"),
        ({"sfreq": 250, "unit": "furlongs"}, "unit must be"),
        ({"sfreq": 250, "marker_field": "label"}, "None is JSON"),
        ({"sfreq": 250, "time_column": "a"}, "'a' holds no time stamps"),
    ],
)
def test_what_cannot_be_known_is_asked_for(table, settings, message):
    with pytest.raises(ValueError, match=message):
        read_raw(table("a,b", *EEG), **settings)


def test_a_rate_that_contradicts_the_stamps_is_told(table):
    with pytest.warns(RuntimeWarning, match="the time stamps give 250 Hz"):
        read_raw(table("time,a,b", ROWS / 250, *EEG), sfreq=200)


@pytest.mark.parametrize(
    ("write", "lost"),
    [
        (writers.openbci_2018, 3),
        (writers.openbci_6, 1),
        (writers.openbci_6, 256),  # which the counter cannot show
        (writers.ganglion, 2),
        (writers.muse, 60),
        (writers.mentalab, 16),
    ],
)
def test_lost_packets_keep_their_place(write, lost, tmp_path):
    saved = write(tmp_path)
    lines = saved.path.read_text().splitlines(keepends=True)
    first = len(lines) - saved.microvolts.shape[1] + 900
    saved.path.write_text("".join(lines[:first] + lines[first + lost :]))
    with pytest.warns(RuntimeWarning, match=f"{lost} of .* samples were lost"):
        raw = read_raw(saved.path)
    assert raw.info["sfreq"] == saved.sfreq
    present = np.delete(np.arange(raw.n_times), np.s_[900 : 900 + lost])
    values = 1e6 * raw.get_data("eeg")
    assert_allclose(values[:, present], saved.microvolts[:, present], atol=0.01)
    marks = raw.annotations[raw.annotations.description == "BAD_missing"]
    spans = np.c_[marks.onset, marks.duration] * saved.sfreq
    assert spans.round().tolist() == [[900, lost]] * (lost > 0.1 * saved.sfreq)
    ignored = read_raw(saved.path, ignore_gaps=True)
    assert ignored.n_times == len(present)
    assert "BAD_missing" not in ignored.annotations.description


def test_a_stamped_marker_after_a_gap_stays_on_its_sample(tmp_path):
    saved = writers.mentalab(tmp_path)
    lines = saved.path.read_text().splitlines(keepends=True)
    saved.path.write_text("".join(lines[:1001] + lines[1126:]))
    with pytest.warns(RuntimeWarning, match="125 of 2000 samples were lost"):
        assert events_of(read_raw(saved.path))[-2:] == [(4, "BAD_missing"), (5, "sw_1")]
    assert events_of(read_raw(saved.path, ignore_gaps=True))[-1] == (4.5, "sw_1")


@pytest.mark.parametrize("stamp", [0, 1e5, UNIX + 480])
@pytest.mark.parametrize(
    "rows", [slice(1), slice(5, 6), slice(1500, 1512), slice(-1, None)]
)
def test_damaged_stamps_leave_the_rate_alone(table, rows, stamp):
    stamps = UNIX + arrivals(250, 2) - 500 * (ROWS >= 1000)
    stamps[rows] = stamp
    raw = read_raw(table("time,a,b", stamps, *EEG))
    assert raw.info["sfreq"] == 250
    assert (4, "BAD_boundary") in events_of(raw)


def test_two_files_pasted_together(table):
    path = table("a,b", *EEG)
    path.write_text(2 * path.read_text())
    assert events_of(read_raw(path, sfreq=250)) == [(8, "BAD_boundary")]


def test_empty_cells_are_marked_bad(table):
    values = EEG.copy()
    values[1, 500:550] = np.nan
    with pytest.warns(RuntimeWarning, match=r"50 samples lack values.*line 502"):
        raw = read_raw(table("a,b", *values), sfreq=250)
    assert events_of(raw) == [(2, "BAD_missing")]
    assert raw.annotations.ch_names[0] == ("b",)
    assert np.isfinite(raw.get_data()).all()


@pytest.mark.parametrize("order", [ROWS[::-1], np.argsort(EEG[0])])
def test_rows_that_a_spreadsheet_sorted(table, order):
    columns = np.array([ROWS / 250, *EEG, trigger(250, held=True)])[:, order]
    with pytest.warns(RuntimeWarning, match="out of order"):
        raw = read_raw(table("time,a,b,trigger", *columns))
    assert_read(raw, Saved(None, EEG, 250, CODES))
