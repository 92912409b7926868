import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_ssvep import simulate_epochs, tagging
from tests.tagging.signals import as_epochs, coloured, noise_amplitude, sines


@given(
    st.floats(3, 20), st.floats(-3, 3), st.floats(1, 3), st.sampled_from([-0.5, 0.25])
)
def test_amplitude_and_phase_are_exact_between_bins(hertz, phase, seconds, tmin):
    terms = [(hertz, 3e-6, phase), (2 * hertz, 1e-6, 1.0), (3 * hertz, 2e-6, -2.0)]
    signal = sines(terms, seconds, tmin)
    drift = 4e-3 + np.linspace(0, 1e-4, len(signal))
    epochs = as_epochs((signal + drift)[None, None], tmin=tmin)
    table = tagging.measure(epochs, hertz, tmin=tmin, n_harmonics=2, line_freq=None)
    assert_allclose(table.amplitude, [3e-6, 1e-6], rtol=1e-6)
    assert_allclose(table.phase, [phase, 1.0], atol=1e-6)


@pytest.mark.parametrize("average", ["power", "signal"])
def test_recovers_amplitudes_and_phases_within_two_percent_in_noise(average):
    terms = [(8.57, 1.0, 2.0), (17.14, 0.5, -1.5)]
    gains = np.array([[1.0], [0.7]])
    epochs = as_epochs(gains * sines(terms, 3.3) + coloured((60, 2, 422)))
    table = tagging.measure(epochs, {"a": 8.57}, n_harmonics=2, average=average)
    assert_allclose(table.amplitude, [1, 0.7, 0.5, 0.35], rtol=0.02)
    assert_allclose(table.phase, [2, 2, -1.5, -1.5], rtol=0.02)
    assert table.itc.min() > 0.98


def test_a_response_of_random_phase_survives_only_as_power():
    phases = np.linspace(0, 2 * np.pi, 20, endpoint=False)
    epochs = as_epochs(np.array([[sines([(10, 1, phase)], 2)] for phase in phases]))
    power, signal = (
        tagging.measure(epochs, 10, average=average).iloc[0]
        for average in ("power", "signal")
    )
    assert_allclose(
        [power.amplitude, signal.amplitude, power.itc], [1, 0, 0], atol=1e-9
    )


def test_noise_measures_follow_their_definitions():
    data = coloured((1, 1, 1280), 0) + sines([(30, 1, 0), (60, 0.5, 0)], 10)
    spectrum = abs(np.fft.rfft(data[0, 0])) / 640
    steps = np.r_[-11:-1, 2:12]
    settings = {"n_harmonics": 2, "line_freq": None}
    row = tagging.measure(as_epochs(data), 30, **settings).iloc[0]
    peak, beside = spectrum[300], spectrum[300 + steps]
    assert_allclose(row.snr, peak**2 / np.mean(beside**2), rtol=0.01)
    assert_allclose(row.corrected, peak - beside.mean(), rtol=0.01)
    assert_allclose(row.z, (peak - beside.mean()) / beside.std(ddof=1), rtol=0.01)

    row = tagging.sum_harmonics(as_epochs(data), 30, **settings).iloc[0]
    peak, beside = peak + spectrum[600], beside + spectrum[600 + steps]
    assert_allclose(row.corrected, peak - beside.mean(), rtol=0.01)
    assert_allclose(row.z, (peak - beside.mean()) / beside.std(ddof=1), rtol=0.01)


def test_flickers_shown_together_are_not_each_others_noise():
    data = sines([(10, 1, 0), (10.7, 20, 1)], 2) + 0.1 * coloured((10, 1, 256))
    table = tagging.measure(as_epochs(data, "ab"), at=[10, 10.7], n_harmonics=1)
    assert table.label.tolist() == ["a", "a", "b", "b"]
    assert_allclose(table.amplitude, [1, 20, 1, 20], rtol=0.02)
    assert table.noise.max() < 0.02


def test_a_shared_harmonic_is_summed_for_neither_flicker():
    epochs = as_epochs(coloured((2, 1, 512)))
    assert tagging.sum_harmonics(epochs, at=[10, 15]).n_harmonics.tolist() == [2, 2]


def test_evoked_and_spectrum_agree_with_epochs():
    epochs = simulate_epochs([12, 15], rng=0).crop(0, 4, include_tmax=False)
    settings = {"picks": "Oz", "n_skip": 1, "n_harmonics": 2}
    of_mean = tagging.measure(epochs["15Hz"], average="signal", **settings)
    evoked = tagging.measure(epochs["15Hz"].average(), 15, **settings)
    assert_allclose(evoked[["amplitude", "snr"]], of_mean[["amplitude", "snr"]])
    assert evoked.itc.isna().all()

    psd = {"method": "welch", "n_fft": 1024, "window": "boxcar", "remove_dc": False}
    spectrum = epochs.compute_psd(**psd)
    table = tagging.measure(spectrum, **settings)
    assert_allclose(table.snr, tagging.measure(epochs, **settings).snr, rtol=0.03)
    assert table.phase.isna().all()
    mean = tagging.measure(spectrum["15Hz"].average(), 15, **settings)
    assert_allclose(mean.snr, table.snr[2:])
    with pytest.warns(RuntimeWarning, match="between the bins"):
        tagging.measure(spectrum, 12.1)
    with pytest.raises(ValueError, match="no times"):
        tagging.measure(spectrum, tmin=1)
    with pytest.raises(ValueError, match="needs the phases"):
        tagging.measure(spectrum, average="signal")
    with pytest.raises(TypeError, match="Pass the Epochs"):
        tagging.detect(spectrum)


def test_conditions():
    epochs = simulate_epochs({"a": 12, "b": 12, "rest": None}, n_trials=2, rng=0)

    def labels(freqs, **settings):
        table = tagging.measure(epochs, freqs, picks="Oz", n_harmonics=1, **settings)
        return table.label.tolist()

    assert labels({"a": 12, "b": 12, "rest": None, "unseen": 9}) == ["a", "b"]
    assert labels({"a": 12, "rest": None}, at=12) == ["a", "rest"]
    assert labels(12) == ["a", "b", "rest"]
    with pytest.warns(RuntimeWarning, match="No event matches 'x', 'y'"):
        assert labels({"x": 12, "y": 12.1}) == ["all epochs"] * 2


def test_flat_bad_and_later_samples_change_nothing_else():
    data = coloured((4, 3, 384))
    clean = tagging.measure(as_epochs(data.copy()), 10, tmax=2, picks=[0])
    data[:, 1], data[:, 2], data[..., 256:] = 7, np.nan, np.nan
    epochs = as_epochs(data)
    epochs.info["bads"] = ["2"]
    table = tagging.measure(epochs, 10, tmax=2).set_index("channel")
    pd.testing.assert_frame_equal(table.loc["0"], clean.set_index("channel"))
    assert table.loc["1", ["snr", "z", "phase", "itc"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"freqs": 1.2, "tmax": 0.5}, "longer window"),
        ({"freqs": 2, "tmax": 0.5, "n_harmonics": 40}, "no neighbours"),
        ({"freqs": 70}, "Nyquist"),
        ({"freqs": None}, "will not guess"),
        ({"freqs": {"a": None, "b": 10}}, "All epochs are rest"),
        ({"freqs": 10, "average": "mean"}, "'power', 'signal'"),
        ({"freqs": 10, "n_neighbours": 1}, "at least 2"),
    ],
)
def test_refuses(settings, message):
    with pytest.raises(ValueError, match=message):
        tagging.measure(as_epochs(coloured((2, 1, 256))), **settings)


@pytest.mark.parametrize(("n_epochs", "n_channels"), [(1, 3000), (10, 300)])
def test_noise_biases_neither_signal_amplitude_nor_signal_power(n_epochs, n_channels):
    truth = noise_amplitude(15, 4)  # an SNR of 2
    data = coloured((n_epochs, n_channels, 512)) + sines([(15, truth, 0)], 4)
    mean = tagging.measure(as_epochs(data), 15, n_harmonics=1).mean(numeric_only=True)
    assert_allclose(mean.snr, 2, rtol=0.2)
    found = [mean.signal_amplitude, mean.locked_amplitude, np.sqrt(mean.signal_power)]
    assert_allclose(found, truth, rtol=0.05)
    assert mean.corrected < 0.5 * truth < 1.2 * truth < mean.amplitude


def test_coefficients_are_those_of_the_fourier_transform():
    epochs = as_epochs(coloured((5, 2, 512), 0), "ab")
    table = tagging.coefficients(epochs, 20, n_harmonics=2)
    transform = 2j * np.fft.rfft(epochs.get_data()) / 512
    where = table.epoch, table.channel.astype(int), (4 * table.frequency).astype(int)
    assert_allclose(table.coefficient, transform[where], atol=1e-3)
    assert (table.label == np.where(table.epoch % 2, "b", "a")).all()


def test_a_region_is_the_mean_signal_of_its_good_channels():
    epochs = as_epochs(np.outer([1, 3, 50, -1], sines([(10, 1, 0)], 2))[None])
    epochs.info["bads"] = ["2"]
    rois = {"back": ["0", "1", "2"], "opposed": ["0", "3"]}
    with pytest.warns(RuntimeWarning, match="'opposed' respond .* different phases"):
        table = tagging.measure(epochs, 10, rois=rois, n_harmonics=1)
    assert table.channel.tolist() == ["back", "opposed"]
    assert_allclose(table.amplitude, [2, 0], atol=1e-9)


def test_conditions_from_tags_and_metadata():
    names = ["cued/left", "cued/right", "free/left", "free/right"]
    sizes = np.array([4, 4, 1, 1, 4, 4, 1, 1])[:, None, None]
    epochs = as_epochs(sizes * sines([(10, 1, 0)], 2), names)
    epochs.metadata = pd.DataFrame({"load": np.where(sizes.ravel() > 1, "low", "high")})
    for by, expected in (
        (["cued", "free"], {"cued": 4, "free": 1}),
        ("load", {"high": 1, "low": 4}),
    ):
        table = tagging.measure(epochs, 10, by=by, n_harmonics=1)
        assert table.set_index("label").amplitude.to_dict() == pytest.approx(expected)
    with pytest.raises(ValueError, match=r"columns of the metadata \('load'\)"):
        tagging.measure(epochs, 10, by="lode")


def test_the_epoch_joins_to_the_metadata_after_some_were_dropped():
    sizes = np.arange(1.0, 9)
    epochs = as_epochs(sizes[:, None, None] * sines([(12, 1, 0)], 2))
    epochs.metadata = pd.DataFrame({"size": sizes})
    table = tagging.coefficients(epochs.drop([1, 4]), 12, n_harmonics=1)
    assert_allclose(
        abs(table.coefficient), table.join(epochs.metadata, on="epoch")["size"]
    )
