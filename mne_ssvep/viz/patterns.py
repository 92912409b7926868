"""The spatial structure that a decoder has learned: of the response and the noise."""

from __future__ import annotations

from typing import cast

import mne
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from .._dsp.whitening import RANK_TOLERANCE, to_correlation
from .._utils.docs import fill_doc
from ..decoders.base import Decoder
from ..decoders.patterns import PatternsMixin
from ._canvas import COLOURS, AxesLike, finish, label_ticks, panels
from .scalp import draw_channels


@fill_doc
def plot_patterns(
    decoder: Decoder | PatternsMixin,
    *,
    info: mne.Info | None = None,
    axes: AxesLike = None,
    show: bool = True,
) -> Figure:
    """Draw a decoder's spatial patterns as topomaps, or as bars without positions.

    Each is scaled to a largest weight of +1, as its size and sign are arbitrary.

    Parameters
    ----------
    decoder : object
        A fitted decoder that has ``patterns_``, such as ``HarmonicMixture``.
    info : mne.Info | None
        Where the sensors are. ``None`` takes that from the fitted data.
    %(axes)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> from mne_ssvep import HarmonicMixture, simulate_epochs, viz
    >>> decoder = HarmonicMixture(tmin=0.2).fit(simulate_epochs([12, 15], rng=0))
    >>> figure = viz.plot_patterns(decoder, show=False)
    """
    if not (isinstance(decoder, Decoder) and isinstance(decoder, PatternsMixin)):
        raise TypeError(
            f"{type(decoder).__name__} learns no spatial pattern. HarmonicMixture and "
            "the calibrated decoders, such as TRCA, do."
        )
    fitted = cast(Decoder, decoder)
    fitted.check_fitted()
    patterns, titles = decoder.pattern_maps()
    # In the scaled channels, sensors of different types can share a picture.
    patterns = patterns * fitted.layout_.scale
    peaks = np.take_along_axis(patterns, abs(patterns).argmax(axis=1)[:, None], 1)
    figure = draw_channels(
        patterns / np.where(peaks == 0, 1, peaks),
        fitted.ch_names_,
        fitted.info_ if info is None else info,
        titles,
        "Weight (no unit)",
        axes,
        signed=True,
    )
    return finish(figure, show)


@fill_doc
def plot_noise_covariance(
    noise_cov: mne.Covariance, *, axes: AxesLike = None, show: bool = True
) -> Figure:
    """Draw the correlation of the noise and its eigenvalues, in two panels.

    Parameters
    ----------
    noise_cov : mne.Covariance
        Such as the ``noise_cov_`` of a fitted :class:`mne_ssvep.RPT`.
    %(axes)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> from mne_ssvep import RPT, simulate_epochs, viz
    >>> decoder = RPT().fit(simulate_epochs([12, 15], rng=0))
    >>> figure = viz.plot_noise_covariance(decoder.noise_cov_, show=False)
    """
    figure, (left, right) = panels(axes, 2, (4.8, 3.8))
    data = noise_cov.data
    correlation, _ = to_correlation(data if data.ndim == 2 else np.diag(data))
    image = left.imshow(correlation, cmap="RdBu_r", vmin=-1, vmax=1)
    for axis in (left.xaxis, left.yaxis):
        label_ticks(axis, noise_cov.ch_names, most=22)
    figure.colorbar(image, ax=left, label="Correlation", shrink=0.8)
    eigenvalues = np.linalg.eigvalsh(correlation)[::-1]
    kept = eigenvalues[eigenvalues > RANK_TOLERANCE * eigenvalues[0]]
    right.semilogy(
        np.arange(len(kept)) + 1, 100 * kept / kept.sum(), ".-", c=COLOURS[0]
    )
    right.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    right.yaxis.set_major_formatter("{x:g}")
    right.yaxis.set_minor_formatter(LogFormatter())  # named where the range is narrow
    right.set(
        xlabel="Component",
        ylabel="Share of the variance (%)",
        title=f"Rank {len(kept)} of {len(eigenvalues)}",
    )
    return finish(figure, show)
