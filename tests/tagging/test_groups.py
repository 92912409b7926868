import weakref
from functools import cache

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

from mne_ssvep import tagging
from tests.tagging.signals import as_epochs, coloured, sines

CAP = ["O1", "Oz", "O2", "Pz", "Cz", "Fz"]
FIRST = {"at": 15, "n_harmonics": 1}


def subject(seed, locked=True):
    """The back three channels respond with 1 in "a" and 0.6 in "b", times a gain."""
    rng = np.random.default_rng(seed)
    phases = rng.uniform(0, 2 * np.pi, (12, 1, 1)) * (not locked)
    sizes = np.tile([1, 0.6], 6)[:, None, None] * (1 + 0.1 * (-1) ** seed)
    data = coloured((12, 6, 256), seed=seed)
    data[:, :3] += sizes * sines([(15, 1, phases), (30, 0.5, phases)], 2)
    return as_epochs(data, "ab", channels=CAP).set_montage("easycap-M1")


@cache
def group():
    return tagging.measure_group(map(subject, range(8)), at=15, n_harmonics=2)


def matrix(label, column):
    rows = group().to_data_frame().query("label == @label and harmonic == 1")
    return rows[column].to_numpy(copy=True).reshape(8, 6)


def test_the_table_holds_each_subjects_own_measures():
    for summed, function in ((False, tagging.measure), (True, tagging.sum_harmonics)):
        own = function(subject(3), at=15, n_harmonics=2)
        rows = group().to_data_frame(summed).query("subject == 3")
        for column in ("signal_amplitude", "locked_amplitude", "snr"):
            assert_allclose(rows[column], own[column])
    assert group().spectra.groupby("subject").snr.max().min() > 10


def test_the_grand_average():
    table = group().average().query("label == 'a' and harmonic == 1")
    assert_allclose(table.signal_amplitude[:3], 1, atol=0.02)
    assert table.significant.tolist() == [True] * 3 + [False] * 3
    interval = stats.ttest_1samp(matrix("a", "signal_amplitude"), 0)
    assert_allclose([table.ci_low, table.ci_high], interval.confidence_interval())
    summed = group().average(summed=True).query("channel == 'Oz'")
    assert_allclose(summed.signal_amplitude, [1.5, 0.9], atol=0.03)


def test_the_tests_are_the_textbook_ones():
    a, b = (matrix(label, "scaled_power") for label in "ab")
    table = group().contrast("a", "b").query("harmonic == 1")
    assert_allclose([table.statistic, table.p], stats.ttest_rel(a, b)[:2])
    assert_allclose(table.p_corrected, stats.false_discovery_control(table.p))
    table = group().compare_groups([0, 2, 4], [1, 3, 5, 7])
    welch = stats.ttest_ind(a[0:5:2], a[1::2], equal_var=False)
    assert_allclose(table.query("label == 'a' and harmonic == 1").p, welch.pvalue)

    a, b = (matrix(label, "coefficient") for label in "ab")
    for test in ("t2circ", "hotelling"):
        table = group().contrast("a", "b", test=test).query("harmonic == 1")
        result = tagging.phasor_test(a, b, paired=True, test=test)
        assert_allclose([table.p, table.effect_size], [result.p, result.effect_size])


def test_finds_a_difference_that_is_not_phase_locked():
    subjects = {f"s{k}": subject(k, locked=False) for k in range(8)}
    table = tagging.group_contrast(subjects, "a", "b", **FIRST, correction="cluster")
    assert table.significant.tolist() == [True] * 3 + [False] * 3
    assert table.cluster[:3].tolist() == [1, 1, 1]
    assert_allclose(table.difference[:3], 0.4, atol=0.03)


def test_clusters_are_those_of_mne():
    chain = sparse.coo_array(np.eye(6, k=1) + np.eye(6, k=-1))
    table = group().contrast("a", "b", correction="cluster", adjacency=chain)
    _, clusters, p, _ = mne.stats.permutation_cluster_1samp_test(
        matrix("a", "scaled_power") - matrix("b", "scaled_power"),
        stats.t.isf(0.025, 7),
        adjacency=chain,
    )
    assert clusters[p.argmin()][0].tolist() == [0, 1, 2]
    assert_allclose(table.p_corrected[:3], p.min())


@pytest.mark.parametrize("test", ["t", "t2circ", "hotelling"])
def test_clusters_for_every_test_and_design(test):
    settings = {"test": test, "correction": "cluster", "n_permutations": 100}
    within = group().contrast("a", "b", **settings).query("harmonic == 1")
    assert within.significant[:3].all()
    assert not within.significant[4:].any()
    settings["n_permutations"] = 500  # four against four can reach only p = 0.03
    between = group().compare_groups([0, 2, 4, 6], [1, 3, 5, 7], **settings)
    assert between.query("label == 'a' and harmonic == 1").p_corrected[1] < 0.08


def test_more_noise_is_no_effect_though_corrected_amplitudes_differ():
    def noisy(seed):
        data = coloured((8, 600, 128), seed=seed) * np.tile([1, 1.3], 4)[:, None, None]
        return as_epochs(data + sines([(15, 0.15, 0)], 1), "ab")

    found = tagging.measure_group(map(noisy, range(16)), **FIRST, spectra=False)
    assert 0.03 < np.mean(found.contrast("a", "b").p < 0.05) < 0.07
    corrected = found.to_data_frame().corrected.to_numpy().reshape(16, 2, -1)
    assert np.mean(stats.ttest_rel(*corrected.swapaxes(0, 1)).pvalue < 0.05) > 0.15


def test_one_subject_is_in_memory_at_a_time(tmp_path):
    alive = []

    def load(seed):
        assert not any(reference() is not None for reference in alive)
        epochs = subject(seed)
        alive.append(weakref.ref(epochs.get_data(copy=False)))
        return epochs

    expected = tagging.group_contrast(map(load, range(3)), "a", "b", **FIRST)
    assert len(alive) == 3
    paths = [tmp_path / f"sub-{k}-epo.fif" for k in range(3)]
    for k, path in enumerate(paths):
        subject(k).save(path, fmt="double")
    found = tagging.measure_group(paths, **FIRST)
    assert found.subjects == [path.name for path in paths]
    assert_allclose(found.contrast("a", "b").p, expected.p)


def test_channels_are_matched_by_name_and_a_gap_names_the_subject():
    subjects = {f"s{k}": subject(k) for k in range(8)}
    subjects["s1"].reorder_channels(CAP[::-1])
    subjects["s2"].info["bads"] = ["Oz"]
    with pytest.warns(RuntimeWarning, match="subject 's2' lacks 'Oz'"):
        found = tagging.measure_group(subjects, at=15, n_harmonics=2)
    table = found.contrast("a", "b", value="signal_power")[:6]
    assert table.n_subjects.tolist() == [8, 7, 8, 8, 8, 8]
    a, b = (matrix(label, "signal_power") for label in "ab")
    a[2, 1] = np.nan
    assert_allclose(table.p, stats.ttest_rel(a, b, nan_policy="omit").pvalue)


def test_messages_name_the_subject():
    def contrast(odd):
        subjects = {"ann": subject(0), "bo": odd, "cy": subject(2)}
        return tagging.group_contrast(subjects, "a", "b", **FIRST)

    with pytest.raises(ValueError, match="Subject 'bo': 'b' is no condition"):
        contrast(subject(1)["a"])
    with pytest.raises(ValueError, match="Subject 'bo' has none of the others'"):
        contrast(subject(1).rename_channels(str.upper).drop_channels(["O1", "O2"]))
    with pytest.warns(RuntimeWarning, match="subject 'bo' is .* same unit"):
        contrast(subject(1).apply_function(lambda x: 1e6 * x))
    with pytest.warns(RuntimeWarning, match="'ann' and 'bo' have the same data"):
        contrast(subject(0))
    with pytest.raises(ValueError, match=r"at least 2 subjects, and has 1 \('ann'\)"):
        tagging.group_contrast({"ann": subject(0)}, "a", "b", **FIRST)
    with pytest.warns(RuntimeWarning, match="subject 'bo' lacks 'Cz'"):
        contrast(subject(1).apply_function(lambda x: 0 * x, picks="Cz"))
    with pytest.raises(FileNotFoundError, match="bo-epo"):
        contrast("bo-epo.fif")
    with pytest.warns(RuntimeWarning, match="Subject 'ann' is the only one"):
        tagging.measure_group({"ann": subject(0)}, **FIRST).average()
    with pytest.raises(TypeError, match="list or dict"):
        tagging.group_contrast(subject(0), "a", "b", **FIRST)


def test_a_subject_without_a_condition_still_counts_in_the_other():
    subjects = [subject(0), subject(1)["a"], subject(2)]
    with pytest.warns(RuntimeWarning, match="subject 1 lacks 'b'"):
        found = tagging.measure_group(subjects, **FIRST, picks="Oz")
    assert found.labels == ["a", "b"]
    assert found.average().n_subjects.tolist() == [3, 2]
    with pytest.raises(ValueError, match="Subject 1: there is no epoch of 'b'"):
        found.contrast("a", "b")
