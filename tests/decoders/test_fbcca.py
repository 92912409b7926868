"""FBCCA, and through it the filter bank that all such decoders share."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from mne_ssvep import CCA, FBCCA, TRCA
from tests.decoders import template_equations as plain
from tests.decoders.contract import assert_same_scores, clean, make, rebuilt, simulate
from tests.decoders.equations import references


def test_follows_the_published_equations():
    Y = [references(hertz, 256, 256) for hertz in plain.FREQS.values()]
    plain.assert_follows(FBCCA, lambda *_: lambda X, k: plain.cca(X, Y[k])[0] ** 2)


def test_without_bands_it_is_cca():
    squared = make(FBCCA, bands=None).fit(clean()).transform(clean())
    assert_same_scores(squared, make(CCA).fit(clean()).transform(clean()) ** 2)


@given(seed=st.integers(0, 1000), n_channels=st.integers(1, 9))
def test_predict_finds_the_winner_among_close_scores(seed, n_channels):
    noise = np.random.default_rng(seed).normal(size=(20, n_channels, 128))
    decoder = FBCCA(np.arange(8, 16, 0.4), sfreq=256).fit(noise)
    winners = decoder.classes_[decoder.transform(noise).argmax(axis=1)]
    assert np.array_equal(decoder.predict(noise), winners)


@pytest.mark.parametrize(
    ("freqs", "sfreq", "lows", "high"),
    [
        ([8, 15], 256, [6, 14, 22, 30, 38], 90),
        ([8, 15], 100, [6, 14, 22, 30, 38], 50),
        ([20, 30], 256, [15, 35, 55], 90),
        ([40, 60], 1000, [30, 70], 132),
    ],
)
def test_bands_follow_the_stimuli_and_the_rate(freqs, sfreq, lows, high):
    epochs = simulate(freqs, sfreq=sfreq, n_trials=2)
    decoder = make(FBCCA, freqs, n_harmonics=5, line_freq=None).fit(epochs)
    np.testing.assert_allclose(decoder.bands_, [(low, high) for low in lows])
    expected = np.arange(1, len(lows) + 1) ** -1.25 + 0.25
    np.testing.assert_allclose(decoder.band_weights_, expected)


def test_bands_above_the_last_reference_are_left_out():
    assert len(make(FBCCA, n_harmonics=2).fit(clean()).bands_) == 2


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("cls", [FBCCA, TRCA])
def test_bands_that_a_lowpass_has_emptied_get_no_weight(cls, stated):
    epochs = clean().filter(None, 24, h_trans_bandwidth=4, verbose="error")
    if not stated:
        epochs = rebuilt(epochs, info=clean().info)
    decoder = make(cls, n_harmonics=5).fit(epochs)
    assert decoder.bands_[:, 0].tolist() == [6, 14]
    assert 24 <= decoder.bands_[0, 1] <= 30
    given_bands = make(cls, bands=[(40, 90), (6, 90)]).fit(epochs)
    assert given_bands.bands_.tolist() == [[6, 90]]
    with pytest.raises(ValueError, match=r"hold nothing above 2\d"):
        make(cls, bands=[(40, 90)]).fit(epochs)


def test_a_notch_in_the_data_is_not_taken_for_a_lowpass():
    data = mne.filter.notch_filter(
        clean().get_data(), 256, 50, notch_widths=6, method="iir", verbose="error"
    )
    assert make(FBCCA).fit(rebuilt(clean(), data)).bands_[0, 1] == 90


@pytest.mark.parametrize(
    ("freqs", "line_freq", "stopped"),
    [([8, 13], "auto", True), ([8, 13], None, False), ([13, 58], "auto", False)],
)
def test_mains_are_notched_unless_a_stimulus_is_there(freqs, line_freq, stopped):
    epochs = simulate(freqs, line_freq=60, n_trials=4)
    epochs.info["line_freq"] = None
    bank = make(FBCCA, freqs, line_freq=line_freq).fit(epochs)._bank
    gain = abs(signal.sosfreqz(bank.sections[0], [60], fs=256)[1][0])
    assert gain < 1e-6 if stopped else gain > 0.7


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"n_bands": 0}, "n_bands must be at least 1"),
        ({"n_bands": 21}, "limit of 20"),
        ({"bands": (6, 90)}, r"list of \(low, high\)"),
        ({"bands": "textbook"}, r"list of \(low, high\)"),
        ({"bands": []}, r"list of \(low, high\)"),
        ({"bands": [(6, 90), (14,)]}, r"list of \(low, high\)"),
        ({"bands": [(0, 90)]}, "low edge of a band must be above 0"),
        ({"bands": [(30, 20)]}, "high edge of the band from 30 Hz must be above 30"),
        ({"bands": [(200, 300)]}, "hold nothing above"),
        ({"bands": None, "line_freq": "50"}, "line_freq must be"),
    ],
)
def test_bad_settings(bad, message):
    with pytest.raises(ValueError, match=message):
        make(TRCA, **bad).fit(clean())
