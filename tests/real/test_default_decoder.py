"""HarmonicMixture and HarmonicGLRT on real EEG."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from benchmarks.transfer import mean_accuracy, without_any_epoch
from mne_ssvep import HarmonicGLRT, HarmonicMixture
from tests.calibration import sampled_accuracy
from tests.decoders.contract import (
    names,
)
from tests.disturbances import (
    STRESSES,
    plus,
    stressed_accuracy,
    with_line,
)
from tests.label_free import (
    WINDOWS,
    accuracy_in_order,
    accuracy_with_rest,
)
from tests.recordings import accuracy, load


@pytest.mark.parametrize(("seconds", "floor"), [(0.6, 88), (0.75, 90)])
def test_real_locking_is_found_in_short_windows(real_data, seconds, floor):
    assert accuracy(HarmonicMixture, "nakanishi", seconds) >= floor


@pytest.mark.parametrize(("first", "kept"), [(0, [2, 11, 21, 25]), (6, [5, 7, 13, 24])])
def test_four_epochs_with_hum_teach_no_single_class(first, kept):
    train, test = load("kalunga", rest=True)[first : first + 2]
    decoder = HarmonicMixture(train.freqs, tmin=2, tmax=4).fit(train.epochs[kept])
    assert decoder.score(test.epochs) > 0.6


def test_three_epochs_of_a_speller_mostly_decode(real_data):
    (recording,) = load("macau")
    decoder = HarmonicMixture(**recording.settings(1))
    parts = [recording.epochs[first : first + 3] for first in range(0, 60, 3)]
    assert np.mean([decoder.fit_predict(k) == names(k) for k in parts]) > 0.7


def test_noise_above_the_models_level_is_no_evidence_against_learning(real_data):
    (recording,) = load("cygnus")
    decoder = HarmonicMixture(**recording.settings(3)).fit(recording.epochs[:18])
    assert decoder.model_.members[0].hypothesis.phase != "untrained"
    assert decoder.score(recording.epochs[18:]) > 0.5


@pytest.mark.parametrize("hertz", [10, 24])
def test_a_strong_line_of_very_uneven_size_captures_nothing(real_data, hertz):
    (recording,) = load("cyton")
    rng, epochs = np.random.default_rng(0), recording.epochs[:48]
    line = with_line(epochs, hertz, rng).get_data() - epochs.get_data()
    sizes = rng.permutation(np.linspace(0.1, 1.9, 48))[:, np.newaxis, np.newaxis]
    decoder = HarmonicMixture(**recording.settings(2))
    with pytest.warns(RuntimeWarning, match="filters it out"):
        found = decoder.fit_predict(plus(epochs, sizes * line))
    assert np.mean(found == names(epochs)) > 0.55


def test_real_rest(real_data):
    assert accuracy_with_rest(HarmonicMixture) >= 85


def test_real_recordings_in_epoch_order(real_data):
    assert accuracy_in_order(HarmonicMixture, step=6) >= 74


@pytest.mark.parametrize(
    ("cls", "floors"),
    [(HarmonicGLRT, (79, 56, 55, 90)), (HarmonicMixture, (85, 83, 70, 95))],
    ids=["HarmonicGLRT", "HarmonicMixture"],
)
def test_real_accuracy_and_confidence(real_data, cls, floors):
    right_when_sure = []
    for (name, seconds), floor in zip(WINDOWS.items(), floors, strict=True):
        fractions = []
        for recording in load(name):
            epochs, decoder = recording.shuffled(), cls(**recording.settings(seconds))
            if hasattr(decoder, "fit_predict"):
                predicted = decoder.fit_predict(epochs)
            else:
                predicted = decoder.fit(epochs).predict(epochs)
            fractions.append(np.mean(predicted == recording.truth))
            probabilities = decoder.predict_proba(epochs)
            right = decoder.classes_[probabilities.argmax(axis=1)] == recording.truth
            right_when_sure.extend(right[probabilities.max(axis=1) >= 0.9])
        assert 100 * np.mean(fractions) >= floor, name
    assert 100 * np.mean(right_when_sure) >= 88


@pytest.mark.parametrize(
    ("name", "n_blocks", "floor"),
    [
        ("nakanishi", 1, 88),
        ("nakanishi", 2, 95),
        ("nakanishi", 4, 98),
        ("openvep", 1, 38),
        ("openvep", 4, 72),
    ],
)
def test_real_calibration(real_data, name, n_blocks, floor):
    assert sampled_accuracy(HarmonicMixture, name, 1, n_blocks) >= floor


def test_real_subjects_are_decoded_by_the_others_alone(real_data):
    def in_one_block(decoder, recording):
        block = replace(recording, epochs=recording.epochs[:12])
        return without_any_epoch(decoder, block)

    assert mean_accuracy(in_one_block, "Nakanishi", HarmonicMixture, True) >= 72


@pytest.mark.parametrize("stress", STRESSES)
def test_real_recordings_lose_at_most_eight_points(real_data, stress):
    with mne.use_log_level("error"):
        assert stressed_accuracy(HarmonicMixture, stress, "cyton", 2) >= 80 - 8


def test_false_alarms_on_real_rest(real_data):
    p = [
        HarmonicGLRT(**recording.settings(2))
        .fit(recording.shuffled())
        .p_values(recording.epochs[names(recording.epochs) == "rest"])
        for recording in load("kalunga", rest=True)
    ]
    assert 0.03 <= np.mean(np.array(p) < 0.05) <= 0.08
