"""A failing electrode is named, and replaced by what the others predict of it.

The prediction holds nothing that the other channels do not. So a decoder that finds
its own spatial filters answers as if the channel were dropped, and one with a fixed
noise model sees no surprise in it. No decoder has to be fitted again.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._inputs.trials import Layout
from .._utils.checks import listing
from .._utils.types import Array

# A channel fails where its amplitude is this many times the usual one in the part that
# the others do not predict, or this many times that of the median channel.
_OVER_USUAL, _OVER_OTHERS = 5.0, 10.0
_RETURN = 0.6  # of those limits, for a channel that has failed
_BAND = (4.0, 45.0)  # Hz; the median over it is blind to a response
_MIN_BINS = 6
_FLAT_SECONDS = 0.25
_REMEMBERED = 20  # windows, end to end
_QUIET_SECONDS = 5.0  # of good data, before an electrode is called good again


@dataclass(frozen=True, eq=False)
class Substitution:
    """Replaces some channels by weighted sums of the others."""

    failing: Array  # (channels,), boolean
    weights: Array  # (failing channels, the others)
    is_new: bool  # whether a channel turned noisy within this window

    def apply(self, data: Array) -> Array:
        """Return a mended copy of (channels, samples)."""
        mended = data.astype(float)
        with np.errstate(invalid="ignore"):  # samples before the window may be lost
            mended[self.failing] = self.weights @ mended[~self.failing]
        return mended


class ElectrodeMonitor:
    """Compares each channel with the others, and with its own past."""

    def __init__(self, layout: Layout, say: Callable[[str], None]) -> None:
        self._names, self._scale = np.array(layout.ch_names), layout.scale
        self._sfreq, self._say = layout.sfreq, say
        self._failing = np.zeros(len(self._names), bool)
        self._named: dict[str, int] = {}  # where each was last seen to fail
        self._known = self._failing.copy()  # the channels that have a past
        self._past: deque[Array] = deque(maxlen=_REMEMBERED)  # of (channels, bins)
        self._counted_until = self._turned_noisy = 0
        self._covariance = self._usual = np.empty(0)
        self._predictors: dict[bytes, tuple[Array, Array]] = {}

    def judge(self, window: Array, stop: int) -> Substitution | None:
        """Return how to mend a window that ends at ``stop``, if a channel fails in it.

        Half of its channels at least must be alive.
        """
        dead = dead_channels(window, self._sfreq)
        spectrum = self._spectrum(np.where(dead[:, np.newaxis], 0, window))
        failing = dead
        if spectrum.shape[1] >= _MIN_BINS:
            failing = self._with_the_noisy(spectrum, dead)
            if stop - window.shape[1] >= self._counted_until:
                self._remember(spectrum, ~failing)
                self._counted_until = stop
        if np.any(failing & ~dead & ~self._failing):
            self._turned_noisy = stop
        self._failing = failing
        if failing.any() or self._named:
            self._report(window, dead, stop)
        if not failing.any():
            return None
        is_new = stop - window.shape[1] < self._turned_noisy and not dead.any()
        return Substitution(failing, self._weights(failing), is_new)

    def _spectrum(self, window: Array) -> Array:
        """Return (channels, bins). Steps have no drift, which would leak into all."""
        steps = np.diff(window.astype(float)) * self._scale[:, np.newaxis]
        low, high = np.multiply(_BAND, steps.shape[1] / self._sfreq).astype(int) + 1
        return fft.rfft(steps, norm="ortho")[:, low:high]

    def _with_the_noisy(self, spectrum: Array, dead: Array) -> Array:
        """Add the noisy channels, worst first; if most are noisy, none is to blame."""
        power, slack = _level(spectrum), np.where(self._failing, _RETURN**2, 1)
        # Hann's taper, as a good electrode too may have always held much mains hum.
        tapered = _level(spectrum[:, 1:-1] - (spectrum[:, 2:] + spectrum[:, :-2]) / 2)
        failing = dead | (tapered > slack * _OVER_OTHERS**2 * _middle(tapered[~dead]))
        while (judged := self._known & ~failing).sum() > 1:
            # A burst in all channels raises the limit of each.
            common = float(_middle(power[judged] / self._usual[judged]))
            residual, usual = self._predictor(judged)
            excess = _level(residual @ spectrum[judged]) / (usual * slack[judged])
            if common > _OVER_USUAL**2 or excess.max() < _OVER_USUAL**2 * max(
                common, 1
            ):
                break
            failing[np.flatnonzero(judged)[excess.argmax()]] = True
        return dead if failing.mean() > 0.5 else failing

    def _predictor(self, channels: Array) -> tuple[Array, Array]:
        """Return the matrix that leaves what the others do not predict; its level."""
        if (key := channels.tobytes()) not in self._predictors:
            precision = np.linalg.inv(self._covariance[np.ix_(channels, channels)])
            residual = precision / np.diag(precision)[:, np.newaxis]
            usual = _level(residual @ np.hstack(self._past)[channels])
            # Under a common reference, a channel is predicted exactly.
            self._predictors[key] = residual, usual + 1e-3 * self._usual[channels]
        return self._predictors[key]

    def _remember(self, spectrum: Array, good: Array) -> None:
        if np.any(self._known & ~good):  # its past is needed to predict it
            return
        if np.any(good & ~self._known):
            self._past.clear()
        self._known = good
        self._past.append(spectrum * good[:, np.newaxis])
        past = np.hstack(self._past)
        self._usual = _level(past) + 1e-200
        # Each bin counts alike, so that neither alpha nor a burst rules the estimate.
        past = past / (np.linalg.norm(past, axis=0) + 1e-200)
        covariance = (past @ past.conj().T).real
        shrinkage = 1e-3 + 0.1 * good.sum() / past.shape[1]
        self._covariance = covariance + np.diag(shrinkage * np.diag(covariance) + 1e-30)
        self._predictors.clear()

    def _weights(self, failing: Array) -> Array:
        """Regress on the others; a channel without a past gets their mean."""
        weights = np.tile(~failing / np.sum(~failing), (len(failing), 1))
        wanted, given = self._known & failing, self._known & ~failing
        if wanted.any() and given.any():
            rows = self._covariance[given]
            weights[wanted] = 0
            weights[np.ix_(wanted, given)] = np.linalg.solve(
                rows[:, given], rows[:, wanted]
            ).T
        weights *= self._scale / self._scale[:, np.newaxis]
        return weights[np.ix_(failing, ~failing)]

    def _report(self, window: Array, dead: Array, stop: int) -> None:
        time, causes = stop / self._sfreq, np.where(dead, "is flat", "is noisy")
        causes = np.where(np.isfinite(window).all(axis=1), causes, "holds NaN or inf")
        is_new = self._failing & ~np.isin(self._names, list(self._named))
        for cause in np.unique(causes[is_new]):
            self._say(
                f"{_electrodes(self._names[is_new & (causes == cause)])} {cause} at "
                f"{time:.2f} s. Decoding goes on without it."
            )
        self._named |= dict.fromkeys(self._names[self._failing].tolist(), stop)
        quiet_since = stop - _QUIET_SECONDS * self._sfreq
        if back := [name for name, last in self._named.items() if last < quiet_since]:
            self._say(f"{_electrodes(back)} is good again at {time:.2f} s.")
            self._named = {k: v for k, v in self._named.items() if k not in back}


def dead_channels(window: Array, sfreq: float) -> Array:
    """Tell which rows of (channels, samples) hold NaN or infinity, or end flat."""
    latest = window[:, -max(round(_FLAT_SECONDS * sfreq), 2) :]
    return ~np.isfinite(window).all(axis=1) | (latest == latest[:, :1]).all(axis=1)


def mend_stretch(data: Array, names: Sequence[str], sfreq: float) -> Array:
    """Return (channels, samples) of one type with the failing channels replaced."""
    size, mended = max(round(sfreq), 2), data.astype(float)
    layout = Layout(tuple(names), len(names), np.ones(len(names)), sfreq, 0, size)
    monitor, stop = ElectrodeMonitor(layout, lambda _: None), 0
    for block in np.array_split(mended, max(data.shape[1] // size, 1), axis=1):
        stop += block.shape[1]
        present = np.isfinite(block).any(axis=0)  # a gap is no electrode's fault
        usable = (
            present.sum() > 1 and dead_channels(block[:, present], sfreq).mean() <= 0.5
        )
        if usable and (substitution := monitor.judge(block[:, present], stop)):
            block[:] = substitution.apply(block)
    return mended


def _level(spectrum: Array) -> Array:
    """Return each row's median power."""
    return _middle(spectrum.real**2 + spectrum.imag**2)


def _middle(values: Array) -> Array:
    """Return the lower median of the last axis: of two channels, the quiet one."""
    rank = (values.shape[-1] - 1) // 2
    return np.partition(values, rank)[..., rank]


def _electrodes(names: Sequence[str] | Array) -> str:
    subject = "The electrode" if len(names) == 1 else "Each of the electrodes"
    return f"{subject} {listing(map(str, names), 8)}"
