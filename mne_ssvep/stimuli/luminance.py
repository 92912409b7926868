"""What the screen shows in each frame."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd
from scipy import signal

from .._utils.advice import setting
from .._utils.checks import check_number, check_option, check_size
from .._utils.log import warn
from .._utils.types import Array, Freqs, Phases
from ._arguments import check_duration, given_order, planned_stimuli
from .safety import MOST_PROVOCATIVE

Waveform = Literal["sine", "square"]
_BEAT_SECONDS = 20.0
# Nearly any square wave has some beat. A fast flicker is chosen to be hardly seen and
# less provocative, so there a small one already defeats the purpose.
_BEAT_OF_SLOW, _BEAT_OF_FAST = 0.3, 0.1


def frame_luminance(
    freq: float,
    phase: float = 0.0,
    *,
    refresh_rate: float = 60.0,
    duration: float = 1.0,
    waveform: Waveform = "sine",
) -> Array:
    """Return the luminance of each frame of one flicker.

    Parameters
    ----------
    freq : float
        The flicker in Hz; at most half the refresh rate.
    phase : float
        In radians: φ in sin(2πft + φ), with t = 0 at the first frame.
    refresh_rate : float
        The screen's true rate in Hz, such as 59.94.
    duration : float
        How long the flicker lasts, in seconds.
    waveform : "sine" | "square"
        ``"sine"`` samples (1 + sin(2πft + φ)) / 2 at each frame. ``"square"`` is on in
        the first half of each cycle and off in the second; unless a cycle is a whole
        number of frames, the cycles differ in length by one frame. That adds a slower
        flicker, and a warning names a large one.

    Returns
    -------
    luminance : ndarray, shape (frames,)
        From 0 to 1, linear in light: correct for the screen's gamma before drawing.

    See Also
    --------
    frame_table

    Examples
    --------
    >>> from mne_ssvep.stimuli import frame_luminance
    >>> frame_luminance(15, refresh_rate=60, duration=0.1).round(2).tolist()
    [0.5, 1.0, 0.5, 0.0, 0.5, 1.0]
    """
    check_flicker(freq, phase, refresh_rate, waveform)
    frames = np.arange(check_duration(duration, refresh_rate, least=2))
    return luminance_at(freq * frames / refresh_rate + phase / (2 * np.pi), waveform)


def luminance_at(cycles: Array, waveform: Waveform) -> Array:
    """Return the luminance after this many cycles, from 0 to 1."""
    if waveform == "square":
        # The margin keeps rounding error from moving an edge that lies on a frame.
        return ((cycles + 1e-7) % 1 < 0.5).astype(float)
    return (1 + np.sin(2 * np.pi * cycles)) / 2


def slow_beat(freq: float, refresh_rate: float) -> tuple[float, float]:
    """Return a square wave's largest slower flicker: its Hz, and its relative size.

    The frames fold the odd harmonics back below half the refresh rate.
    """
    times = np.arange(round(_BEAT_SECONDS * refresh_rate)) / refresh_rate
    frames = luminance_at(freq * times, "square")
    hertz, power = signal.periodogram(frames, refresh_rate, "flattop")
    slower = np.where((hertz >= 1) & (hertz < freq - 0.5), power, 0)
    return float(hertz[slower.argmax()]), float(np.sqrt(slower.max() / power.max()))


def check_flicker(
    freq: float, phase: float, refresh_rate: float, waveform: Waveform
) -> None:
    """Refuse a flicker that the screen cannot show, and warn of one that it alters."""
    check_option(waveform, "waveform", ("sine", "square"))
    refresh_rate = check_number(refresh_rate, "refresh_rate", above=0, below=1e5)
    if check_number(freq, "freq", above=0) > refresh_rate / 2:
        raise ValueError(
            f"A screen at {refresh_rate:g} Hz shows at most {refresh_rate / 2:g} Hz, "
            f"and would turn {freq:g} Hz into a slower flicker. Use a faster screen."
        )
    if abs(check_number(phase, "phase")) >= 15 and phase * 2 == round(phase * 2):
        warn(f"phase is in radians, but {phase:g} looks like degrees.")
    if waveform == "square":
        beat, size = slow_beat(freq, refresh_rate)
        if size > (_BEAT_OF_FAST if freq > MOST_PROVOCATIVE[1] else _BEAT_OF_SLOW):
            warn(
                f"At {refresh_rate:.6g} frames a second, a square wave of {freq:g} Hz "
                f"beats: it also flickers at {beat:.3g} Hz, with {size:.0%} of its "
                "size. Use a sine, or a whole fraction of the refresh rate."
            )
    elif np.isclose(2 * freq, refresh_rate) and abs(np.sin(phase)) < 0.99:
        raise ValueError(
            f"At {freq:g} Hz, half the refresh rate, a sine with a phase of {phase:g} "
            f"has {abs(np.sin(phase)):.0%} of its contrast. Use "
            f"{setting('waveform', 'square')}, or a phase of π/2."
        )


def frame_table(
    freqs: Freqs,
    phases: Phases = None,
    *,
    refresh_rate: float = 60.0,
    duration: float = 1.0,
    waveform: Waveform = "sine",
) -> pd.DataFrame:
    """Return the luminance of every stimulus in each frame.

    Parameters
    ----------
    freqs : dict | list of float
        The flickers in Hz, or a mapping from labels to them. Rest has no column.
    phases : dict | list of float | None
        The phases of the same stimuli, in radians. ``None`` is 0 for all.
    refresh_rate : float
        The screen's true rate in Hz, such as 59.94.
    duration : float
        How long the flicker lasts, in seconds.
    waveform : "sine" | "square"
        As in :func:`frame_luminance`.

    Returns
    -------
    table : pandas.DataFrame
        A row for each ``frame``, with its ``time`` in seconds and a column of
        luminances for each label.

    Examples
    --------
    >>> from mne_ssvep.stimuli import frame_table
    >>> list(frame_table({"left": 12, "right": 15}).columns)
    ['frame', 'time', 'left', 'right']
    """
    stimuli = planned_stimuli(freqs, phases)
    if clash := {"frame", "time"}.intersection(stimuli.labels):
        raise ValueError(f"{clash.pop()!r} heads another column; rename that stimulus.")
    rate = check_number(refresh_rate, "refresh_rate", above=0)
    n_frames = check_duration(duration, rate, least=2)
    check_size(n_frames * len(stimuli), "The table", "Use a shorter duration.")
    radians = np.zeros(len(stimuli)) if stimuli.phases is None else stimuli.phases
    columns = {
        label: frame_luminance(
            freq, phase, refresh_rate=rate, duration=duration, waveform=waveform
        )
        for label, freq, phase in zip(
            stimuli.labels, stimuli.freqs, radians, strict=True
        )
    }
    ordered = {k: columns[k] for k in given_order(freqs, stimuli) if k in columns}
    frames = np.arange(n_frames)
    return pd.DataFrame({"frame": frames, "time": frames / rate, **ordered})
