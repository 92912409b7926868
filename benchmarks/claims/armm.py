"""Zerafa, Camilleri, Falzon and Camilleri (2020)."""

import itertools
from functools import partial

import numpy as np

import mne_ssvep
from benchmarks.claims.measure import (
    TEXTBOOK_CCA,
    anova_p,
    by_duration,
    p_row,
    percent,
    uncleaned,
)
from mne_ssvep import FBCCA, PSDA
from tests.recordings import load

DURATIONS = (0.5, 1, 1.5, 2, 3)
ARMM = partial(uncleaned(mne_ssvep.ARMM), line_freq=None)


def _psda(recording, duration, pair):
    signal = np.diff(recording.epochs.get_data(picks=list(pair)), axis=1)
    sfreq = recording.epochs.info["sfreq"]
    decoder = PSDA(**recording.settings(duration), sfreq=sfreq, line_freq=None)
    return 100 * decoder.fit(signal).score(signal, recording.truth)


def _armm(rule, n_blocks, recording, duration, pair):
    make = partial(ARMM, rule=rule, bipolar=pair)
    return percent(make, recording, duration, n_blocks)


def _on_the_best_pair(measure):
    """Give each subject the bipolar channel that does best on the test data."""
    data = load("nakanishi")
    pairs = list(itertools.combinations(data[0].epochs.ch_names, 2))
    return {
        f"{d:g} s": np.array([max(measure(r, d, pair) for pair in pairs) for r in data])
        for d in DURATIONS
    }


def armm():
    """Accuracy (%) on the twelve stimuli of nakanishi, by window."""
    data = load("nakanishi")
    rows = {
        "AR-MM": _on_the_best_pair(partial(_armm, "probability", 2)),
        "AR-MM, RMSE rule, 1 trial": _on_the_best_pair(partial(_armm, "rmse", 1)),
        "PSDA": _on_the_best_pair(_psda),
        "CCA": by_duration(TEXTBOOK_CCA, data, DURATIONS),
        "FBCCA": by_duration(partial(FBCCA, line_freq=None), data, DURATIONS),
        "AR-MM, channel from 2 trials": by_duration(ARMM, data, DURATIONS, 2),
        "AR-MM, channel from 4 trials": by_duration(ARMM, data, DURATIONS, 4),
    }
    tests = {}
    pairs = {f"AR-MM and {k}": ("AR-MM", k) for k in ("PSDA", "CCA", "FBCCA")}
    for name, (a, b) in (pairs | {"2 and 4 trials": list(rows)[-2:]}).items():
        both = np.array([list(rows[a].values()), list(rows[b].values())])
        overall = anova_p(both.transpose(2, 0, 1))
        tests[f"p, {name}"] = p_row(rows[a], rows[b]) | {"all": overall}
    return {k: row | {"all": list(row.values())} for k, row in rows.items()} | tests


TABLES = [armm]
