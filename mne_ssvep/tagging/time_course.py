"""The response over time."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from .._utils.checks import check_number, check_option, check_size
from .._utils.docs import fill_doc
from .._utils.errors import UnsuitableDataError
from .._utils.types import Array, Freqs, Picks
from .cautions import warn_of_recording
from .conditions import By, Condition, flickering, split_conditions
from .data import Rois, Signals, SignalsLike, harmonic_orders, mains_lines, open_signals
from .sinusoids import apply_weights, resolvable, sinusoid_weights
from .tables import inter_trial_coherence, mean_phase

_MIN_CYCLES = 2


@fill_doc
def amplitude_over_time(
    epochs: SignalsLike,
    freqs: Freqs = None,
    *,
    at: Freqs = None,
    by: By = None,
    length: float | None = None,
    step: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    n_harmonics: int = 1,
    line_freq: float | str | None = "auto",
    average: str = "power",
) -> pd.DataFrame:
    """Follow the response with a sliding window, in each condition and channel.

    Parameters
    ----------
    %(epochs)s
    %(freqs)s
    %(at)s
    %(by)s
    length : float | None
        The sliding window in seconds. ``None`` is 0.5 s, or four cycles of the
        slowest flicker if that is longer. It blurs an onset by as much, and cannot
        separate frequencies less than ``1 / length`` Hz apart.
    step : float | None
        The seconds from one window to the next. ``None`` is a tenth of ``length``.
    %(window)s
        A negative ``tmin`` includes the baseline.
    %(picks)s
    %(rois)s
    %(n_harmonics)s
    %(line_freq)s
    %(average)s

    Returns
    -------
    table : pandas.DataFrame
        ``label``, ``flicker``, ``harmonic``, ``frequency``, ``channel``, ``time``
        (the window's centre), and ``amplitude``, ``phase`` and ``itc`` as in
        :func:`measure`. The amplitude includes the noise, which is large in short
        windows.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> epochs = simulate_epochs([15], snr=0, rng=0)
    >>> table = tagging.amplitude_over_time(epochs, tmin=-1, picks="Oz")
    >>> before, during = table.query("time < -0.3"), table.query("time > 0.5")
    >>> bool(during.amplitude.min() > 2 * before.amplitude.max())
    True
    """
    data = open_signals(epochs, tmin, tmax, picks, rois)
    check_option(average, "average", ("power", "signal"))
    conditions = flickering(split_conditions(data.source, freqs, at, by))
    warn_of_recording(data, conditions, line_freq)
    slowest = min(condition.flickers.min() for condition in conditions)
    window = sliding_window(data, slowest, length, step)
    mains, tables = mains_lines(data, line_freq), []
    for condition in conditions:
        for flicker in condition.flickers.tolist():
            orders = harmonic_orders(data, flicker, n_harmonics, mains)
            times, values = sliding_coefficients(
                data, condition, flicker, mains, window, orders
            )
            tables += [
                {"label": condition.label, "flicker": flicker, "harmonic": order}
                | {"frequency": flicker * order}
                | {"channel": np.repeat(data.ch_names, len(times))}
                | {"time": np.tile(times, len(data.ch_names))}
                | _columns(values[..., k].reshape(len(values), -1), average)
                for k, order in enumerate(orders)
            ]
    return pd.concat(map(pd.DataFrame, tables), ignore_index=True)


def sliding_coefficients(
    data: Signals,
    condition: Condition,
    flicker: float,
    mains: Array,
    window: tuple[int, int],
    orders: Array,
) -> tuple[Array, Array]:
    """Return the windows' centres, and (epochs, channels, windows, harmonics)."""
    layout, (n_samples, stride) = data.recording.layout, window
    starts = layout.times[: layout.n_samples - n_samples + 1 : stride]
    times = np.arange(n_samples) / layout.sfreq
    check_size(
        2 * len(condition.epochs) * len(data.ch_names) * len(starts) * len(orders),
        f"{len(starts):,} windows",
        "Use a longer step, or pick fewer channels.",
    )
    # The other lines are fitted too, or they would beat with this one.
    lines = list(flicker * orders)
    for other in np.r_[condition.flickers, flicker * np.arange(2, 4), mains]:
        apart = resolvable(np.r_[lines, other], layout.sfreq / n_samples)
        if apart and other not in lines and other < data.span[1]:
            lines.append(other)
    weights = sinusoid_weights(np.array(lines), times, np.empty(0))[0]
    values = _slide(data, condition.epochs, weights[: len(orders)], stride)
    values *= np.exp(-2j * np.pi * flicker * np.outer(starts, orders))
    return starts + times.mean(), values


def sliding_window(
    data: Signals, slowest: float, length: float | None, step: float | None
) -> tuple[int, int]:
    """Return the samples in a window, and from one to the next."""
    layout = data.recording.layout
    if length is None:
        length = min(max(0.5, 4 / slowest), layout.duration)
    n_samples = round(check_number(length, "length", above=0) * layout.sfreq)
    if not _MIN_CYCLES * layout.sfreq / slowest - 1 <= n_samples <= layout.n_samples:
        raise UnsuitableDataError(
            f"length is {length:g} s. It must hold {_MIN_CYCLES} cycles of "
            f"{slowest:g} Hz ({_MIN_CYCLES / slowest:.3g} s) and fit between tmin and "
            f"tmax ({layout.duration:.3g} s)."
        )
    step = length / 10 if step is None else check_number(step, "step", above=0)
    return n_samples, max(round(step * layout.sfreq), 1)


def _slide(data: Signals, epochs: Array, weights: Array, stride: int) -> Array:
    """Return the coefficients (epochs, channels, windows, harmonics)."""
    n_samples = weights.shape[1]
    width = data.recording.layout.n_samples * n_samples // stride
    views = (
        sliding_window_view(batch, n_samples, axis=-1)[:, :, ::stride]
        for batch in data.windows(epochs, width)
    )
    return np.concatenate([apply_weights(view, weights) for view in views])


def _columns(values: Array, average: str) -> dict[str, Any]:
    mean = values.mean(axis=0)
    power = abs(mean) ** 2 if average == "signal" else np.mean(abs(values) ** 2, axis=0)
    return {
        "amplitude": np.sqrt(power),
        "phase": mean_phase(values),
        "itc": inter_trial_coherence(values),
    }
