"""Check that TRCA decides as meegkit's does, on the real recordings.

meegkit always filters, forward and backward. For the settings to match, it hands back
the windows as its one band leaves them, and TRCA decodes those with ``bands=None``.

An eigenvector has no scale of its own, but in the ensemble the scale is its weight.
TRCA gives each output a variance of 1, the published constraint. meegkit 0.2.0 leaves
some filters with length 1 and others with a largest entry of 1. "ensemble" is its
decision as it comes; for "rescaled", its ``coef_`` is first given the same constraint.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.speed.peers import LEAST_AGREEMENT
from mne_ssvep import TRCA
from tests.calibration import rotations
from tests.recordings import load

VARIANTS = {
    "single": "Each stimulus's own filter",
    "rescaled": "Ensemble, meegkit's filters scaled to equal variance",
    "ensemble": "Ensemble, meegkit's filters as they come",
}
CASES = (("nakanishi", 2), ("nakanishi", 4), ("openvep", 4))
# Runs in the peer's environment, on arrays of (samples, channels, epochs).
PEER = """
import sys
from pathlib import Path
import numpy as np
from meegkit.trca import TRCA
from meegkit.utils.trca import bandpass

band = [(6, 90), (4, 100)]
for path in sorted(Path(sys.argv[1]).glob("*.npz")):
    job = dict(np.load(path))
    X, y, sfreq, train = job["X"], job["y"], float(job["sfreq"]), job["train"]
    filtered, test = bandpass(X, sfreq, *band), X[..., job["test"]]
    for name, ensemble in (("single", False), ("ensemble", True)):
        peer = TRCA(sfreq, [band], ensemble=ensemble)
        peer.fit(X[..., train], y[train])
        job[name] = peer.predict(test)
    for k, w in enumerate(peer.coef_[0]):
        outputs = np.einsum("c,tce->te", w, filtered[..., train[y[train] == k]])
        w /= np.sqrt(outputs.var(axis=0).mean())
    np.savez(path, filtered=filtered, rescaled=peer.predict(test), **job)
"""


def write_jobs(folder, name, n_blocks):
    """Write the windows of 1 s for each rotation; yield each file and its freqs."""
    for recording in load(name):
        epochs, sfreq = recording.epochs, recording.epochs.info["sfreq"]
        start = round((recording.tmin - epochs.tmin) * sfreq)
        X = 1e6 * epochs.get_data()[..., start : start + round(sfreq)]
        X -= X.mean(axis=-1, keepdims=True)
        labels, y = np.unique(recording.truth, return_inverse=True)
        freqs = {index: recording.freqs[label] for index, label in enumerate(labels)}
        for index, (train, test) in enumerate(rotations(name, len(y), n_blocks)):
            path = folder / f"{recording.name}-{index}.npz"
            np.savez(path, X=X.T, y=y, sfreq=sfreq, train=train, test=test)
            yield path, freqs


def compare(python, name, n_blocks):
    """Return for each variant our labels and the peer's, (2, epochs)."""
    found = {variant: [] for variant in VARIANTS}
    with tempfile.TemporaryDirectory() as folder:
        jobs = list(write_jobs(Path(folder), name, n_blocks))
        subprocess.run([python, "-c", PEER, folder], check=True)
        for path, freqs in jobs:
            with np.load(path) as job:
                X, y, train, test = (
                    job["filtered"].T,
                    job["y"],
                    job["train"],
                    job["test"],
                )
                settings = {"sfreq": float(job["sfreq"]), "bands": None}
                for variant, rows in found.items():
                    ours = TRCA(freqs, ensemble=variant != "single", **settings)
                    ours.fit(X[train], y[train])
                    rows.append([ours.predict(X[test]), job[variant]])
    return {variant: np.hstack(rows) for variant, rows in found.items()}


def meegkit(run):
    """TRCA against meegkit's, on real recordings."""
    found = [compare(run.peers[0], name, n_blocks) for name, n_blocks in CASES]
    rows = {}
    for variant, title in VARIANTS.items():
        ours, peer = np.hstack([case[variant] for case in found])
        least = 0 if variant == "ensemble" else LEAST_AGREEMENT
        rows[title] = {
            "Decisions": f"{len(ours):,}",
            "The same (%)": run.at_least(title, 100 * np.mean(ours == peer), least),
        }
    return rows
