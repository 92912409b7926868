import copy
import pickle
from functools import cache

import mne
import numpy as np
import pytest
from scipy import special, stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score

import mne_ssvep
from mne_ssvep import CCA, TRCA, evaluate, read_decoder, simulate_epochs
from mne_ssvep.online import DynamicStopping
from mne_ssvep.online.evidence import (
    TrackRecord,
    fit_strength,
    fit_temper,
    fit_temper_to_labels,
    match_null,
)
from tests.decoders.contract import (
    FREQS,
    WINDOW,
    assert_same_scores,
    calibrated,
    clean,
    make,
    names,
    rebuilt,
    simulate,
    uncalibrated,
)
from tests.disturbances import with_wild_epochs
from tests.online.streams import SFREQ, field, flicker, push_all


def glrt(freqs=FREQS, **settings):
    return mne_ssvep.HarmonicGLRT(freqs, **WINDOW | settings)


@cache
def weak():
    """Return epochs that stop at many different times."""
    return simulate(snr=-9, n_trials=10)


@cache
def fitted():
    return DynamicStopping(glrt(), step=0.25).fit(weak())


@uncalibrated
def test_any_decoder_without_labels(cls):
    stopping = DynamicStopping(make(cls), step=0.5).fit(clean())
    labels, seconds = stopping.predict_stop(clean())
    assert np.mean(labels == names(clean())) > 0.9 and seconds.mean() < 1.2


@calibrated
def test_any_calibrated_decoder(cls):
    train, test = simulate(n_trials=3), simulate(n_trials=3, rng=1)
    stopping = DynamicStopping(make(cls), step=0.75).fit(train)
    labels, seconds = stopping.predict_stop(test)
    fixed = [decoder.predict(test) for decoder in stopping.decoders_]
    np.testing.assert_array_equal(labels, np.where(seconds < 1.5, *fixed))
    assert np.mean(labels == names(test)) > 0.85


@cache
def fitted_trca():
    return DynamicStopping(make(TRCA, n_bands=1), step=0.25).fit(weak())


def test_a_calibrated_decoder_keeps_the_error_rate_on_new_epochs():
    test = simulate(snr=-9, n_trials=60, rng=1)
    labels, seconds = fitted_trca().predict_stop(test)
    wrong = (labels != names(test))[seconds < 1.5]
    assert len(wrong) > 90 and wrong.mean() < 0.085 and seconds.mean() < 1


def test_labels_that_mean_nothing_give_no_early_stop():
    """A fit's scores of its own training epochs would be sure of any labels."""
    y = np.random.default_rng(0).permutation(names(weak()))
    array = weak().get_data(tmin=0)
    trca = make(TRCA, n_bands=1, sfreq=SFREQ)
    stopping = DynamicStopping(trca, step=0.5).fit(array, y)
    assert stopping.decoders_[0].score(array, y) > 0.7
    assert set(stopping.predict_stop(array)[1]) == {1.5}


def test_calibration_needs_a_block_to_leave_out():
    with pytest.raises(ValueError, match="one block more than TRCA"):
        DynamicStopping(make(TRCA)).fit(simulate(n_trials=2))


def test_the_temper_is_that_of_logistic_regression():
    rng = np.random.default_rng(0)
    scores = rng.normal(0, 0.01, (5000, 4))
    truth = np.argmax(150 * scores + rng.gumbel(size=scores.shape), axis=1)
    assert fit_temper_to_labels(scores, truth) == pytest.approx(150, rel=0.05)
    # Ten epochs without an error support odds of 11 to 1, not certainty.
    sure = fit_temper_to_labels(np.tile([1.0, 0.0], (10, 1)), np.zeros(10, int))
    assert sure == pytest.approx(np.log(11), rel=1e-3)


def test_the_threshold_falls_only_as_far_as_the_errors_allow():
    sure = np.linspace(0.7, 1, 301)[np.newaxis]
    assert TrackRecord(sure, 0 * sure).threshold(0.05) == pytest.approx(0.7)
    assert TrackRecord(sure, 0 * sure + 0.5).threshold(0.05) == 0.95
    assert TrackRecord(sure[:, :19], 0 * sure[:, :19]).threshold(0.05) == 0.95
    assert TrackRecord(sure**60, 0 * sure).threshold(0.05) == np.inf
    # If the confidence is exact and uniform, the stops above 0.9 err in 5%.
    assert TrackRecord(sure, 1 - sure).threshold(0.05) == pytest.approx(0.9, abs=0.01)


def test_an_outlier_epoch_does_not_spoil_the_rule():
    wild = with_wild_epochs(weak(), np.random.default_rng(0), 100, [3])
    rpt, test = make(mne_ssvep.RPT), simulate(snr=-9, n_trials=10, rng=1)
    usual, found = (
        DynamicStopping(rpt, step=0.25).fit(epochs).predict_stop(test)[1].mean()
        for epochs in (weak(), wild)
    )
    assert usual < 1.3 and found == pytest.approx(usual, abs=0.1)


@pytest.mark.parametrize("make_fitted", [fitted, fitted_trca])
def test_it_is_saved_without_its_stream(make_fitted, tmp_path):
    stopping, raw = make_fitted(), flicker()
    stream = raw.get_data(), raw.annotations.onset
    expected = stopping.start(markers=True).push(*stream)
    stopping.save(tmp_path / "stopping.h5")
    read = read_decoder(tmp_path / "stopping.h5")
    np.testing.assert_equal(read.predict_stop(weak()), stopping.predict_stop(weak()))
    found = read.start(markers=True).push(*stream)
    for name in ("time", "label", "scores"):
        np.testing.assert_array_equal(field(found, name), field(expected, name))
    with pytest.raises(FileExistsError):
        stopping.save(tmp_path / "stopping.h5")
    with pytest.raises(NotFittedError):
        clone(stopping).save(tmp_path / "other.h5")


def test_the_rule_by_hand():
    few = weak()[:9]  # too few for null scores, so the decoder's own odds decide
    labels, seconds = DynamicStopping(glrt()).fit(few).predict_stop(weak())
    expected = {}
    for length in np.arange(15, 1, -1) / 10:
        decoder = glrt(tmax=0.2 + length).fit(few)
        sure = decoder.predict_proba(weak()).max(axis=1) >= 0.95
        for epoch, label in enumerate(decoder.predict(weak())):
            if sure[epoch] or length == 1.5:
                expected[epoch] = label, length
    assert list(zip(labels, seconds, strict=True)) == list(expected.values())
    assert len(set(seconds)) > 4


def test_nothing_past_the_stop_is_read_and_no_label():
    labels, seconds = fitted().predict_stop(weak())
    data = weak().get_data()
    for epoch, used in zip(data, seconds, strict=True):
        epoch[:, round(0.7 * SFREQ) + round(used * SFREQ) :] = np.nan
    np.testing.assert_equal(
        fitted().predict_stop(rebuilt(weak(), data)), (labels, seconds)
    )
    shuffled = rebuilt(weak(), codes=weak().events[::-1, 2])
    again = clone(fitted()).fit_predict_stop(shuffled)
    np.testing.assert_equal(again, (labels, seconds))
    last = seconds.argmax()
    data[last, 0, round((0.7 + seconds[last]) * SFREQ) - 3] = np.nan
    with pytest.raises(ValueError, match=f"Epoch {last} holds NaN"):
        fitted().predict_stop(rebuilt(weak(), data))


@pytest.mark.parametrize("name", ["CCA", "HarmonicGLRT"])
def test_the_error_rate_is_kept(name):
    epochs = simulate_epochs(snr=-8, n_trials=30, duration=3.2, rng=0)
    decoder = getattr(mne_ssvep, name)(tmin=0.15, tmax=3.15)
    stopping, times = DynamicStopping(decoder, step=0.4).fit(epochs), []
    for error_rate in (0.2, 0.05, 0.01):
        labels, seconds = stopping.set_params(error_rate=error_rate).predict_stop(
            epochs
        )
        wrong = (labels != names(epochs))[seconds < 3]
        assert len(wrong) > 50 and wrong.mean() < 1.5 * error_rate + 0.01
        times.append(seconds)
    assert (np.diff(times, axis=0) >= 0).all() and times[2].mean() > times[0].mean()


def test_noise_seldom_stops_early():
    freqs = [8, 9, 11, 13, 15]
    epochs = simulate_epochs(freqs, snr=-200, n_trials=20, duration=1.7, rng=0)
    _, seconds = DynamicStopping(glrt(freqs)).fit_predict_stop(epochs)
    assert np.mean(seconds < 1.5) < 0.2


def test_surprise_is_the_tail_of_the_null():
    rng = np.random.default_rng(0)
    scale, attended = np.array([1.0, 3.0, 0.5]), rng.integers(3, size=30_000)
    scores = rng.chisquare(12, (30_000, 3)) * scale
    scores[np.arange(30_000), attended] += 100
    probes = np.array([[12.0], [25.0], [35.0]])
    found = match_null(scores, np.arange(3) != attended[:, None]).surprise(
        probes * scale
    )
    np.testing.assert_allclose(
        found, -stats.chi2.logsf(probes, 12) * [1, 1, 1], rtol=0.05
    )


@pytest.mark.parametrize("strength", [0, 0.5, 0.9])
def test_the_strength_is_found_without_labels(strength):
    rng = np.random.default_rng(0)
    p = rng.random((4000, 4))
    p[np.arange(4000), rng.integers(4, size=4000)] = rng.beta(1 - strength, 1, 4000)
    assert fit_strength(-np.log(p)) == pytest.approx(strength, abs=0.05)


@pytest.mark.parametrize("name", ["CCA", "HarmonicGLRT"])
def test_a_weak_response_keeps_the_error_rate(name):
    epochs = simulate_epochs(snr=-20, n_trials=60, duration=1.7, rng=0)
    decoder = getattr(mne_ssvep, name)(**WINDOW)
    labels, seconds = DynamicStopping(decoder, step=0.25).fit_predict_stop(epochs)
    wrong, early = labels != names(epochs), seconds < 1.5
    assert wrong.mean() > 0.3 and np.sum(wrong & early) <= 0.05 * early.sum() + 2


def test_scores_are_trusted_as_far_as_they_are_borne_out():
    scores, unrelated = np.random.default_rng(0).normal(0, 5, (2, 2000, 6))
    beliefs = special.softmax(0.3 * scores, axis=1)
    assert fit_temper(scores, beliefs, 0.7) == pytest.approx(0.3, abs=1e-3)
    assert fit_temper(scores, beliefs, 0.2) == pytest.approx(0.2, abs=1e-3)
    assert fit_temper(unrelated, beliefs, 0.7) < 0.01


def test_rest_is_decided_at_the_end():
    freqs = FREQS | {"rest": None}
    epochs = simulate(freqs)
    labels, seconds = (
        DynamicStopping(glrt(freqs), step=0.25).fit(epochs).predict_stop(epochs)
    )
    assert np.mean(labels == names(epochs)) >= 0.9
    assert set(seconds[labels == "rest"]) == {1.5}


def test_it_is_an_estimator():
    stopping, codes = DynamicStopping(glrt(), step=0.4), clean().events[:, 2]
    assert cross_val_score(stopping, clean(), codes, cv=2).tolist() == [1, 1]
    again = pickle.loads(pickle.dumps(stopping.fit(clean())))
    assert again.durations_.tolist() == [0.4, 0.8, 1.2, 1.5]
    assert again.score(clean()) == again.score(clean(), codes) == 1
    assert not hasattr(stopping.decoder, "classes_")


def test_an_array_with_an_onset():
    stopping = DynamicStopping(make(CCA, sfreq=SFREQ, onset=0.5), step=0.5)
    from_array = stopping.fit_predict_stop(weak().get_data(tmin=-0.5))
    expected = DynamicStopping(make(CCA), step=0.5).fit_predict_stop(weak())
    np.testing.assert_equal(from_array, expected)


def test_evaluate_accepts_it():
    (row,) = evaluate(weak(), {"d": clone(fitted())}, durations=[1.5]).itertuples()
    labels, seconds = fitted().predict_stop(weak())
    assert row.accuracy == np.mean(labels == names(weak()))
    assert row.itr == pytest.approx(
        mne_ssvep.itr(row.accuracy, 3, seconds.mean() + 0.5)
    )


@pytest.mark.parametrize("sizes", [(7,), (100_000,)])
def test_push_equals_predict_stop(sizes):
    raw = mne_ssvep.simulate_raw(FREQS, n_trials=3, duration=2, snr=-9, rng=3)
    labels, seconds = fitted().predict_stop(
        mne.Epochs(raw, tmin=-1, tmax=2, baseline=None)
    )
    live = fitted().start(raw.info, markers=True)
    live.push(raw.get_data()[:, :0], raw.annotations.onset)
    decisions = push_all(live, raw.get_data(), sizes)
    assert field(decisions, "label").tolist() == labels.tolist()
    np.testing.assert_allclose(field(decisions, "duration"), seconds, atol=0.5 / SFREQ)
    ends = raw.annotations.onset + 0.2 + seconds
    np.testing.assert_allclose(field(decisions, "time"), ends, atol=1 / SFREQ)


def test_without_markers_each_trial_follows_the_last():
    stopping = DynamicStopping(glrt(), step=0.25).fit(clean())
    decisions = stopping.push(clean()["mid"].get_data(tmin=0)[0])
    assert set(field(decisions, "label")) == {"mid"} and len(decisions) >= 3
    waits = np.diff(field(decisions, "time"), prepend=0) - field(decisions, "duration")
    np.testing.assert_allclose(waits, 0.2, atol=0.5 / SFREQ)


@pytest.mark.parametrize("markers", [True, False])
def test_a_damaged_trial_gets_no_decision(markers):
    raw, said = flicker(), []
    data, onsets = raw.get_data(), raw.annotations.onset
    live = fitted().start(markers=markers, on_message=said.append)
    start = round((onsets[1] + 0.3) * SFREQ)
    decisions = live.push(data[:, :start], onsets if markers else None)
    live.skip(600)
    decisions += live.push(data[:, start + 600 :])
    ends = field(decisions, "time") * SFREQ
    starts = ends - field(decisions, "duration") * SFREQ
    assert ((ends <= start) | (starts >= start + 600)).all() and ends[-1] > 20 * SFREQ
    assert len(said) == 2 and (len(decisions) == 5 or not markers)


def test_the_mixture_learns_between_trials_what_it_would_offline():
    raw, phases = flicker().crop(0, 15), dict.fromkeys(FREQS, 0.0)
    mixture = mne_ssvep.HarmonicMixture(FREQS, phases=phases, **WINDOW)
    stopping = DynamicStopping(mixture, step=0.75).fit(clean())
    offline = copy.deepcopy(stopping.decoders_)
    before = offline[0].transform(weak())
    with pytest.raises(ValueError, match="trial markers"):
        stopping.push(raw.get_data())
    stopping.start(markers=True, learn=False).push(
        raw.get_data(), raw.annotations.onset
    )
    np.testing.assert_array_equal(stopping.decoders_[0].transform(weak()), before)

    stopping.start(markers=True).push(raw.get_data()[:, :0], raw.annotations.onset)
    assert field(push_all(stopping, raw.get_data()), "duration").tolist() == [0.75] * 3
    epochs = mne.Epochs(raw, tmin=-0.5, tmax=1, baseline=None, preload=True)
    for index in range(3):
        offline[0].partial_fit(epochs[index])
    assert not np.allclose(offline[0].transform(weak()), before)
    # The longer window, which no trial reached, has learned nothing.
    for live, expected in zip(stopping.decoders_, offline, strict=True):
        assert_same_scores(live.transform(weak()), expected.transform(weak()))


@pytest.mark.parametrize(
    ("stopping", "error", "message"),
    [
        (DynamicStopping("CCA"), TypeError, "decoder of mne_ssvep"),
        (DynamicStopping(CCA(FREQS), error_rate=5), ValueError, "fraction"),
        (DynamicStopping(CCA(FREQS), error_rate=0), ValueError, "above 0"),
        (DynamicStopping(CCA(FREQS), step=0), ValueError, "step"),
        (DynamicStopping(CCA(FREQS), step=1e-6), ValueError, "200 steps"),
        (DynamicStopping(CCA(FREQS, tmax=9)), ValueError, "does not fit"),
        (DynamicStopping(CCA([8])), ValueError, "one stimulus"),
        (DynamicStopping(CCA(FREQS)), ValueError, "4 epochs give 8"),
    ],
)
def test_mistakes(stopping, error, message):
    with pytest.raises(error, match=message):
        stopping.fit(clean()[:4])
    for call in (stopping.predict_stop, stopping.push):
        with pytest.raises(NotFittedError):
            call(clean())
