"""Rows are lost, repeated, reordered and restamped; the trials still come out right.

Each case draws its faults from its seed. ``MNE_SSVEP_FUZZ`` sets the number of seeds.
"""

import os
import re
import warnings
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_ssvep.io import read_trials
from tests.io.xdf import eeg_stream, marker_stream, write_xdf

N_SEEDS = int(os.environ.get("MNE_SSVEP_FUZZ", 5))
FREQS = {"1": 10.0, "2": 12.0, "3": 15.0}
UNIX, PACKET = 1.7e9, 12
N_TRIALS, SPACING, WINDOW = 8, 3, 2
CAUSES = {
    "lose": "were lost",
    "drop out": "were lost",
    "repeat": "came twice",
    "reorder": "out of order",
    "step back": "steps back",
}


@dataclass
class Link:
    """A recording, and the rows of it that arrived."""

    sfreq: int
    eeg: np.ndarray  # (5, samples), in µV
    codes: np.ndarray  # 0 but at each trial's first sample
    rows: np.ndarray  # the sample in each row of the file
    stamps: np.ndarray  # of each row
    faults: set
    spoiled: set  # the trials that a dropout or a step of the clock may cost

    @property
    def onsets(self):
        return np.flatnonzero(self.codes)


def faulty_link(rng, sfreq, has_stamps):
    n_samples = (SPACING * N_TRIALS + 2) * sfreq // PACKET * PACKET
    samples = np.arange(n_samples)
    onsets = sfreq + SPACING * sfreq * np.arange(N_TRIALS)
    codes = np.zeros(n_samples)
    codes[onsets] = rng.permutation(np.arange(N_TRIALS) % 3 + 1)
    eeg = np.round(10 * rng.normal(size=(5, n_samples)), 2)
    possible = list(CAUSES)[: 5 if has_stamps else 4]
    faults = {fault for fault in possible if rng.random() < 0.5}

    packets, spoiled = samples.reshape(-1, PACKET).tolist(), set()
    # No fault touches a packet with a marker, which would then be gone for good.
    is_free = ~codes.reshape(-1, PACKET).any(axis=1)
    if "drop out" in faults:
        spoiled.add(trial := int(rng.integers(3)))
        first = (onsets[trial] + sfreq // 2) // PACKET
        for k in range(first, first + rng.integers(5, 9)):
            packets[k], is_free[k] = [], False
    spoiled_by_step = int(rng.integers(4, 7))
    step = (onsets[spoiled_by_step] + sfreq) // PACKET
    is_free[step - 3 : step + 1] = False  # a loss just there would look like less step
    places = [k for k in range(8, len(packets) - 8, 4) if is_free[k : k + 3].all()]
    for fault, k in zip(
        cycle(["lose", "repeat", "reorder"]), rng.permutation(places)[:15]
    ):
        if fault == "lose" and fault in faults:
            packets[k] = []
        elif fault == "repeat" and fault in faults:
            packets[k] = 2 * packets[k]
        elif fault in faults:
            packets[k : k + 2] = packets[k + 1], packets[k]
    rows = np.concatenate(packets).astype(int)

    times = samples / sfreq
    delays = rng.uniform(0, 2 / sfreq, n_samples)[samples // PACKET]
    match rng.choice(["computed", "by packet", "in bursts"]):
        case "by packet":
            times = times + delays - 1 / sfreq
        case "in bursts":
            times = (samples // PACKET * PACKET + PACKET - 1) / sfreq + delays / 4
    if "step back" in faults:
        spoiled.add(spoiled_by_step)
        times = times - rng.uniform(0.5, 8) * (samples >= step * PACKET)
    return Link(sfreq, eeg, codes, rows, times[rows], faults, spoiled)


def written(path, head, columns, sep=","):
    """Save a dict of columns with its headings, or an array of them without."""
    if isinstance(columns, dict):
        head += sep.join(columns) + "\n"
        columns = np.broadcast_arrays(*columns.values())
    line = sep.join(["%.4f"] * len(columns)) + "\n"
    path.write_text(
        head + line * len(columns[0]) % tuple(np.ravel(columns, "F").tolist())
    )
    return path


def named(link, names):
    return dict(zip(names, link.eeg[:, link.rows], strict=False))


def openbci(link, folder):
    columns = {"Sample Index": link.rows % 256}
    columns |= named(link, [f"EXG Channel {k}" for k in range(5)])
    columns |= {
        "Timestamp": UNIX + link.stamps,
        "Marker Channel": link.codes[link.rows],
    }
    head = "%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\n"
    return written(folder / "a.txt", head, columns)


def brainflow(link, folder):
    columns = np.zeros((24, len(link.rows)))
    columns[0], columns[1:6] = link.rows % 256, link.eeg[:, link.rows]
    columns[-2:] = UNIX + link.stamps, link.codes[link.rows]
    return written(folder / "a.csv", "", columns, sep="\t")


def muse(link, folder):
    columns = {"timestamps": np.round(UNIX + link.stamps, 3)}
    columns |= named(link, ["TP9", "AF7", "AF8", "TP10", "Right AUX"])
    return written(folder / "a.csv", "", columns | {"Marker0": link.codes[link.rows]})


def dsi(link, folder):
    columns = {"Time": link.stamps} | named(link, ["P3", "O1", "O2", "P4", "Fz"])
    columns |= {"Trigger": link.codes[link.rows], "ADC_Status": 0}
    columns |= {"ADC_Sequence": link.rows % 256}
    return written(folder / "a.csv", "# Sample_Frequency_(Hz) =,300\n", columns)


def emotiv(link, folder):
    columns = {"COUNTER": link.rows % 128, "INTERPOLATED": 0}
    columns |= named(link, ["P7", "O1", "O2", "P8", "T8"])
    milliseconds = np.round(1000 * (link.stamps + 1))
    columns |= {"MARKER": link.codes[link.rows], "TIME_STAMP_s": milliseconds // 1000}
    columns |= {"TIME_STAMP_ms": milliseconds % 1000}
    head = f"title:a, sampling:128, labels:{' '.join(columns)}, units:emotiv\n"
    return written(folder / "a.csv", head, np.broadcast_arrays(*columns.values()))


def mentalab(link, folder):
    marks = {
        "TimeStamp": 500 + link.onsets / link.sfreq,
        "Code": link.codes[link.onsets],
    }
    written(folder / "a_Marker.csv", "", marks)
    columns = {"TimeStamp": 500 + link.stamps}
    columns |= named(link, [f"ch{k + 1}" for k in range(5)])
    return written(folder / "a_ExG.csv", "", columns)


def counter_alone(link, folder):
    columns = {"packet": link.rows % 256} | named(link, "abcde")
    columns |= {"trigger": link.codes[link.rows]}
    return written(folder / "a.csv", "# fs = 250\n", columns)


def xdf(link, folder):
    stream = eeg_stream(link.eeg[:, link.rows], link.sfreq, list("abcde"))
    names = [f"{code:g}" for code in link.codes[link.onsets]]
    marks = marker_stream(names, 500 + link.onsets / link.sfreq)
    return write_xdf(folder / "a.xdf", replace(stream, stamps=500 + link.stamps), marks)


RATES = {openbci: 250, brainflow: 250, muse: 256, dsi: 300, emotiv: 128}
RATES |= {mentalab: 250, counter_alone: 250, xdf: 500}


@pytest.mark.parametrize("seed", range(N_SEEDS))
@pytest.mark.parametrize("write", RATES)
def test_the_trials_are_right_and_each_fault_is_named(write, seed, tmp_path):
    rng = np.random.default_rng([seed, list(RATES).index(write)])
    link = faulty_link(rng, RATES[write], write is not counter_alone)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        epochs = read_trials(write(link, tmp_path), FREQS, tmax=WINDOW)
    said = " ".join(str(warning.message) for warning in caught)
    assert epochs.info["sfreq"] == link.sfreq
    for cause in set(CAUSES.values()):
        happened = any(CAUSES[fault] == cause for fault in link.faults)
        assert bool(re.search(cause, said)) == happened, (link.faults, said)

    trials = np.round((epochs.metadata["onset"] - 1) / SPACING).astype(int).tolist()
    assert set(range(N_TRIALS)) - link.spoiled <= set(trials)
    assert epochs.events[:, 2].tolist() == link.codes[link.onsets[trials]].tolist()
    data = 1e6 * epochs.get_data("eeg", tmin=0)[:, :5, : WINDOW * link.sfreq]
    arrived = np.isin(np.arange(len(link.codes)), link.rows)
    # Stamps that jitter place a marker from another stream to within a sample.
    slips = (0, -1, 1) if write in (xdf, mentalab) else (0,)
    for epoch, onset in zip(data, link.onsets[trials], strict=True):
        spans = [onset + slip + np.arange(WINDOW * link.sfreq) for slip in slips]
        span = min(spans, key=lambda k: np.median(np.abs(epoch - link.eeg[:, k])))
        kept = arrived[span]
        assert kept.mean() > 0.7
        assert_allclose(epoch[:, kept], link.eeg[:, span[kept]], atol=0.01)
