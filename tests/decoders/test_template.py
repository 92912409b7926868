"""What the decoders that learn templates promise beyond the shared rules."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mne_ssvep import OACCA, SAME, SSCOR, TDCA, TRCA, MultiStimulus
from mne_ssvep.decoders.templates.base import TemplateDecoder
from mne_ssvep.simulation.signals import harmonic_patterns
from tests.calibration import rotations
from tests.decoders.contract import (
    FREQS,
    SELF_CONTAINED,
    assert_same_scores,
    clean,
    clean_scores,
    each,
    make,
    rebuilt,
    scores_by_frequency,
    simulate,
)

TEMPLATES = [SAME, *(c for c in SELF_CONTAINED if issubclass(c, TemplateDecoder))]


@each(TEMPLATES)
def test_stimuli_that_share_a_frequency_are_told_apart(cls):
    freqs = {f"{hertz}/{turn}": hertz for hertz in (9, 12) for turn in range(4)}
    phases = {label: int(label[-1]) * np.pi / 2 for label in freqs}
    train, test = (
        simulate(freqs, rng, phases=phases, n_trials=3, n_harmonics=1) for rng in (0, 1)
    )
    assert make(cls, freqs).fit(train).score(test) == 1


@each(TEMPLATES)
def test_warns_of_trials_that_are_not_phase_locked(cls):
    with pytest.warns(RuntimeWarning, match=f"not phase-locked.*{cls.__name__}"):
        make(cls, n_bands=1).fit(simulate(phase_locked=False))


def test_warns_for_a_single_stimulus_too():
    with pytest.warns(RuntimeWarning, match="not phase-locked"):
        make(TRCA, [12]).fit(simulate([12], phase_locked=False, n_trials=6))


@each([*TEMPLATES, OACCA])
def test_filters_and_patterns_are_in_the_units_of_the_data(cls):
    decoder = make(cls).fit(clean())
    assert decoder.filters_.shape == decoder.patterns_.shape
    assert decoder.filters_.shape[0] == len(decoder.bands_)
    products = decoder.filters_ * decoder.patterns_
    gains = products.reshape(*products.shape[:2], -1).sum(axis=-1)
    np.testing.assert_allclose(gains, 1)

    larger = make(cls).fit(rebuilt(clean(), 1e6 * clean().get_data()))
    assert_same_scores(larger.patterns_[0], 1e6 * decoder.patterns_[0], 1e-4)

    maps, titles = decoder.pattern_maps()
    assert maps.shape == (len(titles), 8)
    planted = harmonic_patterns(decoder.ch_names_, 1)[:, 0]
    assert np.corrcoef(maps[0], planted)[0, 1] > 0.9


def test_filters_are_in_the_order_of_classes():
    data, codes = clean().get_data(), clean().events[:, 2]
    data[codes == 3] = data[codes == 3, ::-1]  # "high", the first of classes_
    decoder = make(TRCA).fit(rebuilt(clean(), data))
    high, low, mid = decoder.patterns_[0].argmax(axis=1)
    assert low == mid == 7 - high


@each(TEMPLATES)
def test_rest_and_unnamed_epochs_teach_nothing(cls):
    epochs = simulate(FREQS | {"rest": None, "other": 20}, n_trials=3)
    freqs, fixed = FREQS | {"rest": None}, {"bands": [(6, 60)], "line_freq": None}
    found, expected = (
        make(cls, freqs, **fixed).fit(train).transform(epochs)
        for train in (epochs, epochs[list(FREQS)])
    )
    assert_same_scores(found, expected)


@each([TRCA, TDCA, MultiStimulus])
@settings(max_examples=3)
@given(order=st.permutations(range(15)))
def test_the_order_of_the_trials_does_not_matter(cls, order):
    decoder = make(cls).fit(clean()[list(order)])
    assert_same_scores(scores_by_frequency(decoder, clean()), clean_scores(cls))


@each([*TEMPLATES, OACCA])
def test_trials_without_noise(cls):
    times = np.arange(512) / 256
    waves = np.sin(2 * np.pi * np.outer(list(FREQS.values()) * 2, times))
    data, y = waves[:, np.newaxis] * [[1], [2], [0.5]], list(FREQS) * 2
    assert make(cls, sfreq=256).fit(data, y).predict(data).tolist() == y


@each(TEMPLATES)
def test_one_trial_of_each_stimulus(cls):
    train = simulate(n_trials=1, rng=1)
    if make(cls).trials_needed == 1:
        assert make(cls).fit(train).score(clean()) == 1
    else:
        with pytest.raises(ValueError, match=r"at least 2 .*'low' has 1"):
            make(cls).fit(train)


def test_trca_with_references_needs_one_trial():
    train = simulate(n_trials=1, rng=1)
    assert make(TRCA, references=True).fit(train).score(clean()) == 1


@pytest.mark.parametrize("phases_given", [True, False])
@pytest.mark.parametrize("latency", [0.02, 0.13, 0.19])
def test_multi_stimulus_finds_the_phase_of_the_response(latency, phases_given):
    hertz, phases = np.array([8, 9.1, 10.7, 12, 14.3]), np.arange(5.0)
    epochs = simulate(hertz, phases=phases, latency=latency, n_trials=1)
    decoder = make(MultiStimulus, hertz, phases=phases if phases_given else None)
    errors = decoder.fit(epochs)._response_phases - (
        phases - 2 * np.pi * hertz * latency
    )
    assert abs(np.exp(1j * errors).mean()) > 0.99  # an offset common to all is free


@pytest.mark.parametrize(
    ("cls", "bad", "message"),
    [
        (TRCA, {"ensemble": "no"}, "ensemble must be one of True, False"),
        (TRCA, {"references": "sine"}, "references must be one of"),
        (SSCOR, {"ensemble": None}, "ensemble must be one of"),
        (TDCA, {"n_delays": -1}, "n_delays must be at least 0"),
        (TDCA, {"n_delays": 300}, "is 300, but .* 384 samples has room for 192"),
        (TDCA, {"n_components": 0}, "n_components must be at least 1"),
        (TDCA, {"reg": -1}, "reg must not be negative"),
        (MultiStimulus, {"n_cca_stimuli": 0}, "n_cca_stimuli must be at least 1"),
        (MultiStimulus, {"n_trca_stimuli": 1.5}, "n_trca_stimuli must be a whole"),
        (OACCA, {"latency": 135}, r"latency \(in seconds\) must be below 1"),
        (OACCA, {"feedback": "yes"}, "feedback must be one of"),
    ],
)
def test_bad_settings(cls, bad, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make(cls, **bad).fit(clean())


def test_templates_past_the_size_limit(monkeypatch):
    monkeypatch.setattr("mne_ssvep._utils.checks.MAX_ARRAY_BYTES", 10_000)
    with pytest.raises(ValueError, match="templates of 5 bands, 3 stimuli and 8 ch"):
        make(TRCA).fit(clean())


def test_rotations_train_on_whole_blocks_and_test_on_the_rest():
    splits = [(a.tolist(), b.tolist()) for a, b in rotations("openvep", 10, 4)]
    assert splits == [([*range(8)], [8, 9]), ([0, 1, *range(4, 10)], [2, 3])]
