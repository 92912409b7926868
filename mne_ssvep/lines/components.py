"""Each clear harmonic of each class as one signal, and whether that is a line."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import signal, stats

from .._dsp.harmonics import power
from .._dsp.neighbours import neighbour_steps, remove_drift
from .._dsp.stats import phase_locking
from .._inputs.recording import Recording
from .._utils.types import Array
from .expected import ALPHA_BAND
from .scan import ORDERS, LineScan, strongest_direction

_MIN_EVIDENCE = 2.5
_FOLDS = 5
_BASELINE_SECONDS = 1.0
# Alpha and beta: their bands, and the seconds below which they can look like a line.
_RHYTHMS = ((*ALPHA_BAND, 5.0), (ALPHA_BAND[1], 30.0, 1.5))
_MAX_SHOULDER = 0.3  # of a line's power, in the bin beside it


@dataclass(frozen=True, eq=False)
class Component:
    """One harmonic of one class. No epoch has shaped the filter that it went through.

    That is so wherever the class has a second epoch.
    """

    stimulus: int
    order: int
    hertz: float
    sfreq: float
    epochs: Array  # indices in the recording
    windows: Array  # (epochs, samples)
    baselines: Array  # (all epochs of the recording, samples); they end at time 0

    def measure(self, data: Array, tmin: float = 0.0) -> tuple[Array, Array]:
        """Return each row's complex amplitude, and the power of its noise.

        ``tmin`` is when the rows start, for the phase to count from the event.
        """
        count = 1 if data.shape[-1] < 1.5 * self.sfreq else 2
        values = self.around(data, np.r_[0, neighbour_steps(count)])
        noise = np.mean(power(values[:, 1:]), axis=1)
        # Without noise, the taper's own leak sets the scale.
        noise = np.maximum(noise, 1e-6 * np.mean(power(values)) + 1e-99)
        return values[:, 0] * np.exp(-2j * np.pi * self.hertz * tmin), noise

    def around(self, data: Array, bins: Array) -> Array:
        """Return half the complex amplitudes (rows, bins), so many bins away."""
        n_samples = data.shape[-1]
        carrier = np.exp(-2j * np.pi * self.hertz / self.sfreq * np.arange(n_samples))
        return remove_drift(data) * carrier @ _tapered_waves(n_samples, tuple(bins))

    def pieces(self, duration: float) -> Array:
        """Return the windows, cut into rows of this many seconds."""
        n_samples = round(duration * self.sfreq)
        kept = self.windows.shape[1] // n_samples * n_samples
        return self.windows[:, :kept].reshape(-1, n_samples)


@lru_cache(maxsize=8)
def _tapered_waves(n_samples: int, bins: tuple[float, ...]) -> Array:
    taper = signal.windows.tukey(n_samples + 2, 0.1)[1:-1, np.newaxis]
    cycles = np.outer(np.arange(n_samples) / n_samples, bins)
    return np.exp(-2j * np.pi * cycles) * (taper / taper.sum())


def is_locked(values: Array) -> bool:
    """Tell whether these complex amplitudes share a phase, by T²circ at p < 0.001."""
    return len(values) > 2 and bool(phase_locking(values)[1] < 1e-3)


def extract_components(
    recording: Recording, scan: LineScan, members: dict[int, Array], freqs: Array
) -> list[Component]:
    """Return the harmonics that stand out in each class's rows of the scan."""
    plans = []
    for k, rows in members.items():
        whole = np.array_equal(rows, scan.rows_of(k))
        evidence = scan.of_class(k).max(axis=0) if whole else scan.pooled(rows)
        usable = scan.weights(freqs[k]) > 0
        for order, at in zip(ORDERS[usable], scan.index(freqs[k])[usable], strict=True):
            if evidence[at] > _MIN_EVIDENCE:
                plans.append((k, int(order), *_filters(scan, rows, at)))
    if not plans:
        return []

    layout = recording.layout
    n_before = min(recording.baseline_length(), round(_BASELINE_SECONDS * layout.sfreq))
    history = max(layout.tmin, 0) + n_before / layout.sfreq if n_before else 0
    windows: list[list[Array]] = [[] for _ in plans]
    baselines: list[list[Array]] = [[] for _ in plans]
    first = 0
    for trials in recording.batches(history):
        for index, (_, _, epochs, filters, overall) in enumerate(plans):
            here = (epochs >= first) & (epochs < first + len(trials))
            own = trials.data[epochs[here] - first]
            signals = np.einsum("ec,ect->et", filters[here], own)
            before = overall @ trials.data[..., :n_before]
            before[epochs[here] - first] = signals[:, :n_before]
            windows[index].append(signals[:, trials.n_history :])
            baselines[index].append(before)
        first += len(trials)
    return [
        Component(
            k, order, order * freqs[k], layout.sfreq, epochs, np.vstack(w), np.vstack(b)
        )
        for (k, order, epochs, *_), w, b in zip(plans, windows, baselines, strict=True)
    ]


def _filters(scan: LineScan, rows: Array, at: int) -> tuple[Array, Array, Array]:
    """Return a class's epochs, a filter for each from the others, and that of all."""
    epochs, owner = np.unique(scan.epochs[rows], return_inverse=True)
    white = scan.white[at, rows]
    overall = strongest_direction(white)
    directions = np.tile(overall, (len(epochs), 1))
    for fold in range(min(_FOLDS, len(epochs)) if len(epochs) > 1 else 0):
        direction = strongest_direction(white[owner % _FOLDS != fold])
        directions[fold::_FOLDS] = direction if direction @ overall > 0 else -direction
    to_channels = scan.whiteners[at] @ scan.spatial
    return epochs, directions @ to_channels, overall @ to_channels


def class_components(
    recording: Recording, scan: LineScan, freqs: Array
) -> list[Component]:
    """Return the components of all classes; without labels, epochs are sorted first."""
    members, known = scan.members, np.nan_to_num(freqs)
    if scan.unlabelled:
        # Each epoch goes to the flicker that its pieces fit best.
        scores = np.zeros((scan.epochs.max() + 1, len(freqs)))
        np.add.at(scores, scan.epochs, scan.score(scan.evidence, known))
        scores[:, np.isnan(freqs)] = -np.inf
        classes = scores.argmax(axis=1)[scan.epochs]
        members = {k: classes == k for k in np.unique(classes).tolist()}
    return extract_components(recording, scan, members, known)


def is_line(component: Component, duration: float) -> bool:
    """Tell whether a peak is a sinusoid, and no rhythm or edge of a filter."""
    pieces = component.pieces(duration)
    values = component.around(pieces, np.r_[0, neighbour_steps(4)])
    noise = power(values[:, 1:]).mean(axis=1, keepdims=True)
    values /= np.sqrt(np.maximum(noise, noise.mean()) + 1e-99)
    # A rhythm keeps no phase from one epoch to the next.
    by_epoch = values.reshape(len(component.epochs), -1, values.shape[-1])
    if is_locked(by_epoch[:, 0, 0]) and _is_narrow(by_epoch.mean(axis=0)):
        return True
    resembles_a_rhythm = any(
        low <= component.hertz < high and duration < seconds
        for low, high, seconds in _RHYTHMS
    )
    return _is_narrow(values) and (not resembles_a_rhythm or _is_steady(values[:, 0]))


def _is_narrow(values: Array) -> bool:
    """Judge (rows, 9): the peak, and then four bins on each side, rising."""
    peak, *beside = power(values).mean(axis=0)
    below, above = np.array(beside[3::-1]), np.array(beside[4:])
    # The edge of a notch stands above one side only.
    higher = max(below[:2].mean(), above[:2].mean())
    if peak < higher * stats.f.isf(0.02, 2 * len(values), 4 * len(values)):
        return False
    floor = np.mean([below[2:], above[2:]])
    return bool((below[0] + above[0]) / 2 - floor < _MAX_SHOULDER * (peak - floor))


def _is_steady(values: Array) -> bool:
    """Tell whether amplitudes vary less than a rhythm's, which are Rayleigh."""
    evenness = np.mean(abs(values)) ** 2 / np.mean(power(values))
    return bool(evenness > np.pi / 4 + 0.42 / np.sqrt(len(values)))
