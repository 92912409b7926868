"""One known recording, saved in the layout of each maker."""

import gzip
import json
from dataclasses import dataclass, field, replace
from pathlib import Path

import edfio
import h5py
import numpy as np
from scipy.io import savemat

from tests.io.xdf import eeg_stream, marker_stream, write_xdf

UNIX = 1.7e9
SECONDS = 8
TRIALS = [(1.0, 1), (3.0, 2), (5.0, 1)]  # onset and code; each lasts 1.5 s
CODES = [(onset, str(code)) for onset, code in TRIALS]
HERTZ = [(1.0, "9Hz"), (3.0, "15Hz"), (5.0, "9Hz")]
NAMES = ["O1", "Oz", "O2", "POz", "PO3", "PO4", "PO7", "PO8"]


@dataclass
class Saved:
    """A file, and what reading it must give."""

    path: Path
    microvolts: np.ndarray
    sfreq: float
    events: list = field(default_factory=list)
    tolerance: float = 0.01  # in µV


def eeg(n_channels, sfreq, offset=0.0, seconds=SECONDS):
    rng = np.random.default_rng(n_channels)
    noise = 10 * rng.normal(size=(n_channels, round(seconds * sfreq)))
    return np.round(noise + offset * rng.uniform(-1, 1, (n_channels, 1)), 2)


def trigger(sfreq, held=False, values=(1, 2)):
    line = np.zeros(SECONDS * sfreq)
    for onset, code in TRIALS:
        start = round(onset * sfreq)
        line[start : start + (round(1.5 * sfreq) if held else 1)] = values[code - 1]
    return line


def arrivals(sfreq, burst, seconds=SECONDS):
    """Return stamps that a computer gives when each burst of samples arrives."""
    rows = np.arange(round(seconds * sfreq))
    delays = np.random.default_rng(0).exponential(0.002, len(rows))
    return (rows // burst * burst + burst - 1) / sfreq + delays[rows // burst]


def time_of_day(seconds):
    return [f"12:20:{11 + second:06.3f}" for second in seconds]


def table(path, above, columns, delimiter=",", number="{:.10g}"):
    columns = [k.tolist() if isinstance(k, np.ndarray) else k for k in columns]
    cells = [
        [c if isinstance(c, str) else number.format(c) for c in k] for k in columns
    ]
    lines = [*above, *(delimiter.join(row) for row in zip(*cells, strict=True))]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def openbci_2018(folder, n_channels=8, sfreq=250):
    values = eeg(n_channels, sfreq, 60_000)
    rows = np.arange(values.shape[1])
    above = [
        "%OpenBCI Raw EEG Data",
        f"%Number of channels = {n_channels}",
        f"%Sample Rate = {sfreq}.0 Hz",
        "%First Column = SampleIndex",
        "%Last Column = Timestamp ",
        "%Other Columns = EEG data in microvolts followed by Accel Data (in G)",
    ]
    motion = eeg(3, sfreq) / 1000 * (rows % 10 == 0)
    stamps = time_of_day(arrivals(sfreq, sfreq // 2))
    columns = [rows * (n_channels // 8) % 256, *values, *motion, stamps]
    return Saved(table(folder / "raw.txt", above, columns, ", "), values, sfreq)


def openbci_2018_daisy(folder):
    return openbci_2018(folder, 16, 125)


def openbci_6(folder, per_second=1000):
    values, seconds = eeg(8, 250, 60_000), arrivals(250, 10)
    names = [
        *("Sample Index", *(f"EXG Channel {k}" for k in range(8))),
        *(*(f"Accel Channel {k}" for k in range(3)), "Not Used"),
        *("Digital Channel 0 (D11)", "Not Used", "Analog Channel 0"),
        *("Timestamp", "Marker Channel", "Timestamp (Formatted)"),
    ]
    above = [
        "%OpenBCI Raw EXG Data",
        "%Number of channels = 8",
        "%Sample Rate = 250 Hz",
        "%Board = OpenBCI_GUI$BoardCytonSerial",
        ", ".join(names).replace(", Not", ",Not"),
    ]
    rows = np.arange(len(seconds))
    spare = [0 * rows + 192, rows // 500 % 2, rows % 7, eeg(1, 250)[0] + 500]
    stamps = [f"{per_second * (UNIX + second):.12E}" for second in seconds]
    dates = [f"2023-11-14 {time}" for time in time_of_day(seconds)]
    columns = [
        rows % 256,
        *values,
        *eeg(3, 250) / 99,
        *spare,
        stamps,
        trigger(250),
        dates,
    ]
    return Saved(table(folder / "raw.txt", above, columns, ", "), values, 250, CODES)


def openbci_6_in_seconds(folder):
    return openbci_6(folder, 1)


def brainflow(folder, width, n_channels, sfreq, per_packet=1):
    values = eeg(n_channels, sfreq, 500)
    rows = np.arange(values.shape[1])
    columns = np.zeros((width, len(rows)))
    columns[0] = rows // per_packet % 256
    columns[1 : n_channels + 1] = values
    n_motion = min(3, width - n_channels - 3)
    columns[n_channels + 1 :][:n_motion] = eeg(n_motion, sfreq) / 1000
    columns[-2:] = UNIX + arrivals(sfreq, 2 * per_packet), trigger(sfreq)
    path = table(folder / "BrainFlow-RAW.csv", [], columns, "\t", "{:.6f}")
    return Saved(path, values, sfreq, CODES)


def ganglion(folder):
    return brainflow(folder, 15, 4, 200, per_packet=2)


def cyton(folder):
    return brainflow(folder, 24, 8, 250)


def daisy(folder):
    return brainflow(folder, 32, 16, 125)


def brainflow_of_unknown_board(folder):
    return brainflow(folder, 12, 4, 256)


def muse(folder):
    values = eeg(5, 256)
    jitter = np.repeat(np.random.default_rng(0).uniform(-0.012, 0.012, 200), 12)
    seconds = UNIX + np.arange(2048) / 256 + jitter[:2048]
    above = ["timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0"]
    columns = [seconds, *values, trigger(256)]
    path = table(folder / "data_2017-09-14-21.20.04.csv", above, columns, ",", "{:.3f}")
    return Saved(path, values, 256, CODES)


def dsi(folder):
    values, rows = eeg(4, 300), np.arange(2400)
    above = [
        "# Mains_Frequency_(Hz) =,60,,,",
        "# Sample_Frequency_(Hz) =,300,,,",
        "# Filter_Delay_(ms) =,53.3,,,",
        "# Sensor_Data_Units =,uV,,,",
        "Time,P3,O1,O2,Fz,CM,X1,Trigger,Time_Offset,ADC_Status,ADC_Sequence,Event,Comments",
    ]
    idle, comments = 0 * rows, ["Data collection started"] + [""] * 2399
    others = [trigger(300), idle, idle, rows % 256, idle, comments]
    columns = [np.round(rows / 300, 4), *values, *eeg(2, 300), *others]
    return Saved(table(folder / "a_raw.csv", above, columns), values, 300, CODES)


def mentalab(folder):
    values, seconds = eeg(8, 250, 40_000), 5321.7 + np.arange(2000) / 250
    above = ["TimeStamp," + ",".join(f"ch{k}" for k in range(1, 9))]
    events = [(onset, f"sw_{code}") for onset, code in TRIALS]
    marks = [[5321.7 + onset for onset, _ in events], [name for _, name in events]]
    table(folder / "run_Marker.csv", ["TimeStamp,Code"], marks)
    (folder / "run_Meta.csv").write_text("TimeStamp,Device,sr,adcMask\n1,E,250,1111\n")
    path = table(folder / "run_ExG.csv", above, [seconds, *values])
    return Saved(path, values, 250, events)


def frequency_column(folder):
    values, line = eeg(4, 200), np.repeat([12, 60 / 7], 800)
    stamps = UNIX + arrivals(200, 2) - 500 * (line < 12)
    above = ["blink_freq,ch1,ch2,ch3,ch4,timestamp"]
    path = table(folder / "data.csv", above, [line, *values, stamps], number="{:.16g}")
    events = [(0, "12Hz"), (4, "BAD_boundary"), (4, "8.5714Hz")]
    return Saved(path, values, 200, events)


def gtec_rows(line):
    values = eeg(8, 256)
    guesses = np.roll(trigger(256, held=True), 100)
    return values, np.vstack([np.arange(2048) / 256, values, line, guesses])


def gtec_mat(folder):
    values, rows = gtec_rows(trigger(256, held=True, values=(9, 15)))
    savemat(folder / "subject.mat", {"y": rows, "fs": 256})
    return Saved(folder / "subject.mat", values, 256, HERTZ)


def gtec_edf(folder):
    values, rows = gtec_rows(trigger(256, held=True, values=(1, 1)))
    signals = [edfio.EdfSignal(k, 256, label=str(n)) for n, k in enumerate(rows, 1)]
    edfio.Edf(signals).write(folder / "subject.EDF")
    return Saved(folder / "subject.EDF", values, 256, [(t, "1") for t, _ in TRIALS])


def gtec_edf_in_coarse_steps(folder):
    values, rows = gtec_rows(trigger(256, held=True, values=(9, 15)))
    signals = [
        edfio.EdfSignal(row, 256, label=str(number), physical_range=(-1000, 1000))
        for number, row in enumerate(rows, 1)
    ]
    edfio.Edf(signals).write(folder / "subject.EDF")
    return Saved(folder / "subject.EDF", values, 256, HERTZ, tolerance=0.02)


def matlab_7_3(folder):
    values, rows = gtec_rows(trigger(256, held=True, values=(9, 15)))
    with h5py.File(path := folder / "large.mat", "w", userblock_size=512) as file:
        for name, value in {"y": rows.T, "fs": [[256.0]]}.items():
            file[name] = value
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return Saved(path, values, 256, HERTZ)


def mamem(folder):
    values, status = eeg(8, 128) + 4000, np.zeros(1024)
    events = []
    for start, code in ((64, 33025), (512, 33029)):
        for delay, value in ((0, code), (128, 32779), (384, 32780)):
            events.append([(start + delay) / 128, value, start + delay + 1])
            status[start + delay] = value
    labels = np.array([*NAMES, "Status"], object)
    info = {"label": labels, "samples": np.full(9, 128), "duration": 1}
    content = {"eeg": np.vstack([values, status]), "events": events, "info": info}
    savemat(folder / "U001ai.mat", content)
    expected = [(1.5, "33025"), (1.5, "32779"), (3.5, "32780")]
    expected += [(5.0, "33029"), (5.0, "32779"), (7.0, "32780")]
    return Saved(folder / "U001ai.mat", values, 128, expected)


def xdf(folder):
    values = eeg(4, 250)
    marks = marker_stream([name for _, name in HERTZ], [1000 + t for t, _ in HERTZ])
    streams = (
        marker_stream([], [], name="unused"),
        marks,
        eeg_stream(values, 250, NAMES[:4]),
    )
    return Saved(write_xdf(folder / "run.xdf", *streams), values, 250, HERTZ)


def xdf_with_json(folder):
    values = eeg(4, 250)
    texts = [json.dumps({"label": "on", "payload": {"freq": f}}) for f in (9, 15, 9)]
    marks = marker_stream(texts, [1000 + t for t, _ in HERTZ])
    path = write_xdf(folder / "run.xdf", marks, eeg_stream(values, 250, NAMES[:4]))
    return Saved(path, values, 250, [(t, f"on/{name}") for t, name in HERTZ])


def compressed_mat(folder):
    values, rows = gtec_rows(trigger(256, held=True, values=(9, 15)))
    savemat(folder / "subject.mat", {"y": rows, "fs": 256}, do_compression=True)
    return Saved(folder / "subject.mat", values, 256, HERTZ)


def gzipped(folder):
    saved = cyton(folder)
    (folder / "a.txt.gz").write_bytes(
        gzip.compress(saved.path.read_bytes(), 1, mtime=0)
    )
    return replace(saved, path=folder / "a.txt.gz")


def line_for_each_channel(folder):
    saved = ganglion(folder)
    np.savetxt(saved.path, np.loadtxt(saved.path).T, "%.6f", ",")
    return saved


TABLES = [
    *(openbci_2018, openbci_2018_daisy, openbci_6, openbci_6_in_seconds, ganglion),
    *(cyton, daisy, brainflow_of_unknown_board, muse, dsi, mentalab, frequency_column),
]
LAYOUTS = [*TABLES, gtec_mat, gtec_edf, matlab_7_3, mamem, xdf]
LAYOUTS += [gtec_edf_in_coarse_steps, xdf_with_json, compressed_mat, gzipped]
LAYOUTS += [line_for_each_channel]


def events_of(raw):
    marks = raw.annotations
    pairs = zip(marks.onset.round(2).tolist(), map(str, marks.description), strict=True)
    return sorted(pairs)


def assert_read(raw, saved):
    assert raw.info["sfreq"] == saved.sfreq
    assert events_of(raw) == sorted(saved.events)
    np.testing.assert_allclose(
        1e6 * raw.get_data("eeg"), saved.microvolts, atol=saved.tolerance
    )
