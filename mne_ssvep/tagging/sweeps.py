"""Sweeps of a stimulus's contrast, size or visibility, and their threshold."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from .._utils.checks import check_number, check_option, listing
from .._utils.docs import fill_doc
from .._utils.errors import UnsuitableDataError, error_context
from .._utils.types import Array, Freqs, Label, Picks
from .cautions import independent_epochs, warn_of_recording
from .conditions import (
    ALL_EPOCHS,
    By,
    Condition,
    compared_conditions,
    design_conditions,
    warn_of_unused_by,
)
from .data import Signals, SignalsLike, mains_lines, open_signals
from .harmonics import harmonic_responses
from .regions import Rois
from .sinusoids import Convention
from .tables import peak_columns, stack

_KEYS = ["label", "flicker", "harmonic", "frequency", "channel"]
_MIN_STEPS = 3  # in a regression
_CERTAIN = 1e-3  # a p-value that noise hardly ever gives
_PLATEAU = 0.95  # of the largest response, where it has stopped growing


@dataclass(frozen=True, eq=False)
class SweepResult:
    """The tables of :func:`sweep`.

    Attributes
    ----------
    steps : pandas.DataFrame
        The columns of :func:`measure` for each ``step``, with its ``value``, the ``p``
        of its F test, and whether it was ``fitted`` in the regression.
    thresholds : pandas.DataFrame
        For each ``label``, ``flicker``, ``harmonic`` and ``channel``: the ``threshold``
        in the unit of the values, the line's ``slope`` (amplitude for each unit, or
        for each decade on a log scale), its ``r2`` and ``n_steps``. The threshold is
        missing where fewer than three steps in a row show a growing response.
    """

    steps: pd.DataFrame
    thresholds: pd.DataFrame


@fill_doc
def sweep(
    epochs: SignalsLike,
    values: ArrayLike | Mapping[Label, float],
    freqs: Freqs = None,
    *,
    scale: str = "log",
    at: Freqs = None,
    by: By = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    roi_average: str | None = None,
    n_harmonics: int = 1,
    line_freq: float | str | None = "auto",
    average: str = "power",
    alpha: float = 0.05,
) -> SweepResult:
    """Measure the response at each step of a sweep, and extrapolate to its threshold.

    A line is fitted to the amplitude, with its noise removed, against the swept value.
    The threshold is the value at which the line reaches zero.

    Parameters
    ----------
    %(epochs)s
    values : array-like | dict
        The swept values in the order in which each trial shows them; the window is cut
        into as many equal steps. If each value has trials of its own, a dict from the
        conditions to their values.
    %(freqs)s
    scale : "log" | "linear"
        The axis on which the response is taken to be a line: usually ``"log"`` for
        contrast, and ``"linear"`` for spatial frequency.
    %(at)s
    %(by)s
    %(window)s
    %(picks)s
    %(rois)s
    %(roi_average)s
    %(n_harmonics)s
    %(line_freq)s
    %(average)s
    alpha : float
        The level at which a step must be significant to be fitted.

    Returns
    -------
    result : SweepResult
        The response at each step, and the thresholds.

    Notes
    -----
    The threshold is sought at that end of the values at which the response is weaker.
    The fitted steps are the unbroken run of significant ones that leads up to the
    largest response. It ends where the response reaches 95 percent of that, so that a
    plateau does not flatten the line. A barely significant step that lies beyond the
    threshold of the others is left out.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> epochs = simulate_epochs([15], duration=8, snr=-60, rng=0)
    >>> size = 2e-6 * np.maximum(np.floor(epochs.times) - 2, 0)  # grows from step 2 on
    >>> response = size * np.sin(2 * np.pi * 15 * epochs.times)
    >>> epochs = epochs.apply_function(lambda x: x + response)
    >>> contrasts = [0.5, 1, 2, 4, 8, 16, 32, 64]
    >>> result = tagging.sweep(epochs, contrasts, tmax=8, picks="Oz", average="signal")
    >>> round(result.thresholds.threshold.item())
    2
    """
    data = open_signals(epochs, tmin, tmax, picks, rois, roi_average)
    check_option(scale, "scale", ("log", "linear"))
    check_number(alpha, "alpha", above=0, below=1)
    swept = _check_values(values, scale)
    named = isinstance(values, Mapping)
    every = design_conditions(data.source, freqs, at, None, by, rest=named)
    if isinstance(values, Mapping):
        found = independent_epochs(
            data, compared_conditions(data.source, every, list(values))
        )
        warn_of_unused_by(by, every, list(values))
        warn_of_recording(data, found, line_freq)
        steps = [
            (data, [replace(c, label=ALL_EPOCHS) for c in found if c.label == key])
            for key in values
        ]
    else:
        warn_of_recording(data, every, line_freq)
        steps = _equal_steps(data, independent_epochs(data, every), len(swept))

    blocks, mains = [], mains_lines(data, line_freq)
    for step, (part, conditions) in enumerate(steps):
        convention = Convention.check(part, average)
        with error_context(f"In a step of {1 / part.spacing:.3g} s: "):
            responses = harmonic_responses(
                part, conditions, n_harmonics, mains, convention
            )
        blocks += [
            response.names
            | {"harmonic": order, "step": step, "value": swept[step]}
            | peak_columns(peak, len(response.epochs), data.ch_names)
            | {"p": peak.f_test()[1]}
            for response in responses
            for order, peak in response.peaks.items()
        ]
    return _with_thresholds(stack(blocks), scale, alpha)


def _check_values(values: Any, scale: str) -> Array:
    listed = list(values.values() if isinstance(values, Mapping) else np.ravel(values))
    swept = np.array([check_number(value, "Each of values") for value in listed])
    if len(np.unique(swept)) < max(len(swept), _MIN_STEPS):
        raise ValueError(
            f"values must hold at least {_MIN_STEPS} steps, all different; got "
            f"{listing(swept, 12)}. Analyse a sweep up and a sweep down separately."
        )
    if scale == "log" and swept.min() <= 0:
        raise ValueError(
            f"A log scale needs positive values, got {swept.min():g}. Leave that step "
            f"out, or use scale='linear'."
        )
    return swept


def _equal_steps(
    data: Signals, conditions: list[Condition], count: int
) -> list[tuple[Signals, list[Condition]]]:
    n_samples = data.recording.layout.n_samples
    if n_samples < 8 * count:
        raise UnsuitableDataError(
            f"The window has {n_samples} samples, too few for {count} steps."
        )
    starts = np.arange(count) * n_samples // count
    return [(data.cropped(int(k), n_samples // count), conditions) for k in starts]


def _with_thresholds(table: pd.DataFrame, scale: str, alpha: float) -> SweepResult:
    table["fitted"], lines = False, []
    for names, rows in table.sort_values("value", kind="stable").groupby(
        _KEYS, sort=False
    ):
        x, y = rows["value"].to_numpy(), rows["signal_amplitude"].to_numpy()
        x = np.log10(x) if scale == "log" else x
        p = rows["p"].to_numpy()
        used = _without_strays(_rising_limb(y, p < alpha), x, y, p)
        line = {"threshold": np.nan, "slope": np.nan, "r2": np.nan, "n_steps": 0}
        if len(used) >= _MIN_STEPS:
            fit = stats.linregress(x[used], y[used])
            # A line too flat to reach zero near the swept values measures nothing.
            reach = np.sign(used[-1] - used[0]) * fit.slope * np.ptp(x)
            if reach > y[used[0]]:
                zero = -fit.intercept / fit.slope
                line["threshold"] = 10**zero if scale == "log" else zero
                line |= {"slope": fit.slope, "r2": fit.rvalue**2, "n_steps": len(used)}
                table.loc[rows.index[used], "fitted"] = True
        lines.append(dict(zip(_KEYS, names, strict=True)) | line)
    return SweepResult(table, pd.DataFrame(lines))


def _rising_limb(amplitude: Array, significant: Array) -> Array:
    """Return the steps to fit, from the weakest response to the strongest."""
    order = np.arange(len(amplitude))
    if amplitude[:2].sum() > amplitude[-2:].sum():
        order = order[::-1]
    amplitude, significant = amplitude[order], significant[order]
    top = int(np.argmax(amplitude >= _PLATEAU * amplitude.max()))
    gaps = np.flatnonzero(~significant[: top + 1])
    return order[gaps[-1] + 1 if gaps.size else 0 : top + 1]


def _without_strays(used: Array, x: Array, y: Array, p: Array) -> Array:
    """Drop weak steps beyond the others' threshold; they are significant by chance."""
    while len(used) > _MIN_STEPS and p[used[0]] > _CERTAIN:
        line = stats.linregress(x[used[1:]], y[used[1:]])
        if line.intercept + line.slope * x[used[0]] > 0:
            break
        used = used[1:]
    return used
