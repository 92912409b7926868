from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.multitest import multipletests

from mne_ssvep._dsp.stats import holm
from mne_ssvep.evaluation.group import Study


def study_of(accuracies, **columns):
    """Return a study from {decoder: the accuracy of each subject}."""
    rows = [
        {"subject": f"s{k}", "decoder": name, "accuracy": value, "itr": 60 * value}
        for name, values in accuracies.items()
        for k, value in enumerate(values)
    ]
    usual = {"duration": 1.0, "wait": 0.0, "n_epochs": 20, "chance": 0.25}
    usual |= {"gaze_shift": 0.5, "note": "", "protocol": "training-free"}
    return Study(pd.DataFrame(rows).assign(**usual | columns))


def test_pairs_are_matched_by_subject_and_tested_exactly():
    first = np.array([0.9, 0.5, 0.7, 0.35, 0.8, 0.6, 0.75])
    steps = np.array([2, 1, 2, -1, 0, 3, 2])
    table = study_of({"a": first, "b": first - steps / 20}).table
    shuffled = pd.concat([table[:7], table[7:].sample(frac=1, random_state=0)])
    (pair,) = Study(shuffled).compare().itertuples()
    assert (pair.decoder, pair.other, pair.n_higher, pair.n_lower) == ("a", "b", 5, 1)
    interval = stats.ttest_rel(first, first - steps / 20).confidence_interval()
    assert (pair.ci_low, pair.ci_high) == pytest.approx(tuple(interval))
    moved = steps[steps != 0]
    ranks = stats.rankdata(abs(moved))
    sums = np.array(list(product([-1, 1], repeat=6))) @ ranks
    assert pair.p == pytest.approx(np.mean(abs(sums) >= np.sign(moved) @ ranks))


@given(st.lists(st.floats(0, 1), min_size=1, max_size=8))
def test_holm_agrees_with_statsmodels(p_values):
    expected = multipletests(p_values, method="holm")[1]
    np.testing.assert_allclose(holm(np.array(p_values)), expected)


def test_edges():
    assert study_of({"a": [0.5, 0.6]}).compare().empty
    assert study_of({"a": [1.0] * 20, "b": [1.0] * 20}).compare()["p"][0] == 1
    assert study_of({"a": [1.0] * 20, "b": [0.9] * 20}).compare()["p"][0] < 1e-4
    alone = study_of({"a": [0.5], "b": [0.4]}, n_epochs=[20, 15])
    assert alone.summary()["ci_low"].isna().all()
    assert not alone.compare()["same_epochs"][0]
    wide = study_of({"a": [0.2, 1.0]}).summary().iloc[0]
    assert (wide["mean"], wide["ci_low"], wide["ci_high"]) == (0.6, 0, 1)
    with pytest.raises(ValueError, match="metric"):
        alone.compare("chance")


def test_own_starts_are_compared_and_swept_waits_kept_apart():
    accuracies = {"a": [0.5, 0.6], "b": [0.4, 0.4]}
    assert len(study_of(accuracies, wait=[0, 0, 0.1, 0.1]).compare()) == 1
    swept = pd.concat([study_of(accuracies, wait=wait).table for wait in (0, 0.1)])
    assert Study(swept).compare()["wait"].tolist() == [0, 0.1]
