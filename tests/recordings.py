"""The real recordings, and the protocol by which accuracy is measured on them.

They lie in the folder that ``MNE_SSVEP_TEST_DATA`` names.
"""

import os
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mne
import numpy as np

KALUNGA_EVENTS = {"rest": 1, "13Hz": 2, "21Hz": 3, "17Hz": 4}
# When each set's response starts, in seconds from the event.
TMIN = {"kalunga": 1.0, "nakanishi": 0.135, "mamem": 0.5, "muse": 0.5, "openvep": 0.12}
TMIN |= {"cyton": 0.3, "cygnus": 0.3, "ganglion": 0.0, "dsi": 0.0, "oz": 0.143}
TMIN |= {"macau": 0.14, "bitalino": 0.0}


@dataclass(frozen=True)
class Recording:
    name: str
    epochs: mne.BaseEpochs
    freqs: dict
    phases: dict | None
    tmin: float

    @property
    def truth(self):
        names = {code: name for name, code in self.epochs.event_id.items()}
        return np.array([names[code] for code in self.epochs.events[:, 2]])

    def settings(self, duration):
        """Return the arguments that every decoder takes."""
        window = {"tmin": self.tmin, "tmax": self.tmin + duration}
        return {"freqs": self.freqs, "phases": self.phases, **window}

    def shuffled(self):
        """Return the epochs with their event codes shuffled, so that none can leak."""
        epochs = self.epochs.copy()
        epochs.events[:, 2] = np.random.default_rng(0).permutation(epochs.events[:, 2])
        return epochs


def data_folder():
    folder = os.environ.get("MNE_SSVEP_TEST_DATA")
    return Path(folder) if folder else None


def kalunga_files():
    """Return (raw file, events file) for each recording."""
    raws = sorted((data_folder() / "kalunga").glob("*/*_raw.fif"))
    return [(p, p.with_name(p.name.replace("_raw.fif", "-eve.fif"))) for p in raws]


@cache
def load(name, rest=False):
    """Return the recordings of one set. They are shared: copy before changing one."""
    if name == "kalunga":
        found = {raw: _kalunga_epochs(raw, eve, rest) for raw, eve in kalunga_files()}
    else:
        files = sorted((data_folder() / name).glob("*-epo.fif"))
        found = {path: mne.read_epochs(path, verbose="error") for path in files}
    assert found, f"No {name} recordings in {data_folder()}"
    return [
        Recording(path.stem, epochs, _freqs(epochs), _phases(name, epochs), TMIN[name])
        for path, epochs in found.items()
    ]


def accuracy(decoder_class, name, duration, **settings):
    """Return the label-free accuracy in percent, as the mean over the recordings."""
    fractions = []
    for recording in load(name):
        epochs = recording.shuffled()
        decoder = decoder_class(**recording.settings(duration), **settings)
        with warnings.catch_warnings():
            # A few recordings do hold an electrode's pop.
            warnings.filterwarnings("ignore", "Spikes or jumps.*stays as published")
            if hasattr(decoder, "fit_predict"):
                predicted = decoder.fit_predict(epochs)
            else:
                predicted = decoder.fit(epochs).predict(epochs)
        fractions.append(np.mean(predicted == recording.truth))
    return 100 * np.mean(fractions)


def _kalunga_epochs(raw_file, events_file, rest):
    raw = mne.io.read_raw_fif(raw_file, verbose="error")
    events = mne.read_events(events_file, verbose="error")
    event_id = {k: v for k, v in KALUNGA_EVENTS.items() if rest or k != "rest"}
    return mne.Epochs(
        raw, events, event_id, -1, 5, baseline=None, preload=True, verbose="error"
    )


def _freqs(epochs):
    return {
        name: None if name == "rest" else float(name.split("Hz")[0])
        for name in epochs.event_id
    }


def _phases(name, epochs):
    if name == "nakanishi":
        return {k: (code - 1) // 3 * np.pi / 2 for k, code in epochs.event_id.items()}
    if name in ("openvep", "oz"):
        return {k: np.deg2rad(float(k.split("/")[1][:-3])) for k in epochs.event_id}
    return None
