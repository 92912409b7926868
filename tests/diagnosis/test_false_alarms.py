"""Sound experiments that look faulty, and the agreement with the tests of tagging."""

import numpy as np
import pytest
from scipy import signal

from mne_ssvep import diagnose, tagging
from mne_ssvep._inputs.paradigm import read_paradigm
from mne_ssvep._inputs.recording import read_recording
from mne_ssvep.diagnosis.diagnose import run_checks
from tests.diagnosis.designs import DESIGNS, sound_design
from tests.diagnosis.planting import GRAVE, kinds
from tests.diagnosis.signals import (
    PATTERN,
    SFREQ,
    add,
    add_rhythm,
    by_kind,
    only,
    record,
)


@pytest.mark.parametrize("seed", range(len(DESIGNS)))
def test_a_sound_design_of_each_kind_gets_no_error(seed):
    arguments, told = sound_design(seed)
    assert not [f for f in diagnose(**arguments) if f.severity == "error"], told


@pytest.mark.parametrize("size", [0, 0.12])
@pytest.mark.parametrize("freqs", [{"a": 20}, [20, 13]])
def test_the_edge_of_a_notch_is_no_offset(freqs, size):
    notch = signal.butter(4, [46, 54], "bandstop", fs=SFREQ, output="sos")
    epochs = record({"a": 20}, seconds=2, size=size, n=40)
    epochs.apply_function(lambda x: signal.sosfiltfilt(notch, x), channel_wise=False)
    assert "frequency_offset" not in kinds(epochs, freqs)


@pytest.mark.parametrize("freqs", [{"a": 12}, [12, 21]])
def test_alpha_and_beta_in_the_ratio_of_the_flickers_are_no_offset(freqs):
    epochs = record({"a": 12}, seconds=2, size=0.1, n=40)
    epochs = add_rhythm(add_rhythm(epochs, 10, 3), 17.5, 2)
    assert "frequency_offset" not in kinds(epochs, freqs)


def test_flickers_that_take_turns_are_an_offset_even_in_short_windows():
    epochs = record({"a": 10, "b": 17.5}, seconds=1, size=0.6, n=20, locked=False)
    finding = only("frequency_offset", epochs, [12, 21])
    assert finding.frequencies == pytest.approx((10, 17.5), abs=0.1)


def test_a_train_of_clicks_does_not_move_the_response():
    epochs = record({"a": 12}, n=20)
    first = np.random.default_rng(0).integers(28, size=(20, 1, 1))
    epochs.get_data(copy=False)[:] += 1e-4 * (np.arange(1250) % 28 == first)
    assert not kinds(epochs, {"a": 12}) & GRAVE


def test_a_control_condition_is_a_note():
    epochs = record({"blank": None, "low": 12, "high": 12})
    (finding,) = diagnose(epochs, dict.fromkeys(epochs.event_id, 12))
    assert (finding.kind, finding.severity) == ("no_response", "note")
    assert finding.labels == ("blank",)


def test_a_harmonic_on_the_other_mains_is_a_response():
    epochs = add(record({"a": 20}), {60: 1}).crop(0)
    epochs.info["line_freq"] = 50
    assert diagnose(epochs, {"a": 20}) == []


def test_even_harmonics_alone_are_no_error():
    finding = only("frequency_offset", record({"a": 14, "b": 22}), {"a": 7, "b": 11})
    assert finding.severity == "warning" and "reversing pattern" in finding.message
    assert diagnose(record({"a": 14}), {"a": 7}) == []
    (weak,) = diagnose(record({"a": 14, "b": 22}, size=0.088), {"a": 7, "b": 11})
    assert (weak.kind, weak.severity, weak.suggestion) == (
        "frequency_offset",
        "note",
        {},
    )


def test_a_second_flicker_is_no_offset_of_a_class_that_ignores_the_first():
    epochs = add(record({"a": 12, "b": None}), {17: 0.3})
    add(epochs, {17: 0.7}, event="b")
    assert "frequency_offset" not in kinds(epochs, {"a": 12, "b": 12})
    misstated = record({"a": 12, "b": 17})
    assert only("frequency_offset", misstated, {"a": 12, "b": 12}).labels == ("b",)


def test_a_nearby_line_that_the_baseline_holds_too_is_no_error():
    def finding(onset):
        epochs = record({"a": 12.2}, seconds=8, size=2, onset=onset, locked=False, n=3)
        return by_kind(epochs, {"a": 12})["frequency_offset"]

    assert finding(0.1).severity == "error"
    assert finding(-1).severity == "warning" and "a device" in finding(-1).message


def test_no_response_never_contradicts_the_tests_of_tagging():
    verdicts = set()
    for seed, size in enumerate([0, 0.02, 0.03, 0.04, 0.05, 0.06, 0.1]):
        epochs = record({"a": None}, seconds=1, n=100, seed=seed)
        add(epochs, {40: size}, pattern=PATTERN**8)
        detected = tagging.detect(epochs, at=40, n_harmonics=1)["p_corrected"].min()
        overall = tagging.overall(epochs, at=40)["p"].item()
        finding = by_kind(epochs, {"a": 40}).get("no_response")
        verdicts.add(finding and finding.severity)
        if min(detected, overall) < 0.005:
            assert finding is None
        elif min(detected, overall) < 0.05:
            assert finding is None or finding.severity == "warning"
    assert {None, "error"} <= verdicts


def test_crowded_flickers_without_labels_leave_the_response_uncertain():
    epochs = record({"a": None}, seconds=1)
    assert only("no_response", epochs, [10, 10.5, 11]).severity == "warning"
    assert only("no_response", epochs, [13, 17]).severity == "error"


@pytest.mark.parametrize(("seconds", "severity"), [(2, "warning"), (8, "error")])
def test_an_offset_is_an_error_only_where_the_window_resolves_it(seconds, severity):
    epochs = record({"a": 12.15}, seconds=seconds, size=1)
    assert only("frequency_offset", epochs, {"a": 12}).severity == severity


def test_no_offset_is_claimed_for_a_flicker_that_was_never_shown():
    epochs = record({"a": 8.1}, size=1)
    finding = only("frequency_offset", epochs, {"a": 8, "b": 10, "c": 13})
    assert finding.labels == ("a",)
    expected = {"a": pytest.approx(8.1, abs=0.02), "b": 10, "c": 13}
    assert finding.suggestion == {"freqs": expected}


@pytest.mark.parametrize("seed", range(6))
def test_a_rate_is_not_moved_by_a_condition_without_the_tag(seed):
    epochs = record({"a": 8, "b": None}, seconds=14, n=1, seed=seed)
    recording = read_recording(epochs)
    diagnosis = run_checks(recording, read_paradigm(recording.source, at=8))
    assert list(diagnosis.rates.values()) in ([], [pytest.approx(8, abs=0.02)])
