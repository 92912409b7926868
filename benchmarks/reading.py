"""Time and memory of ``read_raw``, beside the parser that it builds on.

Run with ``python -m benchmarks.reading``. ``--update`` rewrites the table of
doc/formats.rst. The exit status is 1 if reading takes over twice the parser's time, or
if time or memory grows faster than the file, from a tenth of its size.
"""

import argparse
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pyxdf

from benchmarks.speed.measure import Run, seconds, seconds_and_megabytes
from benchmarks.tables import render_table, update_page
from mne_ssvep.io import read_raw
from tests.io.files.writers import UNIX, arrivals, eeg
from tests.io.xdf import eeg_stream, marker_stream, write_xdf

PAGE = Path(__file__).parents[1] / "doc" / "formats.rst"


def recording(n_channels, sfreq, length):
    """Return microvolts, stamps that come in bursts, and a marker every 5 s."""
    values = eeg(n_channels, sfreq, 500, length)
    rows = np.arange(values.shape[1])
    codes = np.where(rows % (5 * sfreq) == sfreq, 1 + rows // (5 * sfreq) % 4, 0)
    return values, UNIX + arrivals(sfreq, 10, length), codes


def csv(path, length):
    values, stamps, codes = recording(64, 1000, length)
    header = ",".join(["time", *(f"ch{k}" for k in range(64)), "marker"])
    table = np.vstack([stamps, values, codes]).T
    np.savetxt(path, table, ["%.4f", *["%.2f"] * 64, "%d"], ",", "\n", header, "", "")
    return partial(pd.read_csv, path)


def openbci(path, length):
    values, stamps, _ = recording(8, 250, 16 * length)
    clock = np.datetime_as_string((1000 * stamps).astype("datetime64[ms]"))
    columns = [np.arange(len(stamps)) % 256, *values, *np.round(values[:3] / 1e3, 3)]
    table = pd.DataFrame(dict(enumerate([*columns, [text[11:] for text in clock]])))
    rows = table.to_csv(header=False, index=False).replace(",", ", ")
    path.write_text(f"%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n{rows}")
    return partial(pd.read_csv, path, skiprows=2, header=None, skipinitialspace=True)


def brainflow(path, length):
    values, stamps, codes = recording(8, 250, 8 * length)
    counter, spare = np.arange(len(stamps)) % 256, np.zeros((13, len(stamps)))
    np.savetxt(path, np.vstack([counter, values, spare, stamps, codes]).T, "%.6f", "\t")
    return partial(pd.read_csv, path, sep="\t", header=None)


def lossy(path, length):
    """Write a Muse's table in which 3% of the packets are lost."""
    values, _, codes = recording(5, 256, 24 * length)
    rng, rows = np.random.default_rng(0), np.arange(len(codes))
    stamps = UNIX + rows / 256 + rng.uniform(0, 0.012, len(rows))[rows // 12]
    table = np.vstack([stamps, values, codes]).T[
        rng.random(len(rows))[rows // 12] > 0.03
    ]
    header = "timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0"
    np.savetxt(path, table, "%.3f", ",", header=header, comments="")
    return partial(pd.read_csv, path)


def xdf(path, length):
    values, stamps, codes = recording(64, 1000, length)
    stream = eeg_stream(values, 1000, [f"ch{k}" for k in range(64)])
    markers = marker_stream(map(str, codes[codes > 0]), stamps[codes > 0])
    write_xdf(path, markers, replace(stream, stamps=stamps))
    return partial(pyxdf.load_xdf, path)


FORMATS = {
    "CSV, 64 channels": csv,
    "OpenBCI GUI, 8 channels": openbci,
    "BrainFlow, 8 channels": brainflow,
    "XDF, 64 channels": xdf,
    "Muse, 3% lost": lossy,
}


def measure(run, title, write, path, length):
    read = partial(read_raw, path)
    write(path, length // 10)
    read()  # imports and caches
    _, small_peak = seconds_and_megabytes(read)
    small = min(seconds(read) for _ in range(3))
    parse = write(path, length)
    _, peak = seconds_and_megabytes(read)
    # In turns, so that a change in the machine's load meets both.
    own, parser = np.min([[seconds(read), seconds(parse)] for _ in range(3)], axis=0)
    raw = read()
    limit = np.inf if write is lossy else 2  # the parser fills no gaps
    return {
        "File (MB)": f"{path.stat().st_size / 1e6:.0f}",
        "Time (s)": own,
        "Time / parser": run.at_most(f"{title}, time", own / parser, limit),
        "Time growth": run.at_most(f"{title}, growth", own / small, 13),
        "Memory / Raw": peak / (8e-6 * raw.n_times * len(raw.ch_names)),
        "Memory growth": run.at_most(f"{title}, memory", peak / small_peak, 11),
    }


def refusal_seconds(path):
    """Time the refusal of a table that its size shows to be past the limit."""
    csv(path, 2)
    with path.open("r+b") as file:
        file.truncate(15 * 10**9)  # sparse, so it takes no room
    start = time.process_time()
    try:
        read_raw(path)
    except ValueError as error:
        if "past the limit" in str(error):
            return time.process_time() - start
        raise
    return np.inf


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=300, help="of 64 channels")
    parser.add_argument("--update", action="store_true")
    arguments = parser.parse_args()
    mne.set_log_level("warning")
    warnings.filterwarnings("ignore", ".*samples were lost")
    run = Run([], [])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "recording"
        rows = {
            title: measure(run, title, write, path, arguments.seconds)
            for title, write in FORMATS.items()
        }
        refusal = run.at_most("refusal", refusal_seconds(path), 1, ".2f")
    table = render_table("reading-speed", "Reading simulated recordings", rows)
    print(table, f"A table of 15 GB is refused in {refusal} s.", *run.missed, sep="\n")
    if arguments.update:
        update_page(PAGE, "reading-speed", table)
    return bool(run.missed)


if __name__ == "__main__":
    sys.exit(main())
