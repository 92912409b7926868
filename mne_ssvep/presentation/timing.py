"""The screen's true rate, and the frame that each flip fell on."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

_WARM_UP, _MEASURED = 20, 120  # flips
_JITTER_SECONDS = 0.001
_STEADY_SHARE = 0.9  # of the intervals, which must lie within that of the period
_DAWDLE = 0.4  # of a frame
_PULL = 0.02  # how far each flip draws the grid of frames towards itself


def measure_refresh(
    flip: Callable[[], float], sleep: Callable[[float], None] = time.sleep
) -> float:
    """Return the frames in a second, unrounded; refuse a screen that has no such rate.

    Without a vertical sync, flips can be regular too, at the pace of the drawing. So
    every second one is held up, which changes nothing only if the screen sets the pace.
    """
    rough = np.median(np.diff([flip() for _ in range(_WARM_UP)]))
    times = []
    for index in range(_MEASURED + 1):
        if index % 2:
            sleep(_DAWDLE * rough)
        times.append(flip())
    intervals = np.diff(times)
    period = np.median(intervals)
    steady = np.mean(abs(intervals - period) < _JITTER_SECONDS)
    held_up = np.median(intervals[::2]) - np.median(intervals[1::2])
    if held_up > _DAWDLE * rough / 2:
        fault = "its flips do not wait for the screen"
    elif steady < _STEADY_SHARE:
        fault = f"only {steady:.0%} of its frames are within 1 ms of the usual length"
    else:
        frames = np.append(0, np.cumsum(np.round(intervals / period)))
        return float(1 / np.polyfit(frames, np.subtract(times, times[0]), 1)[0])
    raise ValueError(
        f"This screen has no steady vertical sync: {fault}. Turn the sync on and any "
        "variable refresh rate off, and use the full screen. For a demonstration, "
        "--no-vsync goes on without it."
    )


class FrameCounter:
    """Numbers flips by the time since the first, so a late one shifts no other."""

    def __init__(self, refresh_rate: float) -> None:
        self._period = 1 / refresh_rate
        self._origin: float | None = None
        self.upcoming = 0  # the frame that the next flip should fall on

    def count(self, flipped: float) -> int:
        """Take a flip's time, and return the frame that it fell on."""
        if self._origin is None:
            self._origin = flipped
        frame = round((flipped - self._origin) / self._period)
        # Over minutes, the error of the measured rate would add up to a frame.
        self._origin += _PULL * (flipped - self._origin - frame * self._period)
        self.upcoming = frame + 1
        return frame
