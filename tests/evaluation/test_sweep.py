import mne
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    LeaveOneGroupOut,
    ShuffleSplit,
    StratifiedKFold,
    cross_val_score,
)

import mne_ssvep
from mne_ssvep import CCA, ITCCA, RPT, decode, evaluate, itr
from tests.decoders.contract import (
    FREQS,
    clean,
    each_kind,
    make,
    names,
    simulate,
)


@pytest.fixture(scope="module")
def noisy():
    """Return epochs on which the protocol changes the accuracy."""
    return simulate(snr=-11, n_trials=6, duration=1.4)


def one_row(epochs, decoder, duration=1.0, **settings):
    table = evaluate(epochs, {"x": decoder}, durations=[duration], **settings)
    assert len(table) == 1
    return table.iloc[0]


def held_out(decoder, epochs, cv, groups=None):
    scores = cross_val_score(decoder, epochs, names(epochs), cv=cv, groups=groups)
    assert 0.4 < scores.mean() < 1
    return pytest.approx(scores.mean())


@each_kind
def test_agrees_with_decode(cls):
    epochs = simulate(snr=-12, n_trials=4, duration=1.0)
    row, result = (
        one_row(epochs, make(cls), 0.7),
        decode(epochs, method=make(cls, tmax=0.9)),
    )
    assert (row["accuracy"], row["protocol"]) == (result.accuracy, result.protocol)
    assert row["itr"] == pytest.approx(result.itr())


def test_each_row_is_that_window_decoded_alone(noisy):
    decoders = {"a": CCA(FREQS, tmin=0.25, tmax=0.3), "b": RPT(FREQS)}
    table = evaluate(noisy, decoders, durations=np.array([0.5, 1]), gaze_shift=1)
    assert table[["decoder", "duration", "wait"]].to_numpy().tolist() == [
        ["a", 0.5, 0.25],
        ["a", 1, 0.25],
        ["b", 0.5, 0],
        ["b", 1, 0],
    ]
    assert table["accuracy"].nunique() > 1
    for row in table.itertuples():
        cls = type(decoders[row.decoder])
        alone = cls(FREQS, tmin=row.wait, tmax=row.wait + row.duration).fit(noisy)
        assert row.accuracy == alone.score(noisy)
        assert row.itr == pytest.approx(itr(row.accuracy, 3, row.duration + 1))
        interval = stats.binomtest(round(row.accuracy * 18), 18).proportion_ci()
        assert (row.ci_low, row.ci_high) == pytest.approx(tuple(interval))
        assert (row.chance, row.n_epochs, row.gaze_shift) == (1 / 3, 18, 1)
    assert decoders["a"].tmax == 0.3 and not hasattr(decoders["a"], "classes_")


def test_waiting_finds_a_late_response_and_costs_time():
    late = simulate(latency=0.8)
    table = evaluate(late, CCA(FREQS, tmin=0.25), durations=[0.5], waits=[0, 1.25])
    assert table["accuracy"][0] < 0.7 and table["accuracy"][1] == 1
    assert table["itr"][1] == pytest.approx(itr(1, 3, 1 + 0.5 + 0.5))


def test_rest_is_left_out_and_unequal_classes_show():
    freqs = FREQS | {"rest": None}
    epochs = simulate(freqs)
    epochs.drop(np.flatnonzero(names(epochs) == "low")[1:], verbose="error")
    row = one_row(epochs, make(CCA, freqs | {"low": 20}), 1.5)
    assert (row["n_epochs"], row["n_classes"]) == (11, 3)
    assert row["accuracy"] == pytest.approx(10 / 11)
    assert row["balanced_accuracy"] == pytest.approx(2 / 3)
    assert "5 rest epochs" in row["note"]


def test_by_block_is_scikit_learns_leave_one_group_out(noisy):
    decoder = make(ITCCA, tmax=1.2)
    row = one_row(noisy, decoder)
    blocks = noisy.metadata["block"]
    assert row["accuracy"] == held_out(decoder, noisy, LeaveOneGroupOut(), blocks)
    assert row["protocol"] == "cross-validated by block"


RUNS = np.repeat(["a", "b", "c"], 6)


@pytest.mark.parametrize(
    ("cv", "groups", "same_as", "protocol"),
    [
        (None, RUNS, LeaveOneGroupOut(), "group"),
        (3, RUNS, GroupKFold(3), "GroupKFold"),
        (2, None, StratifiedKFold(2), "StratifiedKFold"),
        (KFold(3), None, KFold(3), "KFold"),
        (KFold(3).split(RUNS), RUNS, KFold(3), "the given folds"),
        (
            [(RUNS != "c", RUNS == "c")],
            None,
            [(range(12), range(12, 18))],
            "the given folds",
        ),
    ],
)
def test_own_folds(noisy, cv, groups, same_as, protocol):
    decoder = make(ITCCA, tmax=1.2)
    decoders = {"a": decoder, "b": decoder, "free": make(CCA)}
    table = evaluate(noisy, decoders, durations=[1], cv=cv, groups=groups)
    groups = groups if "Group" in repr(same_as) else None
    if isinstance(same_as, list):
        same_as = [tuple(map(np.array, same_as[0]))]
    assert table["accuracy"][0] == table["accuracy"][1]
    assert table["accuracy"][0] == held_out(decoder, noisy, same_as, groups)
    assert table["protocol"][0] == f"cross-validated by {protocol}"
    assert (table["protocol"][2], table["n_epochs"][2]) == ("training-free", 18)


def test_repeated_tests_do_not_narrow_the_interval():
    cv = ShuffleSplit(20, test_size=3, random_state=0)
    row = one_row(clean(), make(ITCCA), cv=cv)
    assert (row["accuracy"], row["n_epochs"]) == (1, 15)
    assert row["ci_low"] == pytest.approx(0.025 ** (1 / 15))


def test_mixture_without_and_with_labels(noisy):
    mixture = make(mne_ssvep.HarmonicMixture, tmax=1.2)
    decoders = {"free": mixture, "taught": mixture}
    table = evaluate(noisy, decoders, durations=[1], with_labels=["taught"], cv=2)
    assert table["protocol"].tolist() == [
        "label-free, whole recording",
        "cross-validated by StratifiedKFold",
    ]
    assert table["accuracy"][0] == np.mean(mixture.fit_predict(noisy) == names(noisy))
    expected = cross_val_score(mixture, noisy, names(noisy), cv=2).mean()
    assert table["accuracy"][1] == pytest.approx(expected)


def test_only_the_mixture_with_labels_is_handed_any(noisy, monkeypatch):
    cls, seen = mne_ssvep.HarmonicMixture, []
    fit = cls.learn
    monkeypatch.setattr(cls, "learn", lambda s, r: seen.append(r.targets) or fit(s, r))
    one_row(noisy, make(cls), cv=2)
    assert seen == [None]
    one_row(noisy, make(cls), cv=2, with_labels=True)
    assert [np.bincount(targets).tolist() for targets in seen[1:]] == [[3, 3, 3]] * 2


@pytest.mark.parametrize("name", ["CCA", "HarmonicMixture"])
def test_dynamic_stopping_is_capped_and_charged_what_it_used(name):
    epochs, cls = simulate(snr=-5), getattr(mne_ssvep, name)
    stopping = mne_ssvep.online.DynamicStopping(make(cls, tmax=1.2), step=0.4)
    labels, seconds = stopping.fit_predict_stop(epochs)
    row = one_row(epochs, stopping.set_params(decoder__tmax=None))
    assert row["seconds"] == pytest.approx(seconds.mean()) and row["seconds"] < 1
    assert row["accuracy"] == np.mean(labels == names(epochs))
    assert row["itr"] == pytest.approx(itr(row["accuracy"], 3, seconds.mean() + 0.5))


def test_unloaded_epochs_are_read_once_or_in_batches(noisy, tmp_path, monkeypatch):
    epochs = noisy.copy()
    epochs.metadata = epochs.metadata.assign(run=RUNS)
    epochs.save(tmp_path / "a-epo.fif", fmt="double")
    unloaded = mne.read_epochs(tmp_path / "a-epo.fif", preload=False)
    settings = {"decoders": [make(CCA), make(ITCCA)], "durations": [0.5, 1]}
    expected = evaluate(epochs, groups=RUNS, **settings)

    reads, get_data = [], type(unloaded).get_data
    monkeypatch.setattr(
        type(unloaded), "get_data", lambda *a, **k: reads.append(1) or get_data(*a, **k)
    )
    pd.testing.assert_frame_equal(
        evaluate(unloaded, groups="run", **settings), expected
    )
    assert len(reads) == len(epochs) and not unloaded.preload
    monkeypatch.setattr("mne_ssvep.evaluation.plan.BATCH_VALUES", 0)
    pd.testing.assert_frame_equal(
        evaluate(unloaded, groups="run", **settings), expected
    )
    assert len(reads) > 3 * len(epochs)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"decoders": {}}, "decoders is empty"),
        ({"decoders": {"x": CCA}}, "holds decoders such as"),
        ({"decoders": [make(CCA), LogisticRegression()]}, "shape.*ScoreClassifier"),
        ({"adapt": "online"}, "adapt must be"),
        ({"adapt": {"other": "never"}}, "the decoders are 'CCA'"),
        ({"decoders": [ITCCA()], "adapt": {"ITCCA": "never"}}, "is calibrated"),
        ({"decoders": ["CAA"]}, "no decoder 'CAA'"),
        ({"decoders": [CCA(), CCA()]}, "CCA twice"),
        ({"decoders": CCA([8, 11])}, "no key of freqs"),
        ({"decoders": CCA(FREQS, tmin="0")}, "tmin must be a number"),
        ({"decoders": {"x": CCA(FREQS, n_harmonics=0)}}, "'x' from 0 to 1 s: n_harm"),
        ({"durations": []}, "one or more different"),
        ({"durations": [1, 1.0]}, "one or more different"),
        ({"durations": [0]}, "above 0"),
        ({"durations": [np.nan]}, "finite"),
        ({"durations": "1"}, "list of seconds"),
        ({"durations": None}, "list of seconds"),
        ({"durations": [1, 500]}, "span -0.5 to 2 s, and times are in seconds"),
        ({"waits": [1.5]}, "from 1.5 s to 2.5 s does not fit"),
        ({"gaze_shift": -0.1}, "0 s or more"),
        ({"gaze_shift": None}, "must be a number"),
        ({"with_labels": ["CCA"]}, "never learns from labels"),
        ({"with_labels": "other"}, "the decoders are 'CCA'"),
        ({"with_labels": 1}, "True, False or names"),
        ({"epochs": np.ones((4, 2, 600))}, "EpochsArray"),
        ({"groups": [1, 2]}, "each of the 15 epochs"),
        ({"groups": np.ones(15)}, "1.0 for every epoch"),
        ({"groups": [1, None] + [2] * 13}, "no value for epoch 1"),
        ({"groups": "run"}, "these epochs have 'block'"),
        ({"cv": 1}, "at least 2"),
        ({"cv": True}, "whole number"),
        ({"cv": "blocks"}, "cv must be"),
        ({"cv": KFold}, "cv must be"),
        ({"cv": 0.2}, "cv must be"),
        ({"cv": 20}, "cannot split"),
        ({"cv": GroupKFold(6)}, "cannot split.*groups"),
        ({"cv": []}, "no folds"),
        ({"cv": [1, 2]}, "must be a pair"),
        ({"cv": [([0, 1], [])]}, "none to test on"),
        ({"cv": [([0.5], [2])]}, "indices"),
        ({"cv": [([0, 14], [-1])]}, "index -1"),
        ({"cv": [([0, 1, 2], [2, 3])]}, "trains and tests on the epochs 2"),
        ({"cv": KFold(3), "groups": np.arange(15) % 2}, "tests on the groups 0, 1"),
        ({"decoders": make(ITCCA), "cv": [([0], [1])]}, "training epochs: ITCCA needs"),
    ],
)
def test_bad_arguments(settings, message):
    usual = {"epochs": clean(), "decoders": [make(CCA)], "durations": [1]}
    with pytest.raises((TypeError, ValueError), match=message):
        evaluate(**usual | settings)
