import pickle

import numpy as np
import pytest

from mne_ssvep import HarmonicGLRT, HarmonicMixture, decode, simulate_epochs
from mne_ssvep.simulation.head import pattern
from tests.decoders.contract import (
    FREQS,
    WINDOW,
    clean,
    names,
    rebuilt,
    simulate,
    without_positions,
)

SPELLER = {f"k{n}": 9.25 + 0.5 * n for n in range(12)}
PHASES = {f"k{n}": np.pi / 2 * (n % 4) for n in range(12)}
SCRAMBLED = dict(zip(PHASES, np.random.default_rng(0).uniform(0, 6, 12), strict=True))


def speller(rng=0, phases=PHASES, **settings):
    settings = {"n_trials": 5, "duration": 1.3, "baseline": 0.3, "snr": -10} | settings
    return simulate_epochs(SPELLER, phases=phases, rng=rng, **settings)


def mixture(phases=PHASES, **settings):
    return HarmonicMixture(SPELLER, phases=phases, tmin=0.25, tmax=1.25, **settings)


def right(decoder, epochs):
    return np.mean(decoder.fit_predict(epochs) == names(epochs))


@pytest.mark.parametrize("latency", [0.08, 0.19])
def test_learns_latency_and_pattern_and_beats_the_test(latency):
    epochs, decoder = speller(phases=SCRAMBLED, latency=latency), mixture(SCRAMBLED)
    bare = without_positions(epochs)
    plain = HarmonicGLRT(SPELLER, tmin=0.25, tmax=1.25).fit(bare).score(bare)
    assert right(decoder, epochs) > plain + 0.2
    assert decoder.phase_locked_
    assert decoder.latency_ == pytest.approx(latency, abs=0.015)
    truth = pattern(epochs.ch_names, "Oz", 0.045)
    assert decoder.patterns_[0] @ truth / np.linalg.norm(truth) > 0.9
    np.testing.assert_allclose(np.vecdot(decoder.patterns_, decoder.filters_), 1)


@pytest.mark.parametrize("with_prior", [False, True])
def test_the_latency_is_right_to_a_step_of_its_grid(with_prior):
    prior = mixture().make_prior(speller(rng=9, latency=0.12)) if with_prior else None
    found = [
        mixture(prior=prior).fit(speller(rng, latency=0.14)).latency_
        for rng in range(6)
    ]
    stated = np.array(found)[~np.isnan(found)]  # NaN if other phases fitted better
    assert len(stated) >= 5
    np.testing.assert_allclose(stated, 0.14, atol=0.0051)


@pytest.mark.parametrize(
    ("snr", "baseline", "floor"), [(-10, 0, 0.95), (-14, 0.5, 0.6)]
)
def test_finds_the_phase_of_forty_close_stimuli(snr, baseline, floor):
    freqs, phases = 8 + np.arange(40) / 5, np.pi / 2 * (np.arange(40) % 4)
    design = {"n_trials": 6, "duration": 1.2, "sfreq": 250, "channels": 9, "rng": 2}
    epochs = simulate_epochs(freqs, phases=phases, snr=snr, baseline=baseline, **design)
    epochs.crop(-baseline or 0.14)
    result = decode(epochs, freqs, phases=phases, tmin=0.14, tmax=1.14)
    assert result.decoder.phase_locked_
    assert result.accuracy > floor


def test_alpha_does_not_pull_a_locked_stimulus_off_its_rate():
    design = {"n_trials": 30, "duration": 2.2, "sfreq": 500, "channels": 9, "rng": 48}
    result = decode(simulate_epochs([10, 11], snr=-18, **design), tmin=0.14, tmax=2.14)
    assert result.decoder.rates_.tolist() == [10, 11]
    assert result.accuracy > 0.95


def test_phases_never_hurt():
    unlocked, decoder = speller(phase_locked=False, snr=-6), mixture()
    assert right(decoder, unlocked) == right(mixture(None), unlocked)
    assert not decoder.phase_locked_ and np.isnan(decoder.latency_)
    best = right(mixture(), speller())
    for phases in (None, SCRAMBLED):
        assert right(mixture(phases), speller()) >= best - 0.05


def test_sidebands_of_the_screen_are_used_if_present():
    epochs = speller(snr=-400)
    hertz, radians = ([table[k] for k in names(epochs)] for table in (SPELLER, PHASES))
    angle = 2 * np.pi * np.outer(60 - np.array(hertz), epochs.times - 0.13)
    wave = np.sin(angle - np.array(radians)[:, None])[:, None]
    spread = pattern(epochs.ch_names, "Oz", 0.045)[:, None]
    epochs = rebuilt(epochs, epochs.get_data() + 4e-6 * spread * wave)
    assert right(mixture(), epochs) > 0.9
    assert right(mixture(refresh_rate=None), epochs) < 0.3


def test_chance_on_noise():
    assert np.mean([right(mixture(), speller(k, snr=-400)) for k in range(3)]) < 0.15


def test_noise_is_seldom_taken_for_locked():
    noises = [simulate(rng=k, snr=-400, n_trials=8) for k in range(10)]
    assert (
        sum(HarmonicMixture(FREQS, **WINDOW).fit(e).phase_locked_ for e in noises) <= 2
    )


def test_one_stimulus_in_every_epoch():
    epochs = speller(n_trials=30, snr=-6)["k7"]
    assert right(mixture(), epochs) > 0.9


def test_an_epochs_label_does_not_decide_it():
    epochs = speller(snr=-400)
    predicted = mixture().fit_predict(epochs, names(epochs))
    assert np.mean(predicted == names(epochs)) < 0.3


def test_the_order_of_the_epochs_does_not_matter():
    epochs, order = simulate(snr=-10), np.random.default_rng(0).permutation(15)
    scores = decode(epochs, FREQS, **WINDOW).scores
    shuffled = decode([epochs[k] for k in order], FREQS, **WINDOW).scores
    np.testing.assert_allclose(shuffled, scores[order], atol=1e-6)


def test_some_labels_and_some_stimuli():
    train, test = speller(n_trials=3, snr=-8), speller(1, snr=-8)
    calibrated = np.isin(names(train), list(SPELLER)[::3])
    alone = mixture().fit(train[calibrated], names(train)[calibrated])
    assert alone.score(test) > 0.8
    y = np.where(calibrated, train.events[:, 2], -1)
    assert mixture().fit(train, y).score(test, test.events[:, 2]) > 0.8


def test_stimuli_that_share_a_frequency():
    freqs = {"a": 9, "b": 9, "c": 13, "d": 13}
    phases = {"a": 0, "b": np.pi, "c": 0, "d": np.pi}
    train, test = (simulate(freqs, rng, phases=phases) for rng in (0, 1))
    decoder = HarmonicMixture(freqs, phases=phases, **WINDOW)
    with pytest.warns(RuntimeWarning, match="only the frequency is decoded"):
        predicted = decoder.fit_predict(train)
    assert [freqs[k] for k in predicted] == [freqs[k] for k in names(train)]
    y = np.where(np.arange(20) < 4, train.events[:, 2], -1)
    assert decoder.fit(train, y).score(test) == 1
    assert HarmonicMixture(freqs, **WINDOW).fit(train, names(train)).score(test) == 1
    with pytest.raises(ValueError, match=r"phases or y.*TRCA"):
        HarmonicMixture(freqs, **WINDOW).fit(train)


def test_partial_fit_equals_fit_and_its_memory_is_bounded():
    epochs = simulate(snr=-8, n_trials=12)
    decoder = HarmonicMixture(FREQS, memory=12, **WINDOW)
    decoder.partial_fit(epochs[:5]).partial_fit(epochs[5:12])
    at_once = HarmonicMixture(FREQS, **WINDOW).fit(epochs[:12])
    np.testing.assert_allclose(
        decoder.transform(epochs), at_once.transform(epochs), atol=1e-6
    )
    size = len(pickle.dumps(decoder))
    for k in range(12, 36, 3):
        decoder.partial_fit(epochs[k : k + 3])
    assert len(pickle.dumps(decoder)) < 1.05 * size
    assert decoder.score(epochs) > 0.8


def test_partial_fit_takes_labels_and_shorter_epochs_and_survives_a_bad_one():
    epochs = clean()
    y = 10 * epochs.events[:, 2]
    decoder = HarmonicMixture(FREQS, **WINDOW).partial_fit(epochs[:6], y[:6])
    decoder.partial_fit(epochs[6:9].crop(tmin=0.1), [y[6], -1, y[8]])
    before, data = decoder.transform(epochs), epochs.get_data()
    data[1, 0, 300] = np.nan
    with pytest.raises(ValueError, match="Epoch 1 holds NaN"):
        decoder.partial_fit(rebuilt(epochs, data))
    assert np.array_equal(decoder.transform(epochs), before)
    assert np.array_equal(decoder.predict(epochs), y)


def test_more_epochs_than_one_fit_learns_from(monkeypatch):
    monkeypatch.setattr("mne_ssvep.decoders.likelihood.fitting._MAX_COEFFICIENTS", 1)
    assert right(HarmonicMixture(FREQS, **WINDOW), clean()) == 1


@pytest.mark.parametrize(
    ("n_epochs", "method"), [(1, "HarmonicGLRT"), (2, "HarmonicMixture")]
)
def test_auto_chooses_by_the_number_of_epochs(n_epochs, method):
    result = decode(clean()[:n_epochs], FREQS, **WINDOW)
    assert result.method == method
    assert ("whole recording" in " ".join(result.notes)) == (n_epochs == 2)


def test_patterns_are_drawn_as_topomaps():
    figure = HarmonicMixture(FREQS, **WINDOW).fit(clean()).plot_patterns(show=False)
    maps = [ax for ax in figure.axes if ax.images]
    assert [ax.get_title() for ax in maps] == [f"Harmonic {k}" for k in (1, 2, 3)]


@pytest.mark.parametrize("settings", [{"memory": 1}, {"refresh_rate": -60}], ids=str)
def test_bad_settings(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        HarmonicMixture(FREQS, **settings).fit(clean())
