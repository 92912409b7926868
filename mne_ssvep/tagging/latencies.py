"""The apparent latency, from the slope of phase over frequency (Regan 1966)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._dsp.harmonics import power
from .._dsp.stats import holm, phase_locking, ratio
from .._inputs.labels import event_classes
from .._inputs.stimuli import resolve_stimuli
from .._utils.advice import setting
from .._utils.checks import check_number, listing
from .._utils.docs import fill_doc
from .._utils.errors import UnsuitableDataError
from .._utils.log import warn
from .._utils.types import Array, Freqs, Phases, Picks
from .conditions import ALL_EPOCHS, By, design_conditions
from .data import Signals, SignalsLike, open_signals
from .harmonics import TagResponse, without_shared_harmonics
from .photodiode import Reference, diode_names, open_diodes
from .regions import Rois
from .responses import checked_responses
from .sinusoids import Convention
from .tables import Rows, stack

_LONGEST = 1.0  # seconds; the width of the range in which a latency is sought, at most
_ALIKE = 0.95  # the mean cosine from which two latencies give the same phases
# In radians. No response is a pure delay, so no frequency is trusted further than this.
_MODEL_ERROR = 0.05


@dataclass(frozen=True, eq=False)
class _Phasor:
    """The mean response at one frequency, with the stimulus's phase taken off."""

    hertz: float
    mean: Array  # (channels,)
    variance: Array  # of its phase
    p: Array  # of phase locking


@fill_doc
def latency(
    epochs: SignalsLike,
    freqs: Freqs = None,
    *,
    at: Freqs = None,
    phases: Phases = None,
    reference: Reference | None = None,
    expected: float = 0.1,
    by: By = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    n_harmonics: int = 1,
    line_freq: float | str | None = "auto",
) -> pd.DataFrame:
    """Estimate the response's delay from how its phase falls with frequency.

    A delay τ gives the phase φ₀ − 2πfτ. The line is fitted with a free intercept, so it
    needs two or more frequencies, and a response that is phase-locked.

    Parameters
    ----------
    %(epochs)s
    %(freqs)s
        Classes that each have one flicker are fitted together.
    %(at)s
    %(phases)s
        They may also go with ``at``. Without them, all flickers start at one phase.
    %(reference)s
        The latency then excludes the screen's own delay.
    expected : float
        A plausible latency in seconds. Of those that fit alike, the nearest is given.
    %(by)s
    %(window)s
    %(picks)s
    %(rois)s
    n_harmonics : int
        How many harmonics are fitted. Each comes from another nonlinearity and may have
        a phase of its own, so prefer several flickers.
    %(line_freq)s

    Returns
    -------
    table : pandas.DataFrame
        ``label``, ``channel``, and:

        ``latency``, ``standard_error``
            In seconds. They are missing unless two frequencies are phase-locked
            (T²circ with Holm's correction, p < 0.05).
        ``ambiguity``
            Phase is known only within a cycle, so the latency plus or minus any
            multiple of this fits as well. It is 1 / (f₂ − f₁) for two frequencies.
        ``n_locked``
            How many frequencies are phase-locked.
        ``fit``
            The mean cosine of the phases' distances from the line; near 1 for a delay.
            It is missing for two frequencies, which any line fits.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from mne_ssvep import tagging
    >>> times = np.arange(500) / 250
    >>> signal = sum(np.sin(2 * np.pi * f * (times - 0.12)) for f in (12, 15, 17))
    >>> data = signal + np.random.default_rng(0).standard_normal((20, 1, 500))
    >>> epochs = mne.EpochsArray(data, mne.create_info(1, 250, "eeg"), verbose=False)
    >>> table = tagging.latency(epochs, at=[12, 15, 17])
    >>> table[["latency", "ambiguity"]].round(2).to_numpy().tolist()
    [[0.12, 1.0]]
    """
    data = open_signals(epochs, tmin, tmax, picks, rois, exclude=diode_names(reference))
    if not 0 <= check_number(expected, "expected") <= _LONGEST:
        raise ValueError(f"expected is in seconds, from 0 to 1; got {expected}.")
    if reference is not None and phases is not None:
        raise ValueError("The photodiode gives the phases. Leave phases out.")
    conditions = design_conditions(data.source, freqs, at, None, by)
    diodes = open_diodes(data, reference, conditions)
    responses = checked_responses(
        data, conditions, Convention.check(data), line_freq, n_harmonics, diodes=diodes
    )
    pooled = by is None and all(len(c.flickers) == 1 for c in conditions) and at is None
    pooled &= len({response.flicker for response in responses}) > 1
    fitted: dict[Any, list[_Phasor]] = {}
    for response in without_shared_harmonics(responses):
        start = np.zeros(len(response.epochs))
        if diodes is None:
            start += _stimulus_phases(data, response, freqs, at, phases)
        label = ALL_EPOCHS if pooled else response.label
        fitted.setdefault(label, []).extend(_phasors(response, start))
    table = stack(
        [
            {"label": label, "channel": data.ch_names} | _fit(label, own, expected)
            for label, own in fitted.items()
        ]
    )
    if table["latency"].isna().all():
        warn(
            "No channel is phase-locked at two frequencies, so there is no latency. If "
            "the flicker starts at any phase, give a photodiode as reference."
        )
    return table


def _stimulus_phases(
    data: Signals, response: TagResponse, freqs: Freqs, at: Freqs, phases: Phases
) -> Array | float:
    """Return the phase at which the flicker starts in each of a response's epochs."""
    source = data.source
    shown = freqs if at is None else at
    stimuli = resolve_stimuli(shown, phases, source.event_id, source.sfreq)
    if stimuli.phases is None:
        return 0.0
    own = np.flatnonzero(stimuli.freqs == response.flicker)
    if len(own) == 1:
        return float(stimuli.phases[own[0]])
    return stimuli.phases[event_classes(stimuli, source)[response.epochs]]


def _phasors(response: TagResponse, start: Array) -> list[_Phasor]:
    found = []
    for order, peak in response.peaks.items():
        peak = peak.rotated(order * start)
        mean, locked = peak.coefficients.mean(axis=0), peak.locked
        p = locked.f_test()[1]
        if len(start) > len(peak.beside):  # the epochs' scatter is the better noise
            p = phase_locking(peak.coefficients)[1]
        # Half the mean's noise lies across it, and turns it. Phases that scatter add
        # more.
        noise = locked.noise.mean(axis=-1)
        if len(start) > 1:
            scatter = peak.coefficients.var(axis=0, ddof=1) / len(start)
            noise = np.maximum(noise, scatter)
        found.append(_Phasor(peak.hertz, mean, ratio(noise / 2, power(mean)), p))
    return found


def _fit(label: Any, phasors: list[_Phasor], expected: float) -> Rows:
    """Fit a line to each channel's phases, which are known only within a cycle."""
    hertz = np.array([phasor.hertz for phasor in phasors])
    distinct = np.unique(hertz.round(9))
    if len(distinct) < 2:
        raise UnsuitableDataError(
            f"A latency is the slope of phase over frequency, and {label!r} has only "
            f"{listing(distinct)} Hz. Give several flickers, or "
            f"{setting('n_harmonics')} above 1."
        )
    units = np.exp(1j * np.angle([phasor.mean for phasor in phasors]))
    variance = np.array([phasor.variance for phasor in phasors])
    weights = np.nan_to_num(1 / (variance + _MODEL_ERROR**2))  # (frequencies, channels)
    locked = np.apply_along_axis(holm, 0, [phasor.p for phasor in phasors]) < 0.05
    n_locked = np.array([len(np.unique(hertz[own].round(9))) for own in locked.T])
    found = np.full((4, len(n_locked)), np.nan)
    for k in np.flatnonzero(n_locked > 1):
        # Frequencies without a response cannot tell one cycle from the next.
        ambiguity = _ambiguity(np.unique(hertz[locked[:, k]].round(9)))
        width = min(ambiguity, _LONGEST)
        first = max(expected - width / 2, 0)
        tried = first + np.arange(0, width, min(0.02 / np.ptp(hertz), width / 50))
        line = _line(hertz, units[:, k], weights[:, k], variance[:, k], tried)
        found[:, k] = *line, ambiguity
    return {
        "latency": found[0],
        "standard_error": found[1],
        "ambiguity": found[3],
        "n_locked": n_locked,
        "fit": found[2] if len(distinct) > 2 else np.nan * found[2],
    }


def _line(
    hertz: Array, units: Array, weights: Array, variance: Array, tried: Array
) -> tuple[float, float, float]:
    """Return the latency, its standard error, and the mean cosine of the residuals."""
    rates = 2 * np.pi * (hertz - np.average(hertz, weights=weights))
    resultants = np.exp(1j * np.outer(tried, rates)) @ (weights * units)
    best = abs(resultants).argmax()
    residuals = np.angle(units * np.exp(1j * rates * tried[best]) / resultants[best])
    influence = weights * rates / (weights @ rates**2)  # of each phase on the slope
    shift = -influence @ residuals
    residuals += shift * rates
    error = influence**2 @ np.nan_to_num(variance)
    if len(hertz) > 2:  # phases that lie off the line add to it
        scatter = weights @ residuals**2 / (len(hertz) - 2) / (weights @ rates**2)
        error = max(error, scatter)
    fit = np.average(np.cos(residuals), weights=weights)
    return tried[best] + shift, np.sqrt(error), fit


def _ambiguity(hertz: Array) -> float:
    """Return the least change of latency that turns all these phases alike."""
    span = np.ptp(hertz)
    shifts = np.arange(50, 100 * max(4 * span, len(hertz)) + 1) / (100 * span)
    alike = abs(np.exp(2j * np.pi * np.outer(shifts, hertz)).mean(axis=1))
    tops = (alike[1:-1] > _ALIKE) & (alike[1:-1] >= np.maximum(alike[2:], alike[:-2]))
    return float(shifts[1:-1][tops][0]) if tops.any() else np.inf
