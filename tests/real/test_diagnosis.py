"""Faults in real EEG; ``benchmarks.diagnosis`` has the full table."""

import mne
import numpy as np
import pytest

from mne_ssvep import diagnose
from mne_ssvep.io import read_raw, read_trials
from tests.diagnosis import planting
from tests.diagnosis.planting import GRAVE, kinds
from tests.recordings import TMIN, data_folder, load


def outcomes(plant, sets=TMIN):
    rng = np.random.default_rng(0)
    recordings = [each for name in sets for each in load(name, rest=True)]
    return [diagnose(**plant(each, None, rng)) for each in recordings]


def test_untouched_recordings_are_not_accused(real_data):
    found = outcomes(planting.untouched)
    assert not [f for each in found for f in each if f.severity == "error"]
    # The LEDs of the dsi set really are off their stated rates.
    assert sum(any(f.kind in GRAVE for f in each) for each in found) <= 1


@pytest.mark.parametrize(
    ("plant", "kind"),
    [(planting.swapped, "swapped_labels"), (planting.scaled(1.25), "frequency_offset")],
)
def test_planted_faults_are_found_nine_times_in_ten(real_data, plant, kind):
    sets = ["kalunga", "nakanishi", "mamem", "muse", "openvep"]  # the benchmark has all
    found = [{f.kind for f in each} & GRAVE for each in outcomes(plant, sets)]
    assert np.mean([each == {kind} for each in found]) >= 0.9


def test_muse_has_a_harmonic_on_the_mains(real_data):
    for recording in load("muse"):
        assert "mains_overlap" in kinds(**planting.untouched(recording))


@pytest.mark.parametrize("window", [(0, 0.75), (1, 2)])
def test_a_swap_in_a_short_window_never_passes_in_silence(real_data, window, capsys):
    for recording in load("kalunga", rest=True):
        freqs = recording.freqs | {"17Hz": 21, "21Hz": 17}
        with mne.use_log_level("info"):
            found = kinds(recording.epochs, freqs, tmin=window[0], tmax=window[1])
        said = capsys.readouterr().out
        assert found & GRAVE or "too weak to check" in said, recording.name


def test_a_faster_screen_is_named_although_real_flickers_differ_a_little(real_data):
    for recording in load("kalunga", rest=True):
        finding = diagnose(**planting.scaled(0.8)(recording, None, None))[0]
        assert "a 75 Hz screen is taken for 60 Hz" in finding.message, recording.name


def test_the_real_oddball_recording_gets_no_warning(real_data):
    arguments = next(planting.oddball_statements())
    findings = diagnose(**arguments, picks=range(20, 32))
    assert not [f for f in findings if f.severity != "note"]


def test_leds_that_are_each_a_little_off_get_one_warning(real_data):
    files = sorted((data_folder() / "as-saved/dsi").glob("*.csv"))
    findings = diagnose(read_trials(files, file_freqs=[8, 12, 10]))
    (finding,) = [f for f in findings if f.severity != "note"]
    assert (finding.kind, finding.severity) == ("frequency_offset", "warning")
    assert finding.frequencies == pytest.approx((8.07, 12.2), abs=0.02)


def test_epochs_at_every_marker_get_no_false_offset(real_data):
    raw = read_raw(data_folder() / "as-saved/xdf-json/sub01_S001_eeg.xdf")
    events = mne.events_from_annotations(raw)[0]
    events = events[np.unique(events[:, 0], return_index=True)[1]]
    events[:, 2] = 1
    epochs = mne.Epochs(raw, events, {"marker": 1}, -1, 4, baseline=None, preload=True)
    # Of overlapping epochs the first is checked, which starts before the flicker.
    for finding in diagnose(epochs, [8.57, 10, 12, 15]):
        if finding.kind in GRAVE:
            assert (finding.kind, finding.severity) == ("no_response", "warning")
            assert "56 epochs overlap" in finding.message


@pytest.mark.parametrize("window", [{}, {"tmin": 0.3, "tmax": 3.8}])
def test_a_dominant_second_harmonic_is_no_doubled_flicker(real_data, window):
    freqs = {"STIM_ON_10": 10, "STIM_ON_12": 12}
    file = data_folder() / "as-saved/xdf-json/sub01_S001_eeg.xdf"
    assert not kinds(read_trials(file, freqs=freqs), freqs, **window) & GRAVE
