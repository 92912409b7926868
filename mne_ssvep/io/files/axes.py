"""Which axis of an array of cut trials is which: as the user says, or as it shows."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import permutations

import numpy as np
from scipy.ndimage import median_filter

from ..._utils.advice import option
from ..._utils.types import Array

Axes = tuple[str, ...]
_PUBLISHED: dict[tuple[int, ...], Axes] = {
    (64, 1500, 40, 6): ("channel", "time", "target", "block"),  # Benchmark
    (64, 750, 4, 40): ("channel", "time", "block", "target"),  # BETA
    (64, 1000, 4, 40): ("channel", "time", "block", "target"),
    (12, 8, 1114, 15): ("target", "channel", "time", "block"),  # Nakanishi et al.
}
_CLEAR = 2.0  # times the evidence for any other axis


class UnknownAxesError(ValueError):
    """An array holds cut trials, and the user has not named its axes."""

    def __init__(
        self, where: str, shape: tuple[int, ...], likely: list[Axes], states_rate: bool
    ) -> None:
        self.states_rate = states_rate
        self.where, self.shape, self.likely = where, shape, likely
        spelled = "; or ".join(" ".join(axes) for axes in likely[:6])
        self.advice = (
            f"They seem to be: {spelled}."
            if len(likely) == 1
            else f"They are ambiguous, and may be: {spelled}."
            if likely
            else "Take one subject or session at a time."
        )
        super().__init__(
            f"{where} holds trials that are already cut, {spelled_shape(shape)}. Name "
            f"the axes with {option('axes')}: channel, time, and trial or target with "
            f"an optional block. {self.advice}"
        )

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.where, self.shape, self.likely, self.states_rate)


def spelled_shape(shape: tuple[int, ...]) -> str:
    """Spell a shape for a message."""
    return " × ".join(map(str, shape)) or "1"


def checked_axes(axes: Sequence[str], shape: tuple[int, ...], where: str) -> Axes:
    """Return the user's axes, if they can be those of this shape."""
    names = tuple(str(name).lower().removesuffix("s") for name in axes)
    names = tuple("time" if name == "sample" else name for name in names)
    rest = set(names) - {"channel", "time"}
    if (
        "time" not in names
        or len(set(names)) < len(names)
        or rest - {"block"} not in (set(), {"trial"}, {"target"})
        or rest == {"block"}
    ):
        raise ValueError(
            f"{option('axes')} takes channel, time, and trial or target with an "
            "optional block, each once and in the array's order; got "
            f"{' '.join(names)}."
        )
    if len(names) != len(shape):
        raise ValueError(
            f"{option('axes')} names {len(names)} axes, and {where} has {len(shape)}: "
            f"{spelled_shape(shape)}."
        )
    n_times = shape[names.index("time")]
    n_channels = shape[names.index("channel")] if "channel" in names else 1
    if n_times < 16 or (n_times < 100 and 4 * n_times < max(shape) == n_channels):
        raise ValueError(
            f"With {option('axes')} as {' '.join(names)}, {where} has {n_channels} "
            f"channels of {n_times} samples. Its shape is {spelled_shape(shape)}."
        )
    return names


def likely_axes(
    array: Array, n_channels: int | None, n_targets: int | None
) -> list[Axes]:
    """Return the orders of axes that the file's facts and values leave possible."""
    shape = array.shape
    if shape in _PUBLISHED:
        return [_PUBLISHED[shape]]
    others = {3: ("trial",), 4: ("target", "block")}.get(array.ndim)
    if others is None:
        return []
    orders = list(permutations(("channel", "time", *others)))

    def keep(name: str, places: Sequence[int]) -> list[Axes]:
        return [axes for axes in orders if axes.index(name) in places] or orders

    def places(name: str) -> list[int]:
        return sorted({axes.index(name) for axes in orders})

    orders = keep("time", [k for k, n in enumerate(shape) if 2 * n > max(shape)])
    orders = keep("channel", [k for k, n in enumerate(shape) if n == n_channels])
    if "target" in others:
        orders = keep("target", [k for k, n in enumerate(shape) if n == n_targets])
    if len(places("time")) > 1:
        return orders
    [time] = places("time")
    for name, evidence in (("channel", _shared_noise), ("target", _own_peaks)):
        if name not in orders[0] or len(candidates := places(name)) == 1:
            continue
        scores = np.array([evidence(_sampled(array, k, time)) for k in candidates])
        best = candidates[scores.argmax()]
        # A mix-up of axes of one length would never show, so they are left to the user.
        if not (
            scores.max() > _CLEAR * np.sort(scores)[-2]
            and shape.count(shape[best]) == 1
        ):
            break
        orders = keep(name, [best])
    return orders


def _sampled(array: Array, axis: int, time: int) -> Array:
    """Return a part of the array as steps in time, (that axis, others, times)."""
    moved = np.moveaxis(array, (axis, time), (0, -1))
    part = moved[(*[slice(16)] * (array.ndim - 1), slice(2000))]
    steps = np.diff(np.nan_to_num(part.astype(float), posinf=0, neginf=0))
    return steps.reshape(len(part), -1, steps.shape[-1])


def _shared_noise(steps: Array) -> float:
    """Measure how alike the signals along an axis are at all frequencies.

    Channels share their noise. Repeated trials share only a few narrow peaks.
    """
    spectra = np.fft.rfft(steps * np.hanning(steps.shape[-1]))
    cross = spectra[1:] * spectra[:-1].conj()
    alike = np.cos(np.angle(cross)).mean(axis=(0, 1)) if len(cross) else np.zeros(1)
    return max(float(np.median(alike[: max(len(alike) // 3, 1)])), 0.05)


def _own_peaks(steps: Array) -> float:
    """Measure how far the narrow peaks differ along an axis, as targets' do."""
    power = np.log(np.abs(np.fft.rfft(steps)).mean(axis=1) + 1e-300)
    peaks = power - median_filter(power, size=(1, 9), mode="nearest")
    spread = peaks.std(axis=0)
    return float(spread.max() / (np.median(spread) + 1e-9))
