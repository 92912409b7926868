"""What the suites that hold every decoder to the same rules share."""

import copy
from functools import cache

import mne
import numpy as np
import pytest

from mne_ssvep import (
    CCA,
    OACCA,
    RPT,
    TRCA,
    HarmonicGLRT,
    HarmonicMixture,
    MsECCA,
    MsETRCA,
    ScoreClassifier,
    simulate_epochs,
)
from mne_ssvep.decoders.registry import decoder_classes

FREQS = {"low": 8.0, "mid": 11.0, "high": 15.0}
WINDOW = {"tmin": 0.2, "tmax": 1.7}
CLASSES = list(decoder_classes().values())


def each(classes):
    return pytest.mark.parametrize("cls", classes, ids=lambda cls: cls.__name__)


every_decoder = each(CLASSES)
# tests/decoders/test_transfer.py varies the prior along with the data.
SELF_CONTAINED = [cls for cls in CLASSES if not cls.needs_prior]
# MultiStimulus runs the code of its two halves.
VARIED = [cls for cls in SELF_CONTAINED if cls not in (MsECCA, MsETRCA)]
self_contained = each(VARIED)
calibrated = each([cls for cls in SELF_CONTAINED if cls.learning == "calibrated"])
uncalibrated = each([cls for cls in CLASSES if cls.learning != "calibrated"])
# Containers, labels and scikit-learn's protocol are the business of ``Decoder``. One
# of each way to build on it stands for the others where a test varies only those.
KINDS = [CCA, RPT, OACCA, TRCA, ScoreClassifier, HarmonicGLRT, HarmonicMixture]
each_kind = each(KINDS)


def make(cls, freqs=FREQS, **settings):
    """Return a decoder with the usual window; a wrapper gets a CCA."""
    settings = WINDOW | settings
    if cls.needs_prior:
        settings.setdefault("prior", [other_subject()])
    if "decoder" in cls.__dataclass_fields__:
        return cls(CCA(freqs, **settings))
    return cls(freqs, **settings)


def simulate(freqs=FREQS, rng=0, **settings):
    """Return epochs with a strong response."""
    defaults = {"n_trials": 5, "duration": 2.0, "baseline": 0.5, "snr": 5}
    return simulate_epochs(freqs, rng=rng, **defaults | settings)


@cache
def _clean():
    return simulate()


@cache
def other_subject():
    return simulate(rng=9, n_trials=2)


def clean():
    return _clean().copy()


@cache
def _fitted(cls):
    return make(cls).fit(clean())


def fitted(cls):
    """Return a copy of the decoder that is fitted to the clean epochs."""
    return copy.deepcopy(_fitted(cls))


@cache
def clean_scores(cls):
    """Return the scores of the clean epochs, with the columns by frequency."""
    return scores_by_frequency(_fitted(cls), clean())


def scores_by_frequency(decoder, X):
    return decoder.transform(X)[:, np.argsort(decoder.freqs_)]


def assert_same_scores(found, expected, tolerance=1e-6):
    atol = tolerance * abs(expected).max()
    np.testing.assert_allclose(found, expected, rtol=0, atol=atol)


def names(epochs):
    by_code = {code: name for name, code in epochs.event_id.items()}
    return np.array([by_code[code] for code in epochs.events[:, 2]])


def rebuilt(epochs, data=None, *, info=None, codes=None, event_id=None):
    """Return new Epochs that differ in what is given."""
    events = epochs.events.copy()
    if codes is not None:
        events[:, 2] = codes
    return mne.EpochsArray(
        epochs.get_data() if data is None else data,
        epochs.info if info is None else info,
        events,
        epochs.tmin,
        epochs.event_id if event_id is None else event_id,
        verbose="error",
    )


def without_positions(epochs):
    """Return the epochs as an array would give them: no channel says where it is."""
    info = mne.create_info(len(epochs.ch_names), epochs.info["sfreq"], "eeg")
    bare = rebuilt(epochs, info=info)
    bare.metadata = epochs.metadata
    return bare
