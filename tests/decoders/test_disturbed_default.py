"""The default decoders under what goes wrong in a lab."""

import warnings
from functools import cache

import numpy as np
import pytest

from mne_ssvep import CCA, HarmonicGLRT, HarmonicMixture, decode
from mne_ssvep.simulation.head import pattern
from tests.decoders.contract import FREQS, WINDOW, each, make, names, rebuilt, simulate
from tests.disturbances import (
    baseline_covariance,
    plus,
    with_line,
    with_spikes,
    with_wild_epochs,
)

both = each([HarmonicGLRT, HarmonicMixture])


def epochs(rng=0, **settings):
    return simulate(rng=rng, **{"n_trials": 10, "snr": -4} | settings)


@cache
def undisturbed(cls):
    return decode(epochs(), method=make(cls))


def generator():
    return np.random.default_rng(0)


@both
@pytest.mark.parametrize("hertz", [15, 22, 49])
@pytest.mark.parametrize("has_baseline", [True, False])
def test_a_devices_line_is_named_and_decides_nothing(cls, hertz, has_baseline):
    disturbed = with_line(epochs(), hertz, generator(), size=3)
    disturbed = disturbed if has_baseline else disturbed.crop(0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*filters it out")
        result = decode(disturbed, method=make(cls))
    assert result.accuracy >= 0.9
    (line,) = result.disturbances.lines
    assert (line.origin, line.hertz) == ("device", pytest.approx(hertz, abs=0.05))


def test_a_line_is_traced_to_its_channels():
    disturbed = with_line(epochs(), 37.3, generator(), size=5, channels=[1, 4])
    (line,) = make(HarmonicMixture).fit(disturbed).disturbances_.lines
    assert set(line.channels) == {disturbed.ch_names[k] for k in (1, 4)}


@both
def test_the_response_to_a_single_stimulus_is_never_removed(cls):
    assert decode(epochs(snr=5)["high"], method=make(cls)).accuracy == 1


@both
@pytest.mark.parametrize("width", [1, 3])
def test_spikes_are_repaired_and_listed(cls, width):
    data = epochs().get_data()
    data[::2] = with_spikes(epochs(), generator(), count=12, width=width).get_data()[
        ::2
    ]
    result = decode(rebuilt(epochs(), data), method=make(cls))
    assert result.accuracy >= undisturbed(cls).accuracy - 0.04
    assert result.disturbances.spike_epochs.tolist() == list(range(0, 30, 2))


@both
def test_a_wild_epoch_is_listed_and_spoils_no_other(cls):
    wild = with_wild_epochs(epochs(), generator(), size=300, which=[7])
    result, without = (decode(e, method=make(cls)) for e in (wild, epochs().drop(7)))
    assert result.disturbances.wild_epochs.tolist() == [7]
    assert np.array_equal(np.delete(result.predicted, 7), without.predicted)


@both
def test_a_disturbance_after_the_window_is_not_read(cls):
    data, late = epochs().get_data(), epochs().times >= WINDOW["tmax"]
    data[..., late] = with_spikes(epochs(), generator(), count=99).get_data()[..., late]
    result = decode(rebuilt(epochs(), data), method=make(cls))
    assert np.array_equal(result.scores, undisturbed(cls).scores)


@both
def test_a_given_covariance_costs_no_accuracy(cls):
    weak = epochs(snr=-10, n_trials=20)
    usual = decode(weak, method=make(cls)).accuracy
    for method in ("empirical", "shrunk"):
        given = make(cls, noise_cov=baseline_covariance(weak, method))
        assert decode(weak, method=given).accuracy >= usual - 0.02, method


@pytest.mark.parametrize("factor", [0.985, 1.01])
def test_a_common_factor_of_the_rates_is_found(factor):
    shown = epochs(freqs={label: factor * hertz for label, hertz in FREQS.items()})
    decoder = make(HarmonicMixture).fit(shown)
    assert decoder.rate_factor_ == pytest.approx(factor, abs=0.002)
    np.testing.assert_allclose(decoder.rates_, factor * decoder.freqs_, rtol=0.002)
    blind = make(HarmonicMixture, find_rates=False).fit(shown)
    assert np.array_equal(blind.rates_, blind.freqs_)


def test_one_stimulus_may_leave_the_common_factor():
    result = decode(epochs(freqs=FREQS | {"high": 15.2}, snr=0), FREQS, **WINDOW)
    assert result.rates == pytest.approx(FREQS | {"high": 15.2}, abs=0.04)


def test_right_rates_stay_and_none_slides_onto_its_neighbour():
    close = {"a": 14.0, "b": 14.2, "c": 14.4}
    result = decode(epochs(freqs=close, snr=0)[["a", "c"]], close, **WINDOW)
    assert result.rates == pytest.approx(close, abs=0.03)


def running(is_continuous):
    """Weak flickers whose phase runs on the recording's clock, or starts anywhere."""
    noise = epochs(snr=-400, n_trials=20)
    onsets = noise.events[:, 0] / noise.info["sfreq"]
    onsets = onsets if is_continuous else generator().uniform(0, 100, len(onsets))
    hertz = np.array([FREQS[name] for name in names(noise)])[:, np.newaxis]
    angle = 2 * np.pi * hertz * np.add.outer(onsets, noise.times)
    waves = (np.sin(angle) + 0.5 * np.sin(2 * angle)) * (noise.times > 0)
    spread = pattern(noise.ch_names, "Oz", 0.045)[:, np.newaxis]
    return plus(noise, 3e-6 * spread * waves[:, np.newaxis])


def test_a_phase_that_runs_on_between_trials_is_used():
    free, anywhere = (decode(running(k), FREQS, **WINDOW) for k in (True, False))
    assert free.decoder.free_running_ and not anywhere.decoder.free_running_
    assert free.accuracy > anywhere.accuracy


def test_with_both_flickers_in_view_the_default_is_as_good_as_cca():
    freqs = {"left": 13.0, "right": 17.0}
    noise, rng = epochs(freqs=freqs, snr=-400, n_trials=20), generator()
    extra = 0
    for label, hertz in freqs.items():
        size = np.where(names(noise) == label, 1.5, 1) * rng.lognormal(0, 0.1, 40)
        phase = rng.uniform(0, 2 * np.pi, (40, 1))
        wave = size[:, None] * np.sin(2 * np.pi * hertz * noise.times + phase)
        extra += wave[:, None] * pattern(noise.ch_names, "Oz", 0.045)[:, None]
    in_view = plus(noise, 8e-6 * extra)
    result = decode(in_view, freqs, **WINDOW)
    assert set(result.disturbances.in_view) == set(freqs)
    assert result.accuracy >= decode(in_view, method=make(CCA, freqs)).accuracy
