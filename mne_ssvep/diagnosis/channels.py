"""Channels that are flat, clipping, loud or failing, and values in the wrong unit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._dsp.harmonics import power
from .._dsp.neighbours import remove_drift
from .._inputs.channels import channel_types
from .._inputs.recording import Recording
from .._utils.advice import in_python, setting
from .._utils.types import Array
from ..lines.mains import on_mains
from ..noise.disturbances import Disturbances
from .finding import Finding, some

# The standard deviation that each type can have in MNE's unit, from a narrow-band
# average to unfiltered drift.
_PLAUSIBLE = {
    "eeg": (2e-8, 2e-3, "volts"),
    "seeg": (2e-8, 1e-2, "volts"),
    "ecog": (2e-8, 1e-2, "volts"),
    "dbs": (2e-8, 1e-2, "volts"),
    "mag": (1e-15, 1e-9, "teslas"),
    "grad": (1e-14, 1e-8, "teslas a metre"),
}
_TYPICAL = {"mag": 3e-13, "grad": 1e-11}  # the others: 15 µV
_FLAT, _LOUD = 1e-3, 20  # times the median channel of the type
_CLIPPED = 0.02  # of a window's samples
_OFTEN = 0.2  # of the epochs
_SAMPLED_EPOCHS = 25


@dataclass(frozen=True, eq=False)
class Levels:
    """Each channel's typical standard deviation in the window, in the data's unit."""

    recorded: Array
    quiet: Array  # without spikes and steady lines

    @property
    def hum(self) -> Array:
        """The size of what was taken out, over that of the rest."""
        return np.sqrt(
            ((self.recorded / self.quiet.clip(1e-300)).clip(1, 1e9)) ** 2 - 1
        )


def channel_levels(cleaned: Recording, mains: tuple[float, ...]) -> Levels:
    """Measure a sample of the epochs, as they were recorded and without the hum."""
    sample = cleaned.sample(_SAMPLED_EPOCHS)
    recorded, quiet, layout = [], [], cleaned.layout
    hertz = fft.rfftfreq(layout.n_samples, 1 / layout.sfreq)
    # A few long epochs are too few for the search for lines, so the band is cut too.
    hum = np.zeros(len(hertz), bool)
    for line in mains:
        hum |= on_mains(hertz, line, min(layout.duration / 7, 0.5))
    for trials in sample.as_recorded().batches():
        recorded.append(remove_drift(trials.window).std(axis=-1))
    for trials in sample.batches():
        window, share = remove_drift(trials.window), 1.0
        if hum.any():
            energy = power(fft.rfft(window * np.hanning(layout.n_samples))) + 1e-300
            share = energy[..., ~hum].sum(axis=-1) / energy.sum(axis=-1)
        quiet.append(window.std(axis=-1) * np.sqrt(share))
    return Levels(
        *(np.median(np.vstack(x), axis=0) / layout.scale for x in (recorded, quiet))
    )


def channel_findings(
    recording: Recording, levels: Levels, found: Disturbances
) -> Iterator[Finding]:
    """Yield ``bad_channel`` and ``units``. Hum makes neither."""
    names = recording.layout.ch_names
    types = np.array(channel_types(recording.source))[recording.channels]
    batches = [
        (remove_drift(b.window).std(axis=-1), _at_rails(b.window))
        for b in recording.batches()
    ]
    spread, railed = (np.concatenate(parts) for parts in zip(*batches, strict=True))
    spread = spread / recording.layout.scale  # (epochs, channels)
    faults = {}
    for kind in dict.fromkeys(types.tolist()):
        alive = levels.quiet[(types == kind) & (levels.recorded > 0)]
        level = np.median(alive) if alive.size else 0.0
        for k in np.flatnonzero(types == kind):
            if fault := _fault(spread[:, k], railed[:, k], levels.quiet[k], level):
                faults[names[k]] = fault
        if kind in _PLAUSIBLE and level:
            yield from _units(kind, float(level))
    for name, epochs in found.failing_channels.items():
        during = (
            f"is far noisier than usual in {len(epochs)} of {len(recording)} epochs"
        )
        faults.setdefault(name, during)
    if faults:
        told = [f"{name!r} {fault}" for name, fault in faults.items()]
        good = [name for name in names if name not in faults]
        yield Finding(
            "bad_channel",
            f"Channel {some(told, '; ', 8)}. Check the electrode and the amplifier's "
            f"range. To leave it out, use {setting('bads', list(faults))}.",
            suggestion={"picks": good} if good else {},
            channels=tuple(faults),
        )


def _at_rails(windows: Array) -> Array:
    """Return the fraction of samples that sit at a window's highest or lowest value."""
    count = np.zeros(windows.shape[:2])
    high, low = windows.max(axis=-1, keepdims=True), windows.min(axis=-1, keepdims=True)
    for rail in (high, low):
        at_rail = windows == rail
        n_at = at_rail.sum(axis=-1)
        # Coarse steps repeat the extreme too, but less often than the next value.
        if not (suspects := n_at >= 3).any():
            continue
        distance = np.where(at_rail[suspects], np.inf, abs(windows - rail)[suspects])
        n_next = np.sum(distance == distance.min(axis=-1, keepdims=True), axis=-1)
        count[suspects] += n_at[suspects] * (n_at[suspects] > 2 * n_next)
    return count / windows.shape[-1]


def _fault(spread: Array, railed: Array, size: float, level: float) -> str | None:
    flat, clipped, n_epochs = spread <= _FLAT * level, railed >= _CLIPPED, len(spread)
    if flat.mean() >= _OFTEN:
        return f"is flat in {flat.sum()} of {n_epochs} epochs"
    if clipped.mean() >= _OFTEN or railed.mean() >= _CLIPPED / 4:
        return (
            f"clips in {np.count_nonzero(railed)} of {n_epochs} epochs, with "
            f"{railed.mean():.1%} of its samples at the limit"
        )
    if level and size > _LOUD * level:
        return f"is {size / level:.0f} times as large as the others"
    return None


def _units(kind: str, level: float) -> Iterator[Finding]:
    low, high, unit = _PLAUSIBLE[kind]
    if not low <= level <= high:
        usual = _TYPICAL.get(kind, 1.5e-5)
        factor = 1000.0 ** round(np.log10(usual / level) / 3)
        yield Finding(
            "units",
            f"The {kind.upper()} channels have a standard deviation of {level:.3g}, "
            f"where about {usual:g} is usual in {unit}, MNE's unit. Decoding and SNR "
            "do not depend on the unit, but amplitudes, figures and rejection "
            f"thresholds do. Check the file's unit. If a factor of {factor:g} is "
            f"right, use {setting('scale', factor)}."
            + in_python(f"With channels of other types, add picks={kind!r}."),
        )
