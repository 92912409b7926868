"""Time stamps show where samples are missing, and where a marker lies among them.

Most amplifiers stamp samples when they send them. The stamps then come in bursts, they
jitter, and they follow the amplifier's true rate and not the nominal one. A delay is
made up for by the samples that follow, and a loss is not: a gap is a lasting departure
from the line that is fitted to the recent stamps.

A file's timeline is fitted to all of its stamps, and later ones move earlier samples. A
stream cannot take a sample back, so only its counter is read through the timeline.
"""

from __future__ import annotations

import numpy as np

from .._utils.types import Array
from ..io.timeline import fit_timeline

# Samples that are late wait this long for later ones to catch up.
PATIENCE_SECONDS = 0.5
# A departure under this, or under half a sample, is never a gap.
MIN_TOLERANCE_SECONDS = 0.001
_LEARNING_SECONDS = 2.5  # of stamps, before their rate and jitter are trusted
_FIRST_TOLERANCE_SECONDS = 0.15  # until then, for stamps that are not exact
_MEMORY_SECONDS = 10.0
_REFIT_SECONDS = 0.25
_RESET_SECONDS = 1.0  # a longer step backward is no jitter, but another clock
_MAX_DRIFT = 0.05
_COUNTS_KEPT = 600  # over two turns of the usual counters

Unbroken = tuple[int, int]  # how many samples are missing, and how many then follow


class SampleCounter:
    """An amplifier's counter shows losses that are too short for the stamps to show."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq, self._recent = sfreq, np.empty(0)

    def steps(self, counts: Array) -> Array:
        """Return how many samples each new row moves on; 0 if it comes too late."""
        n_known, rows = len(self._recent), np.append(self._recent, counts)
        self._recent = rows[-_COUNTS_KEPT:]
        if np.all(np.diff(rows[max(n_known - 1, 0) :]) == 1):  # as nearly always
            return np.ones(len(counts), int)
        samples = fit_timeline(len(rows), counter=rows, sfreq=self._sfreq).samples
        return np.diff(np.maximum.accumulate(samples), prepend=-1)[n_known:]


class SampleClock:
    """Splits a stream into unbroken runs, and counts its samples, lost ones too."""

    def __init__(self, sfreq: float) -> None:
        self.sfreq = sfreq
        self.n_samples = 0
        self._held = np.empty(0)
        self._last: float | None = None
        self._broken = False
        self._forget()

    def push(self, stamps: Array) -> list[Unbroken]:
        """Take the next stamps, and return the runs that are now certain."""
        runs = []
        previous = stamps[0] if self._last is None else self._last
        resets = np.flatnonzero(np.diff(stamps, prepend=previous) < -_RESET_SECONDS)
        for index, part in enumerate(np.split(stamps, resets)):
            if index:
                runs += self.interrupt()
            self._held = np.append(self._held, part)
            runs += self._release(wait=True)
        self._last = float(stamps[-1])
        return runs

    def flush(self) -> list[Unbroken]:
        """Judge the samples that are held back, as no more are coming."""
        return self._release(wait=False)

    def interrupt(self) -> list[Unbroken]:
        """Flush, and take the next sample to follow a gap whatever its stamp says."""
        runs = self.flush()
        self._broken = self.n_samples > 0
        return runs

    def seconds(self, stamp: float) -> float:
        """Turn a marker's stamp into seconds from the first sample, as counted."""
        return float((stamp - self._origin) / self._period / self.sfreq)

    def _forget(self) -> None:
        self._positions: Array = np.empty(0)
        self._stamps: Array = np.empty(0)
        # Sample n is due at origin + n × period.
        self._origin, self._period = 0.0, 1 / self.sfreq
        self._jitter: float | None = None
        self._fitted_at = -np.inf

    def _release(self, wait: bool) -> list[Unbroken]:
        runs: list[Unbroken] = []
        while len(self._held):
            if self._broken or not len(self._stamps):
                n_missing = max(self._n_late(1), 1) if self._broken else 0
                self._broken = False
                self._forget()
                runs.append(self._accept(n_missing, 1))
            elif (run := self._judge(wait)) is None:
                break
            elif runs and not run[0]:
                runs[-1] = runs[-1][0], runs[-1][1] + self._accept(*run)[1]
            else:
                runs.append(self._accept(*run))
        return runs

    def _judge(self, wait: bool) -> Unbroken | None:
        """Return the next run of the held samples; ``None`` if it is too soon."""
        least = max(self._period / 2, MIN_TOLERANCE_SECONDS)
        if self._jitter is not None:
            tolerance, patience = least + 1.5 * self._jitter, PATIENCE_SECONDS
        elif self._is_exact():
            tolerance, patience = least, _LEARNING_SECONDS
        else:
            tolerance, patience = _FIRST_TOLERANCE_SECONDS, PATIENCE_SECONDS
        beyond = self._held > self._held[0] + patience
        n_near = int(beyond.argmax()) if beyond.any() else len(beyond)
        on_time = np.flatnonzero(self._lateness(n_near) <= tolerance)
        if on_time.size:
            return 0, int(on_time[-1]) + 1
        if wait and not beyond.any():
            return None
        return max(self._n_late(n_near), 1), 1

    def _lateness(self, count: int) -> Array:
        due = self._origin + (self.n_samples + np.arange(count)) * self._period
        return self._held[:count] - due

    def _n_late(self, count: int) -> int:
        return round(self._lateness(count).min() / self._period)

    def _is_exact(self) -> bool:
        """Tell whether the first stamps count samples, so that any jump is a loss."""
        ahead = self._held[: round(2 * _LEARNING_SECONDS * self.sfreq)]
        steps = np.diff(np.append(self._stamps, ahead)) * self.sfreq
        if np.any((abs(steps - steps.round()) > 0.1) | (steps < 0.5)):
            return False
        # A slow amplifier that stamps whole chunks jumps a little after each.
        jumps = np.flatnonzero(steps > 1.5)
        spacing = np.diff(jumps)
        is_regular = len(jumps) > 2 and np.ptp(spacing) == 0
        return not (is_regular and steps.max() - 1 < _MAX_DRIFT * spacing[0])

    def _accept(self, n_missing: int, count: int) -> Unbroken:
        first = self.n_samples + n_missing
        self.n_samples = first + count
        kept = round(_MEMORY_SECONDS * self.sfreq)
        positions = np.arange(first, self.n_samples)
        self._positions = np.append(self._positions, positions)[-kept:]
        self._stamps = np.append(self._stamps, self._held[:count])[-kept:]
        self._held = self._held[count:]
        if len(self._stamps) < _LEARNING_SECONDS * self.sfreq:
            recent = slice(-round(self.sfreq) - 1, None)
            origins = self._stamps[recent] - self._positions[recent] * self._period
            self._origin = float(origins.min())
        elif self.n_samples - self._fitted_at >= _REFIT_SECONDS * self.sfreq:
            self._fit()
        return n_missing, count

    def _fit(self) -> None:
        """Fit the line to the stamps that were delayed least."""
        # Of a burst, only the last sample was sent when it was recorded.
        ends = np.append(np.diff(self._stamps) * self.sfreq > 0.5, True)
        positions, stamps = self._positions[ends], self._stamps[ends]
        x, y = positions - positions[-1], stamps - stamps[-1]
        period = self._period
        if len(x) >= 4:
            residual = y - np.polyfit(x, y, 1)[0] * x
            prompt = residual <= np.quantile(residual, 0.8) + 1e-9  # no stalls
            period = np.polyfit(x[prompt], y[prompt], 1)[0]
        drift = np.clip(period * self.sfreq - 1, -_MAX_DRIFT, _MAX_DRIFT)
        self._period = float(1 + drift) / self.sfreq
        low, high = np.quantile(stamps - positions * self._period, [0.05, 0.9])
        self._origin, self._jitter = float(low), float(high - low)
        self._fitted_at = self.n_samples
