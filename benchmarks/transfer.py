"""Measure cross-subject transfer: ``python -m benchmarks.transfer [PART ...]``.

Each subject is left out of its own prior. The parts are first, order and calibrated.
``--update`` rewrites the tables of doc/calibrated.rst. The exit status is 1 if a bar is
missed.
"""

import argparse
import sys
from functools import cache, partial
from pathlib import Path

import numpy as np
from sklearn.base import clone

import mne_ssvep as ssvep
from benchmarks.tables import choose_parts, show_part
from mne_ssvep._inputs.folds import repeat_numbers
from tests.recordings import kalunga_files, load

PAGE = Path(__file__).parents[1] / "doc" / "calibrated.rst"
SETS = {"Nakanishi": 1, "Kalunga": 1, "MAMEM": 2}  # the window of each, in seconds
NAKANISHI, DEFAULT = "Nakanishi 1 s", "HarmonicMixture, prior"
N_ROTATIONS = 5


def subject_of(recording):
    """Kalunga has two recordings of each subject, in a folder of their own."""
    folders = {raw.stem: raw.parent.name for raw, _ in kalunga_files()}
    return folders.get(recording.name, recording.name)


@cache
def contribution(cls, name, index):
    """Return what one recording gives to the priors of the other subjects."""
    recording = load(name.lower())[index]
    return cls(**recording.settings(SETS[name])).make_prior(recording.epochs)


def mean_accuracy(protocol, name, cls, with_prior=False, **settings):
    """Return the accuracy in percent, as the mean over a set's recordings."""
    recordings, fractions = load(name.lower()), []
    for recording in recordings:
        decoder = cls(**recording.settings(SETS[name]), **settings)
        if with_prior:
            decoder.prior = [
                contribution(cls, name, index)
                for index, other in enumerate(recordings)
                if subject_of(other) != subject_of(recording)
            ]
        fractions.append(protocol(decoder, recording))
    return 100 * np.mean(fractions)


def without_any_epoch(decoder, recording):
    """Decode each epoch as if it were the subject's first."""
    if not decoder.predicts_before_fit:
        decoder.fit(recording.epochs[0])  # which chooses only its bands and harmonics
    return np.mean(decoder.predict(recording.shuffled()) == recording.truth)


def in_epoch_order(decoder, recording):
    """Predict each epoch before learning from it, without its label."""
    epochs, predicted = recording.shuffled(), []
    for k in range(len(epochs)):
        can_predict = k > 0 or decoder.predicts_before_fit
        first = decoder if can_predict else clone(decoder).fit(epochs[0])
        predicted.append(first.predict(epochs[k])[0])
        decoder.partial_fit(epochs[k])
    return np.mean(predicted == recording.truth)


def with_one_trial(decoder, recording, stimuli=slice(None)):
    """Train on the k-th trial of each stimulus and test on the others, for five k."""
    truth, unlabelled, fractions = recording.truth, recording.shuffled(), []
    repeats = repeat_numbers(truth)
    shown = np.isin(truth, sorted(recording.freqs, key=recording.freqs.get)[stimuli])
    for k in range(N_ROTATIONS):
        train, test = (repeats == k) & shown, repeats != k
        decoder.fit(recording.epochs[train], truth[train])
        fractions.append(np.mean(decoder.predict(unlabelled[test]) == truth[test]))
    return np.mean(fractions)


def measure(protocol, rows, only):
    """Return the table; ``rows`` maps a title to (class, with a prior, settings)."""
    return {
        title: {
            f"{name} {seconds} s": mean_accuracy(
                settings.get("protocol", protocol),
                name,
                cls,
                with_prior,
                **{k: v for k, v in settings.items() if k != "protocol"},
            )
            for name, seconds in SETS.items()
        }
        for title, (cls, with_prior, settings) in rows.items()
        if not only or cls.__name__ in only
    }


def first(only):
    """Accuracy in percent with no epoch of the subject."""
    rows = {
        DEFAULT: (ssvep.HarmonicMixture, True, {}),
        "TTCCA": (ssvep.TTCCA, True, {}),
        "ARMM, prior": (ssvep.ARMM, True, {}),
        "FBCCA": (ssvep.FBCCA, False, {}),
        "CCA": (ssvep.CCA, False, {}),
    }
    table = measure(without_any_epoch, rows, only)
    return table, DEFAULT not in table or table[DEFAULT][NAKANISHI] >= 72


def order(only):
    """Accuracy in percent in epoch order, without labels."""
    rows = {
        DEFAULT: (ssvep.HarmonicMixture, True, {}),
        "HarmonicMixture": (ssvep.HarmonicMixture, False, {}),
        "OACCA": (ssvep.OACCA, False, {}),
    }
    table = measure(in_epoch_order, rows, only)
    return table, DEFAULT not in table or table[DEFAULT][NAKANISHI] >= 92


def calibrated(only):
    """Accuracy in percent with one labelled trial of each stimulus."""
    few = partial(with_one_trial, stimuli=slice(1, None, 4))
    rows = {
        DEFAULT: (ssvep.HarmonicMixture, True, {}),
        "HarmonicMixture": (ssvep.HarmonicMixture, False, {}),
        "STCCA": (ssvep.STCCA, True, {}),
        "STCCA, every fourth stimulus": (ssvep.STCCA, True, {"protocol": few}),
        "LST with TRCA": (ssvep.LST, True, {}),
        "SAME with TRCA": (ssvep.SAME, False, {}),
        "SAME with TDCA": (ssvep.SAME, False, {"method": "TDCA"}),
        "MsECCA": (ssvep.MsECCA, False, {}),
        "MsETRCA": (ssvep.MsETRCA, False, {}),
        "ARMM, rmse": (ssvep.ARMM, False, {"rule": "rmse"}),
    }
    table = measure(with_one_trial, rows, only)
    rivals = [row[NAKANISHI] for k, row in table.items() if k[:4] in ("SAME", "STCC")]
    best = max(rivals, default=0)
    return table, DEFAULT not in table or table[DEFAULT][NAKANISHI] >= best


def main():
    parts = {part.__name__: part for part in (first, order, calibrated)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--update", action="store_true", help="rewrite the page too")
    choice.add_argument("--only", nargs="+", metavar="DECODER", help="just these rows")
    arguments = parser.parse_args()
    all_met = True
    for name in choose_parts(parser, arguments.parts, parts):
        rows, is_met = parts[name](arguments.only)
        if not rows:
            continue
        page = PAGE if arguments.update else None
        show_part("transfer", parts[name], rows, is_met, page)
        all_met &= bool(is_met)
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
