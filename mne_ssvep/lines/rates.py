"""The exact frequency of each flicker's line, and its standard error.

This estimate knows the labels, and says where to measure a response. A decoder may not
read them, so ``HarmonicMixture`` weighs the rates by its own likelihood instead.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._dsp.harmonics import power
from .._inputs.recording import Recording
from .._utils.types import Array
from .components import Component, is_locked
from .expected import SAME_BIN
from .presence import MIN_EVIDENCE
from .scan import ORDERS, LineScan

_POINTS = 81
_MIN_SCORE = 5.0  # standard errors
MIN_SHIFT = 0.005  # sound recordings are up to 0.004 off, by their clocks and screens
_MIN_BINS = 0.1  # a response that settles drifts in phase by about this much
VOID_BINS = 0.5  # this far off, less than half of the response's power is measured
_MEASURABLE = 3.0  # standard errors, from which a rate is given as it was found


@dataclass(frozen=True, eq=False)
class Rates:
    """How far each class's line is from where it was sought, as a fraction."""

    sought: Array
    shift: Array
    error: Array  # infinite for a class without a clear line


def tune_rates(scan: LineScan, components: list[Component], sought: Array) -> Rates:
    """Measure the lines of components that were extracted at ``sought``."""
    known = np.nan_to_num(sought)
    shift, error = _shifts(components, known, scan.duration)
    if scan.unlabelled and len(flickers := np.unique(known[known > 0])) > 1:
        error = 1.7 * error  # some epochs went to the wrong flicker
        # Noise alone sends epochs to a flicker that was never shown, and so does a
        # harmonic that it shares with another.
        for hertz in flickers:
            others = np.outer(flickers[flickers < hertz], ORDERS).ravel()
            own = [
                np.all(abs(hertz * k - others) * scan.duration > SAME_BIN)
                for k in ORDERS
            ]
            if (scan.harmonics(scan.of_class(0), hertz) @ own).max() < MIN_EVIDENCE:
                error[known == hertz] = np.inf
    return Rates(sought, shift, error)


def exact_rates(
    recording: Recording,
    scan: LineScan,
    components: list[Component],
    shown: Array,
    tuning: Rates,
) -> dict[int, float]:
    """Return the frequency of each class that has a line, as exactly as it is known."""
    seen = np.isfinite(tuning.error)
    if not scan.unlabelled:
        seen &= [
            k in scan.members
            and scan.score(scan.of_class(k), np.nan_to_num(hertz)).max() > MIN_EVIDENCE
            for k, hertz in enumerate(tuning.sought)
        ]
    if not seen.any():
        return {}
    found, error = tuning.sought * (1 + tuning.shift), tuning.error
    if (duration := recording.layout.duration) > 1.5 * scan.duration:
        # Long windows were cut into pieces, and are more exact when whole.
        whole = [replace(c, hertz=c.order * found[c.stimulus]) for c in components]
        shift, finer = _shifts(whole, np.nan_to_num(found), duration)
        # Where the pieces leave several bins open, the whole may peak in a wrong one.
        close = error * np.nan_to_num(found, nan=1) * duration < VOID_BINS / 2
        found = np.where(close, found * (1 + shift), found)
        error = np.where(close, np.minimum(error, finer), error)
    shift, error = (found / shown - 1)[seen], error[seen]
    common, doubt, agreed = pool_shifts(shown[seen], shift, error, slack=0)
    if agreed and abs(common) > _MEASURABLE * doubt:
        shift = np.full(len(shift), common)
    else:
        shift = shift * (abs(shift) > _MEASURABLE * error)
    rates = shown[seen] * (1 + shift)
    return dict(zip(np.flatnonzero(seen).tolist(), rates.tolist(), strict=True))


def _shifts(
    components: list[Component], freqs: Array, duration: float
) -> tuple[Array, Array]:
    """Return each stimulus's shown over its ``freqs``, less 1, and the standard error.

    The error is infinite where nothing is known. ``duration`` is the span over which
    the phase is taken to hold.
    """
    shift, error = np.zeros(len(freqs)), np.full(len(freqs), np.inf)
    for hertz in np.unique(freqs):
        own = [c for c in components if freqs[c.stimulus] == hertz]
        if own:
            bins = np.linspace(-1, 1, _POINTS) * min(0.8, 0.2 * duration * hertz)
            curves = [_likelihoods(c, bins, duration) for c in own]
            found = _peak(curves, bins / (duration * hertz))
            shift[freqs == hertz], error[freqs == hertz] = found
    return shift, error


def clear_shifts(
    freqs: Array, shift: Array, error: Array, duration: float
) -> tuple[Array, Array, bool]:
    """Return the shifts that are sure and matter, their errors, and if they are one."""

    def clear(by: Array, doubt: Array, hertz: Array) -> Array:
        least = np.maximum(MIN_SHIFT, MIN_SHIFT / 3 + _MIN_BINS / (duration * hertz))
        return abs(by) > np.maximum(least, _MIN_SCORE * doubt)

    common, doubt, agreed = pool_shifts(freqs, shift, error)
    # Each of many stimuli is a further chance of a false alarm.
    alone = clear(shift, error * (1 + 0.1 * np.log(len(set(freqs)))), freqs)
    for k in np.flatnonzero(alone):
        # It must also stand out from a small shift that all have.
        others = pool_shifts(freqs, shift, np.where(freqs == freqs[k], np.inf, error))
        alone[k] = others[1] > 1 or abs(shift[k] - others[0]) > 3.5 * error[k]
    # A stimulus that is not sure by itself may still side with those that are.
    sides = np.all((abs(shift - common) < abs(shift)) | np.isinf(error))
    if (agreed or sides or not alone.any()) and clear(common, doubt, freqs.max()):
        if alone.any() and not agreed:
            return np.where(alone, shift, common), np.where(alone, error, doubt), False
        return np.full(len(freqs), common), np.full(len(freqs), doubt), True
    return shift * alone, error, False


def pool_shifts(
    freqs: Array, shift: Array, error: Array, slack: float = MIN_SHIFT / 3
) -> tuple[Array, Array, bool]:
    """Return the mean shift, its standard error, and whether all agree with it."""
    distinct = np.unique(freqs, return_index=True)[1]
    weights = error[distinct] ** -2
    total = weights.sum() + 1e-99
    common = weights @ shift[distinct] / total
    agreed = np.all(abs(shift - common) < np.maximum(3 * error, slack))
    return common, total**-0.5, bool(agreed)


def _likelihoods(component: Component, bins: Array, duration: float) -> Array:
    """Return each piece's log-likelihood of each shift of the fundamental."""
    pieces = component.pieces(duration)
    values = component.around(pieces, component.order * bins)
    noise = component.measure(pieces)[1]
    # An epoch with an artefact counts for less, but a quiet one not for more.
    values /= np.sqrt(np.maximum(noise, np.mean(noise)))[:, np.newaxis]
    mean = values.mean(axis=0)
    if len(pieces) == len(component.epochs) and is_locked(
        values[:, power(mean).argmax()]
    ):
        # A rhythm or a device's line nearby would pull the power, but averages out.
        # These rows add up to n |mean|², and vary as each epoch's influence on it.
        return 2 * (values * mean.conj()).real - power(mean)
    snr = max(power(values).mean(axis=0).max() - 1, 0)
    return power(values) * snr / (1 + snr)


def _peak(by_component: list[Array], grid: Array) -> tuple[float, float]:
    """Return where the sum of all curves peaks, and the standard error of that."""
    curves = np.vstack(by_component)
    total, step = curves.sum(axis=0), grid[1] - grid[0]
    at = int(total.argmax())
    if at in (0, len(grid) - 1):
        return 0.0, np.inf
    slopes = (curves[:, at + 1] - curves[:, at - 1]) / (2 * step)
    curvature = (2 * total[at] - total[at - 1] - total[at + 1]) / step**2
    # The larger of what the noise allows and what the epochs' disagreement shows.
    variance = max(1 / curvature, len(slopes) * slopes.var() / curvature**2)
    return grid[at] + slopes.sum() / curvature, float(np.sqrt(variance))
