"""Inputs that would give a wrong figure or p-value: each is put right, or is named."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_ssvep import tagging
from tests.tagging.signals import SFREQ, as_epochs, coloured, sines

FIRST = {"n_harmonics": 1, "line_freq": None}


def as_raw(data):
    return mne.io.RawArray(data, mne.create_info(len(data), SFREQ, "eeg"))


def cut(raw, seconds=4, overlap=0):
    return mne.make_fixed_length_epochs(raw, seconds, overlap=overlap, preload=True)


@pytest.mark.parametrize(
    "test",
    [
        lambda epochs: tagging.detect(epochs, 11),
        lambda epochs: tagging.overall(epochs, 11),
        lambda epochs: tagging.oddball(epochs, 12, 3),
    ],
)
def test_overlapping_epochs_count_once(test):
    raw = as_raw(coloured((3, 128 * 40)))
    with pytest.warns(RuntimeWarning, match="10 of 37 epochs that do not overlap"):
        table = test(cut(raw, overlap=3))
    assert_allclose(table.p, test(cut(raw)).p)


def test_overlapping_epochs_count_once_in_a_subjects_own_p():
    raw = as_raw(coloured((3, 128 * 40)))
    with pytest.warns(RuntimeWarning, match="Subject 0: Some epochs overlap"):
        table = tagging.measure_group([cut(raw, overlap=3)], 11).to_data_frame()
    assert_allclose(table.p, tagging.detect(cut(raw), 11, test="f").p)


@pytest.mark.filterwarnings("ignore:Spikes or jumps")
@pytest.mark.parametrize("width", [1, 6])
def test_a_transient_at_the_marker_is_no_response(width):
    data = coloured((30, 300, 256))
    data[..., 10 : 10 + width] += 12 * np.hanning(width + 2)[1:-1] / width
    table = tagging.detect(as_epochs(data), at=[7, 13, 19], **FIRST)
    assert (table.p < 0.05).groupby(table.test).mean().max() < 0.07
    textbook = tagging.coefficients(as_epochs(data), 13, **FIRST).coefficient
    assert np.mean(tagging.phasor_test(textbook.to_numpy().reshape(300, 30).T).p) < 0.01

    few = data[:, :8]
    table = tagging.overall(as_epochs(few), at=[7, 13, 19], **FIRST)
    assert not table.significant.any()
    table = tagging.overall(as_epochs(few + sines([(13, 0.2, 0)], 2)), 13, **FIRST)
    assert table.p.item() < 1e-4


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda raw: raw.filter(None, 12), "low-pass filtered at 12 Hz"),
        (lambda raw: raw.filter(30, None), "high-pass filtered at 30 Hz"),
        (lambda raw: raw.notch_filter(20, notch_widths=1), "notch"),
    ],
)
def test_a_filter_that_removes_the_tag_is_named(spoil, message):
    raw = as_raw(coloured((4, 128 * 64)) + sines([(20, 0.3, 0)], 64))
    sound = tagging.measure(cut(raw), 20, **FIRST)
    assert_allclose(sound.signal_amplitude, 0.3, rtol=0.05)
    with pytest.warns(RuntimeWarning) as caught:
        tagging.measure(cut(spoil(raw)), 20, **FIRST)
    assert any(message in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("stated", "shown", "seconds"), [(15, 14.985, 60), (12, 12.2, 4)]
)
def test_a_rate_that_is_off_is_found(stated, shown, seconds):
    data = coloured((6, 3, 128 * seconds)) + sines([(shown, 1, 0)], seconds)
    with pytest.warns(RuntimeWarning, match="not at the stated") as caught:
        tagging.measure(as_epochs(data), stated, **FIRST)
    found = float(str(caught[0].message).split("but at ")[1].split()[0])
    table = tagging.measure(as_epochs(data), found, **FIRST)
    assert_allclose(table.signal_amplitude, 1, rtol=0.03)


def test_a_wild_epoch_is_named_and_dropping_it_gives_the_right_figure():
    data = coloured((20, 4, 256)) + sines([(12, 0.5, 0)], 2)
    data[7] += 30 * coloured((4, 256), seed=1)
    with pytest.warns(RuntimeWarning, match=r"epochs.drop\(\[7\]\)"):
        tagging.measure(as_epochs(data), 12)
    table = tagging.measure(as_epochs(data).drop([7]), 12, **FIRST)
    assert_allclose(table.signal_amplitude, 0.5, rtol=0.05)


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "multitaper"},
        {"method": "welch", "n_fft": 2048, "n_per_seg": 512, "window": "boxcar"},
        {"method": "welch", "n_fft": 512, "window": "hann"},
        {"method": "welch", "n_fft": 512},
    ],
)
def test_a_tapered_or_padded_spectrum_is_named(settings):
    epochs = as_epochs(coloured((10, 2, 512)) + sines([(12, 1, 0)], 4))
    with pytest.warns(RuntimeWarning, match="taper"):
        tagging.measure(epochs.compute_psd(**settings), 12, **FIRST)


def test_a_second_tag_in_view_is_no_noise():
    noise = coloured((20, 2, 512))
    own = np.array([[sines([(12, 1, 0)], 4)], [sines([(12.75, 1, 0)], 4)]] * 10)
    freqs = {"a": 12, "b": 12.75}
    alone, together = (
        tagging.measure(as_epochs(noise + own + seen * own[::-1], "ab"), freqs, **FIRST)
        for seen in (0, 0.8)
    )
    assert_allclose(together.snr, alone.snr, rtol=0.15)
    with pytest.warns(RuntimeWarning, match=r"peak at 12.7. Hz counts as noise"):
        tagging.measure(as_epochs(noise + own + own[::-1]), 12, **FIRST)


def test_a_line_that_the_baseline_holds_too_is_named():
    starts = np.random.default_rng(0).uniform(0, 2 * np.pi, (12, 1, 1))
    data = coloured((12, 4, 640)) + sines([(15, 1, starts)], 5)
    with pytest.warns(RuntimeWarning, match="baseline"):
        tagging.detect(as_epochs(data, tmin=-1), 15, test="f")


@pytest.mark.parametrize(
    ("tag", "seconds", "measure"),
    [
        (50, 0.5, lambda epochs: tagging.measure(epochs, 50, n_harmonics=1)),
        (50, 1, lambda epochs: tagging.measure(epochs, 50, average="signal")),
        (25, 2, lambda epochs: tagging.sum_harmonics(epochs, 25)),
        (50, 2, lambda epochs: tagging.amplitude_over_time(epochs, 50)),
        (50, 2, lambda epochs: tagging.ress(epochs, 50)),
    ],
)
def test_a_notch_on_the_mains_is_named_although_info_is_silent(tag, seconds, measure):
    raw = as_raw(coloured((4, 128 * 64)) + sines([(tag, 0.1, 0)], 64))
    measure(cut(raw, seconds))
    with pytest.warns(RuntimeWarning, match="dips at 50 Hz"):
        measure(cut(raw.notch_filter(50), seconds))


def test_a_harmonic_at_60_hz_counts_where_the_mains_are_50():
    epochs = as_epochs(coloured((20, 1, 256)) + sines([(30, 1, 0), (60, 1.5, 0)], 2))
    epochs.info["line_freq"] = 50
    assert_allclose(tagging.sum_harmonics(epochs, 30).signal_amplitude, 2.5, rtol=0.01)


@pytest.mark.parametrize("exponent", [0, 1, 2])
def test_the_snr_of_noise_is_one_on_any_slope(exponent):
    epochs = as_epochs(coloured((20, 24, 1281), exponent, lowest=0.1))
    table = tagging.measure(epochs, 1.2, **FIRST)
    assert_allclose(table.snr.mean(), 1, atol=0.15)
    assert abs(table.corrected.mean()) < 0.08 * table.noise.mean()
    spectrum = tagging.snr_spectra(epochs, 1.2, fmax=3).query("frequency > 0.6")
    assert_allclose(spectrum.snr.mean(), 1, atol=0.1)


def test_a_slope_under_the_fpvs_neighbours_is_named():
    epochs = as_epochs(coloured((4, 24, 1280), 3, lowest=0.1))
    with pytest.warns(RuntimeWarning, match="steep at 1.2 Hz"):
        tagging.fpvs(epochs, 6)
