"""Small studies whose truth is known, as Epochs and as files."""

import mne
import numpy as np
import pandas as pd

from tests.tagging.signals import SFREQ, as_epochs, coloured

CUES = {"left": 12, "right": 17}
CAP = ["O1", "Oz", "O2", "PO7", "PO8", "Pz", "Cz", "Fz"]
SIDES = {12: ["O2", "PO8"], 17: ["O1", "PO7"]}
# Attention adds 1 µV under low load and 0.4 µV under high load.
GAINS = {"low": 1.0, "high": 0.4}


def attention_trials(seed, n=4, seconds=2, gains=GAINS, onset=0.0):
    """Return the design and the signals in volts, from 1 s before each trial.

    An ignored tag has 2 µV on its own side, times the subject's factor.
    """
    rng = np.random.default_rng([seed, 1])
    cells = [(cue, load) for cue in CUES for load in gains] * n
    design = pd.DataFrame(rng.permutation(cells), columns=["cue", "load"])
    design["rt"] = rng.normal(0.5, 0.1, len(design)).round(3)
    times = np.arange(-SFREQ, seconds * SFREQ) / SFREQ
    data = 8 * coloured((len(design), len(CAP), len(times)), seed=seed)
    size = 1 + 0.2 * (-1) ** seed
    for trial, cue, load in zip(data, design.cue, design.load, strict=True):
        for tag, side in SIDES.items():
            gain = gains[load] * (CUES[cue] == tag) * (times >= onset)
            wave = np.sin(2 * np.pi * tag * times + rng.uniform(0, 7)) * (times >= 0)
            trial[np.isin(CAP, side)] += size * (2 + gain) * wave
    return design, 1e-6 * data


def attention_epochs(seed, **settings):
    design, data = attention_trials(seed, **settings)
    epochs = as_epochs(data, ["flicker"], tmin=-1, channels=CAP)
    epochs.events[:, 0] *= 1000
    with mne.use_log_level("error"):
        epochs.metadata = design
    return epochs


def write_bids(root, n_subjects=4, sessions=(None,), task="attention", **settings):
    """Write the attention study, with the subjects alternately young and old."""
    import mne_bids

    for subject in range(n_subjects):
        for k, session in enumerate(sessions):
            design, data = attention_trials(subject + 100 * k, **settings)
            signals = np.pad(np.hstack(data), [(0, 0), (0, 64)], "wrap")
            raw = mne.io.RawArray(signals, mne.create_info(CAP, SFREQ, "eeg"))
            raw.info["line_freq"] = 50
            length = data.shape[-1] / SFREQ
            onsets = 1 + length * np.arange(len(design))
            raw.set_annotations(mne.Annotations(onsets, length - 1, "flicker"))
            path = mne_bids.BIDSPath(
                f"{subject + 1:02}", session, task, datatype="eeg", root=root
            )
            mne_bids.write_raw_bids(
                raw, path, allow_preload=True, format="BrainVision", verbose="error"
            )
            events = path.copy().update(suffix="events", extension=".tsv").fpath
            table = pd.read_csv(events, sep="\t", encoding="utf-8-sig").join(design)
            table.to_csv(events, sep="\t", index=False)
    people = pd.read_csv(root / "participants.tsv", sep="\t", encoding="utf-8-sig")
    people["group"] = np.resize(["young", "old"], n_subjects)
    people.to_csv(root / "participants.tsv", sep="\t", index=False, na_rep="n/a")
    return root
