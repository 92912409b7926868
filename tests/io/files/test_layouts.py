"""Each maker's layout gives back the recording that was saved in it."""

import re
import shutil

import edfio
import mne
import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from mne_ssvep.io import read_raw
from tests.io.files import writers
from tests.io.files.writers import NAMES, assert_read, eeg, events_of
from tests.manual import python_blocks


@pytest.mark.parametrize("write", writers.LAYOUTS)
def test_samples_rate_and_events_need_no_option(write, tmp_path):
    saved = write(tmp_path)
    assert_read(read_raw(saved.path), saved)


@pytest.mark.parametrize(
    "write", [writers.xdf, writers.gtec_mat, writers.gtec_edf, writers.muse]
)
def test_the_content_tells_the_format(write, tmp_path):
    saved = write(tmp_path)
    assert_read(read_raw(saved.path.rename(tmp_path / "renamed.dat")), saved)


def test_the_manuals_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    xdf, table = writers.xdf(tmp_path), writers.frequency_column(tmp_path)
    xdf.path.rename("session.xdf")
    [code] = python_blocks("formats.rst")
    exec(code, found := {})
    assert_read(found["raw"], xdf)
    assert_read(found["table"], table)
    assert found["table"].get_montage().ch_names == ["Oz", "O1", "O2", "POz"]


def german(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", re.sub(r" *[,\t] *", ";", text))


def padded_and_quoted(text):
    rows = [re.split(r" *[,\t] *", line) for line in text.splitlines()]
    rows = [row + [""] * (len(rows[-1]) - len(row)) for row in rows]
    return "".join(",".join(f'"{cell}"' for cell in row) + "\r\n" for row in rows)


@pytest.mark.parametrize(
    ("change", "encoding"), [(german, "utf-8-sig"), (padded_and_quoted, "utf-16")]
)
@pytest.mark.parametrize(
    "write",
    [writers.openbci_2018, writers.openbci_6, writers.ganglion, writers.dsi],
)
def test_a_table_that_a_spreadsheet_saved_again(write, change, encoding, tmp_path):
    saved = write(tmp_path)
    saved.path.write_bytes(change(saved.path.read_text()).encode(encoding))
    assert_read(read_raw(saved.path), saved)


@pytest.mark.parametrize(
    ("write", "change"),
    [
        (writers.ganglion, lambda text: text.replace("\n", "\t\n")),
        (writers.ganglion, lambda text: text.replace("0.000000", "#REF!", 1)),
        (writers.muse, lambda text: text.replace("0\n", "0\n-,-,-,-,-,-,-\n", 1)),
        (writers.muse, lambda text: text + "Total,9,9,9,9,9,4\n"),
        (writers.muse, lambda text: re.sub(r"(\d{10}),", r"\1.", german(text))),
    ],
    ids=["padding", "error cell", "empty units", "sum", "two decimal marks"],
)
def test_what_a_spreadsheet_adds_changes_nothing(write, change, tmp_path):
    saved = write(tmp_path)
    saved.path.write_text(change(saved.path.read_text()))
    assert_read(read_raw(saved.path), saved)


def test_a_workbook(tmp_path):
    saved = writers.muse(tmp_path)
    header, *lines = saved.path.read_text().splitlines()
    book = openpyxl.Workbook()
    for row in (header.split(","), *(map(float, k.split(",")) for k in lines)):
        book.active.append(list(row))
    book.save(tmp_path / "muse.xlsx")
    assert_read(read_raw(tmp_path / "muse.xlsx"), saved)


def test_other_columns_are_typed_and_the_assumptions_are_listed(tmp_path):
    raw = read_raw(writers.dsi(tmp_path).path)
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    assert [kinds[k] for k in ("Time", "CM", "X1", "Trigger")] == ["misc"] * 3 + [
        "stim"
    ]
    assert raw.info["line_freq"] == 60
    for said in ("Wearable Sensing", "300 Hz", "microvolts", "--sfreq", "--unit"):
        assert said in raw.info["description"]


def test_channels_that_were_off_and_a_first_row_of_zeros(tmp_path):
    values = eeg(8, 250, 60_000)
    values[2:], values[:, 0] = 0, 0
    columns = [np.arange(2000) % 256, *values, *np.zeros((3, 2000))]
    above = ["%OpenBCI Raw EEG Data", "%Sample Rate = 250.0 Hz"]
    raw = read_raw(writers.table(tmp_path / "a.txt", above, columns))
    assert raw.info["bads"] == [f"ch{k}" for k in range(3, 9)]
    assert np.ptp(raw.get_data("eeg"), axis=1).max() < 100e-6


def test_mentalab_without_its_rate_or_markers(tmp_path):
    saved = writers.mentalab(tmp_path)
    (tmp_path / "run_Meta.csv").unlink()
    (tmp_path / "run_Marker.csv").write_text("TimeStamp,Code\n")
    saved.events = []
    assert_read(read_raw(saved.path), saved)
    (tmp_path / "run_Meta.csv").write_text("TimeStamp,Device,sr,adcMask\n")
    assert_read(read_raw(saved.path), saved)


@pytest.mark.parametrize("write", [writers.ganglion, writers.cyton])
def test_brainflow_without_its_marker_column(write, tmp_path):
    saved = write(tmp_path)
    np.savetxt(saved.path, np.loadtxt(saved.path)[:, :-1], "%.6f", ",")
    saved.events = []
    assert_read(read_raw(saved.path), saved)


def test_a_loose_first_electrode_of_an_unknown_board(tmp_path):
    saved = writers.brainflow_of_unknown_board(tmp_path)
    values = np.loadtxt(saved.path)
    values[:, 1] *= 500
    saved.microvolts[0] *= 500
    np.savetxt(saved.path, values, "%.6f", "\t")
    assert_read(read_raw(saved.path), saved)


def test_a_held_trigger_and_end_codes_give_durations(tmp_path):
    assert_allclose(read_raw(writers.gtec_mat(tmp_path).path).annotations.duration, 1.5)
    marks = read_raw(writers.mamem(tmp_path).path).annotations
    assert_allclose(marks.duration[marks.description == "33029"], [2])


def test_matlab_asks_for_what_it_cannot_know(tmp_path):
    first, second = eeg(3, 100), eeg(4, 100)
    savemat(path := tmp_path / "a.mat", {"left": first.T, "right": second.T})
    with pytest.raises(ValueError, match=r"'right' \(800×4\), 'left' .*--variable"):
        read_raw(path)
    with pytest.raises(ValueError, match=r"states no sampling rate.*--sfreq"):
        read_raw(path, variable="left")
    assert_allclose(read_raw(path, variable="left", sfreq=100).get_data(), 1e-6 * first)
    savemat(path, {"data": np.ones((4, 500, 6)), "fs": 250})
    with pytest.raises(ValueError, match="trials that are already cut"):
        read_raw(path)


def test_clinical_names_get_types_and_positions(tmp_path):
    names = ["EEG O1-Pz", "EEG O2-Pz", "EEG T5-Pz", "EEG X1-Pz", "ECG"]
    signals = [
        edfio.EdfSignal(values, 100, label=name, physical_dimension="uV")
        for name, values in zip(names, eeg(5, 100), strict=True)
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    raw = read_raw(tmp_path / "a.edf")
    assert raw.get_channel_types() == ["eeg"] * 3 + ["misc", "ecg"]
    left, right, temporal = (channel["loc"][:3] for channel in raw.info["chs"][:3])
    assert temporal[0] < left[0] < 0 < right[0] and left[1] < -0.05


def test_a_file_of_mne_keeps_its_samples_and_gains_its_triggers(tmp_path):
    values = np.vstack([1e-6 * eeg(8, 250), writers.trigger(250)])
    info = mne.create_info([*NAMES, "STI"], 250, ["eeg"] * 8 + ["stim"])
    mne.io.RawArray(values, info, first_samp=500).save(path := tmp_path / "a_raw.fif")
    raw = read_raw(path)
    assert not raw.preload
    assert_allclose(raw.get_data(), values, rtol=1e-6)
    assert events_of(raw) == [(2 + onset, code) for onset, code in writers.CODES]
    shutil.copy(path, tmp_path / "b.fif")
    assert read_raw(tmp_path / "b.fif", sfreq=500).times[-1] == 1999 / 500
