"""What the makers' own programs and manuals say of their files."""

from dataclasses import replace

import edfio
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_ssvep.io import read_raw, read_trials
from tests.io.files import writers
from tests.io.files.writers import CODES, UNIX, Saved, assert_read, eeg, events_of
from tests.io.ramp import FREQS, ramp, trials
from tests.io.xdf import Stream, eeg_stream, marker_stream, write_xdf

ROWS = np.arange(2000)


def bdf_signals(values, unit="uV"):
    return [
        edfio.BdfSignal(row, 250, label=name, physical_dimension=unit)
        for name, row in zip(("O1", "O2"), values, strict=True)
    ]


@pytest.mark.parametrize("named", ["data.bdf", "evt.bdf", "."])
def test_neuracles_pair(named, tmp_path):
    edfio.Bdf(bdf_signals(eeg(2, 250))).write(tmp_path / "data.bdf")
    marks = [edfio.EdfAnnotation(onset, None, name) for onset, name in CODES]
    edfio.Bdf([], annotations=marks).write(tmp_path / "evt.bdf")
    epochs = read_trials(tmp_path / named, {1: 9, 2: 15}, tmax=1)
    assert epochs.events[:, ::2].tolist() == [[250, 1], [750, 2], [1250, 1]]
    events = (tmp_path / "evt.bdf").rename(tmp_path / "moved.bdf")
    assert len(read_trials(tmp_path / "data.bdf", {1: 9}, tmax=1, events=events)) == 2


@pytest.mark.parametrize(("unit", "factor"), [("nV", 1e3), ("microV", 1), ("?V", 1)])
def test_units_that_mne_takes_for_volts(unit, factor, tmp_path):
    edfio.Bdf(bdf_signals(factor * eeg(2, 250), unit)).write(tmp_path / "a.bdf")
    assert_read(read_raw(tmp_path / "a.bdf"), Saved(None, eeg(2, 250), 250))


@pytest.mark.parametrize("given", [{}, {"unit": "uV"}, {"marker_column": "Status"}])
def test_biosemis_status_whatever_the_options(given, tmp_path):
    codes = sum(np.roll(writers.trigger(250), k) for k in range(3)).astype(int)
    status = codes | 0xFF00 | (ROWS >= 1750) << 16
    limits = (-(2**23), 2**23 - 1)
    signal = edfio.BdfSignal(1.0 * status, 250, label="Status", physical_range=limits)
    edfio.Bdf([*bdf_signals(eeg(2, 250)), signal]).write(tmp_path / "a.bdf")
    assert events_of(read_raw(tmp_path / "a.bdf", **given)) == [*CODES, (7, "boundary")]


def test_eeglabs_cut_of_type_minus_99(tmp_path):
    raw = ramp([(3, 2, "left"), (4, 20, "-99"), (9, 2, "right")]).pick("Oz")
    raw.export(tmp_path / "a.set", verbose="error")
    with pytest.warns(RuntimeWarning, match="1 of 2 trials overlap"):
        assert trials(read_trials(tmp_path / "a.set", FREQS)) == [(9, "right")]


@pytest.mark.parametrize("first", [100, 1300])
def test_muse_lsl_adds_its_marker_column_with_the_first_marker(first, tmp_path):
    saved = writers.muse(tmp_path)
    lines = saved.path.read_text().splitlines()
    lines[:first] = [line.rpartition(",")[0] for line in lines[:first]]
    lines[1537] = lines[1537].replace(",0.000", ",2.000")
    saved.path.write_text("\n".join(lines) + "\n")
    saved.events = [k for k in CODES if 256 * k[0] >= first] + [(6, "2")]
    assert_read(read_raw(saved.path), saved)


@pytest.mark.parametrize("given", [{}, {"marker_column": "Elements"}])
def test_mind_monitor_gives_a_marker_its_own_row(given, tmp_path):
    values, times = eeg(4, 256), writers.time_of_day(np.arange(2048) / 256)
    lines = ["TimeStamp,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,HeadBandOn,Elements"]
    for k, (time, row) in enumerate(zip(times, values.T, strict=True)):
        words = {256: ["/Marker/1", "/muse/elements/blink"], 768: ["/Marker/2"]}
        lines += [f"2025-01-01 {time},,,,,,{word}" for word in words.get(k, ())]
        lines.append(",".join([f"2025-01-01 {time}", *map(str, row), "1"]))
    (tmp_path / "a.csv").write_text("\n".join(lines) + "\n")
    events = [(1, "/Marker/1"), (1, "/muse/elements/blink"), (3, "/Marker/2")]
    assert_read(read_raw(tmp_path / "a.csv", **given), Saved(None, values, 256, events))


def test_samples_that_emotiv_made_up_are_missing(tmp_path):
    header = ["Timestamp,EEG.Counter,EEG.Interpolated,EEG.O1,EEG.O2"]
    columns = [UNIX + ROWS / 256, ROWS % 256, 1 * (ROWS // 256 == 2), *eeg(2, 250)]
    path = writers.table(tmp_path / "a.csv", header, columns, number="{:.15g}")
    with pytest.warns(RuntimeWarning, match="made up 256 samples"):
        marks = read_raw(path).annotations
    assert [*marks.onset, *marks.duration, *marks.description] == [2, 1, "BAD_missing"]


@pytest.mark.parametrize(
    ("width", "n_eeg", "time", "marker"),
    [(17, 8, -1, -2), (6, 2, -2, -1), (27, 23, -2, -1), (38, 32, -2, -3)],
    ids=["BrainAlive", "Synchroni", "OB3000", "ANT Neuro"],
)
def test_brainflows_other_boards(width, n_eeg, time, marker, tmp_path):
    columns = eeg(width, 250)
    columns[0], columns[-2:] = ROWS % 256, 0
    columns[time], columns[marker] = UNIX + ROWS / 250, writers.trigger(250)
    np.savetxt(tmp_path / "a.csv", columns.T, "%.6f", "\t")
    assert_read(
        read_raw(tmp_path / "a.csv"), Saved(None, columns[1:][:n_eeg], 250, CODES)
    )


def test_brainflow_queues_its_markers(tmp_path):
    path = writers.cyton(tmp_path).path
    values = np.loadtxt(path)
    values[[251, 751, 752], -1] = 1, 3, 1
    np.savetxt(path, values, "%.6f", "\t")
    assert list(read_raw(path).annotations.description) == list("112311")
    assert len(read_trials(path, {1: 9}, tmax=1)) == 3


def test_xdf_states_an_offset_and_has_codes_beside_their_times(tmp_path):
    stream = eeg_stream(eeg(2, 1000), 1000, ["O1", "O2"], start=100.034)
    stream.description = (
        "<synchronization><offset_mean>0.034</offset_mean></synchronization>"
    )
    labels = [{"label": k} for k in ("MarkerTime", "MarkerValue", "CurrentTime")]
    marks = Stream(
        "m", "Markers", np.array([[UNIX, 7, UNIX]]), [102.0], format="double64"
    )
    raw = read_raw(
        write_xdf(tmp_path / "a.xdf", stream, replace(marks, channels=labels))
    )
    assert list(raw.annotations.description) == ["7"]
    assert_allclose(raw.annotations.onset, [2], atol=1e-6)
    assert "34 ms late" in raw.info["description"]


def test_labrecorders_file_in_a_bids_folder(tmp_path):
    (tmp_path / "dataset_description.json").write_text("{}")
    (folder := tmp_path / "sub-1" / "eeg").mkdir(parents=True)
    streams = eeg_stream(eeg(2, 250), 250, "ab"), marker_stream(["9Hz"], [1002.0])
    path = write_xdf(folder / "sub-1_task-a_eeg.xdf", *streams)
    assert isinstance(read_trials(path, tmax=1), mne.BaseEpochs)
