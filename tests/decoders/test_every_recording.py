"""The invariants that keep the default decoders from failing on one recording."""

import warnings

import mne
import numpy as np
import pytest
from scipy import signal

from mne_ssvep import CCA, HarmonicGLRT, HarmonicMixture, decode, diagnose
from mne_ssvep._inputs.recording import read_recording
from mne_ssvep.decoders.likelihood.em import Hypothesis
from mne_ssvep.decoders.likelihood.hyperparameters import Hyperparameters
from mne_ssvep.decoders.likelihood.lines import Lines
from mne_ssvep.noise.head import head_model
from mne_ssvep.simulation.head import pattern
from tests.decoders.contract import (
    FREQS,
    WINDOW,
    each,
    make,
    names,
    rebuilt,
    simulate,
    without_positions,
)
from tests.disturbances import plus, step_size, with_line

both = each([HarmonicGLRT, HarmonicMixture])
CAP = [
    "Fz",
    "F3",
    "F4",
    "C3",
    "Cz",
    "C4",
    "T7",
    "T8",
    "P3",
    "Pz",
    "P4",
    "O1",
    "Oz",
    "O2",
]


def accuracy(epochs, cls=HarmonicMixture):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Nearly every epoch holds a steady line")
        return decode(epochs, method=make(cls)).accuracy


def responding_at(centre, rng, n_trials=2):
    """Unlocked responses of a few µV under one electrode of a whole cap."""
    noise = simulate(rng=rng, snr=-400, channels=CAP, n_trials=n_trials)
    hertz = np.array([FREQS[name] for name in names(noise)])[:, np.newaxis]
    angle = (
        2
        * np.pi
        * (hertz * noise.times + np.random.default_rng(rng).random(hertz.shape))
    )
    waves = (np.sin(angle) + 0.5 * np.sin(2 * angle)) * (noise.times > 0)
    return plus(noise, 3e-6 * pattern(CAP, centre, 0.06)[:, None] * waves[:, None])


def with_failing_channel(epochs, channel, size, start=0):
    extra = np.zeros(epochs.get_data().shape)
    noise = np.random.default_rng(0).normal(size=extra[start:, channel].shape)
    extra[start:, channel] = size * step_size(epochs) * noise
    return plus(epochs, extra)


# Electrode positions


def occipital_covariance(recording):
    model = head_model(recording, Hyperparameters().sources)
    return model and model.covariances[0]


def test_the_head_model_puts_the_response_at_the_back():
    epochs = simulate(channels=CAP)
    variances = occipital_covariance(read_recording(epochs)).diagonal()
    assert {CAP[k] for k in np.argsort(variances)[-3:]} == {"O1", "Oz", "O2"}
    by_name = rebuilt(epochs, info=mne.create_info(CAP, 256, "eeg"))
    found = occipital_covariance(read_recording(by_name)).diagonal()
    np.testing.assert_allclose(found, variances, rtol=1e-3)
    assert occipital_covariance(read_recording(without_positions(epochs))) is None


def test_the_head_model_takes_meg_from_the_sensors():
    info = mne.create_info(CAP, 256, "mag")
    with_places = simulate(channels=CAP)
    for channel, electrode in zip(info["chs"], with_places.info["chs"], strict=True):
        outward = electrode["loc"][:3] - [0, 0.01, 0.04]
        frame = np.linalg.svd(outward[np.newaxis])[2][::-1]  # its last axis is radial
        channel["loc"][:] = np.r_[electrode["loc"][:3] + 0.3 * outward, frame.ravel()]
    info["dev_head_t"] = mne.Transform("meg", "head")
    covariance = occipital_covariance(read_recording(rebuilt(with_places, info=info)))
    assert CAP[covariance.diagonal().argmax()] in ("O1", "Oz", "O2")


def gain_by_positions(cls, parts):
    return np.mean(
        [accuracy(k, cls) - accuracy(without_positions(k), cls) for k in parts]
    )


@both
def test_positions_help_an_occipital_response(cls):
    assert gain_by_positions(cls, [responding_at("Oz", rng) for rng in range(6)]) > 0.05


def test_two_dozen_epochs_overrule_the_positions():
    frontal = [responding_at("Fz", rng, n_trials=8) for rng in range(8)]
    assert gain_by_positions(HarmonicMixture, frontal) >= -0.03


@pytest.mark.parametrize("region", range(4))
def test_the_epochs_choose_the_region_that_they_come_from(region):
    head = head_model(read_recording(simulate(channels=CAP)), Hyperparameters().sources)
    true = head.covariances[region] / np.trace(head.covariances[region])
    rng, identity = np.random.default_rng(0), np.eye(len(CAP))
    parts = rng.multivariate_normal(0 * true[0], (identity + 10 * true) / 2, (2, 20))
    z = (parts[0] + 1j * parts[1])[:, np.newaxis, np.newaxis]
    _, found = head.weighed(identity[None], z, np.full((1, 1), 10), lambda k: k[..., 0])
    np.testing.assert_allclose(found, 0.75 * true, atol=0.005)


def test_a_cap_of_occipital_electrodes_expects_a_visual_response():
    whole, occipital = (
        head_model(read_recording(epochs), Hyperparameters().sources).chances
        for epochs in (simulate(channels=CAP), simulate())
    )
    assert (len(whole), len(occipital)) == (4, 1)


def test_p_values_keep_their_level_with_positions():
    train, test = (
        simulate(rng=k, snr=-400, channels=CAP, n_trials=n)
        for k, n in ((0, 20), (1, 150))
    )
    p = HarmonicGLRT([6, 15, 17, 21], **WINDOW).fit(train).p_values(test)
    assert 0.03 < np.mean(p < 0.05) < 0.07


# Noise that changes


@both
@pytest.mark.parametrize(("channel", "size"), [(0, 10), (6, 1000)])
def test_an_electrode_that_fails_after_fit_is_named_and_costs_little(
    cls, channel, size
):
    train, test = (simulate(rng=k, snr=-8, n_trials=10) for k in (0, 1))
    name = train.ch_names[channel]
    with pytest.warns(RuntimeWarning, match=f"'{name}' are far noisier"):
        found = make(cls).fit(train).score(with_failing_channel(test, channel, size))
    others = [k for k in train.ch_names if k != name]
    assert found >= make(cls, picks=others).fit(train).score(test) - 0.07


def test_a_loose_electrode_is_named_and_no_epoch_is_blamed():
    loose = with_failing_channel(simulate(n_trials=8), 6, 30, start=18)
    found = decode(loose, FREQS, **WINDOW).disturbances
    assert {k: v.tolist() for k, v in found.failing_channels.items()} == {
        "Oz": list(range(18, 24))
    }
    findings = {finding.kind: finding for finding in diagnose(loose, FREQS)}
    assert findings["bad_channel"].channels == ("Oz",) and "wild_epochs" not in findings


@both
@pytest.mark.parametrize("snr", [0, 20])
def test_a_response_far_stronger_than_at_fit_is_no_burst(cls, snr):
    freqs = FREQS | {"rest": None}
    decoder = make(cls, freqs).fit(simulate(freqs, snr=-12))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The channels .* are far noisier")
        assert decoder.score(simulate(rng=1, snr=snr)) == 1


# What every epoch holds


@both
@pytest.mark.parametrize("size", [0.5, 20])
def test_an_uneven_line_on_a_stimulus_captures_nothing(cls, size):
    rng, epochs = np.random.default_rng(0), simulate(snr=-4, n_trials=10).crop(0)
    line = with_line(epochs, 11, rng, size).get_data() - epochs.get_data()
    assert accuracy(plus(epochs, line * rng.uniform(0.6, 1.4, (30, 1, 1))), cls) >= 0.9


@pytest.mark.parametrize("hertz", [11, 15])
def test_a_rhythm_on_a_stimulus_captures_nothing_and_is_no_device(hertz):
    rng, epochs = np.random.default_rng(0), simulate(snr=-6, n_trials=12)
    band = signal.butter(2, [hertz - 0.3, hertz + 0.3], "band", fs=256, output="sos")
    rhythm = signal.sosfilt(band, rng.normal(size=(36, 1, 3000)))[..., -641:]
    rhythm *= 2 * step_size(epochs) / rhythm.std()
    disturbed = plus(epochs, rng.normal(size=(8, 1)) * rhythm)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*cannot tell")
        result = decode(disturbed, FREQS, **WINDOW)
    assert result.accuracy >= accuracy(epochs) - 0.06
    assert "device" not in [line.origin for line in result.disturbances.lines]


@both
@pytest.mark.parametrize("n_others", [0, 3])
@pytest.mark.parametrize("snr", [-4, 10])
def test_a_recording_of_mostly_one_stimulus_decodes(cls, n_others, snr):
    epochs = simulate(snr=snr, n_trials=16).crop(0)
    kept = names(epochs) == "high"
    kept[np.flatnonzero(~kept)[:n_others]] = True
    assert accuracy(epochs[kept], cls) >= 0.9


def test_the_lines_of_nested_stimuli_count_alike_for_each():
    freqs, orders = np.array([7.5, 10, 15]), np.array([1, 2, 3])
    usable = np.ones((3, 3), bool)
    lines = Lines(freqs, None, orders, np.outer(orders, freqs), usable, 1.0)
    ratios = np.random.default_rng(0).normal(size=(4, 3, 3))
    expected = ratios.copy()  # 30 Hz is a line of 10 Hz too, which is not nested
    expected[:, 1, 0] = expected[:, 0, 2] = np.log(
        (np.exp(ratios[:, 1, 0]) + np.exp(ratios[:, 0, 2])) / 2
    )
    found = Hypothesis("free", usable, 0.0, nested=lines.nested()).summed(ratios)
    np.testing.assert_allclose(found, expected.sum(axis=1))


# Hypotheses


def test_exact_rates_are_seldom_moved_in_a_weak_response():
    settings = {"snr": -18, "n_trials": 10, "phase_locked": False}
    fits = [make(HarmonicMixture).fit(simulate(rng=k, **settings)) for k in range(25)]
    assert sum(not np.array_equal(fit.rates_, fit.freqs_) for fit in fits) <= 1


@pytest.mark.parametrize("n_trials", [1, 6])
def test_no_harmonic_slides_onto_the_mains(n_trials):
    freqs = {"a": 13, "b": 17, "c": 21}  # 51 Hz is 2% from 50
    train, test = (
        simulate(freqs, k, snr=-6, n_trials=n, line_freq=50)
        for k, n in ((0, n_trials), (1, 8))
    )
    decoder = make(HarmonicMixture, freqs).fit(train)
    np.testing.assert_allclose(decoder.rates_, decoder.freqs_, rtol=0.005)
    assert decoder.score(test) > 0.9


def test_without_a_response_the_probabilities_claim_little():
    train, test = (simulate(rng=k, snr=-400, n_trials=n) for k, n in ((0, 3), (1, 40)))
    assert make(HarmonicMixture).fit(train).predict_proba(test).max(axis=1).mean() < 0.5


def test_learning_from_few_epochs_is_no_worse_than_the_test():
    parts = [
        simulate(rng=k, snr=-12, n_trials=2, phase_locked=False) for k in range(10)
    ]
    mixture, test = (
        np.mean([accuracy(k, cls) for k in parts])
        for cls in (HarmonicMixture, HarmonicGLRT)
    )
    assert mixture >= test - 0.02


# Labels and frequencies


def test_a_list_is_never_matched_to_renumbered_events():
    epochs = simulate()
    codes = epochs.events[:, 2]
    numbered = rebuilt(epochs, event_id={"1": 1, "2": 2, "3": 3})
    with pytest.raises(ValueError, match=r"another order.*Pass freqs as"):
        CCA([8, 11, 15], **WINDOW).fit(numbered, np.array([2, 0, 1])[codes - 1])
    spelt = rebuilt(
        epochs, event_id={f"{FREQS[k]:g}": c for k, c in epochs.event_id.items()}
    )
    y = np.unique(names(spelt), return_inverse=True)[1]  # "11", "15", "8"
    assert CCA([8, 11, 15], **WINDOW).fit(spelt, y).score(spelt, y) == 1


def test_onset_is_for_arrays():
    with pytest.raises(ValueError, match="Leave onset out"):
        decode(simulate(), FREQS, onset=0.2)
    with pytest.raises(ValueError, match="onset is 500 s"):
        decode(simulate().get_data(), FREQS, sfreq=256, onset=500)


def test_two_targets_at_one_rate_are_diagnosed():
    shown = {"a": 7.5, "b": 9, "c": 13, "d": 13, "e": 17}
    epochs = simulate(shown, snr=0, n_trials=8, duration=4, phase_locked=False)
    (finding,) = (
        k for k in diagnose(epochs, shown | {"c": 12}) if k.severity != "note"
    )
    assert (finding.kind, finding.labels) == ("frequency_offset", ("c",))
    assert "the rate of 'd' too" in finding.message


def test_a_line_at_an_implausible_factor_is_no_tag():
    rng = np.random.default_rng(0)
    noise = mne.EpochsArray(
        1e-5 * rng.normal(size=(30, 4, 1000)), mne.create_info(4, 250, "eeg")
    )
    found = diagnose(with_line(noise, 57.3, rng, size=0.3), at=[33, 36, 39])
    assert "frequency_offset" not in [finding.kind for finding in found]
