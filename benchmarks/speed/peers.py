"""The times and decisions of the peers on the standard load, beside ours."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.speed import black_boxes
from benchmarks.speed.measure import (
    FREQS,
    N_HARMONICS,
    SFREQ,
    seconds,
    standard_load,
)
from benchmarks.speed.standard import job

# The settings that are timed. Some peers always filter, so ours has a band too.
TIMED = {"CCA": {}, "TRCA": {"n_bands": 1}, "TDCA": {"n_bands": 1}}
# The settings that decide, which are those of the peers that do not filter.
PLAIN = {"CCA": {"line_freq": None}, "TRCA": {"bands": None}, "TDCA": {"bands": None}}
FILTERING = ("moabb", "meegkit")
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
LEAST_AGREEMENT = 98


def stimulus_indices(labels):
    return np.searchsorted(FREQS, [float(label.removesuffix("Hz")) for label in labels])


def shown(epochs):
    names = {code: name for name, code in epochs.event_id.items()}
    return stimulus_indices(names[code] for code in epochs.events[:, 2])


def write_load(folder):
    """Write the standard load in microvolts, centred, with its sines and cosines."""
    train, test = (1e6 * epochs.get_data() for epochs in standard_load())
    hertz = np.outer(FREQS, np.arange(N_HARMONICS) + 1)
    angles = 2 * np.pi * hertz[..., np.newaxis] * np.arange(test.shape[-1]) / SFREQ
    np.savez(
        folder / "load.npz",
        train=train - train.mean(axis=-1, keepdims=True),
        y=shown(standard_load()[0]),
        test=test - test.mean(axis=-1, keepdims=True),
        references=np.concatenate([np.sin(angles), np.cos(angles)], axis=1),
        sfreq=SFREQ,
        freqs=FREQS,
    )


def run_peers(pythons, threads):
    """Return {(method, peer): (seconds, decisions)}; ``threads=None`` is all."""
    environment = {k: v for k, v in os.environ.items() if k not in THREAD_VARIABLES}
    if threads is not None:
        environment |= dict.fromkeys(THREAD_VARIABLES, str(threads))
    found = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_load(folder)
        for python in pythons:
            command = [python, "-I", "-W", "ignore", black_boxes.__file__, folder]
            subprocess.run(command, env=environment, check=True)
            found += json.loads((folder / "found.json").read_text())
    return {(method, peer): result for method, peer, *result in found}


def peers(run):
    """The peers on the standard load."""
    alone, together = run_peers(run.peers, 1), run_peers(run.peers, None)
    rows = {}
    for method, settings in TIMED.items():
        work = job(method, **settings)[1]
        ours = seconds(work)
        decided = stimulus_indices(job(method, **PLAIN[method])[1]())
        rows[f"{method}, mne-ssvep"] = _row(ours, seconds(work, None), "1", "")
        for peer in sorted(peer for own, peer in alone if own == method):
            took, decisions = alone[method, peer]
            name = f"{method}, {peer}"
            bar = _least_ratio(method, peer.lower())
            ratio = run.at_least(f"{name}, times ours", took / ours, bar, ".0f")
            alike = ""
            if method == "CCA" or not peer.lower().startswith(FILTERING):
                # No two implementations of TDCA treat the window's end alike.
                least = 0 if method == "TDCA" else LEAST_AGREEMENT
                share = 100 * np.mean(decided == decisions)
                alike = run.at_least(f"{name}, same decision", share, least)
            rows[name] = _row(took, together[method, peer][0], ratio, alike)
    return rows


def _least_ratio(method, peer):
    if method == "CCA":
        return 100 if peer.startswith("metabci") else 0
    return 15


def _row(alone, together, ratio, alike):
    return {
        "One thread (ms)": f"{1000 * alone:,.0f}",
        "Times ours": ratio,
        "All threads (ms)": f"{1000 * together:,.0f}",
        "Same decision (%)": alike,
    }
