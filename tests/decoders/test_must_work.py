"""What users bring, and every decoder must decode."""

import warnings
from functools import cache

import mne
import numpy as np
import pytest

from mne_ssvep import CCA, TRCA
from mne_ssvep._inputs.source import open_source
from tests.decoders.contract import (
    FREQS,
    KINDS,
    SELF_CONTAINED,
    VARIED,
    assert_same_scores,
    clean,
    clean_scores,
    each,
    each_kind,
    every_decoder,
    fitted,
    make,
    names,
    rebuilt,
    scores_by_frequency,
    self_contained,
    simulate,
    uncalibrated,
    without_positions,
)

# These must decode every case without a warning. A published method may warn instead.
NEVER_EXCUSED = {"RPT", "HarmonicGLRT", "HarmonicMixture"}


def relabelled(event_id):
    codes = np.array(list(event_id.values()))[clean().events[:, 2] - 1]
    return rebuilt(clean(), codes=codes, event_id=event_id)


def with_other_channels():
    epochs = clean()
    types = {"STI": "stim", "EOG": "eog", "GSR": "misc", "Cz": "eeg"}
    info = mne.create_info(
        [*types, *epochs.ch_names], 256, [*types.values(), *["eeg"] * 8]
    )
    info["bads"] = ["Cz"]
    others = np.random.default_rng(0).normal(size=(15, 4, len(epochs.times)))
    others[:, 3] = np.nan
    return rebuilt(epochs, np.concatenate([others, epochs.get_data()], 1), info=info)


def not_loaded():
    epochs = clean()
    raw = mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info, verbose="error")
    events = epochs.events.copy()
    events[:, 0] = 128 + len(epochs.times) * np.arange(15)
    return mne.Epochs(raw, events, epochs.event_id, -0.5, 2, None, verbose="error")


def with_offset():
    return rebuilt(clean(), clean().get_data() + 0.01 * np.arange(1, 9)[:, np.newaxis])


# Each gives (X, freqs), and holds the information of the clean epochs.
SAME = {
    "codes": lambda: (relabelled({"a": 7, "b": 3, "c": 101}), {101: 15, 7: 8, 3: 11}),
    "numbers as names": lambda: (
        relabelled({"10": 1, "9.25": 2, "3": 3}),
        {"10": 8, "9.25": 11, "3": 15},
    ),
    "tags": lambda: (relabelled({"a/low": 1, "mid/b": 2, "a/high/c": 3}), FREQS),
    "names in Hz": lambda: (relabelled({"8Hz": 5, "s/11 hz": 2, "15.0HZ": 3}), None),
    "list of freqs": lambda: (
        relabelled({"8Hz": 1, "11Hz": 2, "15Hz": 3}),
        [15, 8, 11],
    ),
    "not loaded": lambda: (not_loaded(), FREQS),
    "list of epochs": lambda: ([clean()[k] for k in range(15)], FREQS),
    "other channels": lambda: (with_other_channels(), FREQS),
    "offset": lambda: (with_offset(), FREQS),
    "baseline-corrected": lambda: (clean().apply_baseline(verbose="error"), FREQS),
}


# ``Decoder`` resolves most of them before a method's own code runs.
MET_BY = {"other channels": VARIED, "offset": VARIED}
MET_BY |= dict.fromkeys(["numbers as names", "tags", "names in Hz"], (CCA, TRCA))


@pytest.mark.parametrize(
    ("cls", "case"), [(cls, case) for case in SAME for cls in MET_BY.get(case, KINDS)]
)
def test_same_information_gives_the_same_scores(cls, case):
    X, freqs = SAME[case]()
    decoder = make(cls, freqs).fit(X)
    assert_same_scores(scores_by_frequency(decoder, X), clean_scores(cls), 1e-5)
    assert decoder.score(X) == 1


@cache
def scores_without_positions(cls):
    epochs = without_positions(clean())
    return make(cls).fit(epochs).transform(epochs)


@self_contained
def test_teslas(cls):
    epochs, info = without_positions(clean()), mne.create_info(8, 256, "mag")
    in_teslas = rebuilt(epochs, epochs.get_data() * 1e-8, info=info)
    found = make(cls).fit(in_teslas).transform(in_teslas)
    assert_same_scores(found, scores_without_positions(cls), 1e-5)


@each_kind
def test_an_arrays_onset_is_time_zero(cls):
    epochs = without_positions(clean())
    data, settings = epochs.get_data(), {"sfreq": 256, "onset": -epochs.tmin}
    found = make(cls, **settings).fit(data, names(epochs)).transform(data)
    assert_same_scores(
        found, make(cls).fit(epochs, names(epochs)).transform(epochs), 1e-5
    )


@each_kind
def test_arrays_and_float32(cls):
    epochs = without_positions(clean()).crop(tmin=0)
    expected = make(cls).fit(epochs, names(epochs)).transform(epochs)
    data = epochs.get_data().astype(np.float32)
    found = make(cls, sfreq=256).fit(data, names(epochs)).transform(data)
    assert_same_scores(found, expected, 1e-3)


@every_decoder
def test_other_containers_at_predict(cls):
    decoder = fitted(cls)
    reordered = clean().reorder_channels(clean().ch_names[::-1])
    for X in (reordered, with_other_channels()):
        assert_same_scores(scores_by_frequency(decoder, X), clean_scores(cls))
    assert decoder.predict(clean()["mid"].average()).tolist() == ["mid"]


@every_decoder
def test_phases_in_another_order(cls):
    phases = {"low": 0, "mid": 1.0, "high": 2.5}
    epochs = simulate(phases=phases)
    first, second = (
        make(cls, phases=order).fit(epochs).transform(epochs)
        for order in (phases, dict(reversed(phases.items())))
    )
    assert np.array_equal(first, second)


def changed(change):
    def apply(epochs):
        return rebuilt(epochs, change(epochs.get_data()))

    return apply


def set_channel(data, values):
    data[:, 0] = values
    return data


def without_a_component(data):
    pattern = np.linspace(-1, 1, 8)[:, np.newaxis]
    return data - pattern @ np.linalg.pinv(pattern) @ data


def interpolated(epochs):
    epochs.info["bads"] = ["PO3"]
    return epochs.interpolate_bads(origin=(0, 0, 0.04))


def mixed_types(epochs):
    info = mne.create_info(epochs.ch_names, 256, ["eeg", "mag"] * 4)
    return rebuilt(
        epochs, epochs.get_data() * np.tile([[1], [1e-8]], (4, 1)), info=info
    )


def nan_in_the_baseline(data):
    data[0, 0, 100] = np.nan
    return data


def band(low, high):
    return lambda epochs: epochs.filter(low, high, method="iir")


def notched(data):
    return mne.filter.notch_filter(data, 256, 50, method="iir")


# Each is (settings of the simulation, what is then done to the epochs).
STRONG = {
    "one channel": ({"channels": ["Oz"]}, None),
    "average reference": ({"channels": 16}, lambda e: e.set_eeg_reference()),
    "projector": ({"channels": 16}, lambda e: e.set_eeg_reference(projection=True)),
    "applied projector": (
        {"channels": 16},
        lambda e: e.set_eeg_reference(projection=True).apply_proj(),
    ),
    "component removed": ({}, changed(without_a_component)),
    "interpolated": ({}, interpolated),
    "duplicated": ({}, changed(lambda data: set_channel(data, data[:, 1]))),
    "flat": ({}, changed(lambda data: set_channel(data, 1e-3))),
    "mixed types": ({}, mixed_types),
    "NaN before the window": ({}, changed(nan_in_the_baseline)),
    **{
        f"{rate} Hz": ({"sfreq": rate}, None)
        for rate in (128, 200, 250, 500, 512, 600.615, 1000, 2048)
    },
    "6.66 and 7.5": ({"freqs": (6.66, 7.5)}, None),
    "13, 17 and 21": ({"freqs": (13, 17, 21)}, None),
    "35 to 45": ({"freqs": (35, 40, 45)}, None),
    "1.2 and 6": ({"freqs": (1.2, 6), "duration": 4.0}, None),
    "10 and 20": ({"freqs": (10, 20)}, None),
    "band 5 to 50": ({}, band(5, 50)),
    "band 15 to 50": ({"freqs": (17, 21, 24)}, band(15, 50)),
    "band 1 to 30": ({}, band(1, 30)),
    "mains": ({"line_freq": 60, "freqs": (20, 30, 13)}, None),
    "notch": ({"line_freq": 50}, changed(notched)),
    "resampled": ({}, lambda e: e.resample(100)),
    "no baseline": ({"baseline": 0}, None),
    "dropped epochs": ({}, lambda e: e.drop([0, 7])),
}


@cache
def strong_case(case):
    settings, change = STRONG[case]
    with mne.use_log_level("error"):
        pair = [simulate(rng=rng, **settings) for rng in (0, 1)]
        pair = [change(epochs) for epochs in pair] if change else pair
    # As in a sweep, the decoders share the search for disturbances in an open source.
    return open_source(pair[0]), pair[1]


def assert_decodes(decoder, train, test):
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", ".*(period|harmonic)", RuntimeWarning)
        accuracy = decoder.fit(train).score(test)
    if caught:
        assert type(decoder).__name__ not in NEVER_EXCUSED, caught[0].message
    else:
        assert accuracy >= 0.9


# Every decoder meets a case like each of these: another loss of rank, a lower and a
# higher rate, a narrower band. So one decoder of each kind is enough for them.
ALIKE = {
    *("projector", "applied projector", "interpolated", "component removed"),
    *(f"{rate} Hz" for rate in (200, 250, 500, 512, 1000)),
    *("13, 17 and 21", "band 5 to 50", "resampled"),
}


@pytest.mark.parametrize(
    ("cls", "case"),
    [(cls, case) for case in STRONG for cls in (KINDS if case in ALIKE else VARIED)],
)
def test_a_strong_response_is_decoded(cls, case):
    train, test = strong_case(case)
    freqs = STRONG[case][0].get("freqs", FREQS)
    assert_decodes(make(cls, freqs, tmax=test.tmax - 0.3), train, test)


@self_contained
def test_more_channels_than_samples(cls):
    freqs = {"low": 12.8, "high": 21.3}
    train, test = (
        simulate(freqs, rng, channels=64, sfreq=128, duration=0.7, snr=15, n_trials=8)
        for rng in (0, 1)
    )
    assert_decodes(make(cls, freqs, tmax=0.2 + 50 / 128), train, test)


@uncalibrated
@pytest.mark.parametrize("kept", [1, 5, 7], ids=["one epoch", "one class", "most"])
def test_unequal_classes(cls, kept):
    epochs = clean()
    epochs = epochs[np.argsort(names(epochs) != "mid", kind="stable")[:kept]]
    assert make(cls).fit(epochs).predict(epochs).tolist() == names(epochs).tolist()


@each([cls for cls in SELF_CONTAINED if "decoder" not in cls.__dataclass_fields__])
def test_one_stimulus_is_detected(cls):
    train, test = (simulate({"on": 11, "off": None}, rng) for rng in (0, 1))
    scores = make(cls, {"on": 11}).fit(train["on"]).transform(test)[:, 0]
    on = names(test) == "on"
    assert np.median(scores[on]) > scores[~on].max()


@self_contained
def test_rest_is_predicted_only_with_a_model_of_it(cls):
    freqs = FREQS | {"rest": None}
    epochs = simulate(freqs)
    decoder = make(cls, freqs).fit(epochs)
    predicted, flicker = decoder.predict(epochs), names(epochs) != "rest"
    assert decoder.transform(epochs).shape == (20, 3)
    assert np.mean(predicted[flicker] == names(epochs)[flicker]) >= 0.9
    if "rest" in decoder.classes_:
        assert np.mean(predicted[~flicker] == "rest") >= 0.6
    else:
        assert "rest" not in predicted
