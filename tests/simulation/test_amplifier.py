import numpy as np
import pytest

from mne_ssvep.simulation.amplifier import LATENCY, SFREQ, SimulatedAmplifier


def eeg(light, snr=-5, rate=120):
    """Return Oz and the times, for a function from seconds to luminance."""
    amplifier, flips = SimulatedAmplifier(snr, rng=0), np.arange(10 * rate + 1) / rate
    data, times = zip(*(amplifier.see(50 + t, light(t)) for t in flips), strict=True)
    return np.hstack(data)[amplifier.info.ch_names.index("Oz")], np.hstack(times) - 50


def test_the_response_has_the_frames_frequency_phase_and_size():
    noise, times = eeg(lambda t: 0.5)
    response = eeg(lambda t: (1 + np.sin(2 * np.pi * 11 * t + 1)) / 2)[0] - noise
    np.testing.assert_allclose(times, np.arange(len(times)) / SFREQ, atol=1e-9)
    assert not response[times < LATENCY - 0.01].any()
    assert 10 * np.log10(response.var() / noise.var()) == pytest.approx(-5, abs=1)
    # A frame is held, which delays it by half of its length.
    stimulus = 2 * np.pi * 11 * (times - LATENCY - 1 / 240) + 1
    assert abs(np.angle(1j * response @ np.exp(-1j * stimulus))) < 0.15
    assert abs(response @ np.exp(-2j * stimulus)) > 0.2 * abs(
        response @ np.exp(-1j * stimulus)
    )
