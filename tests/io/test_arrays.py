"""Arrays of cut trials, and continuous arrays, in each container."""

import pickle
import zipfile

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import savemat

from mne_ssvep.commands import main
from mne_ssvep.io import read_raw, read_trials
from tests.io.files.writers import CODES, events_of, trigger

FREQS = [12.0, 8.0, 10.0]  # not in order, so that sorting them would show
AXES = ["block", "target", "channel", "time"]
NAMES = ["O1", "Oz", "O2", "POz", "Pz"]


def trials(n_blocks=4, seconds=2.0):
    """Return µV as AXES, with shared noise and a flicker from 0.5 s on."""
    rng, t = np.random.default_rng(0), np.arange(round(250 * seconds)) / 250 - 0.5
    noise = rng.normal(size=(n_blocks, 3, 5, len(t)))
    waves = np.sin(2 * np.pi * np.outer(FREQS, t)) * (t >= 0)
    return 4 * noise + 8 * noise[:, :, :1] + 6 * waves[:, None]


def npz(path, content):
    np.savez_compressed(path := path.with_suffix(".npz"), **content)
    return path


def mat(path, content):
    savemat(path := path.with_suffix(".mat"), content)
    return path


def hdf5(path, content):
    with h5py.File(path := path.with_suffix(".h5"), "w") as file:
        for name, value in content.items():
            store = file.attrs if np.isscalar(value) else file.require_group("run")
            store[name] = value
    return path


def mat_7_3(path, content):
    with h5py.File(path := path.with_suffix(".mat"), "w", userblock_size=512) as file:
        for name, value in content.items():
            file[name] = np.atleast_2d(value).T.astype(float)
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def npy(path, content):
    np.save(path := path.with_suffix(".npy"), content["data"])
    return path


def names_of(epochs):
    by_code = {code: name for name, code in epochs.event_id.items()}
    return [by_code[code] for code in epochs.events[:, 2]]


@given(
    order=st.permutations(range(4)),
    save=st.sampled_from([npy, npz, mat, mat_7_3, hdf5]),
    volts=st.sampled_from([1, 1e-6]),
)
def test_axes_in_any_order_unit_and_container(tmp_path_factory, order, save, volts):
    data = trials()
    path = save(
        tmp_path_factory.mktemp("a") / "a", {"data": volts * data.transpose(order)}
    )
    axes = [AXES[k] for k in order]
    epochs = read_trials(path, FREQS, axes=axes, sfreq=250, onset=0.5)
    assert_allclose(epochs.get_data(), 1e-6 * data.reshape(12, 5, 500))
    assert names_of(epochs) == ["12Hz", "8Hz", "10Hz"] * 4
    assert epochs.tmin == -0.5
    assert epochs.metadata["block"].tolist() == [1] * 3 + [2] * 3 + [3] * 3 + [4] * 3


@pytest.mark.parametrize("save", [npz, mat, hdf5])
def test_the_file_may_state_rate_channels_and_classes(save, tmp_path):
    facts = {"fs": 250, "channels": NAMES}
    path = save(tmp_path / "a", {"data": trials(), "freqs": FREQS, **facts})
    epochs = read_trials(path, axes=AXES)
    assert (epochs.info["sfreq"], epochs.get_montage().ch_names) == (250, NAMES)
    assert names_of(epochs)[:3] == ["12Hz", "8Hz", "10Hz"]
    flat = trials().reshape(12, 5, 500)
    path = save(tmp_path / "b", {"X": flat, "y": [0, 1, 2] * 4, **facts})
    epochs = read_trials(path, dict(enumerate(FREQS)), axes="trial channel time")
    assert epochs.events[:, 2].tolist() == [0, 1, 2] * 4


def test_labels_follow_their_axis(tmp_path):
    path, given = npy(tmp_path / "a", {"data": trials()}), {"axes": AXES, "sfreq": 250}
    named = {"up": 12, "down": 8, "rest": None}
    assert names_of(read_trials(path, named, **given))[:3] == list(named)
    assert names_of(read_trials(path, {3: 10, 1: 12}, **given))[:3] == ["1", "2", "3"]
    path = npy(tmp_path / "b", {"data": trials().reshape(12, 5, 500)})
    epochs = read_trials(
        path, order=FREQS, axes=["trial", "channel", "time"], sfreq=250
    )
    assert names_of(epochs) == ["12Hz", "8Hz", "10Hz"] * 4


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"axes": None}, r"4 × 3 × 5 × 500.*--axes.* block target channel time"),
        ({"axes": AXES[1:]}, "names 3 axes.*has 4"),
        ({"axes": ["trial", "target", "channel", "time"]}, "trial or target"),
        ({"axes": ["block", "target", "time", "channel"]}, "500 channels of 5 samples"),
        ({"sfreq": None}, "states no sampling rate"),
        ({"onset": 500}, "a trial lasts 2 s; got 500"),
        ({"freqs": [8, 10]}, "2 stimuli for the 3 targets"),
        ({"order": FREQS}, "frequencies as freqs"),
        ({"marker_shift": 1}, "already cut"),
    ],
)
def test_what_cannot_fit_is_refused(settings, message, tmp_path):
    path = npy(tmp_path / "a", {"data": trials()})
    with pytest.raises(ValueError, match=message):
        read_trials(path, **{"freqs": FREQS, "axes": AXES, "sfreq": 250} | settings)


@pytest.mark.parametrize("save", [npy, npz, hdf5])
def test_a_continuous_array(save, tmp_path):
    eeg = 10 * np.random.default_rng(0).normal(size=(3, 2000))
    path = save(tmp_path / "a", {"data": np.vstack([eeg, trigger(250)]).T})
    raw = read_raw(path, sfreq=250)
    assert_allclose(raw.get_data("eeg"), 1e-6 * eeg)
    assert events_of(raw) == CODES
    with pytest.raises(ValueError, match=r"--onset.* is for an array of cut trials"):
        read_trials(path, [8], sfreq=250, onset=1)


@pytest.mark.parametrize(("save", "first"), [(npz, 0), (mat, 1)])
def test_listed_events_count_samples_as_the_language_does(save, first, tmp_path):
    events = [[first, 5], [first + 500, 7], [first + 750, 5]]
    path = save(tmp_path / "a", {"data": trials()[0, 0].repeat(2, 1), "events": events})
    assert read_raw(path, sfreq=250).annotations.onset.tolist() == [0, 2, 3]


def test_nothing_is_unpickled(tmp_path, monkeypatch):
    objects = np.array([{"a": 1}], object)
    alone = npy(tmp_path / "a", {"data": objects})
    beside = npz(tmp_path / "b", {"data": trials(), "about": objects})
    monkeypatch.setattr(pickle, "load", pytest.fail)
    with pytest.raises(ValueError, match="pickled Python objects"):
        read_raw(alone)
    with pytest.warns(RuntimeWarning, match="'about' as pickled"):
        assert len(read_trials(beside, FREQS, axes=AXES, sfreq=250)) == 12


def test_a_header_that_claims_too_much(tmp_path):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**4,) * 3}
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.write(tmp_path / "a.npy", "data.npy")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("data", header["shape"], "f8", chunks=True)
    for name in ("a.npy", "a.npz", "a.h5"):
        with pytest.raises(ValueError, match="past the limit of 1,000,000,000"):
            read_raw(tmp_path / name)


def test_inspect_proposes_clear_axes_and_leaves_others_open(tmp_path, capsys):
    clear = mat(tmp_path / "a", {"data": trials(6, 4).transpose(2, 3, 1, 0), "fs": 250})
    assert main(["inspect", str(clear)]) == 0
    shown = capsys.readouterr().out
    assert "5 × 1000 × 3 × 6" in shown
    assert "--axes channel time target block --freqs 1=1" in shown
    alike = npy(tmp_path / "b", {"data": trials(5)[:, 0]})
    assert main(["inspect", str(alike)]) == 0
    shown = capsys.readouterr().out
    assert "ambiguous" in shown and "--axes AXIS AXIS time --sfreq HZ" in shown
