"""Run every decoder in MOABB's evaluations, which hand over Epochs.

    pip install moabb
    python -m benchmarks.moabb_evaluation

Nothing is downloaded. MOABB's fake data set is noise, on which a decoder must stay near
chance. With a flicker added to it, each must name nearly every trial: that shows that
MOABB's numbering of the classes is matched to the right frequencies.
"""

import sys
import tempfile

import mne
import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

from mne_ssvep import CCA, ScoreClassifier
from mne_ssvep.decoders.registry import decoder_classes

DECODERS = {k: cls for k, cls in decoder_classes().items() if not cls.needs_prior}
# As text these sort in another order than as numbers, or by their codes.
EVENTS = ["13", "9.25", "17"]
NOISE_AT_MOST, FLICKER_AT_LEAST = 0.6, 0.9


def add_flicker(raw, freqs):
    data, sfreq = raw.get_data(), raw.info["sfreq"]
    times = np.arange(round(2 * sfreq)) / sfreq
    eeg = mne.pick_types(raw.info, eeg=True)
    for onset, _, code in mne.find_events(raw):
        flicker = 3e-5 * np.sin(2 * np.pi * freqs[code] * times)
        data[eeg, onset : onset + len(times)] += flicker
    return mne.io.RawArray(data, raw.info)


def make(cls, freqs):
    if cls is ScoreClassifier:
        return cls(make(CCA, freqs))
    return cls(freqs, tmin=0.2, tmax=1.7)


def accuracies(kind, flicker=True, mne_labels=False):
    # Not at the top: pytest imports this file, and MOABB is no dependency.
    from moabb import evaluations
    from moabb.datasets.fake import FakeDataset
    from moabb.paradigms import SSVEP

    dataset = FakeDataset(
        event_list=EVENTS,
        paradigm="ssvep",
        channels=("O1", "Oz", "O2"),
        n_subjects=1,
        n_runs=1,
        n_events=30,
        seed=0,
    )
    # MOABB's Epochs keep the event codes, but not the names.
    freqs = {code: float(name) for name, code in dataset.event_id.items()}
    if flicker:
        noise = dataset._generate_raw
        dataset._generate_raw = lambda *size: add_flicker(noise(*size), freqs)
    pipelines = {
        name: make_pipeline(make(cls, freqs)) for name, cls in DECODERS.items()
    }
    with tempfile.TemporaryDirectory() as folder:
        evaluation = getattr(evaluations, f"{kind}Evaluation")(
            SSVEP(n_classes=3),
            [dataset],
            random_state=0,
            overwrite=True,
            hdf5_path=folder,
            return_epochs=True,
            mne_labels=mne_labels,
        )
        return evaluation.process(pipelines).groupby("pipeline")["score"].mean()


def main():
    mne.set_log_level("error")
    table = pd.DataFrame(
        {
            "noise": accuracies("WithinSession", flicker=False),
            "within": accuracies("WithinSession"),
            "across": accuracies("CrossSession"),
            "across, MNE's labels": accuracies("CrossSession", mne_labels=True),
        }
    ).reindex(list(DECODERS))
    print(table.map("{:.0%}".format).to_string())
    decodes = (table.drop(columns="noise") >= FLICKER_AT_LEAST).all(axis=1)
    failed = table.index[~(decodes & (table["noise"] <= NOISE_AT_MOST))]
    if len(failed):
        sys.exit(f"Outside the bounds: {', '.join(failed)}")


if __name__ == "__main__":
    main()
