"""A gap costs only what is missing, in any format."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_ssvep.io import read_trials
from mne_ssvep.io.missing import fill_gaps

FREQS = {"1": 10, "2": 12}
ONSETS = [2, 6, 10, 14, 18]
T = np.arange(5500) / 250


def recording():
    data = 10 * np.random.default_rng(0).normal(size=(3, len(T)))
    return data, np.isin(T, ONSETS) * (1 + T // 4 % 2)


def as_raw(data, codes):
    info = mne.create_info(["O1", "Oz", "O2", "STI"], 250, ["eeg"] * 3 + ["stim"])
    return mne.io.RawArray(np.vstack([1e-6 * data, codes]), info)


def table(data, codes, folder):
    columns = {"time": T, **dict(zip(["O1", "Oz", "O2"], data, strict=True))}
    pd.DataFrame(columns | {"marker": codes}).to_csv(folder / "a.csv", index=False)
    return folder / "a.csv"


def fif(data, codes, folder):
    as_raw(data, codes).save(folder / "a_raw.fif")
    return folder / "a_raw.fif"


def cut_fif(data, codes, folder):
    raw = as_raw(data, codes)
    epochs = mne.Epochs(raw, mne.find_events(raw), None, -1, 2, baseline=None)
    epochs.save(folder / "a-epo.fif")
    return folder / "a-epo.fif"


@pytest.mark.parametrize("save", [table, fif, cut_fif])
def test_a_gap_in_one_channel_costs_no_trial(save, tmp_path):
    data, codes = recording()
    data[1, (T > 6.5) & (T < 13)] = np.nan
    with pytest.warns(RuntimeWarning, match="channels 'Oz' lack values"):
        epochs = read_trials(save(data, codes, tmp_path), FREQS, tmax=2)
    found = 1e6 * epochs.get_data("eeg", tmin=0)[..., :500]
    expected = np.stack([data[:, 250 * k :][:, :500] for k in ONSETS])
    assert np.isfinite(epochs.get_data()).all()
    assert_allclose(found[np.isfinite(expected)], expected[np.isfinite(expected)], 1e-6)
    assert np.ptp(found[2, 1]) == 0


@pytest.mark.parametrize("filler", [np.nan, np.inf, 0])
@pytest.mark.parametrize("save", [table, fif, cut_fif])
def test_a_gap_in_all_channels_costs_its_trial(save, filler, tmp_path):
    data, codes = recording()
    data[:, (T > 6.5) & (T < 7)] = filler
    with pytest.warns(RuntimeWarning, match="1 of 5 trials|lack values"):
        epochs = read_trials(save(data, codes, tmp_path), FREQS, tmax=2)
    assert epochs.events[:, 0].tolist() == [500, 2500, 3500, 4500]


@pytest.mark.parametrize("save", [table, fif, cut_fif])
def test_a_short_gap_or_one_in_the_baseline_costs_nothing(save, tmp_path):
    data, codes = recording()
    data[:, 1600:1610] = data[:, 2300:2400] = np.nan
    with pytest.warns(RuntimeWarning, match="interpolated"):
        epochs = read_trials(save(data, codes, tmp_path), FREQS, tmax=2)
    assert len(epochs) == 5
    assert np.isfinite(epochs.get_data("eeg", tmin=-0.39)).all()
    assert np.isnan(epochs.get_data("eeg", tmax=-0.41)[2]).all()


@pytest.mark.parametrize(("every", "length"), [(12, 1), (100, 12)])
def test_filling_does_not_spread_the_hum_into_false_lines(every, length):
    noise = np.random.default_rng(0).normal(size=len(T))
    true = 60_000 + 100 * np.sin(2 * np.pi * 50 * T) + noise
    lost = (np.arange(len(T)) % every < length) & (T > 1) & (T < 21)
    values = np.where(lost, np.nan, true)[None]
    assert fill_gaps(values, [0], 250).n_filled == lost.sum()
    straight = np.interp(T, T[~lost], true[~lost])
    own, rival = (np.abs(np.fft.rfft(k - true)).max() for k in (values[0], straight))
    assert own < np.abs(np.fft.rfft(noise)).max() < rival / 50


def test_short_gaps_that_crowd_are_a_long_one():
    values = np.random.default_rng(0).normal(size=(1, 2000))
    values[0, 500:1500].reshape(-1, 25)[:, :20] = np.nan
    spans = fill_gaps(values, [0], 250).in_all
    assert spans[0, 0] <= 525 and spans[-1, 1] >= 1470


def test_a_bad_channel_may_lack_values_without_a_word():
    data, codes = recording()
    data[0, 1000:] = np.nan
    raw = as_raw(data, codes)
    raw.info["bads"] = ["O1"]
    assert np.isfinite(read_trials(raw, FREQS, tmax=2).get_data()).all()
    assert np.isnan(raw.get_data()).any()  # the caller's own is not changed


@pytest.mark.parametrize("true", [np.sin(60 * T), T, 0 * T])
def test_a_signal_without_noise_is_filled_in_as_it_was(true):
    values = np.where((T % 1 < 0.05) & (T > 0.5), np.nan, true)[None]
    fill_gaps(values, [0], 250)
    assert_allclose(values[0], true, atol=0.02)
