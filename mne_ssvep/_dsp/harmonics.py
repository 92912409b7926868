"""Harmonic references, and the one product that correlates all epochs with them."""

from __future__ import annotations

import numpy as np
from scipy import fft

from .._utils.types import Array
from .whitening import RANK_TOLERANCE, gram

_STRETCH = 1024  # samples; bounds the table of sines, which costs more than its product
_FINE = 16  # samples from one coarse turn of a wave to the next


def harmonic_frequencies(freqs: Array, usable: Array) -> Array:
    """Return the frequency of each entry of ``usable`` (stimuli, harmonics), in Hz."""
    return np.outer(freqs, np.arange(usable.shape[1]) + 1)


def harmonic_references(freqs: Array, usable: Array, times: Array) -> Array:
    """Return centred cosines and sines, (stimuli, 2 × harmonics, samples).

    Rows 2h and 2h + 1 belong to harmonic h + 1, and are zero where ``usable``
    (stimuli, harmonics) is false.
    """
    return line_references(harmonic_frequencies(freqs, usable), usable, times)


def line_references(hertz: Array, usable: Array, times: Array) -> Array:
    """Return ``harmonic_references`` for any frequencies, (stimuli, lines)."""
    references = np.zeros((*usable.shape, 2, len(times)))
    for line, kept in enumerate(usable.T):
        angle = np.outer(2 * np.pi * hertz[kept, line], times)
        references[kept, line, 0] = np.cos(angle)
        references[kept, line, 1] = np.sin(angle)
    references -= references.mean(axis=-1, keepdims=True)
    return references.reshape(len(usable), -1, len(times))


def orthonormaliser(references: Array) -> Array:
    """Return the symmetric M that makes the rows of M R orthonormal, within rank.

    Of all such matrices it moves the rows least, so each stays with its harmonic.
    """
    eigenvalues, vectors = np.linalg.eigh(gram(references))
    kept = eigenvalues > RANK_TOLERANCE * eigenvalues[..., -1:]
    gain = kept / np.sqrt(np.where(kept, eigenvalues, 1))
    return (vectors * gain[..., np.newaxis, :]) @ vectors.mT


def harmonic_bases(freqs: Array, usable: Array, times: Array) -> Array:
    """Return ``harmonic_references`` with orthonormal rows."""
    return line_bases(harmonic_frequencies(freqs, usable), usable, times)


def line_bases(hertz: Array, usable: Array, times: Array) -> Array:
    """Return ``line_references`` with orthonormal rows."""
    bases = line_references(hertz, usable, times)
    for basis, mixing in zip(bases, orthonormaliser(bases), strict=True):
        basis[:] = mixing @ basis  # in place, as long windows make these large
    return bases


def project(data: Array, bases: Array) -> Array:
    """Return the blocks X Qᵀ, (epochs, stimuli, channels, references)."""
    n_epochs, n_channels, n_samples = data.shape
    product = data.reshape(-1, n_samples) @ bases.reshape(-1, n_samples).T
    return product.reshape(n_epochs, n_channels, *bases.shape[:2]).swapaxes(1, 2)


def block_energy(blocks: Array) -> Array:
    """Return the sum of squares of each block, (epochs, stimuli)."""
    return np.einsum("escr,escr->es", blocks, blocks)


def harmonic_energy(blocks: Array) -> Array:
    """Return the sum of squares at each harmonic, (epochs, stimuli, harmonics)."""
    energy = np.einsum("escr,escr->esr", blocks, blocks)
    return energy[..., 0::2] + energy[..., 1::2]


def fourier_coefficients(data: Array, hertz: Array, times: Array) -> Array:
    """Return Σ x(t) exp(−2πift) at exactly these frequencies, on trailing axes.

    The times are evenly spaced, so the waves of the first stretch of a long window
    serve each later one, turned by its delay.
    """
    rates, signals = 2 * np.pi * np.ravel(hertz), data.reshape(-1, len(times))
    kind = np.complex64 if data.dtype == np.float32 else complex
    # Interleaved, so that one real product can be viewed as complex numbers.
    waves = _waves(rates, times[:_STRETCH]).astype(kind, copy=False)
    waves = waves.view(np.finfo(kind).dtype)
    total = (signals[:, :_STRETCH] @ waves).view(kind)
    for start in range(_STRETCH, len(times), _STRETCH):
        stretch = signals[:, start : start + _STRETCH]
        part = (stretch @ waves[: stretch.shape[1]]).view(kind)
        total += part * np.exp(-1j * rates * (times[start] - times[0]))
    return total.reshape(*data.shape[:-1], *np.shape(hertz))


def _waves(rates: Array, times: Array) -> Array:
    """Return exp(−i rate t), (times, rates), for evenly spaced times.

    Each is the product of a coarse and a fine turn, which costs far less than a sine.
    """
    coarse = np.exp(-1j * np.outer(times[::_FINE], rates))
    fine = np.exp(-1j * np.outer(times[:_FINE] - times[0], rates))
    waves = coarse[:, np.newaxis] * fine
    return waves.reshape(len(coarse) * len(fine), len(rates))[: len(times)]


def summed_power(data: Array, hertz: Array, sfreq: float) -> Array:
    """Return |Σ x(t) exp(−2πift)|² summed over the channels, (epochs, *hertz.shape).

    It is the Fourier transform of the channels' summed autocorrelation, so one
    transform for each epoch serves all its channels.
    """
    n_samples = data.shape[-1]
    n_fft = fft.next_fast_len(2 * n_samples - 1, real=True)
    parts = fft.rfft(data, n_fft).view(float)
    squares = np.einsum("ecf,ecf->ef", parts, parts)
    lagged = fft.irfft(squares[:, 0::2] + squares[:, 1::2], n_fft)[:, :n_samples]
    lagged[:, 1:] *= 2  # for the negative lags
    lags = np.arange(n_samples) / sfreq
    return np.maximum(fourier_coefficients(lagged, hertz, lags).real, 0)


def power(values: Array) -> Array:
    """Return |x|²."""
    return values.real**2 + values.imag**2


def without_responses(data: Array, shown: Array, bases: Array) -> Array:
    """Regress out of each epoch the basis of the stimulus that it shows; −1 is none."""
    residual = data.copy()
    for stimulus in np.unique(shown[shown >= 0]):
        own, basis = shown == stimulus, bases[stimulus]
        residual[own] -= (data[own] @ basis.T) @ basis
    return residual
