from functools import cache

import mne
import numpy as np
import pytest
from scipy import stats

from mne_ssvep import CCA, Decoder, decode, evaluate, itr
from mne_ssvep._inputs.source import open_source
from tests.decoders.contract import (
    FREQS,
    WINDOW,
    clean,
    every_decoder,
    make,
    names,
    rebuilt,
    simulate,
)


@cache
def decoded(cls):
    return decode(clean(), method=make(cls))


@every_decoder
def test_decodes_with_any_decoder(cls):
    result = decoded(cls)
    assert result.predicted.tolist() == names(clean()).tolist()
    assert result.accuracy == 1
    assert result.scores.shape == (15, 3)


@pytest.fixture(scope="module")
def noise():
    """Return an open source, in which all decoders share the search of each fold."""
    return open_source(simulate(snr=-400, n_trials=12, duration=1.0))


@every_decoder
def test_labels_do_not_leak_into_the_accuracy_on_noise(cls, noise):
    assert decode(noise, method=make(cls, tmax=1.0)).accuracy < 0.62


def test_rest_is_left_out_for_a_decoder_without_a_model_of_it():
    freqs = FREQS | {"rest": None}
    result = decode(simulate(freqs), freqs, method="cca", **WINDOW)
    assert (len(result.predicted), result.accuracy, result.chance) == (20, 1, 1 / 3)
    assert "leaves out the 5 rest epochs" in " ".join(result.notes)
    assert result.confusion().sum(axis=1).to_dict() == dict.fromkeys(freqs, 5)
    table = result.to_data_frame()
    assert table["correct"].isna().tolist() == (table["truth"] == "rest").tolist()
    assert np.array_equal(table["score_high"], result.scores[:, 0])


def test_without_labels_there_is_no_accuracy():
    result = decode(clean(), [8, 11, 15], **WINDOW)
    assert result.accuracy is None and result.itr() is None
    assert result.predicted.tolist() == [f"{FREQS[k]:g}Hz" for k in names(clean())]


def test_auto_reads_no_label():
    epochs = simulate(snr=-12)
    shuffled = rebuilt(epochs, codes=np.roll(epochs.events[:, 2], 1))
    first, second = (decode(e, FREQS, **WINDOW) for e in (epochs, shuffled))
    assert np.array_equal(first.scores, second.scores)
    assert first.method in first.reason


def test_a_given_decoder_is_copied_and_its_settings_overridden():
    decoder = CCA(FREQS, tmin=0.5, tmax=2, n_harmonics=2)
    result = decode(clean(), method=decoder, tmax=1.5, n_components=2)
    assert result.window == (0.5, 1.5)
    assert (result.decoder.n_harmonics, result.decoder.n_components) == (2, 2)
    assert decoder.tmax == 2 and not hasattr(decoder, "classes_")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "CAA"}, "The decoders are .*'CCA'"),
        ({"method": 3}, "decoder's name"),
        ({"harmonics": 2}, "no setting 'harmonics'"),
    ],
)
def test_bad_method(settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        decode(clean(), FREQS, **settings)


class Stubborn(Decoder):
    """Always names the first stimulus."""

    def score_trials(self, trials):
        return np.tile(-np.arange(len(self.stimuli_)), (len(trials), 1))


def test_naming_the_commonest_class_is_not_above_chance():
    epochs = simulate(n_trials=18, duration=0.5, channels=["Oz"])
    epochs.drop(np.flatnonzero(names(epochs) != "low")[2:], verbose="error")
    result = decode(epochs, FREQS, method=Stubborn)
    assert (result.accuracy, result.chance, result.itr()) == (0.9, 0.9, 0)
    assert not result.above_chance and result.balanced_accuracy <= 0.5
    expected = stats.binomtest(18, 20, 0.9, alternative="greater").pvalue
    assert result.p_value == pytest.approx(expected)
    assert "commonest" in " ".join(result.notes)
    row = evaluate(epochs, Stubborn(FREQS), durations=[0.5]).iloc[0]
    assert (row["chance"], row["p"], row["itr"]) == (0.9, result.p_value, 0)
    assert decode(clean(), FREQS, method="CCA").above_chance


@pytest.mark.parametrize(
    ("tmin", "gaze_shift", "pieces", "seconds"),
    [
        (1, 0.5, False, 2),
        (0.25, 0, False, 1.25),
        (0.25, 0.5, False, 1.5),
        (0, 0.5, True, 1),
        (0.25, 0.5, True, 1.25),
    ],
)
def test_a_selection_lasts_until_its_window_ends(tmin, gaze_shift, pieces, seconds):
    epochs = clean()
    epochs.metadata = epochs.metadata.assign(piece=pieces)
    decoder = CCA(FREQS, tmin=tmin, tmax=tmin + 1)
    result = decode(epochs, method=decoder)
    row = evaluate(epochs, decoder, durations=[1], gaze_shift=gaze_shift).iloc[0]
    assert result.selection_time(gaze_shift) == row["selection_time"] == seconds
    assert result.itr(gaze_shift) == row["itr"] == pytest.approx(itr(1, 3, seconds))
    assert row["gaze_shift"] == (0 if pieces else gaze_shift)


def test_epochs_of_one_class_are_not_tested_against_chance():
    result = decode(clean()["high"], FREQS, method="CCA")
    assert result.accuracy == 1 and not result.above_chance
    assert "cannot be tested against chance" in " ".join(result.notes)


def baseline_cov(epochs):
    return mne.compute_covariance(epochs, tmax=-0.01, verbose="error")


@every_decoder
def test_any_method_takes_a_covariance_and_uses_it_or_says_why_not(cls, capsys):
    epochs = clean()
    given = baseline_cov(epochs)
    result = decode(epochs, method=make(cls), noise_cov=given, verbose="info")
    assert result.accuracy == 1
    said = "noise_cov does not change the result" in capsys.readouterr().out
    assert said == (result.decoder.noise_ is None)
    if said:
        assert np.array_equal(result.scores, decoded(cls).scores)


class Listener(Decoder):
    """Notes the covariance that it is given."""

    heard = []  # noqa: RUF012

    def score_trials(self, trials):
        self.heard.append(self.noise_cov.nfree)
        return np.zeros((len(trials), 3))


def test_evaluate_gives_a_covariance_to_the_decoders_without_one(capsys):
    epochs, Listener.heard = clean(), []
    own, shared = baseline_cov(epochs[:9]), baseline_cov(epochs)
    decoders = {"own": Listener(FREQS, noise_cov=own), "none": Listener(FREQS)}
    evaluate(epochs, decoders, durations=[1.5], noise_cov=shared, verbose="info")
    assert Listener.heard == [own.nfree, shared.nfree]
    assert decoders["none"].noise_cov is None
    assert capsys.readouterr().out.count("noise_cov does not change") == 1
    with pytest.raises(TypeError, match="noise_cov"):
        evaluate(epochs, make(CCA), durations=[1.5], noise_cov=np.eye(8))
