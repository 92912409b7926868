"""Warnings of what would make a measured amplitude or a p-value wrong."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special, stats

from .._dsp.neighbours import neighbour_steps
from .._dsp.stats import (
    fisher,
    phase_locking,
    ratio,
)
from .._inputs.folds import without_shared_samples
from .._inputs.stimuli import resolve_stimuli
from .._utils.checks import listing
from .._utils.log import warn
from .._utils.types import Array
from ..lines.expected import in_alpha_band
from ..lines.mains import on_mains
from ..noise.disturbances import find_disturbances
from .conditions import Condition
from .data import OVERSAMPLING, Signals, Spectra, fine_spectrum, with_channels
from .harmonics import TagResponse
from .sinusoids import Convention, Sinusoid

_RATE_ERROR = 0.025  # by which a flicker may miss its stated rate
_CHANCE = 1e-7  # of a narrow peak in one bin of noise; many bins are searched
# The spectrum that is searched comes from this many epochs and channels at most.
_SURVEYED = 32, 6
_MAX_SEARCHED = 72  # channels; the search for disturbances grows with their cube
_MIN_INDEPENDENT = 3
_MIN_FOR_PHASE = 4  # epochs, to say that their phases do not agree
_CLEAR_ODDBALL = 1e-4  # the p-value of its power, corrected over channels


def independent_epochs(data: Signals, conditions: list[Condition]) -> list[Condition]:
    """Leave out epochs that repeat samples; a test counts each as new evidence."""
    used = np.unique(np.concatenate([c.epochs for c in conditions]))
    if len(without_shared_samples(data.recording)) == data.source.n_epochs:
        return conditions
    kept = used[without_shared_samples(data.recording.subset(used))]
    if len(kept) == len(used):
        return conditions
    thinned = [replace(c, epochs=np.intersect1d(c.epochs, kept)) for c in conditions]
    enough = all(
        len(new.epochs) >= min(len(old.epochs), _MIN_INDEPENDENT)
        for new, old in zip(thinned, conditions, strict=True)
    )
    outcome = (
        f"The tests use the {len(kept)} of {len(used)} epochs that do not overlap."
        if enough
        else "Too few would remain without them, so the p-values are too small."
    )
    warn(
        "Some epochs overlap: they hold the same samples, and are not independent. "
        f"{outcome} Cut the epochs without overlap, or shorten the window."
    )
    return thinned if enough else conditions


def warn_of_recording(
    data: Signals | Spectra, conditions: Sequence[Condition], line_freq: object
) -> None:
    """Warn of filters, the mains and disturbances that reach the flickers."""
    flickers = np.unique(np.concatenate([c.flickers for c in conditions]))
    info = data.source.info
    for name, edge, lost in (
        ("low-pass", info["lowpass"], flickers > info["lowpass"] + 1e-9),
        ("high-pass", info["highpass"], flickers < info["highpass"] - 1e-9),
    ):
        if lost.any():
            warn(
                f"{listing(flickers[lost], 6)} Hz lies outside the passband: the data "
                f"are {name} filtered at {edge:g} Hz, which weakens or removes the "
                "response. Filter less."
            )
    stated = info["line_freq"] if line_freq == "auto" else line_freq
    if (
        isinstance(stated, int | float)
        and (on := on_mains(flickers, stated, np.inf)).any()
    ):
        warn(
            f"{listing(flickers[on])} Hz lies on the {stated:g} Hz mains. Their hum "
            "passes for a response there, and a notch filter removes the response."
        )
    if isinstance(data, Signals):
        for message in _disturbances(data, flickers, conditions):
            warn(message)


def warn_of_peaks(
    data: Signals | Spectra, responses: list[TagResponse], convention: Convention
) -> None:
    """Warn of what the spectrum shows round the responses; each kind once."""
    messages: dict[str, str] = {}
    tagged = np.unique(np.concatenate([r.lines for r in responses]))
    for response in responses:
        if isinstance(data, Spectra):
            found = dict(_tapers(data, response))
        elif response.kind == "oddball":  # its base shows other faults more clearly
            found = dict(_unlocked_oddball(response))
        else:
            key = "cautions", response.epochs.tobytes(), response.flicker, convention
            look = partial(_spectral_faults, data, response, tagged, convention)
            found = data.remember((*key, response.label, tagged.tobytes()), look)
        messages = found | messages
    for message in messages.values():
        warn(message)


def _disturbances(
    data: Signals, flickers: Array, conditions: Sequence[Condition]
) -> Iterator[str]:
    used = np.concatenate([c.epochs for c in conditions])
    # A tag that every condition shows is as steady as a device's line, and rightly so.
    alike = all(len(c.flickers) == len(flickers) for c in conditions)
    stimuli = resolve_stimuli(flickers, None, (), data.source.sfreq)
    recording = data.recording
    if (count := len(recording.channels)) > _MAX_SEARCHED:
        spread = np.linspace(0, count - 1, _MAX_SEARCHED).round().astype(int)
        recording = with_channels(recording, spread)
    found = find_disturbances(recording, stimuli, all_lines=False)
    numbers = data.source.numbers
    said = dict(found.messages(numbers))
    if np.isin(found.wild_epochs, used).any():
        yield (
            f"{said['wild_epoch']} Such an epoch dominates the noise, and lowers the "
            f"SNR. Use epochs.drop({numbers[found.wild_epochs].tolist()})."
        )
    elif found.spikes_matter and np.isin(found.spike_epochs, used).any():
        yield (
            f"{said['spikes']} They raise the noise at every frequency. Repair them, "
            "or drop those epochs."
        )
    for line in found.lines:
        on_tag = line.harmonic == 1 and line.origin != "mains"
        if on_tag and (line.in_baseline or (line.origin == "device" and not alike)):
            yield (
                f"{line.describe()} It is measured as a response, which is right only "
                "if the stimulus flickered all the time."
            )
            return


def _tapers(data: Spectra, response: TagResponse) -> Iterator[tuple[str, str]]:
    """Yield a warning if the spectrum spreads a peak over several bins."""
    peak = response.peaks[1]
    power, centre = data.power(response.epochs), abs(data.hertz - peak.hertz).argmin()
    best = np.nan_to_num(ratio(peak.power, peak.noise.min(axis=-1))).argmax()
    near = power[best, max(centre - 12, 0) : centre + 13]
    floor, top = np.quantile(near, 0.25), power[best, centre]
    around = power[best, max(centre - 2, 0) : centre + 3]
    spread = top > 10 * floor and top >= 0.9 * near.max() and around.sum() > 2.5 * top
    # A Hann or Hamming window leaks about a fifth into each adjacent bin only.
    if len(around) == 5:
        n, adjacent = len(response.epochs), around[[1, 3]].min()
        noise = np.median(near) * stats.gamma.isf(0.01, n) / stats.gamma.median(n)
        leaks = adjacent > max(noise, 0.13 * top, 2 * around[[0, 4]].mean())
        spread |= leaks and top > 2 * around[[1, 3]].max()
    if data.method == "multitaper" or spread:
        cause = "tapers" if data.method == "multitaper" else "taper or zero-padding"
        yield (
            "taper",
            f"This spectrum spreads a peak over several bins, by its {cause}, so "
            "amplitudes and SNRs come out too low. Pass the Epochs, or a spectrum from "
            "method='welch' with window='boxcar' and n_fft as long as the window.",
        )


def _unlocked_oddball(response: TagResponse) -> Iterator[tuple[str, str]]:
    """Yield a warning if the oddball's power is clear, but its phases are at random."""
    if len(response.epochs) < _MIN_FOR_PHASE:
        return
    peaks = list(response.peaks.values())
    each = [
        Sinusoid.of(p.hertz, p.beside, np.asarray(p.values), "power") for p in peaks
    ]
    p_power = np.nan_to_num([peak.f_test()[1] for peak in each], nan=1)
    row = fisher(p_power).argmin()
    if fisher(p_power)[row] * p_power.shape[1] > _CLEAR_ODDBALL:
        return
    strong = p_power[:, row] <= max(0.01, p_power[:, row].min())
    values = np.column_stack([peak.coefficients[:, row] for peak in peaks])
    if fisher(phase_locking(values[:, strong])[1]) > 0.05:
        yield (
            "unlocked",
            f"{response.label!r} has power at the oddball's harmonics, but its phase "
            "differs from epoch to epoch. Either it is the heartbeat, if that is near "
            f"{60 * response.flicker:.0f} a minute, or the epochs do not start at the "
            "same point of the oddball cycle, and averaging them loses the response.",
        )


def _spectral_faults(
    data: Signals, response: TagResponse, tagged: Array, convention: Convention
) -> dict[str, str]:
    peaks, label = list(response.peaks.values())[:3], response.label
    epochs = response.epochs
    if convention.average == "power":
        epochs = epochs[:: -(-len(epochs) // _SURVEYED[0])]
    rows = np.argsort(-np.max([_prominence(peak) for peak in peaks], axis=0))
    hertz, power = fine_spectrum(data, epochs, convention.average, rows[: _SURVEYED[1]])
    n_averaged = len(epochs) if convention.average == "power" else 1
    narrow = partial(_narrow_peak, data, hertz, power, n_averaged)
    faults = {}
    if _in_notch(hertz, power, response.flicker, n_averaged):
        faults["notch"] = (
            f"The spectrum dips at {response.flicker:g} Hz, as it does after a notch "
            "filter, which weakens or removes the response too. Leave it out."
        )
    for order, peak in zip(response.peaks, peaks, strict=False):
        rivals = tagged[abs(tagged - peak.hertz) > 1e-6]
        free = abs(hertz[:, np.newaxis] - rivals).min(axis=1, initial=np.inf)
        away = abs(hertz - peak.hertz)
        near = away <= max(_RATE_ERROR * peak.hertz, data.spacing / 4)
        found = narrow(near & (free > np.minimum(away, data.spacing)))
        if found is not None:
            row, top = found
            stated = np.interp(peak.hertz, hertz, power[row])
            if stated < 0.7 * power[row, top]:
                rate = _vertex(hertz, power[row], top) / order
                faults["rate"] = (
                    f"The response in {label!r} is not at the stated "
                    f"{response.flicker:g} Hz but at {rate:.3f} Hz, so its amplitude "
                    "comes out too low. Check the screen's refresh rate, and state the "
                    "frequency that was shown."
                )
            break
    first = peaks[0]
    among = (hertz >= first.beside[0]) & (hertz <= first.beside[-1])
    unknown = abs(hertz[:, np.newaxis] - tagged).min(axis=1) >= 0.9 * data.spacing
    # The known peaks are levelled, or they would hide one beside them.
    rest = np.where(unknown, power, np.median(power[:, among], axis=1, keepdims=True))
    found = _narrow_peak(data, hertz, rest, n_averaged, among & unknown)
    if "rate" not in faults and found is not None:
        row, top = found
        noise = first.noise[rows[row]]
        if noise.mean() > 3 * np.median(noise):
            faults["line"] = (
                f"A narrow peak at {_vertex(hertz, power[row], top):.2f} Hz counts as "
                f"noise beside {first.hertz:g} Hz, and lowers the SNR there. If it is "
                "another tag, or a device's line, list it in at= too."
            )
    return faults


def _prominence(peak: Sinusoid) -> Array:
    """Return how far each channel's largest bin stands above its typical one."""
    largest = np.maximum(peak.power, peak.noise.max(axis=-1))
    return np.nan_to_num(ratio(largest, np.median(peak.noise, axis=-1)))


def _narrow_peak(
    data: Signals, hertz: Array, power: Array, n_averaged: int, where: Array
) -> tuple[int, int] | None:
    """Return the channel and the point of the clearest sinusoid, if there is one."""
    stride = round(data.spacing / hertz[1])
    steps = stride * neighbour_steps(int(np.clip(round(1 / data.spacing), 3, 10)))
    where = where.copy()
    where[: steps[-1] + 1] = where[-steps[-1] - 1 :] = False
    if data.spacing > 0.34:  # in such wide bins, alpha is as narrow as a sinusoid
        where &= ~in_alpha_band(hertz)
    if not where.any():
        return None
    rows, tops = np.arange(len(power)), np.where(where, power, 0).argmax(axis=1)
    top = power[rows, tops]
    beside = power[rows[:, np.newaxis], tops[:, np.newaxis] + steps]
    above = np.nan_to_num(ratio(top, beside.mean(axis=1)))
    rare = special.fdtrc(2 * n_averaged, 2 * n_averaged * len(steps), above) < _CHANCE
    sharp = top > 5 * beside[:, abs(steps) == stride].mean(axis=1)
    highest = top >= np.maximum(power[rows, tops - 1], power[rows, tops + 1])
    above *= rare & sharp & highest & (top >= beside.max(axis=1))
    return (int(above.argmax()), tops[above.argmax()]) if above.max() > 8 else None


def _vertex(hertz: Array, power: Array, top: int) -> float:
    """Return where a parabola through a peak's three highest points has its top."""
    left, middle, right = power[top - 1 : top + 2]
    return float(
        hertz[top] + hertz[1] * (left - right) / (2 * (left - 2 * middle + right))
    )


def _in_notch(hertz: Array, power: Array, flicker: float, n_averaged: int) -> bool:
    """Tell whether most channels have far less power there than on either side."""
    offset = hertz - flicker
    spacing = OVERSAMPLING * hertz[1]
    inner, start = max(0.25, spacing / 4), max(1.5, 2 * spacing)
    sides = [
        (side * offset > start) & (side * offset < 2 * start + 1) for side in (-1, 1)
    ]
    if flicker < 4 * start or not all(side.any() for side in sides):
        return False
    outside = np.min([np.median(power[:, side], axis=1) for side in sides], axis=0)
    inside = np.median(power[:, abs(offset) <= inner], axis=1)
    depth = np.median(np.nan_to_num(ratio(inside, outside), nan=1))
    n_free = 2 * n_averaged * max(2 * inner / spacing, 1)
    return bool(depth < 0.4 and special.fdtr(n_free, 5 * n_free, depth) < 1e-4)
