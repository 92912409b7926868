"""Abu-Alqumsan and Peer (2016), J. Neural Eng. 13, 036005."""

from collections import defaultdict
from dataclasses import replace
from functools import cache, partial

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from benchmarks.claims.measure import (
    TEXTBOOK_CCA,
    anova_p,
    by_subject,
    filtered,
    p_row,
    paired_p,
    percents,
    subject_means,
    uncleaned,
    with_data,
)
from mne_ssvep import CCA, CCARV, CVARS, MCC, MEC, MSI, ScoreClassifier
from tests.recordings import load

SETS = ("kalunga", "mamem", "nakanishi")
STEP = 0.25  # between the overlapping windows of 2 s, in seconds


@cache
def papers_data(name, rest=False):
    return filtered(load(name, rest), ((0.5, 60), "bandpass"), ((48, 52), "bandstop"))


def segments(recording, duration, step=None):
    """Cut the response of each trial into windows, by default without overlap."""
    epochs = recording.epochs
    sfreq, data = epochs.info["sfreq"], epochs.get_data()
    first, length = (
        round((recording.tmin - epochs.tmin) * sfreq),
        round(duration * sfreq),
    )
    starts = range(
        first, data.shape[-1] - length + 1, round((step or duration) * sfreq)
    )
    data = np.concatenate([data[..., start : start + length] for start in starts])
    events = np.tile(epochs.events, (len(starts), 1))
    events[:, 0] = length * np.arange(len(events))
    return replace(with_data(recording, data, events, 0), tmin=0)


def _percents(make, name, duration, step=None, prepare=lambda recording: recording):
    data = [prepare(segments(r, duration, step)) for r in papers_data(name)]
    return subject_means(name, percents(make, data, duration))


def _with_all(by_set):
    """Add a row that joins the subjects of all sets."""
    columns = next(iter(by_set.values()))
    joined = {k: np.concatenate([row[k] for row in by_set.values()]) for k in columns}
    return by_set | {"all": joined}


def ranking():
    """Accuracy (%), and p of the ANOVA and of the post hoc tests."""
    rows = {}
    for duration, step in ((0.5, None), (2, STEP)):
        by_set = {
            name: {
                cls.__name__: _percents(
                    partial(cls, line_freq=None), name, duration, step
                )
                for cls in (CCA, MCC, MSI, MEC, CVARS)
            }
            for name in SETS
        }
        for name, row in _with_all(by_set).items():
            three = np.column_stack([row["CCA"], row["MEC"], row["CVARS"]])
            rows[f"{name}, {duration:g} s"] = (
                row
                | {"ANOVA": anova_p(three)}
                | {
                    f"{a}–{b}": paired_p(row[a], row[b], n_tests=3)
                    for a, b in (("CVARS", "CCA"), ("MEC", "CCA"), ("CVARS", "MEC"))
                }
            )
    return rows


def cca_settings():
    """Accuracy (%) of CCA at 2 s; p is against the first row, over all subjects."""

    def at(sfreq):
        def prepare(recording):
            factor = round(recording.epochs.info["sfreq"] / sfreq)
            return replace(recording, epochs=recording.epochs.decimate(factor))

        return partial(_percents, TEXTBOOK_CCA, prepare=prepare)

    def cca(**settings):
        return partial(_percents, partial(TEXTBOOK_CCA, **settings))

    variants = {
        "3 harmonics, largest correlation": cca(),
        "1 harmonic": cca(n_harmonics=1),
        "6 harmonics": cca(n_harmonics=6),
        "sum of 2 correlations": cca(n_components=2),
        "sum of 6 correlations": cca(n_components=6),
        "decimated to 128 Hz": at(128),
        "decimated to 64 Hz": at(64),
    }
    rows = {k: {name: run(name, 2) for name in SETS} for k, run in variants.items()}
    first, *others = (np.concatenate(list(row.values())) for row in rows.values())
    tests = ["", *(paired_p(first, other) for other in others)]
    return {k: row | {"p": p} for (k, row), p in zip(rows.items(), tests, strict=True)}


def _sessions(name, rest=False):
    """Yield each subject's two sessions; a lone recording is cut in two."""
    for own in by_subject(name, papers_data(name, rest)):
        if len(own) == 1:
            epochs = own[0].epochs
            cut = 2 * len(epochs) // 5  # whole blocks
            own = [
                replace(own[0], epochs=part) for part in (epochs[:cut], epochs[cut:])
            ]
        yield [segments(recording, 2, STEP) for recording in own]


def _cvars(recording):
    return CVARS(**recording.settings(2), line_freq=None)


def _with_lda(recording):
    return ScoreClassifier(_cvars(recording), LinearDiscriminantAnalysis())


def _normalised(statistic, recording):
    settings = recording.settings(2)
    return uncleaned(CCARV)(**settings, statistic=statistic, line_freq=None)


def supervised():
    """Accuracy (%) at 2 s on flicker trials; p is against CCA-RV."""
    methods = {
        "CCA-RV": partial(_normalised, "cca"),
        "CVARS": _cvars,
        "CVARS-RV": partial(_normalised, "cvars"),
        "CVARS and LDA": _with_lda,
    }
    by_set = {}
    for name in SETS:
        found = defaultdict(list)
        for pair in _sessions(name):
            for method, make in methods.items():
                both = [
                    make(a).fit(a.epochs).score(b.epochs) for a, b in (pair, pair[::-1])
                ]
                found[method].append(100 * np.mean(both))
        by_set[name] = found
    return {
        name: row | {f"p, {k}": paired_p(row[k], row["CCA-RV"]) for k in list(row)[2:]}
        for name, row in _with_all(by_set).items()
    }


def _answers(train, test):
    """Return the answers of each method; the threshold is the best in training."""
    cvars = _cvars(train).fit(train.epochs)

    def above(recording, thresholds):
        scores = cvars.transform(recording.epochs)
        winner = cvars.classes_[scores.argmax(axis=1)]
        return np.where(scores.max(axis=1) > thresholds, winner, "rest")

    thresholds = cvars.transform(train.epochs).max(axis=1, keepdims=True)
    right = (above(train, thresholds) == train.truth).sum(axis=1)
    return {
        "CVARS": above(test, -np.inf),
        "CVARS and a threshold": above(test, thresholds[right.argmax()]),
        "CVARS and LDA": _with_lda(train).fit(train.epochs).predict(test.epochs),
    }


def _outcomes(answers, truth):
    rest, idle = truth == "rest", answers == "rest"
    return {
        "false alarms": 100 * np.mean(~idle[rest]),
        "right": 100 * np.mean((answers == truth)[~rest]),
        "missed": 100 * np.mean(idle[~rest]),
        "wrong": 100 * np.mean(((answers != truth) & ~idle)[~rest]),
    }


def idle_state():
    """Outcomes (%) on kalunga at 2 s."""
    rows = defaultdict(lambda: defaultdict(list))
    for first, second in _sessions("kalunga", rest=True):
        there, back = _answers(first, second), _answers(second, first)
        truth = np.r_[second.truth, first.truth]
        for name in there:
            for outcome, value in _outcomes(
                np.r_[there[name], back[name]], truth
            ).items():
                rows[name][outcome].append(value)
    tests = p_row(rows["CVARS and a threshold"], rows["CVARS and LDA"])
    return rows | {"p, threshold and LDA": tests}


TABLES = [ranking, cca_settings, supervised, idle_state]
