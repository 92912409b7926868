"""The coefficients as MNE's inverse operators take them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._utils.docs import fill_doc
from .._utils.types import Freqs, Picks
from .conditions import By
from .data import SignalsLike, open_signals
from .harmonics import TagResponse
from .responses import checked_responses, design_conditions
from .sinusoids import Convention, Sinusoid


@dataclass(frozen=True, eq=False)
class EvokedResponse:
    """One condition's response at one frequency, from :func:`to_evoked`.

    Attributes
    ----------
    label : str | int
        The condition.
    flicker, frequency : float
        The flicker and the measured harmonic of it, in Hz.
    evoked : mne.Evoked
        Two samples: the real and the imaginary part of the mean coefficient. Its
        ``nave`` is the number of epochs.
    noise_cov : mne.Covariance
        The covariance of either part in one epoch, from the neighbouring bins. It has
        the scale and the topography of the noise at this frequency, which a covariance
        of the broadband signal lacks.
    """

    label: Any
    flicker: float
    frequency: float
    evoked: mne.EvokedArray
    noise_cov: mne.Covariance


@fill_doc
def to_evoked(
    epochs: SignalsLike,
    freqs: Freqs = None,
    *,
    at: Freqs = None,
    oddball: tuple[float, int] | None = None,
    by: By = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    n_harmonics: int = 1,
    line_freq: float | str | None = "auto",
) -> list[EvokedResponse]:
    """Return the mean coefficients as Evoked objects, for source localisation.

    After :func:`mne.minimum_norm.apply_inverse`, the amplitude at each source is
    ``numpy.hypot(*stc.data.T)``. The response must be phase-locked to the event.

    Parameters
    ----------
    %(epochs)s
    %(freqs)s
    %(at)s
    %(oddball)s
    %(by)s
    %(window)s
    %(picks)s
    %(n_harmonics)s
    %(line_freq)s

    Returns
    -------
    responses : list of EvokedResponse
        One for each condition and harmonic, with its ``evoked`` and ``noise_cov``.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> (response,) = tagging.to_evoked(simulate_epochs([15], rng=0))
    >>> response.evoked.comment, response.evoked.data.shape[1]
    ('15Hz at 15 Hz', 2)
    """
    data = open_signals(epochs, tmin, tmax, picks)
    conditions = design_conditions(data, freqs, at, oddball, by)
    convention = Convention.check(data, "power", None, None)
    responses = checked_responses(
        data, conditions, convention, line_freq, n_harmonics, oddball
    )
    info = data.recording.picked_info()
    return [_wrap(r, peak, info) for r in responses for peak in r.peaks.values()]


def _wrap(response: TagResponse, peak: Sinusoid, info: Any) -> EvokedResponse:
    mean, beside = peak.coefficients.mean(axis=0), np.asarray(peak.values)[..., 1:]
    evoked = mne.EvokedArray(
        np.column_stack([mean.real, mean.imag]),
        info,
        comment=f"{response.label} at {peak.hertz:g} Hz",
        nave=len(beside),
        verbose="error",
    )
    n_free = 2 * beside[:, 0].size
    scatter = np.tensordot(beside, beside.conj(), ([0, 2], [0, 2])).real
    noise_cov = mne.Covariance(
        scatter / n_free, info["ch_names"], info["bads"], info["projs"], n_free
    )
    return EvokedResponse(
        response.label, response.flicker, peak.hertz, evoked, noise_cov
    )
