import numpy as np
import pytest
from statsmodels.multivariate.cancorr import CanCorr

from mne_ssvep import CCA
from tests.decoders.contract import simulate
from tests.decoders.equations import references, windows


@pytest.mark.parametrize("n_components", [1, 3])
def test_agrees_with_statsmodels(n_components):
    epochs = simulate([8.57, 12, 25], snr=-12, n_trials=2)
    decoder = CCA(tmin=0.25, tmax=1.25, n_components=n_components, line_freq=None)
    scores = decoder.fit(epochs).transform(epochs)
    expected = [
        [
            CanCorr(Y, references(hertz, 256, 256)).cancorr[:n_components].sum()
            for hertz in decoder.freqs_
        ]
        for Y in windows(epochs, 0.25, 1.25)
    ]
    np.testing.assert_allclose(scores, expected, rtol=0, atol=1e-8)


def test_predict_finds_the_winner_among_close_scores():
    epochs = simulate(np.arange(8, 16, 0.4), snr=-40, n_trials=3, duration=1)
    decoder = CCA().fit(epochs)
    winners = decoder.classes_[decoder.transform(epochs).argmax(axis=1)]
    assert np.array_equal(decoder.predict(epochs), winners)


def test_harmonics_on_unstated_mains_are_left_out():
    epochs = simulate([20, 13], line_freq=60)
    epochs.info["line_freq"] = None
    two, three, auto = (
        CCA([20], n_harmonics=n, line_freq=mains).fit(epochs).transform(epochs)
        for n, mains in ((2, None), (3, None), (3, "auto"))
    )
    np.testing.assert_allclose(auto, two)
    assert np.all(three > two)


def test_harmonics_above_the_lowpass_are_left_out():
    epochs = simulate([13]).filter(None, 30, method="iir", verbose="error")
    two, five = (CCA(n_harmonics=n).fit(epochs).transform(epochs) for n in (2, 5))
    np.testing.assert_allclose(five, two)
