"""The shared statistics, against statsmodels and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests

from mne_ssvep._dsp import stats as ours

P = np.random.default_rng(0).random(12) ** 3


@pytest.mark.parametrize(
    ("correct", "method"),
    [
        (ours.false_discovery_rate, "fdr_bh"),
        (ours.holm, "holm"),
        (ours.bonferroni, "bonferroni"),
    ],
)
def test_corrections_pass_over_tests_that_were_not_run(correct, method):
    expected = multipletests(P, method=method)[1]
    assert_allclose(correct(np.r_[np.nan, P]), np.r_[np.nan, expected])
    assert np.isnan(correct([np.nan])).all()


def test_combinations():
    columns = np.column_stack([np.r_[P, np.nan], np.full(13, np.nan)])
    assert_allclose(
        ours.simes(columns), [stats.false_discovery_control(P).min(), np.nan]
    )
    assert_allclose(ours.fisher(P), stats.combine_pvalues(P).pvalue)
    assert_allclose(ours.harmonic_mean(P), stats.hmean(P))


@pytest.mark.parametrize("test", ["t2circ", "hotelling", "rayleigh"])
def test_phase_locking_keeps_its_level(test):
    noise = np.random.default_rng(0).standard_normal((10, 5000, 2)) @ [1, 1j]
    assert 0.04 < np.mean(ours.phase_locking(noise, test)[1] < 0.05) < 0.06
    assert np.mean(ours.phase_locking(noise + 2j, test)[1] < 0.05) > 0.95
