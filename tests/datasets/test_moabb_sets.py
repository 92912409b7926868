"""MOABB's own loaders read files that the tests write, or Kalunga's real ones."""

import warnings

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import mne_ssvep
from mne_ssvep.datasets import from_moabb, kalunga2016, moabb_sets
from tests.manual import python_blocks

pytestmark = [
    pytest.mark.filterwarnings("ignore::FutureWarning:moabb"),
    pytest.mark.filterwarnings("ignore:.*standard_10.*"),  # MOABB's name of a montage
]


@pytest.fixture
def moabb(monkeypatch, tmp_path):
    """Return ``moabb.datasets``, kept from asking its archive for anything."""
    monkeypatch.setenv("MOABB_DOWNLOAD_PROVIDER", "upstream")
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pytest.importorskip("moabb.datasets.fake")
        return pytest.importorskip("moabb.datasets")


def local(cls, files):
    dataset = cls()
    dataset.data_path = lambda *args, **kwargs: files
    return dataset


def fake(moabb, names=("13", "8.57", "rest"), **settings):
    usual = {"paradigm": "ssvep", "n_events": 6, "duration": 40, "seed": 0}
    return moabb.fake.FakeDataset(names, **(usual | settings))


def test_real_recordings_equal_those_of_the_own_loader(moabb, kalunga_mirror, tmp_path):
    files = []
    for run in (1, 2):  # MOABB's edition has the events in a stim channel
        raw_file, events_file = kalunga2016.data_path(3, run=run)
        raw = mne.io.read_raw_fif(raw_file, preload=True, verbose="error")
        info = mne.create_info(["STI 014"], raw.info["sfreq"], "stim")
        stim = mne.io.RawArray(np.zeros((1, raw.n_times)), info, raw.first_samp)
        raw.add_channels([stim], force_update_info=True)
        raw.add_events(mne.read_events(events_file), "STI 014")
        raw.save(file := tmp_path / f"run{run}_raw.fif")
        files.append(file)
    epochs, freqs = from_moabb(local(moabb.Kalunga2016, files), 3)
    own = kalunga2016.load_epochs(3, run=2)
    assert freqs == {"13": 13.0, "17": 17.0, "21": 21.0, "rest": None}
    assert_allclose(epochs["run == 2"].get_data(), own.get_data(), rtol=1e-6)
    assert_allclose(epochs.times, own.times)
    result = mne_ssvep.decode(epochs, freqs, method="FBCCA", tmin=1, tmax=4)
    assert result.accuracy > 0.9


def test_a_real_mamem_run_starts_with_its_flicker(moabb, real_data):
    file = real_data / "as-saved" / "mamem" / "U001ai.mat"
    dataset = local(moabb.MAMEM3, [str(file)])
    listed = [{"id": file.name, "name": file.name}]  # in place of figshare's listing
    dataset._load_or_fetch_filelist = lambda folder: listed
    epochs, freqs = from_moabb(dataset, 1)
    marks = mne_ssvep.io.read_raw(file).annotations
    onsets = marks.onset[marks.description == "32779"]
    assert_allclose(epochs.events[:, 0] / 128, onsets, atol=0.03)
    assert (epochs.tmin, epochs.tmax) == (-1, 5)
    assert mne_ssvep.decode(epochs, freqs, tmin=0.5, tmax=4.5).accuracy > 0.9


def test_the_manuals_examples(moabb, kalunga_mirror, monkeypatch):
    monkeypatch.setattr(moabb, "Lee2019_SSVEP", lambda: fake(moabb))
    own, other = python_blocks("datasets.rst")
    exec(own, found := {})
    assert found["result"].accuracy > 0.8
    exec(other, found)
    assert set(found["freqs"]) == set(found["epochs"].event_id)
    assert len(found["epochs"]) == 24  # also those at the very start of a run


def test_nakanishi_starts_at_the_39th_sample_unfiltered(moabb, tmp_path):
    eeg = np.random.default_rng(0).normal(size=(12, 8, 1114, 15))
    eeg -= eeg.mean(axis=2, keepdims=True)
    savemat(file := str(tmp_path / "s1.mat"), {"eeg": eeg})
    epochs, freqs = from_moabb(local(moabb.Nakanishi2015, file), 1)
    assert (epochs.times[38], epochs.times[-1], len(freqs)) == (0, 4, 12)
    assert_allclose(
        epochs["11.25"].get_data(), 1e-6 * eeg[1, :, :1063].transpose(2, 0, 1)
    )


@pytest.mark.parametrize(("subject", "seconds"), [(15, 2), (16, 3)])
def test_beta_has_its_baseline_and_all_of_its_flicker(moabb, subject, seconds):
    trials = np.random.default_rng(0).normal(size=(4, 2, 250 * (seconds + 1)))
    trials -= trials.mean(axis=2, keepdims=True)
    dataset = moabb.Liu2020BETA()
    raw = moabb.utils.build_raw_from_epochs(
        trials, ["O1", "O2"], 250, [1, 2, 3, 4], "biosemi64"
    )
    dataset._get_single_subject_data = lambda subject: {"0": {"0": raw}}
    epochs, freqs = from_moabb(dataset, subject)
    assert (epochs.tmin, epochs.tmax) == (-0.5, seconds)
    assert_allclose(epochs.get_data(), 1e-6 * trials[..., :-124])
    assert freqs == {"8.6": 8.6, "8.8": 8.8, "9": 9.0, "9.2": 9.2}


def test_every_ssvep_set_has_its_frequencies(moabb):
    classes = {cls.__name__: cls for cls in moabb.utils.dataset_list}
    listed = {*moabb_sets._TRIALS, *moabb_sets._ONLY_HERTZ, *moabb_sets._VOLTS}
    assert listed <= set(classes)
    found = {
        type(dataset).__name__: moabb_sets._frequencies(dataset, {})
        for dataset in moabb.utils.dataset_search("ssvep")
    }
    assert len(found) >= 18
    assert found["MAMEM3"]["7.50"] == 7.5
    assert found["Lenaig2026"] == {"Sinus": 40.0, "Silence": None}
    assert set(found["Chen2017SingleFlicker"].values()) == {15.0}


@pytest.mark.parametrize("stim", [True, False])
def test_an_unknown_set_starts_with_its_interval(moabb, stim):
    dataset = fake(moabb, stim=stim, annotations=not stim)
    dataset.interval = [0.5, 2.5]
    epochs, freqs = from_moabb(dataset, 1)
    assert freqs == {"13": 13.0, "8.57": 8.57, "rest": None}
    assert (epochs.tmin, epochs.tmax) == (0, 2)
    assert epochs.metadata["run"].tolist() == np.repeat([1, 2, 3, 4], 6).tolist()
    raw = dataset._get_single_subject_data(1)["0"]["0"]
    marker = dataset._generate_events(6, 40)[1, 0]
    assert_allclose(
        epochs.get_data()[1], raw.get_data("eeg", marker + 64, marker + 321)
    )


def test_a_session_a_window_and_given_frequencies(moabb):
    dataset = fake(moabb, ("left", "12Hz"))
    with pytest.raises(ValueError, match=r"'left' of Fake.* state no frequency"):
        from_moabb(dataset, 1)
    epochs, freqs = from_moabb(dataset, 1, session=1, freqs={"left": 9}, tmin=0, tmax=1)
    assert freqs == {"left": 9, "12Hz": 12}
    assert (set(epochs.metadata["session"]), len(epochs), epochs.tmax) == ({"1"}, 12, 1)
    with pytest.warns(RuntimeWarning, match="4 of 24 trials"):
        from_moabb(dataset, 1, freqs={"left": 9}, tmin=-1, tmax=1)


def test_refusals(moabb):
    with pytest.raises(TypeError, match="an instance of a MOABB data set"):
        from_moabb(moabb.Kalunga2016, 1)
    with pytest.raises(ValueError, match="paradigm 'imagery'"):
        from_moabb(fake(moabb, paradigm="imagery"), 1)
    with pytest.raises(ValueError, match="no subject 11"):
        from_moabb(fake(moabb), 11)
    with pytest.raises(ValueError, match="sessions are '0', '1'"):
        from_moabb(fake(moabb), 1, session=5)


def stand_in(moabb, name, interval, seconds):
    """Return a set of this name, whose trials have these lengths and zeros between."""
    parts = []
    for k, length in enumerate(seconds):
        trial = np.random.default_rng(k).normal(size=(2, round(100 * length)))
        trial[1] = (np.arange(trial.shape[1]) == 0) * (1 + k % 2)
        parts.append(np.pad(trial, ((0, 0), (50, 50))))
    raw = mne.io.RawArray(np.hstack(parts), mne.create_info(2, 100, ["eeg", "stim"]))
    members = {
        "_get_single_subject_data": lambda *_: {"0": {"0": raw.copy()}},
        "data_path": lambda *_, **__: [],
    }
    cls = type(name, (moabb.base.BaseDataset,), members)
    return cls([1], 1, {"10": 1, "12": 2}, name, interval, "ssvep")


def test_a_short_trial_does_not_run_into_the_next(moabb):
    dataset = stand_in(moabb, "Any", [0, 3], [3, 1, 3, 3, 3])
    with pytest.warns(RuntimeWarning, match="1 of 5 trials"):
        epochs, _ = from_moabb(dataset, 1)
    assert epochs.get_data().all()


def test_what_moabb_says_only_in_prose(moabb):
    epochs, _ = from_moabb(stand_in(moabb, "Lenaig2026", [1, 9], [11, 11]), 1)
    assert (epochs.events[0, 0], epochs.tmax) == (50, 10)
    with pytest.warns(RuntimeWarning, match="only agreement with FBCCA"):
        from_moabb(stand_in(moabb, "Schrag2026Pediatric", [0, 5], [6, 6]), 1)
