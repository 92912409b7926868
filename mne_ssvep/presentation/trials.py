"""The course of an experiment: the warning, the cues and the flicker."""

from __future__ import annotations

import gc
import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._utils.types import Array
from ..io.markers import DROPPED_FRAMES
from ..online.markers import FLICKER_END, SESSION_END, is_notice
from ..stimuli.luminance import Waveform, check_flicker, luminance_at
from .links import Links
from .screen import NoScreen, Picture, Screen
from .timing import FrameCounter

_BLANK_SECONDS = 0.2  # at the end, so that simulated EEG reaches past the last marker


@dataclass(frozen=True, eq=False)
class Targets:
    """The flickers in the order of their table, and the labels of rest."""

    labels: list[str]
    freqs: Array
    phases: Array
    rest: list[str]
    waveform: Waveform = "sine"
    contrast: float = 1.0
    gamma: float = 2.2

    @classmethod
    def of(
        cls, table: pd.DataFrame, waveform: Waveform, contrast: float, gamma: float
    ) -> Targets:
        """Take them from a ``stimulus_table``."""
        labels, flickers = table["label"].map(str), table["frequency"].notna()
        if taken := list(filter(is_notice, labels)):
            raise ValueError(f"{taken[0]!r} is another marker; rename that stimulus.")
        return cls(
            labels[flickers].tolist(),
            table["frequency"][flickers].to_numpy(),
            np.deg2rad(table["phase_deg"][flickers].fillna(0).to_numpy()),
            labels[~flickers].tolist(),
            waveform,
            contrast,
            gamma,
        )

    def check(self, refresh_rate: float) -> None:
        """Refuse what a screen of this rate cannot show."""
        for freq, phase in zip(self.freqs, self.phases, strict=True):
            check_flicker(freq, phase, refresh_rate, self.waveform)

    def greys(self, seconds: float | None) -> Array:
        """Return each target's grey this long into the flicker; ``None`` is still."""
        light = np.full(len(self.freqs), 0.5)
        if seconds is not None:
            cycles = self.freqs * seconds + self.phases / (2 * np.pi)
            light += self.contrast * (luminance_at(cycles, self.waveform) - 0.5)
        return np.round(255 * light ** (1 / self.gamma)).astype(int)

    def order(self, n_blocks: int, rng: np.random.Generator) -> list[str]:
        """Return the trials' labels; each block has every label once."""
        every = self.labels + self.rest
        return [every[k] for _ in range(n_blocks) for k in rng.permutation(len(every))]


class StoppedError(Exception):
    """A key was pressed."""


class Experiment:
    """Shows the trials frame by frame, and keeps the time of each flip."""

    def __init__(
        self,
        screen: Screen | NoScreen,
        targets: Targets,
        refresh_rate: float,
        links: Links,
        photodiode: bool = False,
    ) -> None:
        self._screen, self._targets, self._rate = screen, targets, refresh_rate
        self._links, self._photodiode = links, photodiode
        self._flipped = 0.0
        self._flips: list[tuple[int, str, int, float, int]] = []

    @property
    def flips(self) -> pd.DataFrame:
        """A row for each flip of the flicker, with the frames dropped before it."""
        columns = ["trial", "label", "frame", "time", "dropped"]
        return pd.DataFrame(self._flips, columns=columns)

    def run(
        self, warning: str, order: list[str] | None, seconds: float, pause: float
    ) -> bool:
        """Show cued trials in this order, or else flicker freely; tell if it ended.

        A key ends it early.
        """
        began = False
        gc.freeze()  # a full collection of what was imported would outlast a frame
        try:
            self._await_consent(warning)
            began = True
            while not self._links.is_ready():
                self._stay("Get ready. Any key stops the flicker.", 0)
            if order is None:
                self._flicker(1, None, "Look at any target. Any key stops.", seconds)
            for number, label in enumerate(order or (), 1):
                cue = "Rest: look at this line" if self._cue(label) is None else label
                text = f"{number} of {len(order or ())}:  {cue}"
                self._stay(text, pause, self._cue(label))
                self._flicker(number, label, text, seconds)
            self._stay("Done", max(pause, 1))  # for the last response to end
        except StoppedError:
            return False
        finally:
            gc.unfreeze()
            if began:
                self._links.mark(SESSION_END, self._flipped)
            for _ in range(round(_BLANK_SECONDS * self._rate)):
                self._show(Picture(""))
        return True

    def _await_consent(self, warning: str) -> None:
        if isinstance(self._screen, NoScreen):  # nobody sees it
            while not self._links.has_listener:
                self._show(Picture(warning))
            return
        keys: set[str] = set()
        while keys <= {"other"}:  # such as those that switch to a terminal
            self._show(Picture(warning))
            keys = set(self._screen.keys())
        if "quit" in keys:
            raise StoppedError

    def _stay(self, text: str, seconds: float, cue: int | None = None) -> None:
        """Show the targets still, for one frame at least."""
        greys, until = self._targets.greys(None), self._flipped + seconds
        while True:
            self._stop_at_a_key()
            self._show(Picture(text, greys, cue, self._feedback()))
            if self._flipped + 1.5 / self._rate > until:
                return

    def _flicker(
        self, number: int, label: str | None, text: str, seconds: float
    ) -> None:
        counter, cue, is_marked = FrameCounter(self._rate), self._cue(label), False
        self._links.forget_feedback()
        try:
            for n_flips in itertools.count():
                if (frame := counter.upcoming) + 0.5 > seconds * self._rate:
                    break
                self._stop_at_a_key()
                greys = self._targets.greys(frame / self._rate)
                patch = int(greys[cue or 0]) * self._photodiode
                gaze = self._screen.pointed_at if label is None else cue
                self._show(Picture(text, greys, cue, self._feedback(), patch), gaze)
                if label is not None and not n_flips:
                    self._links.mark(label, self._flipped)
                dropped = max(counter.count(self._flipped) - frame, 0)
                if dropped and not is_marked:
                    self._links.mark(DROPPED_FRAMES, self._flipped)
                    is_marked = label is not None
                self._flips.append((number, label or "", frame, self._flipped, dropped))
        finally:
            if label is not None and counter.upcoming:
                self._links.mark(FLICKER_END, self._flipped + 1 / self._rate)

    def _show(self, picture: Picture, gaze: int | None = None) -> None:
        self._flipped, light = self._screen.show(picture), 0.5
        if gaze is not None and picture.greys is not None:
            light = (picture.greys[gaze] / 255) ** self._targets.gamma
        self._links.see(self._flipped, light)

    def _stop_at_a_key(self) -> None:
        if self._screen.keys():
            raise StoppedError

    def _cue(self, label: str | None) -> int | None:
        labels = self._targets.labels
        return labels.index(label) if label in labels else None

    def _feedback(self) -> int | None:
        return self._cue(self._links.selection())
