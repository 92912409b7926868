"""Recordings as their amplifiers saved them, and with the faults of a radio link."""

import mne
import numpy as np
import pandas as pd
import pytest

import mne_ssvep
from mne_ssvep.io import read_raw, read_trials
from mne_ssvep.io.files.axes import likely_axes
from mne_ssvep.io.timeline import fit_timeline

MUSE = "as-saved/muse-lsl/data_2017-09-14-21.22.51.csv"


@pytest.mark.parametrize(
    ("name", "sfreq", "n_good", "counts"),
    [
        ("xdf-text/all_targets_trial1.xdf", 500, 32, {"7.5Hz": 1}),
        ("xdf-json/sub01_S001_eeg.xdf", 250, 8, {"STIM_ON_8p57/8.57Hz": 5}),
        ("frequency-column/S01_a/data.csv", 200, 4, {"BAD_boundary": 4}),
        ("muse-lsl/data_2017-09-14-21.20.04.csv", 256, 5, {"1": 14, "2": 18}),
        ("dsi/sub01_01_raw.csv", 300, 20, {}),
        ("dsi/sub01_01_raw.edf", 300, 20, {}),
        ("openbci-gui/OpenBCI-RAW-2018-03-27_12-20-11.txt", 250, 1, {}),
        ("mamem/U001ai.mat", 128, 14, {"33025": 2, "33029": 3}),
    ],
)
def test_real_files(real_data, name, sfreq, n_good, counts):
    raw = read_raw(real_data / "as-saved" / name)
    good = raw.get_data(mne.pick_types(raw.info, eeg=True))
    assert (raw.info["sfreq"], len(good)) == (sfreq, n_good)
    assert 1e-7 < np.median(np.abs(np.diff(good))) < 1e-3
    found = {"BAD_boundary": 0} | raw.annotations.count()
    assert found.items() >= ({"BAD_boundary": 0} | counts).items()


def test_muse_keeps_its_rate_and_its_trials_with_lost_packets(real_data, tmp_path):
    table = pd.read_csv(real_data / MUSE)
    packets = np.arange(len(table)) // 12
    arrived = np.random.default_rng(0).random(len(table)) > 0.03
    arrived[packets[table["Marker0"] > 0]] = True
    rows = np.flatnonzero(arrived[packets])
    timeline = fit_timeline(len(rows), stamps=table["timestamps"].to_numpy()[rows])
    assert np.mean(timeline.samples == rows) > 0.99

    table.iloc[rows].to_csv(tmp_path / "a.csv", index=False)
    freqs, window = {1: 30, 2: 20}, {"tmin": 0.5, "tmax": 2.5}
    with pytest.warns(RuntimeWarning, match="samples were lost|reach outside"):
        epochs = read_trials(tmp_path / "a.csv", freqs, **window)
    assert (epochs.info["sfreq"], len(epochs)) == (256, 32)
    assert mne_ssvep.decode(epochs, freqs, **window).accuracy > 0.95


@pytest.mark.parametrize("lab", ["nakanishi", "macau", "openvep", "oz"])
def test_the_true_axes_are_among_those_proposed(real_data, lab):
    path = sorted((real_data / lab).glob("*-epo.fif"))[0]
    epochs = mne.read_epochs(path, verbose="error").pick("eeg")
    array = np.stack([epochs[name].get_data()[:5] for name in epochs.event_id])
    axes = np.array(["target", "block", "channel", "time"])
    for order in ([0, 1, 2, 3], [2, 3, 0, 1], [3, 1, 2, 0]):
        assert tuple(axes[order]) in likely_axes(array.transpose(order), None, None)
