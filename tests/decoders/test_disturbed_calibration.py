"""Spikes and outlier epochs do not spoil what a calibrated decoder learns."""

import warnings

import numpy as np
import pytest

from mne_ssvep import TRCA
from tests.decoders.contract import (
    CLASSES,
    assert_same_scores,
    clean,
    each,
    fitted,
    make,
    simulate,
)
from tests.disturbances import with_spikes, with_wild_epochs

CALIBRATED = [cls for cls in CLASSES if cls.learning == "calibrated"]


def fit(cls, epochs):
    decoder = make(cls)
    with warnings.catch_warnings():
        if not decoder.robust:  # it wraps a published decoder, which warns
            warnings.filterwarnings("ignore", ".*stays as published")
        return decoder.fit(epochs)


@each(CALIBRATED)
def test_an_outlier_epoch_is_left_out(cls):
    test = simulate(rng=1, n_trials=2)
    expected = fit(cls, clean().drop(4, verbose="error")).transform(test)
    for walk in (True, False):
        wild = with_wild_epochs(clean(), np.random.default_rng(0), 100, [4], walk)
        decoder = fit(cls, wild)
        assert decoder.disturbances_.wild_epochs.tolist() == [4]
        assert_same_scores(decoder.transform(test), expected, 0.02)


@each([cls for cls in CALIBRATED if make(cls).robust])
def test_spikes_are_repaired(cls):
    rng, test = np.random.default_rng(0), simulate(rng=1, n_trials=2)
    decoder = fit(cls, with_spikes(clean(), rng, 300))
    assert len(decoder.disturbances_.spike_epochs) >= 12
    found = decoder.transform(with_spikes(test, rng, 300))
    assert_same_scores(found, fitted(cls).transform(test), 0.2)


def test_an_outlier_that_cannot_be_spared_is_named():
    train = simulate({"low": 8, "mid": 11, "high": 15}, n_trials=2)
    wild = with_wild_epochs(train, np.random.default_rng(0), 100, [0])
    label = next(k for k, code in train.event_id.items() if code == train.events[0, 2])
    with pytest.warns(RuntimeWarning, match=f"of '{label}' includes an outlier epoch"):
        make(TRCA).fit(wild)
