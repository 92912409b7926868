"""A decoder that is written outside the package works in all of it."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import cross_val_score

from mne_ssvep import Decoder, decode, evaluate, make_report, online, read_decoder
from tests.decoders.contract import FREQS, WINDOW, clean
from tests.report.conftest import undrawn as undrawn


class Fourier(Decoder):
    """The mean amplitude at one harmonic."""

    harmonic: int = 1

    def score_trials(self, trials):
        hertz = self.harmonic * self.stimuli_.freqs
        waves = np.exp(-2j * np.pi * np.outer(self.layout_.times, hertz))
        return abs(trials.window @ waves).mean(axis=1)


class NearestMean(Decoder):
    """Calibrated, with a constructor in scikit-learn's manner."""

    learning = "calibrated"

    def __init__(self, freqs=None, *, tmin=None, tmax=None):
        self.freqs, self.tmin, self.tmax = freqs, tmin, tmax

    def learn(self, recording):
        data, classes = recording.trials().window, range(len(self.stimuli_))
        self.means_ = np.array([data[recording.targets == k].mean(0) for k in classes])

    def score_trials(self, trials):
        return np.einsum("ect,sct->es", trials.window, self.means_)


@pytest.fixture(params=[Fourier, NearestMean])
def own(request):
    return request.param(FREQS, **WINDOW)


def test_settings_are_stored_and_cloned():
    assert clone(Fourier(FREQS, harmonic=2)).get_params()["harmonic"] == 2


def test_decode_and_evaluate(own):
    assert decode(clean(), method=own).accuracy == 1
    assert evaluate(clean(), [own], durations=[1, 1.5])["accuracy"].min() > 0.9
    assert cross_val_score(own, clean(), clean().events[:, 2], cv=3).min() == 1


def test_saved_and_read_back(own, tmp_path):
    own.fit(clean()).save(tmp_path / "own.h5")
    read = read_decoder(tmp_path / "own.h5")
    assert type(read) is type(own) and read.get_params() == own.get_params()
    np.testing.assert_array_equal(read.transform(clean()), own.transform(clean()))


def test_report(undrawn):
    html = " ".join(make_report(clean(), method=Fourier(FREQS), compare=[]).html)
    assert "Fourier" in html


def test_live(own):
    live = online.SlidingDecoder(own.fit(clean()), clean().info, markers=True)
    chunk = clean()["high"].get_data(tmin=0)[0]
    assert [decision.label for decision in live.push(chunk, 0)] == ["high"]


def test_a_missing_method_is_named():
    class Empty(Decoder):
        pass

    with pytest.raises(NotImplementedError, match="Empty must define score_trials"):
        decode(clean(), FREQS, method=Empty)
