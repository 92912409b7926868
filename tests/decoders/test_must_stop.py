"""Bad input gets a message that names the cause, from every decoder."""

import numpy as np
import pytest

from mne_ssvep import simulate_raw
from tests.decoders.contract import (
    CLASSES,
    FREQS,
    calibrated,
    clean,
    each,
    every_decoder,
    fitted,
    make,
    rebuilt,
    simulate,
)


@every_decoder
def test_numbers_are_not_taken_for_hertz(cls):
    epochs = rebuilt(clean(), event_id={"1": 1, "2": 2, "3": 3})
    with pytest.raises(ValueError, match=r"will not guess.*freqs=\{'1': <Hz>"):
        make(cls, None).fit(epochs)


@every_decoder
def test_labels_that_match_no_event(cls):
    with pytest.raises(ValueError, match=r"The events are 'low' \(code 1\)"):
        make(cls, {"a": 8, "b": 11}).fit(clean()).score(clean())


@every_decoder
@pytest.mark.parametrize("tmax", [1000, 15])
def test_window_past_the_epochs(cls, tmax):
    with pytest.raises(ValueError, match=r"span -0.5 to 2 s.*seconds"):
        make(cls, tmax=tmax).fit(clean())


@every_decoder
@pytest.mark.parametrize("hertz", [0, -3, np.nan, 128, 200])
def test_impossible_frequency(cls, hertz):
    with pytest.raises(ValueError, match=rf"is {hertz} Hz.*128 Hz"):
        make(cls, FREQS | {"low": hertz}).fit(clean())


@each([cls for cls in CLASSES if not cls.reads_phase])
def test_one_frequency_twice(cls):
    with pytest.raises(ValueError, match=r"blind to phase.*TRCA"):
        make(cls, FREQS | {"low": 11}).fit(clean())


@every_decoder
@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (np.inf, "infinity")])
def test_gap_in_the_window(cls, value, word):
    data = clean().get_data()
    data[4, 6, 300] = value
    for method in (make(cls).fit, fitted(cls).predict):
        with pytest.raises(ValueError, match=f"Epoch 4 holds {word} in channel 'Oz'"):
            method(rebuilt(clean(), data))


@every_decoder
def test_wrong_container(cls):
    for shape in ((8, 512), (2, 3, 8, 512)):
        with pytest.raises(ValueError, match=r"\(epochs, channels, samples\)"):
            make(cls, sfreq=256).fit(np.ones(shape))
    with pytest.raises(ValueError, match="sfreq="):
        make(cls).fit(clean().get_data())
    with pytest.raises(TypeError, match=r"mne\.Epochs\(raw"):
        make(cls).fit(simulate_raw([8], n_trials=1, duration=1))


@every_decoder
def test_other_data_at_predict(cls):
    decoder = fitted(cls)
    with pytest.raises(ValueError, match=r"128 Hz.*256 Hz"):
        decoder.predict(simulate(sfreq=128, n_trials=1))
    with pytest.raises(ValueError, match=r"lack the channels 'Oz'.*the data have"):
        decoder.predict(clean().drop_channels("Oz"))


@calibrated
def test_a_class_without_calibration(cls):
    with pytest.raises(ValueError, match=r"at least \d.*'high' has 0.*The events are"):
        make(cls).fit(clean()[["low", "mid"]])


@every_decoder
def test_too_many_stimuli(cls):
    with pytest.raises(ValueError, match="limit of 1,000"):
        make(cls, np.linspace(5, 50, 1001)).fit(clean())


@each([cls for cls in CLASSES if "n_harmonics" in cls.__dataclass_fields__])
def test_too_many_harmonics(cls):
    with pytest.raises(ValueError, match="limit of 100"):
        make(cls, n_harmonics=101).fit(clean())
