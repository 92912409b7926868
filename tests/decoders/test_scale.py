"""What keeps every decoder within memory; the benchmark measures how long it takes."""

import tracemalloc

import mne
import numpy as np
import pytest

from mne_ssvep import CCA, MSI, RPT, RPTEnergy
from mne_ssvep._dsp.harmonics import fourier_coefficients
from mne_ssvep._inputs.source import Source, open_source
from tests.decoders.contract import clean, each, make, names, self_contained


@pytest.fixture
def on_disk(tmp_path):
    clean().save(tmp_path / "clean-epo.fif")
    return mne.read_epochs(tmp_path / "clean-epo.fif", preload=False)


def count_epochs_read(monkeypatch, owner, method):
    """Return a list that gains the number of epochs that each call returns."""
    counts, original = [], getattr(owner, method)

    def counted(*arguments, **settings):
        found = original(*arguments, **settings)
        counts.append(len(found))
        return found

    monkeypatch.setattr(owner, method, counted)
    return counts


@self_contained
def test_epochs_that_are_not_loaded_are_read_in_batches(cls, on_disk, monkeypatch):
    truth, one_epoch = names(clean()), clean().get_data()[0].size
    monkeypatch.setattr("mne_ssvep._inputs.recording.BATCH_VALUES", one_epoch)
    loads = count_epochs_read(monkeypatch, mne.BaseEpochs, "load_data")
    from_file = count_epochs_read(monkeypatch, type(on_disk), "get_data")
    batches = count_epochs_read(monkeypatch, Source, "read")
    assert np.mean(make(cls).fit(on_disk).predict(on_disk) == truth) > 0.8
    assert not loads and not on_disk.preload
    assert max(from_file) == 1
    assert max(batches) < len(truth) / 2


def test_a_fold_is_no_copy_of_the_data():
    data = np.random.default_rng(0).normal(size=(9, 3, 20))
    fold = open_source(data, 100).subset([0, 1, 4, 6, 7, 8]).subset([1, 2, 4, 5])
    assert all(np.shares_memory(part, data) for part in fold.parts)
    read = fold.read(slice(1, 4), np.array([2, 0]), slice(5, 9))
    np.testing.assert_array_equal(read, data[[4, 7, 8]][:, [2, 0], 5:9])


def test_a_sweep_surveys_each_window_and_choice_of_channels_once(monkeypatch):
    source = open_source(clean())
    make(CCA).fit(source)
    reads = count_epochs_read(monkeypatch, Source, "read")
    make(MSI).fit(source)
    assert not reads
    for other in ({"tmax": 1.0}, {"tmin": 0.3, "tmax": 1.8}, {"picks": [0, 1]}):
        reads.clear()
        make(MSI, **other).fit(source)
        assert reads


def peak_bytes_for_a_long_window(cls, n_samples, **settings):
    y = ["low", "high"] * 2
    angle = 2 * np.pi * np.outer([8, 13] * 2, np.arange(n_samples) / 256)
    noise = np.random.default_rng(0).normal(size=(4, 2, n_samples))
    data = noise + 0.5 * np.sin(angle)[:, np.newaxis]
    decoder = make(cls, {"low": 8, "high": 13}, sfreq=256, tmax=None, **settings)
    tracemalloc.start()
    try:
        decoder.fit(data, y).predict(data)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@self_contained
def test_no_matrix_of_samples_by_samples(cls):
    assert peak_bytes_for_a_long_window(cls, 10_000) < 10_000**2


@each([RPT, RPTEnergy])
def test_no_matrix_of_samples_by_samples_with_rounded_periods(cls):
    assert peak_bytes_for_a_long_window(cls, 10_000, periods="rounded") < 10_000**2


@pytest.mark.parametrize("n_samples", [5, 16, 17, 1024, 1025, 3500])
def test_a_long_fourier_sum_equals_its_definition(n_samples):
    data = np.random.default_rng(0).normal(size=(2, 3, n_samples))
    times, hertz = 0.14 + np.arange(n_samples) / 600.615, np.array([6.66, 41.3])
    expected = data @ np.exp(-2j * np.pi * np.outer(times, hertz))
    np.testing.assert_allclose(fourier_coefficients(data, hertz, times), expected, 1e-9)


@pytest.mark.parametrize("n_channels", [1, 9, 30])
def test_the_bound_never_rules_the_winner_out(n_channels):
    noise = np.random.default_rng(0).normal(size=(100, n_channels, 250))
    decoder = CCA(8 + 0.125 * np.arange(40), sfreq=250).fit(noise)
    best = decoder.classes_[decoder.transform(noise).argmax(axis=1)]
    assert decoder.predict(noise).tolist() == best.tolist()
