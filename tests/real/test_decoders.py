"""Floors on the decoders' accuracy, with one default for all sets."""

import mne
import numpy as np
import pytest

import mne_ssvep
from benchmarks.transfer import mean_accuracy, with_one_trial, without_any_epoch
from mne_ssvep import (
    ARMM,
    CCA,
    CCARV,
    CVARS,
    FBCCA,
    OACCA,
    RPT,
    SSCOR,
    STCCA,
    TDCA,
    TRCA,
    TTCCA,
    MultiStimulus,
    ScoreClassifier,
    decode,
)
from mne_ssvep._inputs.folds import shared_samples
from mne_ssvep._inputs.recording import read_recording
from mne_ssvep._inputs.source import open_source
from tests import recordings
from tests.calibration import calibrated_accuracy, sampled_accuracy
from tests.decoders.contract import (
    each,
)
from tests.decoders.test_paper_decoders import FLOORS
from tests.decoders.test_template import TEMPLATES
from tests.disturbances import with_spikes, with_wild_epochs
from tests.label_free import WINDOWS
from tests.recordings import accuracy, load

USUAL_FLOORS = {
    "CCA": (65, 51, 44, 85),
    "CVARS": (73, 42, 50, 80),
    "RPT": (70, 56, 52, 85),
}


@pytest.mark.parametrize("name", WINDOWS)
@pytest.mark.parametrize("decoder", USUAL_FLOORS)
def test_accuracy(real_data, decoder, name):
    floor = dict(zip(WINDOWS, USUAL_FLOORS[decoder], strict=True))[name]
    assert accuracy(getattr(mne_ssvep, decoder), name, WINDOWS[name]) >= floor


@pytest.mark.parametrize("name", FLOORS)
def test_kalunga_at_two_seconds(real_data, name):
    assert accuracy(getattr(mne_ssvep, name), "kalunga", 2) >= FLOORS[name]


@pytest.mark.parametrize(
    ("rule", "n_blocks", "floor"), [("rmse", 1, 68), ("probability", 2, 70)]
)
def test_armm_on_nakanishi_at_two_seconds(real_data, rule, n_blocks, floor):
    assert sampled_accuracy(ARMM, "nakanishi", 2, n_blocks, rule=rule) >= floor


def test_ccarv_beats_cca_on_kalunga(real_data):
    results = [decode(r.epochs, method=CCARV(**r.settings(2))) for r in load("kalunga")]
    plain = accuracy(mne_ssvep.CCA, "kalunga", 2)
    assert 100 * np.mean([result.accuracy for result in results]) >= plain + 5


def test_supervised_cvars_finds_rest_on_kalunga(real_data):
    counts = sum(
        decode(r.epochs, method=ScoreClassifier(CVARS(**r.settings(2)))).confusion()
        for r in load("kalunga", rest=True)[::2]
    )
    assert counts.loc["rest", "rest"] / counts.loc["rest"].sum() >= 0.6
    assert np.trace(counts) / counts.to_numpy().sum() >= 0.65


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("kalunga", {0.5: 49.3, 1: 66.0, 2: 73.6}),
        ("nakanishi", {0.5: 19.7, 1: 52.7, 2: 76.7}),
        ("mamem", {1: 38.7, 2: 45.8, 4: 63.6}),
        ("muse", {0.25: 51.6, 0.5: 62.5, 1: 65.6}),
    ],
)
def test_textbook_values_on_real_recordings(real_data, name, expected):
    found = {s: round(accuracy(CCA, name, s, line_freq=None), 1) for s in expected}
    assert found == expected


def test_a_shrunk_covariance_costs_no_accuracy_on_many_channels(real_data):
    (recording,) = load("cygnus")
    epochs = recording.epochs
    corrected = epochs.copy().apply_baseline((None, 0))
    shrunk = mne.compute_covariance(corrected, tmax=0, method="shrunk")
    own, given = (
        RPT(**recording.settings(2), noise_cov=covariance).fit(epochs).score(epochs)
        for covariance in (None, shrunk)
    )
    assert given >= own - 1.5 / len(epochs)


@pytest.mark.parametrize(
    ("name", "duration", "floor"),
    [("kalunga", 2, 77), ("nakanishi", 1, 52), ("muse", 0.5, 85), ("mamem", 2, 47)],
)
def test_fbcca_accuracy_on_real_recordings(real_data, name, duration, floor):
    assert accuracy(FBCCA, name, duration) >= floor


@each([TRCA, TDCA, MultiStimulus, SSCOR, ARMM])
def test_disturbed_calibration_real_recordings(real_data, cls):
    recording, rng = load("nakanishi")[2], np.random.default_rng(0)
    train, test = recording.epochs[:36], recording.epochs[36:]
    decoder = cls(**recording.settings(1))
    undisturbed = decoder.fit(train).score(test)
    disturbed = with_wild_epochs(with_spikes(train, rng), rng, 300, [3, 20])
    assert decoder.fit(disturbed).score(with_spikes(test, rng)) >= undisturbed - 0.09


def test_one_huge_epoch_leaves_the_other_decisions_of_tdca(real_data):
    recording = load("nakanishi")[2]
    wild = with_wild_epochs(
        recording.epochs, np.random.default_rng(0), 1000, [7], False
    )
    before, after = (
        decode(epochs, method=TDCA(**recording.settings(1), n_bands=2)).predicted
        for epochs in (recording.epochs, wild)
    )
    assert np.sum(np.delete(before != after, 7)) <= 1


@pytest.mark.parametrize(
    ("name", "duration", "floor"),
    [("kalunga", 1, 79), ("nakanishi", 1, 68), ("muse", 0.5, 90), ("mamem", 2, 57)],
)
@pytest.mark.filterwarnings("ignore:.*OACCA stays as published")  # real spikes
def test_oacca_accuracy_on_real_recordings(real_data, name, duration, floor):
    assert accuracy(OACCA, name, duration) >= floor


@pytest.mark.parametrize(
    ("cls", "protocol", "floor"),
    [
        (TTCCA, without_any_epoch, 62),
        (ARMM, without_any_epoch, 47),
        (STCCA, with_one_trial, 87),
    ],
)
def test_transfer_accuracy_on_real_recordings(real_data, cls, protocol, floor):
    assert mean_accuracy(protocol, "Nakanishi", cls, with_prior=True) >= floor


def test_warns_on_real_trials_that_are_not_phase_locked(real_data):
    for recording in load("kalunga") + load("mamem"):
        with pytest.warns(RuntimeWarning, match="not phase-locked"):
            TRCA(**recording.settings(3), n_bands=1).fit(recording.epochs)


@pytest.mark.parametrize(
    ("decoder", "name", "n_blocks", "floor"),
    [
        ("TRCA", "nakanishi", 2, 90),
        ("TRCA", "nakanishi", 4, 96),
        ("TRCA", "openvep", 4, 55),
        ("TDCA", "nakanishi", 2, 91),
        ("TDCA", "nakanishi", 4, 96),
        ("TDCA", "openvep", 4, 68),
        ("MultiStimulus", "nakanishi", 1, 83),
        ("MultiStimulus", "nakanishi", 2, 92),
        ("MultiStimulus", "nakanishi", 4, 96),
        ("ITCCA", "nakanishi", 4, 60),
        ("ECCA", "nakanishi", 4, 88),
        ("SSCOR", "nakanishi", 4, 96),
        ("MsetCCA", "nakanishi", 4, 60),
    ],
)
def test_template_accuracy_on_real_recordings(
    real_data, decoder, name, n_blocks, floor
):
    cls = next(cls for cls in TEMPLATES if cls.__name__ == decoder)
    # Four blocks leave one to test on: too few epochs so near TDCA's floor.
    whole = (decoder, n_blocks) == ("TDCA", 4)
    measure = calibrated_accuracy if whole else sampled_accuracy
    assert measure(cls, name, 1, n_blocks) >= floor


@pytest.mark.parametrize("name", recordings.TMIN)
def test_real_trials_share_nothing(name, real_data):
    recording = recordings.load(name)[0]
    source, tmin = open_source(recording.epochs), recording.tmin
    assert not len(shared_samples(read_recording(source, tmin, tmin + 1, [0])))
