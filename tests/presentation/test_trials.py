"""The course of the trials, on a screen whose flips the test decides."""

import math
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import mne
import numpy as np
import pytest

from mne_ssvep.commands import main
from mne_ssvep.presentation.screen import grid
from mne_ssvep.presentation.timing import FrameCounter, measure_refresh
from mne_ssvep.presentation.trials import Experiment, Targets
from mne_ssvep.stimuli import stimulus_table
from tests.online.amplifier import local_lsl, unique


class Monitor:
    """Flips at the next vertical blank, or without sync after a fixed drawing time."""

    pointed_at = None

    def __init__(self, rate=59.94, late=(), jitter=0.0, synced=True, keys=("start",)):
        self.rate, self.late, self.jitter, self.synced = rate, late, jitter, synced
        self.now, self.shown, self.pressed = 100.0, [], list(keys)
        self.rng = np.random.default_rng(0)

    def sleep(self, seconds):
        self.now += seconds

    def show(self, picture=None):
        self.now += 0.002 + 2 / self.rate * (len(self.shown) in self.late)
        if self.synced:
            self.now = math.ceil(self.now * self.rate) / self.rate
        self.shown.append((self.now, picture))
        return self.now + self.jitter * self.rng.random()

    def keys(self):
        return [self.pressed.pop()] if self.pressed and self.shown else []


def run(monitor, order):
    table = stimulus_table({"a": 11.3, "none": None, "b": 8}, {"a": 1.0, "b": 0})
    marks, seen = [], []
    links = SimpleNamespace(
        mark=lambda text, stamp: marks.append((text, stamp)),
        see=lambda flipped, light: seen.append(light),
        is_ready=lambda: True,
        selection=lambda: None,
        forget_feedback=lambda: None,
    )
    experiment = Experiment(monitor, Targets.of(table, "sine", 1, 1), 59.94, links)
    experiment.run("warning", order, 2, 0.5)
    return experiment.flips, marks, np.array(seen)


@pytest.mark.parametrize("rate", [59.94, 60, 143.98, 240])
def test_the_rate_is_measured_unrounded(rate):
    monitor = Monitor(rate, late=[50, 90], jitter=0.0004)
    assert measure_refresh(monitor.show, monitor.sleep) == pytest.approx(rate, rel=3e-4)


@pytest.mark.parametrize(
    ("monitor", "fault"),
    [(Monitor(synced=False), "do not wait"), (Monitor(jitter=0.004), "within 1 ms")],
)
def test_an_unsteady_screen_is_refused(monitor, fault):
    with pytest.raises(ValueError, match=fault):
        measure_refresh(monitor.show, monitor.sleep)


def test_an_error_of_the_rate_or_a_late_stamp_adds_up_to_nothing():
    counter, times = FrameCounter(60), np.arange(36_000) / 59.98
    times[1000] += 0.01
    frames = np.array([counter.count(time) for time in times])
    assert np.flatnonzero(frames != np.arange(len(times))).tolist() == [1000]


def test_a_dropped_frame_shifts_nothing_and_is_marked():
    monitor = Monitor(late=[220, 230])
    flips, marks, seen = run(monitor, ["b", "a", "none"])
    trial = ["flicker_end"]
    expected = ["b", *trial, "a", "dropped_frames", *trial, "none", *trial]
    assert [text for text, _ in marks] == [*expected, "session_end"]
    assert flips.groupby("trial")["dropped"].sum().tolist() == [0, 4, 0]
    own, pictures = flips[flips["label"] == "a"], dict(monitor.shown)
    onset, end = marks[2][1], marks[4][1]
    assert onset == own["time"].iloc[0] and end - onset == pytest.approx(2, abs=0.01)
    light = (1 + np.sin(2 * np.pi * 11.3 * (own["time"] - onset) + 1)) / 2
    greys = np.array([pictures[time].greys[0] for time in own["time"]])
    is_right = abs(greys - 255 * light) < 0.51
    assert is_right.tolist() == (own["dropped"] == 0).tolist()
    # The simulated subject sees what was drawn, and at rest nothing.
    times = np.array(list(pictures))
    np.testing.assert_allclose(seen[np.isin(times, own["time"])], greys / 255)
    assert set(seen[times >= marks[5][1]]) == {0.5}


def test_only_space_starts_the_flicker():
    monitor = Monitor(keys=["quit", "other", "other"])
    flips, marks, _ = run(monitor, ["a"])
    assert flips.empty and not marks
    assert all(picture.greys is None for _, picture in monitor.shown)


@pytest.mark.parametrize("count", [1, 2, 5, 12, 40])
def test_the_targets_lie_apart_and_on_the_screen(count):
    centres, side = grid(count, 1920, 1080, 0.75)
    reach = 1.26 * side / 2  # with the feedback's frame
    assert np.all((centres >= reach) & (centres <= np.array([1920, 972]) - reach))
    apart = abs(centres[:, np.newaxis] - centres).max(axis=2)
    assert np.all(apart[np.triu_indices(count, 1)] >= 2 * reach)


def test_without_a_window_the_markers_drive_the_decoder(tmp_path, capsys):
    local_lsl()
    trials, decisions, path = unique("trials"), unique("out"), tmp_path / "a_raw.fif"
    present = "present --freqs 9 13 --simulate --no-window --speed 8 --snr 0 --trial 2"
    online = (
        f"online --freqs 9 13 --markers {trials} --stream {trials}-eeg --timeout 60"
    )
    with ThreadPoolExecutor() as pool:
        status = pool.submit(
            main, f"{online} --outlet {decisions} --record {path}".split()
        )
        assert main(f"{present} --outlet {trials} --feedback {decisions}".split()) == 0
        assert status.result(60) == 0
    names = mne.io.read_raw_fif(path).annotations.description.tolist()
    cued = [f"decision.{name}" for name in names if name in ("9Hz", "13Hz")]
    assert len(cued) == 6
    assert [k for k in names if k.startswith("decision") and "Hz" in k] == cued


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "--stimuli"),
        ("--stimuli none.csv", "none.csv"),
        ("--freqs 8 8", "twice"),
        ("--freqs flicker_end=8", "rename"),
        ("--freqs 8 --snr 3", "needs --simulate"),
        ("--freqs 8 --no-window", "needs --simulate"),
        ("--freqs 8 --refresh-rate 144", "needs --no-vsync or"),
        ("--freqs 8 --free --blocks 2", "cannot go with"),
        ("--freqs 8 --contrast 50", "at most 1"),
        ("--freqs 8 --trial nan", "finite"),
        ("--freqs 8 --blocks 0", "above 0"),
        ("--freqs 8 --log flips.txt", ".csv"),
        ("--freqs 8 45 --simulate --no-window", "at most 30 Hz"),
        ("--freqs 8", 'pip install ".[present]"'),
    ],
)
def test_a_mistake_gets_one_line(words, message, capsys, monkeypatch):
    local_lsl()
    monkeypatch.setitem(sys.modules, "pyglet", None)
    assert main(f"present {words} --outlet {unique('trials')}".split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("mne-ssvep: error:") and message in line
