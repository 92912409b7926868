"""Factorial designs in a group: attention, the ANOVA, trials and time courses."""

from functools import cache

import mne
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.anova import AnovaRM, anova_lm

from mne_ssvep import tagging
from mne_ssvep.tagging.anova import mixed_anova
from tests.tagging.signals import as_epochs, coloured, sines
from tests.tagging.studies import CUES, SIDES, attention_epochs

DESIGN = {"by": ["cue", "load"], "attended": CUES, "n_harmonics": 1, "spectra": False}
AGES = {k: "young" if k in (0, 2, 4) else "old" for k in range(8)}


@cache
def group():
    """Three loads; the effect of attention starts after 1 s, so the mean has half."""
    gains = {"low": 2.0, "middle": 1.4, "high": 0.8}
    subjects = (attention_epochs(k, n=2, gains=gains, onset=1) for k in range(8))
    return tagging.measure_group(subjects, **DESIGN, rois=SIDES, length=0.5)


def cell_means(*factors):
    table = group().to_data_frame(summed=True)
    means = table.groupby(["subject", *factors], as_index=False).signal_amplitude.mean()
    return means.assign(y=1e6 * means.signal_amplitude, age=means.subject.map(AGES))


def test_each_tag_is_recoded_and_measured_in_its_own_region():
    assert group().factors == ["attention", "cue", "load"]
    table = group().average(summed=True, by=["attention", "load"])
    means = 1e6 * table.set_index(["attention", "load"]).signal_amplitude
    assert_allclose(
        means["attended"][["low", "middle", "high"]], [3, 2.7, 2.4], atol=0.1
    )
    assert_allclose(means["ignored"], 2, atol=0.1)
    assert table.significant.all()


def test_the_anova_is_that_of_statsmodels():
    ours = group().anova(["attention", "load"]).set_index("effect")
    theirs = AnovaRM(
        cell_means("attention", "load"), "y", "subject", ["attention", "load"]
    )
    theirs = theirs.fit().anova_table
    assert ours.index.tolist() == theirs.index.tolist()
    F, df1, df2, p = theirs.to_numpy().T
    assert_allclose([ours.F, ours.p_uncorrected], [F, p])
    assert_allclose([ours.df1, ours.df2], ours.epsilon.to_numpy() * [df1, df2])
    assert_allclose(ours.effect_size, F * df1 / (F * df1 + df2))
    assert_allclose(ours.p, stats.f.sf(F, ours.df1, ours.df2))

    # Box's formula, from the doubly centred covariance of the levels.
    S = cell_means("load").pivot(index="subject", columns="load", values="y").cov()
    centred = (np.eye(3) - 1 / 3) @ S.to_numpy() @ (np.eye(3) - 1 / 3)
    assert_allclose(
        ours.epsilon["load"], np.trace(centred) ** 2 / 2 / np.sum(centred**2)
    )


@pytest.mark.parametrize(
    "between",
    [
        {"age": AGES},
        pd.Series(AGES, name="age"),
        pd.DataFrame({"subject": list(AGES), "age": AGES.values()}),
    ],
)
def test_unequal_groups_have_sums_of_squares_of_type_three(between):
    ours = group().anova("attention", between=between).set_index("effect").F
    wide = cell_means("attention").pivot(
        index="subject", columns="attention", values="y"
    )
    wide["age"] = pd.Series(AGES)
    of_sum, of_difference = (
        anova_lm(
            smf.ols(f"I(attended {sign} ignored) ~ C(age, Sum)", wide).fit(), typ=3
        ).F
        for sign in "+-"
    )
    assert_allclose(ours[["attention", "attention:age"]], of_difference[:2])
    assert_allclose(ours["age"], of_sum.iloc[1])


def test_two_factors_between_subjects():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": rng.integers(3, size=40), "b": rng.integers(2, size=40)})
    y = rng.standard_normal(40) + frame.a * frame.b
    ours = mixed_anova({(): y.to_numpy()[:, None]}, [], frame)
    theirs = anova_lm(
        smf.ols("y ~ C(a, Sum) * C(b, Sum)", frame.assign(y=y)).fit(), typ=3
    )
    assert_allclose([ours[k]["p"][0] for k in ("a", "b", "a:b")], theirs["PR(>F)"][1:4])


def test_the_correction_keeps_the_level_without_sphericity():
    noise = np.random.default_rng(0).standard_normal((5, 14, 4000))
    cells = {(k,): spread * noise[k] for k, spread in enumerate([1, 1, 1, 1, 8])}
    found = mixed_anova(cells, ["level"], pd.DataFrame(index=range(14)))["level"]
    assert (
        np.mean(found["p"] < 0.05)
        < 0.065
        < 0.09
        < np.mean(found["p_uncorrected"] < 0.05)
    )


def test_a_level_pools_its_conditions():
    table = group().contrast(
        "attended/low", "load=high/attended", value="signal_amplitude"
    )
    rows = group().to_data_frame().query("attention == 'attended' and flicker == 12")
    wide = rows.pivot(index="subject", columns="load", values="signal_amplitude")
    assert_allclose(table.p[0], stats.ttest_rel(wide.low, wide.high).pvalue)
    table = group().contrast("left", "right")
    assert_allclose(1e6 * table.difference, [0.7, -0.7], atol=0.1)
    with pytest.raises(ValueError, match="overlap"):
        group().contrast("left", "low")

    one = tagging.contrast(
        attention_epochs(0), "left", "right", at=12, by=["cue", "load"]
    )
    assert one.equals(
        tagging.contrast(attention_epochs(0), "left", "right", at=12, by="cue")
    )


def test_event_tags_can_be_the_factors():
    def tagged(seed):
        epochs = attention_epochs(seed, n=2)
        names = epochs.metadata.cue + "/" + epochs.metadata.load
        codes, names = pd.factorize(names)
        epochs.events[:, 2], epochs.metadata = codes, None
        epochs.event_id = {name: code for code, name in enumerate(names)}
        return epochs

    by = {"cue": ["left", "right"], "load": ["low", "high"]}
    found = tagging.measure_group(
        map(tagged, range(3)), **DESIGN | {"by": by}, picks="O2"
    )
    subjects = (attention_epochs(k, n=2) for k in range(3))
    expected = tagging.measure_group(subjects, **DESIGN, picks="O2")
    within = ["attention", "load"]
    assert_allclose(found.anova(within).F, expected.anova(within).F)


def test_normalised_amplitudes_have_a_mean_of_one_in_each_subject_and_tag():
    before, after = (
        g.to_data_frame(summed=True) for g in (group(), group().normalize())
    )
    divisor = before.groupby(["subject", "flicker"]).signal_amplitude.transform("mean")
    assert_allclose(after.signal_amplitude, before.signal_amplitude / divisor)
    assert_allclose(after.snr, before.snr)
    assert_allclose(group().normalize().trials().signal_amplitude.mean(), 1, atol=0.02)
    table = group().normalize().anova("attention", between=AGES).set_index("effect")
    assert np.isnan(table.p["group"]) and table.significant["attention"]


def test_a_subject_without_a_response_is_named_and_not_blown_up():
    subjects = [attention_epochs(k, n=1) for k in range(4)]
    subjects[3].apply_function(lambda x: x[:, ::-1], channel_wise=False)
    found = tagging.measure_group(subjects, **DESIGN, picks=["O2", "O1"])
    with pytest.warns(RuntimeWarning, match=r"Subject 3: .* too weak to divide by"):
        assert found.normalize().to_data_frame().signal_amplitude.abs().max() < 4


def test_the_alpha_peak_is_no_part_of_a_time_course():
    noise = as_epochs(coloured((100, 4, 384), alpha=4))
    means = tagging.amplitude_over_time(noise, 10).eval("power = amplitude**2")
    assert abs(means.signal_power.mean()) < 0.05 * means.power.mean()


def test_single_trials_carry_their_metadata():
    subjects = {k: attention_epochs(k).drop([1, 4]) for k in range(2)}
    for epochs in subjects.values():
        epochs.metadata = epochs.metadata.assign(channel="mine")
    trials = tagging.measure_group(subjects, **DESIGN, rois=SIDES).trials()
    assert len(trials) == 2 * 14 * 2
    rows = trials.query("subject == 1")
    expected = subjects[1].metadata.loc[rows.epoch]
    assert_allclose(rows.rt, expected.rt)
    assert rows.cue.tolist() == expected.cue.tolist()
    assert set(rows.channel_metadata) == {"mine"}
    truth = 0.8 * (
        2 + rows.load.map({"low": 1, "high": 0.4}) * (rows.attention == "attended")
    )
    assert np.std(1e6 * rows.signal_amplitude - truth) < 0.2
    assert abs(np.mean(1e6 * rows.signal_amplitude - truth)) < 0.07


def test_the_time_course_has_no_noise_and_its_cluster_covers_the_effect():
    course = group().amplitude_over_time("attention").set_index(["attention", "time"])
    attended, ignored = (
        1e6 * course.signal_amplitude[k] for k in ("attended", "ignored")
    )
    assert abs(attended[:-0.3].mean()) < 0.15
    assert_allclose(ignored[0.3:], 2, atol=0.15)
    assert_allclose(attended[1.3:], 3.4, atol=0.15)
    assert (course.ci_low < course.signal_amplitude).all()
    table = group().contrast_over_time("attended", "ignored")
    assert table.query("time > 1").significant.all()
    assert not table.query("time < 0.6").significant.any()


def test_what_is_missing_is_named():
    subjects = {name: attention_epochs(k, n=2) for k, name in enumerate("abc")}
    subjects["b"] = subjects["b"]["cue == 'left' or load == 'low'"]
    subjects["c"].info["bads"] = ["O2"]
    with pytest.warns(RuntimeWarning) as caught:
        found = tagging.measure_group(subjects, **DESIGN, rois=SIDES)
    said = " ".join(str(warning.message) for warning in caught)
    assert "subject 'b' lacks 'right/high'" in said
    assert "Subject 'c': the regions lack the bad channels 'O2'" in said
    with pytest.raises(
        ValueError, match="Subject 'b': there is no epoch of 'right/high'"
    ):
        found.anova(["attention", "load"])
    with pytest.raises(ValueError, match="Subject 7: between gives no 'group'"):
        group().anova("load", between={k: AGES[k] for k in range(7)})
    with pytest.raises(ValueError, match=r"No condition has attention .* and cue"):
        group().anova(["attention", "cue", "flicker"])
    with pytest.raises(ValueError, match="factors 'attention', 'cue', 'load'"):
        group().anova(["laod"])
    with pytest.raises(
        ValueError, match="which tag the condition 'right/high' attends"
    ):
        tagging.measure_group([subjects["a"]], **DESIGN | {"attended": {"left": 12}})
    with pytest.raises(ValueError, match="length"):
        found.amplitude_over_time()


def test_unequal_noise_is_no_effect_and_an_amplitude_has_the_power():
    def subject(seed):
        """The first 1500 channels hold noise only, and twice as much in "b"."""
        rng = np.random.default_rng(seed)
        data = coloured((4, 1700, 128), seed=seed)
        data[1::2, :1500] *= 2
        sizes = 2 * rng.lognormal(0, 0.6, (200, 1)) * sines([(15, 1, 0)], 1)
        data[:, 1500:] += sizes
        data[::2, 1500:] += sizes * rng.normal(0.15, 0.1, (200, 1))
        return as_epochs(data, "ab")

    found = tagging.measure_group(
        map(subject, range(14)), at=15, n_harmonics=1, average="signal", spectra=False
    )
    ours, amplitude, power = (
        found.contrast("a", "b", value=value).p < 0.05
        for value in (None, "signal_amplitude", "signal_power")
    )
    assert ours[:1500].mean() < 0.07 < amplitude[:1500].mean()
    assert (
        ours[1500:].mean() > amplitude[1500:].mean() - 0.02 > power[1500:].mean() + 0.1
    )
    with pytest.warns(RuntimeWarning, match="noise differs between the cells"):
        found.anova("label", correction=None)


def test_the_alpha_peak_is_no_response_of_a_group():
    noise = (as_epochs(coloured((8, 600, 384), seed=k, alpha=4)) for k in range(12))
    found = tagging.measure_group(noise, at=10, n_harmonics=1, spectra=False)
    assert 0.03 < np.mean(found.average().p < 0.05) < 0.07


def test_people_are_not_pooled_as_trials():
    def recording(seed, gain, name=None):
        data = coloured((20, 1, 256), seed=seed) + sines([(12, 1, 0), (17, 1, 0)], 2)
        data[::2] += sines([(12, gain, 0)], 2)
        epochs = as_epochs(data, list(CUES))
        epochs.info["subject_info"] = {"his_id": name} if name else None
        return epochs

    people = [recording(0, 0.2, "ann"), recording(1, 0.2, "bo")]
    with pytest.raises(ValueError, match=r"2 subjects \('ann', 'bo'\).*measure_group"):
        tagging.attention(people, CUES)
    with pytest.warns(RuntimeWarning, match="2 subjects"):
        tagging.measure(people, at=12)
    joined = mne.concatenate_epochs([recording(0, 0), recording(1, 0)])
    joined.metadata = pd.DataFrame({"subject": np.repeat([1, 2], 20)})
    with pytest.raises(ValueError, match="2 subjects"):
        tagging.contrast(joined, "left", "right", at=12)
    with pytest.warns(RuntimeWarning, match="the effect differs between them"):
        tagging.attention([recording(0, 0.3), recording(1, -0.3)], CUES)
    runs = [recording(0, 0.2, "ann"), recording(1, 0.2, "ann")]
    assert tagging.attention(runs, CUES).significant[0]
    with pytest.warns(
        RuntimeWarning, match="Subjects 0, 1 are all recordings of 'ann'"
    ):
        tagging.measure_group(runs, at=12)
