"""One way from markers to trials: OpenViBE, pulses, photodiodes and other clocks."""

import json

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_ssvep.io import read_raw, read_trials
from tests.io.ramp import FREQS, SFREQ, ramp, saved, trials
from tests.io.xdf import eeg_stream, marker_stream, write_xdf

EEG = 10 * np.random.default_rng(0).normal(size=(2, 3000))


def as_annotations(marks, folder):
    return {"fname": saved(ramp([(t, 0, name) for t, name in marks.items()]), folder)}


def as_stim_channel(marks, folder):
    return {"fname": ramp(triggers={(t, t + 0.05): int(k) for t, k in marks.items()})}


def as_events_file(marks, folder):
    table = pd.DataFrame({"onset": list(marks), "trial_type": list(marks.values())})
    table.to_csv(folder / "events.tsv", sep="\t", index=False)
    return {"fname": ramp(), "events": folder / "events.tsv"}


def as_column(marks, folder):
    table = pd.DataFrame({"time": np.arange(3000) / SFREQ, "a": EEG[0], "b": EEG[1]})
    table["marker"] = [marks.get(time, "") for time in table["time"]]
    table.to_csv(folder / "a.csv", index=False)
    return {"fname": folder / "a.csv"}


def as_xdf(marks, folder, start=0):
    streams = (
        eeg_stream(EEG, SFREQ, "ab", start=start),
        marker_stream(marks.values(), list(marks)),
    )
    return {"fname": write_xdf(folder / "a.xdf", *streams)}


CONTAINERS = [as_annotations, as_stim_channel, as_events_file, as_column, as_xdf]


@pytest.mark.parametrize("given", [{}, {"onset_marker": 32779}, {"marker_shift": 0.5}])
@pytest.mark.parametrize("container", CONTAINERS)
def test_openvibe_means_the_same_in_every_container(container, given, tmp_path):
    marks = {1: "33025", 2: "32779", 7: "32780", 9: "33026", 10: "32779", 15: "32780"}
    epochs = read_trials(
        freqs={33025: 8, 33026: 11}, **container(marks, tmp_path), **given
    )
    assert_allclose(epochs.metadata["onset"] - given.get("marker_shift", 0), [2, 10])
    assert epochs.events[:, 2].tolist() == [33025, 33026]
    assert epochs.tmax == pytest.approx(4.99)
    assert "OpenViBE" in epochs.info["description"]


@pytest.mark.parametrize("container", [as_annotations, as_column, as_xdf])
def test_json_means_the_same_in_every_container(container, tmp_path):
    marks = {t: json.dumps({"event": "on", "freq": t + 6}) for t in (2, 5)}
    epochs = read_trials(tmax=2, **container(marks, tmp_path))
    assert list(epochs.event_id) == ["on/8Hz", "on/11Hz"]


@pytest.mark.parametrize("container", [as_stim_channel, as_column])
def test_codes_in_successive_samples_all_count(container, tmp_path):
    marks = {2: "7", 2.01: "1", 6: "7", 6.01: "2", 10: "7", 10.01: "4"}
    source = container(marks, tmp_path)
    if container is as_stim_channel:
        source["fname"] = ramp(
            triggers={(t, t + 0.01): int(k) for t, k in marks.items()}
        )
    epochs = read_trials(freqs={1: 8, 2: 11, 4: 14}, tmax=2, **source)
    assert epochs.events[:, 2].tolist() == [1, 2, 4]


def pulses(delays=(0, 1, 3), without=()):
    times = [1 + 4.5 * trial + delay for trial in range(6) for delay in delays]
    return ramp([(time, 0, "1") for time in times if time not in without])


@pytest.mark.parametrize("delays", [(0, 1, 3), (0, 3), (0, 1, 2)])
def test_an_order_is_not_repeated_over_a_trials_pulses(delays):
    with pytest.raises(ValueError, match=f"groups of {len(delays)}.*--pulse"):
        read_trials(pulses(delays), order=[8, 11, 14], tmax=2)


def test_one_pulse_of_each_trial_is_chosen():
    epochs = read_trials(pulses(), order=[8, 11], pulse=(2, 3))
    assert trials(epochs)[:3] == [(2, "8Hz"), (6.5, "11Hz"), (11, "8Hz")]
    assert (len(epochs), epochs.tmax) == (6, pytest.approx(1.99))
    assert len(read_trials(pulses(), order=[8, 11], pulse=(1, 1), tmax=0.5)) == 18
    with pytest.warns(RuntimeWarning, match="groups of 3"):
        read_trials(pulses(), {1: 8}, tmax=0.5)
    with pytest.raises(ValueError, match=r"leave their rhythm of 3 near 14\.5 s"):
        read_trials(pulses(without=[15.5]), order=[8, 11], pulse=(2, 3))
    with pytest.raises(ValueError, match="number 4 of every 3"):
        read_trials(pulses(), order=[8, 11], pulse=(4, 3))


def test_rounds_of_trials_with_breaks_are_no_pulses():
    assert len(read_trials(pulses((0, 1, 2)), order=[8, 11, 14], tmax=1)) == 18


@pytest.mark.parametrize(
    "wave", [np.sin, lambda x: np.sin(x) >= 0, lambda x: np.cos(x) - 1]
)
def test_trials_move_to_the_photodiode(wave):
    rng, t = np.random.default_rng(0), np.arange(30_000) / 1000
    onsets, delays = 2 + 4.0 * np.arange(7), rng.choice([0.017, 0.033, 0.05], 7)
    light = 3 + 0.003 * rng.normal(size=len(t))
    for start in (onsets + delays)[:-1]:
        light += wave(2 * np.pi * 12 * (t - start)) * ((t >= start) & (t < start + 2))
    info = mne.create_info(["Oz", "light"], 1000, "eeg")
    raw = mne.io.RawArray([1e-5 * rng.normal(size=len(t)), light], info)
    raw.set_annotations(mne.Annotations(onsets, 2, "left"))
    with pytest.warns(RuntimeWarning, match="no onset in 1 trials.*at 26"):
        epochs = read_trials(raw, {"left": 12}, photodiode="light")
    errors = (epochs.metadata["onset"] - onsets - delays)[:-1]
    assert np.ptp(errors) <= 0.0021 and 0 <= errors.mean() + 1e-6 < 0.008
    assert f"jitter of {1e3 * delays[:-1].std():.0f}" in epochs.info["description"]
    assert epochs.get_channel_types() == ["eeg", "misc"]
    with pytest.raises(ValueError, match="from rest to flicker at only 0 of 7"):
        read_trials(raw, {"left": 12}, photodiode="Oz")


@pytest.mark.filterwarnings("ignore:.*markers lie where no samples")
@pytest.mark.parametrize("container", [as_xdf, as_events_file])
def test_markers_on_another_clock(container, tmp_path):
    source = container({5003: "left", 5010: "right"}, tmp_path)
    advice = r"another clock.*5003\.000 s after.*-5003\.000 puts"
    with pytest.warns(RuntimeWarning, match=advice), pytest.raises(ValueError):
        read_trials(freqs=FREQS, tmax=2, **source)
    epochs = read_trials(freqs=FREQS, tmax=2, marker_shift=-5000, **source)
    assert epochs.metadata["onset"].tolist() == [3, 10]


def test_read_raw_gives_the_markers_that_the_trials_use(tmp_path):
    marks = {1: "33025", 2: "32779", 7: "32780"}
    found = read_raw(**as_annotations(marks, tmp_path)).annotations
    label = found[found.description == "33025"]
    assert (label.onset.tolist(), label.duration.tolist()) == ([2], [5])


def test_a_clock_that_steps_in_one_stream_alone_is_named(tmp_path):
    with pytest.warns(RuntimeWarning, match="markers' clock steps back after 9.00 s"):
        read_raw(**as_xdf({3: "a", 9: "b", 5: "c"}, tmp_path))
    stream = eeg_stream(EEG, SFREQ, "ab", start=0)
    stream.stamps[1500:] += 60
    path = write_xdf(tmp_path / "b.xdf", stream, marker_stream(["a"], [3.0]))
    with pytest.warns(RuntimeWarning, match="jump at 15.0 s.*clock"):
        read_raw(path)
