"""Whitening that stays within the rank of the data."""

from __future__ import annotations

import numpy as np

from .._utils.types import Array

# Of the largest eigenvalue. Rounding to float32 leaves about 1e-14 in a lost dimension.
RANK_TOLERANCE = 1e-10


def gram(data: Array) -> Array:
    """Return X Xᵀ for each matrix X of a stack."""
    return data @ data.mT


def inverse_root(matrices: Array, max_rank: int | None = None) -> tuple[Array, Array]:
    """Return W with W M Wᵀ = I within the rank of each M, and that rank.

    The rows of W run from the largest eigenvalue down; those past the rank are zero.
    """
    eigenvalues, vectors = np.linalg.eigh(matrices)
    eigenvalues = eigenvalues[..., ::-1][..., :max_rank]
    kept = eigenvalues > RANK_TOLERANCE * eigenvalues[..., :1]
    gain = kept / np.sqrt(np.where(kept, eigenvalues, 1))
    rows = vectors.mT[..., ::-1, :][..., :max_rank, :]
    return gain[..., np.newaxis] * rows, kept.sum(axis=-1)


def covariance_whitener(covariance: Array, n_free: int | None = None) -> Array:
    """Return (rank, channels), shrunk if the estimate rests on few samples."""
    correlation, gain = to_correlation(covariance)
    eigenvalues, vectors = np.linalg.eigh(correlation)
    kept = eigenvalues > RANK_TOLERANCE * eigenvalues[-1]
    eigenvalues, vectors = eigenvalues[kept], vectors[:, kept]
    if n_free is not None:
        # Few samples make the small eigenvalues too small; from 10 a dimension on,
        # they are left alone.
        shrinkage = np.clip(len(eigenvalues) / n_free - 0.1, 0, 1) / 2
        eigenvalues = (1 - shrinkage) * eigenvalues + shrinkage * eigenvalues.mean()
    return (vectors / np.sqrt(eigenvalues)).T[::-1] * gain


def epoch_whiteners(data: Array, max_rank: int | None = None) -> tuple[Array, Array]:
    """Return for each epoch X a W that makes the rows of W X orthonormal, and its rank.

    With ``max_rank``, only that many principal components are kept.
    """
    scatter = gram(data)
    n_channels = scatter.shape[-1]
    if max_rank is not None and max_rank < n_channels:
        return inverse_root(scatter, max_rank)
    correlation, gain = to_correlation(scatter)
    # Cholesky is several times as fast as eigenvalues, which only the epochs that
    # have lost rank need. The ridge lets it finish on those too.
    ridge = 1e-15 * n_channels * np.eye(n_channels)
    try:
        whiteners = np.linalg.inv(np.linalg.cholesky(correlation + ridge))
        # The squared norm of W is at least one over the smallest eigenvalue.
        norm = np.einsum("eij,eij->e", whiteners, whiteners)
        singular = norm * n_channels * RANK_TOLERANCE > 1
    except np.linalg.LinAlgError:
        whiteners, singular = np.empty_like(scatter), np.ones(len(data), bool)
    rank = np.full(len(data), n_channels)
    if singular.any():
        whiteners[singular], rank[singular] = inverse_root(correlation[singular])
    return whiteners * gain[:, np.newaxis, :], rank


def orthonormal_rows(data: Array, n_references: int = 0) -> tuple[Array, Array]:
    """Whiten each centred epoch by its own covariance; return it and its rank.

    Where channels and references together fill the window, every canonical
    correlation is 1. Only the leading principal components are kept then.
    """
    n_channels, n_samples = data.shape[-2:]
    crowded = n_channels + n_references >= n_samples - 1
    max_rank = max((n_samples - n_references) // 4, 1) if crowded else None
    whiteners, rank = epoch_whiteners(data, max_rank)
    return whiteners @ data, rank


def to_correlation(scatter: Array) -> tuple[Array, Array]:
    """Scale to a unit diagonal, so that one loud channel cannot hide the rest."""
    variance = np.diagonal(scatter, axis1=-2, axis2=-1)
    # Below this, a channel holds only the rounding error of the others.
    alive = variance > 1e-24 * variance.max(axis=-1, keepdims=True)
    gain = alive / np.sqrt(np.where(alive, variance, 1))
    return scatter * gain[..., :, np.newaxis] * gain[..., np.newaxis, :], gain


def chance_eigenvalue(size: int, n_samples: float) -> float:
    """Return Marchenko and Pastur's edge: the top eigenvalue that white noise gives."""
    return float((1 + np.sqrt(size / n_samples)) ** 2)
