"""Further protocols for the decoders that need no labels; all give percent."""

import numpy as np
from sklearn.base import clone

from mne_ssvep import decode
from tests.recordings import load

WINDOWS = {"kalunga": 1, "nakanishi": 1, "mamem": 2, "muse": 0.5}


def accuracy_with_rest(decoder_class, **settings):
    """Kalunga's four classes, from 2 to 4 s."""
    fractions = []
    for recording in load("kalunga", rest=True):
        decoder = decoder_class(recording.freqs, tmin=2, tmax=4, **settings)
        predicted = decode(recording.shuffled(), method=decoder).predicted
        fractions.append(np.mean(predicted == recording.truth))
    return 100 * np.mean(fractions)


def accuracy_in_order(decoder_class, step=1):
    """Nakanishi at 1 s: each epoch is decoded, and only then learned from.

    After the first epoch, the decoder learns from ``step`` epochs at a time.
    """
    hits = []
    for recording in load("nakanishi"):
        epochs, decoder = recording.shuffled(), decoder_class(**recording.settings(1))
        predicted = [clone(decoder).fit_predict(epochs[0])[0]]
        for index in range(1, len(epochs), step):
            decoder.partial_fit(epochs[max(index - step, 0) : index])
            predicted.extend(decoder.predict(epochs[index : index + step]))
        hits.extend(predicted == recording.truth)
    return 100 * np.mean(hits)


def confident_decisions(decoder_class):
    """The share of epochs with a probability of 0.9, and the accuracy on those."""
    sure, right = [], []
    for name, duration in WINDOWS.items():
        for recording in load(name):
            epochs = recording.shuffled()
            decoder = decoder_class(**recording.settings(duration)).fit(epochs)
            probabilities = decoder.predict_proba(epochs)
            sure.extend(probabilities.max(axis=1) >= 0.9)
            right.extend(decoder.classes_[probabilities.argmax(1)] == recording.truth)
    return 100 * np.mean(sure), 100 * np.mean(np.array(right)[sure])
