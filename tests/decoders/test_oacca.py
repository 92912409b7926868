import numpy as np
import pytest

from mne_ssvep import OACCA, decode, simulate_epochs
from tests.decoders.contract import assert_same_scores, names, rebuilt, simulate
from tests.decoders.template_equations import (
    BANDS,
    FREQS,
    PHASES,
    SETTINGS,
    WEIGHTS,
    cca,
    corr,
    filtered,
    locked_references,
    top_eigenvectors,
    train_and_test,
)

LATENCY = 0.13
Y = [
    [
        locked_references(hertz, PHASES[label] - 2 * np.pi * hertz * LATENCY, band)
        for label, hertz in FREQS.items()
    ]
    for band in BANDS
]


def make(**settings):
    return OACCA(FREQS, **SETTINGS | {"phases": PHASES, "latency": LATENCY} | settings)


def by_epoch(epochs):
    return np.stack([filtered(epochs, band) for band in BANDS], axis=1)


def correlations(epoch, lessons):
    """Return the three weighted correlations, (3, stimuli), as published."""
    r = np.zeros((3, len(FREQS)))
    for b, X in enumerate(epoch):
        S, Cxx, Cxy = np.zeros((8, 8)), np.zeros((8, 8)), np.zeros((8, 6))
        for earlier, k, agreed in lessons:
            u = cca(earlier[b], Y[b][k])[1]
            S += agreed * np.outer(u, u) / (u @ u)
            Cxx += earlier[b].T @ earlier[b]
            Cxy += earlier[b].T @ Y[b][k]
        for k, y in enumerate(Y[b]):
            r[0, k] += WEIGHTS[b] * cca(X, y)[0]
            if lessons:
                prototype = top_eigenvectors(S, np.eye(8))
                u = top_eigenvectors(Cxy @ Cxy.T, Cxx)[:, 0]
                r[1, k] += WEIGHTS[b] * cca(X @ prototype, y)[0]
                r[2, k] += WEIGHTS[b] * corr(X @ u, y @ Cxy.T @ u)
    return r


def adapt(epochs, n_terms):
    lessons = []
    for epoch in by_epoch(epochs):
        r = correlations(epoch, lessons)
        decision = r[:n_terms].sum(axis=0).argmax()
        lessons.append((epoch, decision, decision == r[0].argmax()))
    return lessons


def weak():
    """Return epochs on which the three correlations often disagree."""
    return simulate(FREQS, 2, phases=PHASES, snr=-17, duration=1.3, n_trials=3)


@pytest.mark.parametrize(
    ("settings", "n_teaching", "n_scoring"),
    [({"feedback": True}, 3, 3), ({}, 2, 3), ({"phases": None}, 2, 2)],
)
def test_follows_the_published_equations(settings, n_teaching, n_scoring):
    test, lessons = train_and_test()[1], adapt(weak(), n_teaching)
    assert not all(agreed for *_, agreed in lessons)
    expected = [correlations(X, lessons)[:n_scoring].sum(0) for X in by_epoch(test)]
    assert_same_scores(make(**settings).fit(weak()).transform(test), np.array(expected))


def test_decode_scores_each_epoch_without_its_own_lesson():
    lessons = adapt(weak(), 2)
    expected = [
        correlations(epoch, lessons[:i] + lessons[i + 1 :]).sum(axis=0)
        for i, (epoch, *_) in enumerate(lessons)
    ]
    result = decode(weak(), method=make())
    assert_same_scores(result.scores, np.array(expected))
    assert np.array_equal(make().fit_predict(weak()), result.predicted)


def test_a_lone_epoch_has_no_others_to_learn_from():
    epoch = weak()[0]
    expected = correlations(by_epoch(epoch)[0], []).sum(axis=0)
    assert_same_scores(decode(epoch, method=make()).scores[0], expected)


def test_partial_fit_continues_fit_and_predict_does_not():
    train, test = train_and_test()
    decoder = make(latency="auto").partial_fit(train[:5])
    early = decoder.transform(test)
    decoder.predict(train)
    assert np.array_equal(decoder.transform(test), early)
    late = decoder.partial_fit(train[5:]).transform(test)
    assert decoder.n_epochs_ == 12
    assert abs(late - early).max() > 0.01
    assert_same_scores(late, make(latency="auto").fit(train).transform(test))


def test_a_failed_partial_fit_changes_nothing(monkeypatch):
    monkeypatch.setattr("mne_ssvep._inputs.recording.BATCH_VALUES", 1)
    train, test = train_and_test()
    decoder, data = make().fit(train), train.get_data()
    before = decoder.transform(test)
    data[-1, 0, 300] = np.nan
    with pytest.raises(ValueError, match="Epoch 11 holds NaN"):
        decoder.partial_fit(rebuilt(train, data))
    assert decoder.n_epochs_ == 12
    assert np.array_equal(decoder.transform(test), before)


def test_warns_if_phases_are_given_but_trials_are_not_locked():
    epochs = simulate(FREQS, phase_locked=False)
    assert make(phases=None).fit(epochs).score(epochs) == 1
    with pytest.warns(RuntimeWarning, match="not phase-locked"):
        make().fit(epochs)


def test_the_published_loop_runs_from_the_first_epoch():
    epochs = simulate_epochs([12, 15], n_trials=2, snr=0, rng=0)
    decoder, predicted = OACCA([12, 15], tmin=0.14, tmax=1.14), []
    for k in range(len(epochs)):
        predicted.append(decoder.predict(epochs[k])[0])
        assert decoder.partial_fit(epochs[k]).n_epochs_ == k + 1
    assert predicted == names(epochs).tolist()
