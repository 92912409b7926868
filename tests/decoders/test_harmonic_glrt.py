import mne
import numpy as np
import pytest
from scipy import signal, stats

from mne_ssvep import HarmonicGLRT
from mne_ssvep.decoders.likelihood.glrt import _log_f_tail
from mne_ssvep.noise.temporal import _lag_scatter, fit_noise_filter
from tests.decoders.contract import FREQS, clean, simulate


def coloured_noise(seed, n_epochs, n_baseline=128, rank=8):
    """1/f² noise with a broad alpha peak, mixed into eight channels."""
    poles = np.convolve([1, -0.95], [1, -1.8 * np.cos(2 * np.pi * 10 / 256), 0.81])
    generator = np.random.default_rng(seed)
    sources = signal.lfilter([1], poles, generator.normal(size=(n_epochs, rank, 900)))
    sources += 0.05 * sources.std() * generator.normal(size=sources.shape)
    data = np.random.default_rng(0).normal(size=(8, rank)) @ sources
    info = mne.create_info(8, 256, "eeg")
    return mne.EpochsArray(
        1e-6 * data[..., -n_baseline - 512 :], info, tmin=-n_baseline / 256
    )


@pytest.mark.parametrize(
    "settings", [{}, {"n_baseline": 30}, {"n_baseline": 0}, {"rank": 5}], ids=str
)
def test_false_alarms_in_coloured_noise(settings):
    decoder = HarmonicGLRT([7, 9, 11, 13, 15, 17, 19], tmin=0.25, tmax=1.75)
    decoder.fit(coloured_noise(1, 300, **settings))
    p = decoder.p_values(coloured_noise(2, 1000, **settings))
    assert 0.04 <= np.mean(p < 0.05) <= 0.06
    assert abs(np.median(p) - 0.5) < 0.03


@pytest.mark.parametrize("alpha", [0.05, 0.3])
def test_alpha_is_the_rate_at_which_rest_is_missed(alpha):
    decoder = HarmonicGLRT(FREQS | {"rest": None}, tmin=0.25, alpha=alpha)
    predicted = decoder.fit(coloured_noise(1, 300)).predict(coloured_noise(2, 800))
    assert np.mean(predicted != "rest") == pytest.approx(alpha, rel=0.35)


def test_a_narrow_alpha_peak_is_no_response():
    train, test = (
        simulate([10.3], k, snr=-400, baseline=1, n_trials=300) for k in (0, 1)
    )
    p = HarmonicGLRT([10.3], tmin=0.2, tmax=1.2).fit(train).p_values(test)
    assert np.mean(p < 0.05) < 0.1  # the neighbouring bins alone give about 0.25


@pytest.mark.parametrize("baseline", [0.12, 1])
@pytest.mark.parametrize("seconds", [0.5, 1])
def test_small_p_values_are_rare_on_the_alpha_peak(baseline, seconds):
    train, test = (
        simulate([10.3], k, snr=-400, baseline=baseline, n_trials=n)
        for k, n in ((0, 60), (1, 1000))
    )
    p = HarmonicGLRT([10.3], tmin=0.2, tmax=0.2 + seconds).fit(train).p_values(test)
    assert np.sum(p < 0.001) <= stats.binom.isf(0.005, 1000, 0.001)


@pytest.mark.parametrize("rng", range(4))
def test_a_strong_response_on_the_alpha_peak_beats_its_harmonic(rng):
    train, test = simulate((10, 20), rng), simulate((10, 20), rng + 1)
    assert HarmonicGLRT((10, 20), tmin=0.2, tmax=1.7).fit(train).score(test) == 1


@pytest.mark.parametrize("hertz", [11, 15])
def test_a_flicker_that_was_on_in_every_baseline_is_still_found(hertz):
    epochs = simulate([hertz], snr=-3, duration=3, n_trials=20).shift_time(-1.5)
    with pytest.warns(RuntimeWarning, match="cannot tell.*left in"):
        decoder = HarmonicGLRT([8, 11, 15], tmin=0, tmax=1.5).fit(epochs)
    assert decoder.score(epochs) == 1


def test_one_epoch_and_one_stimulus():
    def p_value(epoch):
        return HarmonicGLRT([17], tmin=0.2).fit(epoch).p_values(epoch).item()

    assert p_value(simulate([17], n_trials=1)) < 1e-6
    noise = coloured_noise(0, 200)
    assert 0.02 <= np.mean([p_value(noise[k]) < 0.05 for k in range(200)]) <= 0.09


def test_probabilities_follow_the_classes():
    freqs = FREQS | {"rest": None}
    epochs = simulate(freqs, snr=-8)
    decoder = HarmonicGLRT(freqs, tmin=0.2).fit(epochs)
    probabilities = decoder.predict_proba(epochs)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    assert np.array_equal(
        decoder.classes_[probabilities.argmax(1)], decoder.predict(epochs)
    )


def test_a_given_covariance_sets_the_weight_of_the_channels():
    def score_with(loud):
        variances = np.where(np.isin(clean().ch_names, loud), 1e-4, 1e-10)
        cov = mne.Covariance(np.diag(variances), clean().ch_names, [], [], 999)
        decoder = HarmonicGLRT(FREQS, noise_cov=cov).fit(clean())
        np.testing.assert_allclose(decoder.noise_cov_.data, cov.data)
        return decoder.transform(clean())

    assert not np.allclose(score_with([]), score_with(["Oz", "O1", "O2"]), rtol=0.05)


@pytest.mark.parametrize("noise", [0, 1e-9])
def test_a_response_without_noise(noise):
    times, freqs = np.arange(300) / 250, [9, 12, 15] * 3
    data = np.sin(2 * np.pi * np.outer(freqs, times))[:, None] * [[1], [0.5], [-0.2]]
    data += noise * np.random.default_rng(0).normal(size=data.shape)
    decoder = HarmonicGLRT([9, 12, 15], sfreq=250).fit(data)
    assert decoder.predict(data).tolist() == [f"{hertz}Hz" for hertz in freqs]


def test_tail_agrees_with_scipy():
    x = np.linspace(0.5, 2, 20)
    exact = stats.f.sf(x, 32, 100)
    np.testing.assert_allclose(np.exp(_log_f_tail(x, 1 / 16, 1 / 50)), exact, rtol=0.04)


def test_lag_scatter_equals_that_of_delayed_copies():
    rows = np.random.default_rng(0).normal(3, size=(5, 40))
    copies = np.stack([rows[:, 4 - m : 40 - m] for m in range(5)])
    copies = (copies - copies.mean(axis=-1, keepdims=True)).reshape(5, -1)
    np.testing.assert_allclose(_lag_scatter(rows, 4), copies @ copies.T, atol=1e-9)


def test_filter_recovers_a_vector_autoregression():
    generator = np.random.default_rng(0)
    coupling = np.array([[0.5, 0.3], [-0.4, 0.6]])
    innovations = generator.normal(size=(20, 2, 1000))
    data = innovations.copy()
    for n in range(1, 1000):
        data[..., n] += data[..., n - 1] @ coupling.T
    found = fit_noise_filter([data], 3, 1e-9 * np.eye(2), share=1.0)
    unmix = np.linalg.inv(found.mixing)
    assert np.std(unmix @ found.apply(data, 3) - innovations[..., 3:]) < 0.06
    expected = np.eye(2) - coupling * np.exp(-0.2j * np.pi)
    np.testing.assert_allclose(
        unmix @ found.response(np.array(0.1)), expected, atol=0.03
    )


@pytest.mark.parametrize("alpha", [0, 5, "0.05"])
def test_bad_alpha(alpha):
    with pytest.raises((TypeError, ValueError), match="alpha"):
        HarmonicGLRT(FREQS, alpha=alpha).fit(clean())
