import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_ssvep.stimuli import frame_luminance, frame_table


@pytest.mark.parametrize("waveform", ["sine", "square"])
@given(st.floats(6, 14), st.floats(-3, 3), st.sampled_from([60, 59.94, 120, 144]))
def test_the_frames_hold_the_frequency_and_the_phase(waveform, freq, phase, rate):
    frames = frame_luminance(
        freq, phase, refresh_rate=rate, duration=20, waveform=waveform
    )
    assert len(frames) == round(20 * rate) and 0 <= frames.min() < frames.max() <= 1
    peak = np.abs(np.fft.rfft(frames - frames.mean())).argmax() * rate / len(frames)
    assert peak == pytest.approx(freq, abs=0.03)
    wave = np.exp(-1j * (2 * np.pi * freq * np.arange(len(frames)) / rate + phase))
    # The edges of a square wave can only fall on frames.
    slack = 0.01 + (waveform == "square") * np.pi * freq / rate
    assert abs(np.angle(1j * (frames - frames.mean()) @ wave)) < slack


@pytest.mark.parametrize("rate", [60, 59.94, 144])
@pytest.mark.parametrize("period", [2, 6, 7])
def test_a_square_of_whole_frames_repeats_exactly(rate, period):
    frames = frame_luminance(
        rate / period, refresh_rate=rate, duration=500, waveform="square"
    )
    cycle = np.arange(period) < period / 2
    np.testing.assert_array_equal(frames, np.resize(cycle, len(frames)))


@pytest.mark.parametrize(("freq", "rate"), [(60, 144), (50, 144), (70, 240), (17, 60)])
def test_a_square_wave_that_beats_is_named(freq, rate):
    with pytest.warns(RuntimeWarning, match="beats") as caught:
        frames = frame_luminance(freq, refresh_rate=rate, waveform="square")
    size = np.abs(np.fft.rfft(frames))  # a bin for each Hz
    slow = 1 + size[1:freq].argmax()
    assert f"at {slow} Hz, with {size[slow] / size[freq]:.0%}" in str(caught[0].message)
    frame_luminance(freq, refresh_rate=rate)  # a sine has none


def test_the_table_keeps_each_label_with_its_phase():
    freqs = {"b": 15, "rest": None, 3: 12}
    table = frame_table(freqs, {3: 1.0, "b": 2.0}, refresh_rate=120, duration=0.5)
    assert list(table.columns) == ["frame", "time", "b", 3]
    np.testing.assert_allclose(table["time"], np.arange(60) / 120)
    expected = (1 + np.sin(2 * np.pi * 12 * table["time"] + 1)) / 2
    np.testing.assert_allclose(table[3], expected)


def test_refusals():
    with pytest.raises(ValueError, match="at most 30 Hz"):
        frame_luminance(35)
    with pytest.raises(ValueError, match="0% of its contrast"):
        frame_luminance(30)
    assert np.ptp(frame_luminance(30, np.pi / 2)) == 1
    with pytest.warns(RuntimeWarning, match="degrees"):
        frame_luminance(12, 90)
    with pytest.raises(ValueError, match="in seconds"):
        frame_luminance(12, duration=5000)
    with pytest.raises(ValueError, match="heads another column"):
        frame_table({"time": 12})
