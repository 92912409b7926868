"""The response in time: when it starts, whether the baseline has it, and its phase."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._dsp.neighbours import remove_drift
from .._inputs.trials import Layout
from .._utils.advice import setting
from .._utils.types import Array
from ..lines.components import Component
from ..lines.expected import in_alpha_band
from .finding import Finding

_MIN_DELAY = 0.35  # seconds; the visual pathway alone takes up to 0.2
_MIN_SHARE = 0.08  # of the window
_MIN_BASELINE = 0.19  # seconds
_MIN_CYCLES = 3.0
_REFERENCE = 2.0  # seconds over which the phase is taken to hold
_MAX_LOCKED = 0.45  # of the response's power
_MIN_SHORTFALL = 4.0  # standard errors below a response that is mostly locked
_MOSTLY = 0.8


@dataclass(frozen=True)
class _Fraction:
    """How much of the response another stretch of signal has, and the error of that."""

    value: float
    error: float


def late_response(components: list[Component], layout: Layout) -> Iterator[Finding]:
    """Yield a finding if the first part of the window lacks the response."""
    start = _onset(components, layout)
    delay = start / layout.sfreq
    if delay < max(_MIN_DELAY, _MIN_SHARE * layout.duration):
        return
    after = slice(start, start + round(_REFERENCE * layout.sfreq))
    # The harmonics of a slow flicker would be each other's neighbours in that part.
    components = [
        c for c in components if c.hertz / c.order * max(delay, 1) >= _MIN_CYCLES
    ]
    early = [c.measure(c.windows[:, :start]) for c in components]
    later = [c.measure(c.windows[:, after], delay) for c in components]
    amplitude, power = _continuing(early, later), _excess(early, later)
    if amplitude.value + 2 * amplitude.error < 0.55 and power.value < 0.3:
        onset = layout.tmin + delay
        tmin = float(np.ceil(10 * onset - 0.3) / 10)
        yield Finding(
            "late_response",
            f"The response starts at about {onset:.2f} s, {delay:.2f} s into the "
            f"window; until then it has {max(amplitude.value, 0):.0%} of its later "
            "amplitude. The gaze may need that long, or the events precede the "
            f"flicker. Use {setting('tmin', tmin)}, or a later start.",
            suggestion={"tmin": tmin},
        )


def response_in_baseline(
    components: list[Component], layout: Layout
) -> Iterator[Finding]:
    """Yield a finding if the baseline holds this trial's response, or the last's."""
    seconds = components[0].baselines.shape[1] / layout.sfreq
    components = [c for c in components if c.hertz * seconds >= 2]
    if seconds < _MIN_BASELINE or layout.tmin < -0.5 / layout.sfreq or not components:
        return
    # A gap lets a rhythm of the noise forget its phase.
    gap = min(max(round((0.3 - layout.tmin) * layout.sfreq), 0), layout.n_samples // 3)
    span = slice(gap, gap + round(_REFERENCE * layout.sfreq))
    begin = layout.tmin + gap / layout.sfreq
    near = [c.measure(c.windows[:, span], begin) for c in components]
    before = [c.measure(c.baselines[c.epochs], -seconds) for c in components]
    whole = [c.measure(c.windows) for c in components]

    continuing = _continuing(before, near)
    candidates = [(continuing.value, continuing.value / continuing.error, 0)]
    for lag in (0, 1):
        power = _in_baselines(components, whole, lag)
        candidates.append(
            (np.sqrt(max(power.value, 0)), power.value / power.error, lag)
        )
    found = [(z, size, lag) for size, z, lag in candidates if size > 0.35 and z > 4.5]
    if not found:
        return
    score, size, lag = max(found, key=lambda each: (-each[2], each[0]))
    what = (
        "still holds the response to the previous trial"
        if lag
        else "already holds the flicker's frequency, as if the flicker was on by then"
    )
    yield Finding(
        "response_in_baseline",
        f"The {seconds:.2g} s before the event {what}: it has {size:.0%} of the "
        f"window's amplitude (z = {score:.1f}). Do not use this baseline as a measure "
        "of the noise. Compare the response with a rest class or with neighbouring "
        "frequencies.",
        frequencies=tuple(sorted({float(c.hertz / c.order) for c in components})),
    )


def lies_in_baseline(component: Component) -> bool:
    """Tell whether a line was there before the event, as far as the baseline shows."""
    seconds = component.baselines.shape[1] / component.sfreq
    if seconds < _MIN_BASELINE or component.hertz * seconds < 2:
        return False
    before = component.measure(component.baselines[component.epochs])
    share = _excess([before], [component.measure(component.windows)])
    return share.value > max(0.25, 1.5 * share.error)


def _onset(components: list[Component], layout: Layout) -> int:
    """Return the sample from which a steady sinusoid fits the windows best."""
    n_starts = int(0.8 * layout.n_samples)
    fit = np.zeros(n_starts)
    for c in components:
        values, noise = c.measure(c.windows)
        snr = max(np.mean(abs(values) ** 2) / noise.mean() - 1, 0)
        waves = remove_drift(c.windows) * np.exp(-2j * np.pi * c.hertz * layout.times)
        tails = np.cumsum(waves[:, ::-1], axis=1)[:, ::-1][:, :n_starts]
        power = abs(tails) ** 2 / (layout.n_samples - np.arange(n_starts))
        fit += snr / (1 + snr) * (1 / np.maximum(noise, noise.mean())) @ power
    return int(fit.argmax())


Measured = list[tuple[Array, Array]]  # amplitudes and noise powers, by component


def _continuing(other: Measured, reference: Measured) -> _Fraction:
    """Return the amplitude that is in phase with the reference, over the latter's.

    Noise has no such part, whatever its spectrum.
    """
    products, sizes, variances = [], [], []
    for (values, noise), (model, model_noise) in zip(other, reference, strict=True):
        weight = _reliability(model, model_noise) / np.maximum(noise, noise.mean())
        products.append(weight * (values * model.conj()).real)
        sizes.append(weight * (abs(model) ** 2 - model_noise))
        variances.append(weight**2 * abs(model) ** 2 * noise.mean() / 2)
    return _fraction(products, sizes, variances)


def _excess(other: Measured, reference: Measured) -> _Fraction:
    """Return the power above the neighbours', over that of the reference."""
    excesses, sizes, variances = [], [], []
    for (values, noise), (model, model_noise) in zip(other, reference, strict=True):
        size = max(np.mean(abs(model) ** 2 - model_noise), 0)
        level = noise.mean()
        weight = size / (level * (level + size))
        excesses.append(weight * (abs(values) ** 2 - noise))
        sizes.append(np.full(len(values), weight * size))
        variances.append(np.full(len(values), 1.5 * (weight * level) ** 2))
    return _fraction(excesses, sizes, variances)


def _in_baselines(components: list[Component], whole: Measured, lag: int) -> _Fraction:
    """Return the power in the baselines that come ``lag`` epochs after a class's."""
    measured, reference = [], []
    for c, model in zip(components, whole, strict=True):
        values, noise = c.measure(c.baselines)
        every = np.arange(len(values))
        own = np.isin(every, c.epochs)
        chosen = np.isin(every - 1, c.epochs) & ~own if lag else own
        control = ~chosen & ~own
        in_alpha = in_alpha_band(c.hertz)
        if not chosen.any() or (in_alpha and control.sum() < chosen.sum() / 2):
            continue
        # Alpha is a peak too, but one that the other classes' baselines share.
        shared = np.mean((abs(values) ** 2 - noise)[control]) if in_alpha else 0
        measured.append((values[chosen], noise[chosen] + max(shared, 0)))
        reference.append(model)
    return _excess(measured, reference)


def _reliability(values: Array, noise: Array) -> float:
    """Return the share of the power that is not noise."""
    return float(max(1 - noise.mean() / (np.mean(abs(values) ** 2) + 1e-99), 0))


def _fraction(
    terms: list[Array], sizes: list[Array], variances: list[Array]
) -> _Fraction:
    """Divide two sums; the error is the larger of the predicted and the observed."""
    if not terms or (total := np.concatenate(sizes).sum()) <= 0:
        return _Fraction(0.0, np.inf)
    value = np.concatenate(terms).sum() / total
    scatter = np.sum((np.concatenate(terms) - value * np.concatenate(sizes)) ** 2)
    variance = max(np.concatenate(variances).sum(), scatter)
    return _Fraction(float(value), float(np.sqrt(variance) / total))


def not_phase_locked(components: list[Component]) -> Iterator[Finding]:
    """Yield a finding if little of the response survives averaging over epochs."""
    locked = total = variance = 0.0
    # Jitter that the fundamental tolerates scrambles the high harmonics.
    lowest = {c.stimulus: c for c in reversed(components) if len(c.epochs) > 1}
    for component in lowest.values():
        values, noise = component.measure(component.windows)
        values, n = values / np.sqrt(noise.mean()), len(values)
        power = np.sum(abs(values) ** 2)
        snr = max(power / n - 1, 0)
        weight = n * snr / (1 + snr) ** 2
        # The mean product of two different epochs holds no noise.
        locked += weight * (abs(values.sum()) ** 2 - power) / (n * (n - 1))
        total += weight * snr
        variance += weight**2 * (1.5 + snr) / n
    if not total or locked > _MAX_LOCKED * total:
        return
    if _MOSTLY * total - locked > _MIN_SHORTFALL * np.sqrt(variance):
        yield Finding(
            "not_phase_locked",
            "Phases are given, but the response's phase changes from epoch to epoch: "
            f"{max(locked / total, 0):.0%} of its power survives averaging, where "
            "nearly all should. The flicker may run on between epochs, or the events "
            "may jitter. Leave the phases out, and avoid averages over epochs and "
            "template decoders such as TRCA, or take the events from a photodiode.",
            suggestion={"phases": None},
        )
