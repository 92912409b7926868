"""A causal filter that makes multichannel noise white in time and space.

Its output is the error of predicting each sample from the ones before.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from .._dsp.whitening import covariance_whitener, gram
from .._storage.classes import stored_as
from .._utils.types import Array

_MAX_REGRESSORS = 128
_SAMPLES_PER_REGRESSOR = 10


@stored_as("NoiseFilter")
@dataclass(frozen=True, eq=False)
class NoiseFilter:
    """e(n) = M Σ a_m x(n − m) − Σ B_l x(n − l)."""

    polynomial: Array  # a: (order + 1,), the same for all channels
    mixing: Array  # M: (components, channels)
    lags: Array  # l: none past the order
    coupling: Array  # B: (lags, components, channels)

    def after(self, matrix: Array) -> NoiseFilter:
        """Return the filter that first multiplies the data by this matrix."""
        return replace(
            self, mixing=self.mixing @ matrix, coupling=self.coupling @ matrix
        )

    def onto(self, rows: Array) -> NoiseFilter:
        """Return the filter whose output is then multiplied by these rows."""
        return replace(self, mixing=rows @ self.mixing, coupling=rows @ self.coupling)

    def apply(self, data: Array, n_history: int) -> Array:
        """Filter history and window; return the window, centred.

        Samples that lack their full history are set to zero.
        """
        order, end = len(self.polynomial) - 1, data.shape[-1]
        start = max(n_history, order)
        error = self.mixing @ _convolved(data[..., start - order :], self.polynomial)
        for lag, matrix in zip(self.lags, self.coupling, strict=True):
            error -= matrix @ data[..., start - lag : end - lag]
        error -= error.mean(axis=-1, keepdims=True)
        if start > n_history:
            error = np.pad(error, ((0, 0), (0, 0), (start - n_history, 0)))
        return error

    def gain(self, cycles: Array) -> Array:
        """Return the common part's response at frequencies in cycles a sample."""
        return np.polyval(self.polynomial[::-1], np.exp(-2j * np.pi * cycles))

    def response(self, cycles: Array) -> Array:
        """Return the whole filter's, (*cycles.shape, components, channels)."""
        delays = np.exp(-2j * np.pi * np.multiply.outer(cycles, self.lags))
        common = np.multiply.outer(self.gain(cycles), self.mixing)
        return common - np.tensordot(delays, self.coupling, 1)


def fit_noise_filter(
    segments: Sequence[Array],
    order: int,
    ridge: Array,
    share: float,
    known: bool = False,
) -> NoiseFilter:
    """Learn from stacks of noise, each (epochs, channels, samples).

    One autoregression serves all channels. A vector autoregression then predicts what
    that leaves, and the ``share`` of its prediction is taken off too. ``ridge``
    is the covariance of a white noise that is thought added, so that a band which the
    data no longer hold is not amplified without bound. If the channels are ``known``
    to be white, the error's covariance is shrunk to that, the more the fewer the data.
    """
    segments = [_tame_artefacts(x) for x in segments if x.shape[-1] > 2 * order]
    size = len(ridge)
    n_rows = sum(len(x) * (x.shape[-1] - order) for x in segments)
    polynomial = _common_polynomial(segments, order, n_rows * np.trace(ridge))

    affordable = min(_MAX_REGRESSORS, n_rows // _SAMPLES_PER_REGRESSOR) // size
    n_lags = min(order, affordable) if share else 0
    lags = np.linspace(order, 1, n_lags).round().astype(int)
    scatter = sum(_regression_scatter(x, polynomial, lags) for x in segments) / n_rows
    scatter += np.kron(gram(np.vstack([polynomial, np.eye(order + 1)[lags]])), ridge)
    past, cross = scatter[size:, size:], scatter[size:, :size]
    prediction = share * np.linalg.solve(past, cross).T

    error = np.hstack([np.eye(size), -prediction])
    covariance = error @ scatter @ error.T
    prior = known * size / (size + n_rows)
    level = 1 / np.mean(np.linalg.inv(covariance).diagonal()) if known else 0
    covariance += prior * (level * np.eye(size) - covariance)
    mixing = covariance_whitener(covariance, n_rows)
    coupling = mixing @ prediction.reshape(size, n_lags, size).swapaxes(0, 1)
    return NoiseFilter(polynomial, mixing, lags, coupling)


def _convolved(data: Array, polynomial: Array) -> Array:
    """Return Σ a_m x(n − m), for the samples that have all their predecessors."""
    order = len(polynomial) - 1
    causal = ndimage.correlate1d(data, polynomial[::-1], origin=order // 2)
    return causal[..., order:]


def _tame_artefacts(data: Array) -> Array:
    """Scale epochs that are louder than the typical one down to it."""
    power = np.mean(np.diff(data) ** 2, axis=(1, 2))
    typical = np.median(power) + 1e-300
    return data * np.sqrt(typical / np.maximum(power, typical))[:, None, None]


def _common_polynomial(segments: Sequence[Array], order: int, ridge: float) -> Array:
    """Fit (1, a_1, …, a_p) to all channels at once, by least squares."""
    scatter = sum(_lag_scatter(x.reshape(-1, x.shape[-1]), order) for x in segments)
    scatter = scatter + ridge * np.eye(order + 1)
    return np.r_[1, -np.linalg.solve(scatter[1:, 1:], scatter[1:, 0])]


def _lag_scatter(rows: Array, order: int) -> Array:
    """Return the scatter of the rows' centred copies at delays 0 to ``order``."""
    end = rows.shape[1]
    scatter = np.empty((order + 1, order + 1))
    scatter[0] = scatter[:, 0] = [
        np.vecdot(rows[:, order:], rows[:, order - m : end - m]).sum()
        for m in range(order + 1)
    ]
    # One more delay of both copies gains a sample at the start and loses the last.
    gained, lost = rows[:, :order][:, ::-1], rows[:, end - order :][:, ::-1]
    change = gram(gained.T) - gram(lost.T)
    for m in range(order):
        scatter[m + 1, 1:] = scatter[m, :-1] + change[m]
    sums = np.column_stack([rows[:, order:].sum(axis=1), gained - lost]).cumsum(axis=1)
    return scatter - gram(sums.T) / (end - order)


def _regression_scatter(data: Array, polynomial: Array, lags: Array) -> Array:
    """Return the scatter of the common filter's error and the data at each lag."""
    order, end = len(polynomial) - 1, data.shape[-1]
    scatter = np.zeros(((len(lags) + 1) * data.shape[1],) * 2)
    for batch in np.array_split(data, min(len(data), data.size // 2**15 + 1)):
        delayed = [batch[..., order - lag : end - lag] for lag in lags]
        rows = np.concatenate([_convolved(batch, polynomial), *delayed], axis=1)
        scatter += gram(rows - rows.mean(axis=-1, keepdims=True)).sum(axis=0)
    return scatter
