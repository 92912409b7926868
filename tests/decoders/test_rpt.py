import logging
from math import gcd

import mne
import numpy as np
import pytest
from scipy import signal, stats

from mne_ssvep import RPT
from tests.decoders.contract import FREQS, clean, rebuilt, simulate
from tests.decoders.equations import projector, windows


def dictionary(period, n_samples):
    """The submatrices of all divisors of a period (Saidi et al. 2018, eqs. 1–6)."""
    columns, n = [], np.arange(n_samples)
    for q in (q for q in range(1, period + 1) if period % q == 0):
        ks = [k for k in range(1, q + 1) if gcd(k, q) == 1]
        for shift in range(len(ks)):
            columns.append(sum(np.cos(2 * np.pi * k * (n - shift) / q) for k in ks))
    return np.column_stack(columns)


def baseline_covariance(epochs):
    baselines = windows(epochs, epochs.tmin, 0) / 1e6
    scatter = sum(Y.T @ Y for Y in baselines)
    return scatter / (len(baselines) * (baselines.shape[1] - 1))


@pytest.mark.parametrize("band", [None, (4, 30)])
def test_rounded_equals_eq_41_on_the_ramanujan_dictionary(band):
    epochs = simulate([8, 9.25, 14], snr=-10, n_trials=2)
    covariance = baseline_covariance(epochs)
    given = mne.Covariance(covariance, epochs.ch_names, [], [], 1000)
    decoder = RPT(tmin=0.25, tmax=1.25, periods="rounded", band=band, noise_cov=given)
    filtered = band_passed(epochs) if band else epochs
    scores = decoder.fit(epochs).transform(epochs)
    precision = np.linalg.inv(covariance * 1e12)
    expected = [
        [
            np.trace(Y @ precision @ Y.T @ projector(dictionary(round(256 / f), 256)))
            for f in decoder.freqs_
        ]
        for Y in windows(filtered, 0.25, 1.25)
    ]
    np.testing.assert_allclose(scores, expected, rtol=1e-8)


def band_passed(epochs):
    data = epochs.get_data()
    sections = signal.butter(2, (4, 30), "bandpass", fs=256, output="sos")
    return rebuilt(epochs, signal.sosfilt(sections, data - data[..., :1]))


@pytest.mark.parametrize("noise_window", [(None, 0), (0, 0.135), (-0.2, None), None])
def test_rounded_filters_its_noise_as_it_filters_its_windows(noise_window):
    epochs = simulate([8, 9.25, 14], snr=-10)
    settings = {"tmin": 0.25, "periods": "rounded", "noise_window": noise_window}
    inside = RPT(**settings).fit(epochs)
    before = RPT(**settings, band=None).fit(band_passed(epochs))
    np.testing.assert_allclose(inside.noise_cov_.data, before.noise_cov_.data)


def test_rounded_says_that_a_given_covariance_must_be_filtered(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("mne"), "propagate", True)
    given = RPT(FREQS).fit(clean()).noise_cov_
    settings = {"periods": "rounded", "noise_cov": given, "verbose": "info"}
    RPT(FREQS, band=None, **settings).fit(clean())
    assert "filtered" not in caplog.text
    RPT(FREQS, **settings).fit(clean())
    assert "noise_cov must come from data filtered" in caplog.text


def test_exact_scores_equal_a_plain_transcription():
    epochs = simulate([8, 9.25, 14], snr=-10)
    decoder = RPT(tmin=0.25, tmax=1.25, n_harmonics=1).fit(epochs)
    root = np.linalg.cholesky(np.linalg.inv(baseline_covariance(epochs) * 1e12))
    white, angle = windows(epochs, 0.25, 1.25) @ root, 2 * np.pi * np.arange(256) / 256
    for hertz, found in zip(decoder.freqs_, decoder.transform(epochs).T, strict=True):
        beside = np.exp(-1j * np.outer(hertz + np.array([-2, -1, 1, 2]), angle))
        power = (abs(beside @ white) ** 2).sum(axis=-1) * 2 / 256
        waves = np.column_stack([np.cos(hertz * angle), np.sin(hertz * angle)])
        energy = ((projector(waves - waves.mean(axis=0)) @ white) ** 2).sum(axis=(1, 2))
        np.testing.assert_allclose(
            found, energy / stats.gmean(np.median(power, axis=0))
        )


def test_exact_periods_favour_no_frequency_in_coloured_noise():
    epochs = simulate([4, 7, 15, 31], snr=-90, n_trials=60, alpha_amplitude=0)
    scores = RPT().fit(epochs).transform(epochs)
    np.testing.assert_allclose(scores.mean(axis=0), 1, atol=0.1)


def test_rounded_periods_that_coincide():
    epochs = simulate([13.25, 13.75])
    with pytest.raises(ValueError, match=r"'13.25Hz'.*'13.75Hz'.*periods=\"exact\""):
        RPT(periods="rounded").fit(epochs)
    assert RPT().fit(epochs).score(epochs) == 1


@pytest.mark.parametrize(
    ("freqs", "message"),
    [([10, 20], "multiple"), ([11, 22], "harmonic"), ([13, 40], "outside the band")],
)
def test_rounded_warns_of_what_it_cannot_do(freqs, message):
    with pytest.warns(RuntimeWarning, match=message):
        RPT(periods="rounded").fit(simulate(freqs))


def test_dictionary_limit():
    data = np.random.default_rng(0).normal(size=(1, 1, 120_000))
    with pytest.raises(ValueError, match="limit of 1 GiB"):
        RPT([1, 1.3], sfreq=2048, periods="rounded").fit(data)


def test_noise_covariance_is_that_of_the_baseline():
    epochs = clean()
    found = RPT(FREQS).fit(epochs).noise_cov_
    assert found.ch_names == epochs.ch_names
    np.testing.assert_allclose(found.data, baseline_covariance(epochs), rtol=1e-9)


def test_without_a_baseline_the_responses_are_regressed_out(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("mne"), "propagate", True)
    weak, strong = (simulate(baseline=0, snr=snr) for snr in (0, 20))
    first, second = (
        RPT(FREQS, tmin=0.2, verbose="info").fit(e).noise_cov_.data
        for e in (weak, strong)
    )
    np.testing.assert_allclose(first, second, rtol=1e-6)
    assert "baseline is missing" in caplog.text


def test_no_noise_window_is_as_no_baseline():
    ignored = RPT(FREQS, noise_window=None).fit(clean()).noise_cov_
    missing = RPT(FREQS).fit(clean().crop(tmin=0)).noise_cov_
    np.testing.assert_allclose(ignored.data, missing.data)


def test_a_given_covariance_is_matched_by_name():
    epochs = clean()
    covariance = baseline_covariance(epochs)
    backward = mne.Covariance(covariance[::-1, ::-1], epochs.ch_names[::-1], [], [], 99)
    given = RPT(FREQS, noise_cov=backward).fit(epochs).transform(epochs)
    np.testing.assert_allclose(given, RPT(FREQS).fit(epochs).transform(epochs))


def with_extra_source(covariance, epochs, pattern):
    matrix = covariance + 50 * np.trace(covariance) * np.outer(pattern, pattern)
    return mne.Covariance(matrix, epochs.ch_names, [], [], 9999)


@pytest.mark.parametrize("factor", [1, 100])
def test_noise_that_the_epochs_lack_is_taken_out_of_a_given_covariance(factor):
    epochs = simulate(n_trials=12)
    own = baseline_covariance(epochs)
    given = with_extra_source(factor * own, epochs, np.eye(len(own))[0])
    found = RPT(FREQS, noise_cov=given).fit(epochs).noise_cov_
    np.testing.assert_allclose(found.data, factor * own, rtol=1e-6)


def test_a_given_covariance_stays_where_the_epochs_cannot_correct_it():
    epochs = simulate(n_trials=12)
    own, data = baseline_covariance(epochs), epochs.get_data()
    given = with_extra_source(own, epochs, np.eye(len(own))[0])
    source = np.random.default_rng(0).normal(size=data[:, 0].shape)
    data[:, 0] += np.sqrt(50 * np.trace(own)) * source * (epochs.times >= 0)
    noisy = mne.EpochsArray(data, epochs.info, epochs.events, epochs.tmin)
    for covariance, fitted, settings in (
        (given, noisy, {}),  # the source is real, but the baseline lacks it
        (given, epochs[:3], {}),
        (given, epochs, {"periods": "rounded"}),
        (mne.make_ad_hoc_cov(epochs.info), epochs, {}),
    ):
        found = RPT(FREQS, noise_cov=covariance, **settings).fit(fitted).noise_cov_
        full = np.diag(covariance.data) if covariance["diag"] else covariance.data
        np.testing.assert_allclose(found.data, full)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"noise_cov": np.eye(8)}, "mne.Covariance"),
        ({"noise_cov": mne.Covariance(np.eye(1), ["Oz"], [], [], 9)}, "lacks"),
        ({"noise_window": (-5, -4)}, "holds no sample"),
        ({"noise_window": (1, 2), "tmax": 1}, "past the window's end"),
        ({"noise_window": 0}, r"\(start, end\)"),
        ({"periods": "round"}, "'exact', 'rounded'"),
        ({"periods": "rounded", "band": (30, 4)}, "low < high"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        RPT(FREQS, **settings).fit(clean())
