"""The papers' decoders on real recordings, and on a response without any noise."""

import numpy as np
import pytest

import mne_ssvep
from tests.decoders.contract import FREQS, make, simulate

FLOORS = {
    "MEC": 78,
    "MSI": 71,
    "MCC": 71,
    "PSDA": 55,
    "RPTEnergy": 65,
    "SinusoidML": 62,
}


@pytest.mark.parametrize("name", [*FLOORS, "ARMM", "CCARV", "ScoreClassifier"])
@pytest.mark.parametrize("n_channels", [1, 3])
def test_a_response_without_noise(name, n_channels):
    y = list(FREQS) * 3
    angle = 2 * np.pi * np.outer([FREQS[label] for label in y], np.arange(512) / 256)
    data = np.sin(angle)[:, np.newaxis] * np.arange(1, n_channels + 1)[:, np.newaxis]
    decoder = make(getattr(mne_ssvep, name), sfreq=256, tmax=1.2).fit(data, y)
    assert np.isfinite(decoder.transform(data)).all()
    assert decoder.predict(data).tolist() == y


@pytest.mark.parametrize(
    "name", ["MSI", "MCC", "MEC", "CVARS", "CCARV", "PSDA", "RPTEnergy", "ARMM"]
)
def test_a_stimulus_at_a_harmonic_of_another(name):
    cls, epochs = getattr(mne_ssvep, name), simulate([10, 20], n_harmonics=1)
    with pytest.warns(
        RuntimeWarning, match=f"'20Hz' is a harmonic of '10Hz', so {name}"
    ):
        make(cls, None).fit(epochs)
    assert make(cls, None, n_harmonics=1).fit(epochs).score(epochs) == 1
