"""The RPT test between two stimuli, with a threshold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from ..._inputs.source import open_source
from ..._utils.checks import check_number, listing
from ..._utils.docs import fill_doc
from ..._utils.types import Array, Freqs, Picks
from .rpt import RPT


@dataclass(frozen=True, eq=False)
class BinaryDecisions:
    """The outcome of :func:`binary_rpt_test`.

    Attributes
    ----------
    predicted : ndarray, shape (epochs,)
        The label of H₁ where the statistic is above the threshold, else that of H₀.
    statistic : ndarray, shape (epochs,)
        ℓ(y), in units of the noise's variance.
    threshold : float
        γ, in the same units.
    labels : ndarray, shape (2,)
        The labels of H₀, the slower flicker, and of H₁.
    decoder : RPT
        The fitted detector.
    """

    predicted: Array
    statistic: Array
    threshold: float
    labels: Array
    decoder: RPT


@fill_doc
def binary_rpt_test(
    epochs: mne.BaseEpochs | Array,
    freqs: Freqs = None,
    *,
    threshold: float = 0.0,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    **settings: Any,
) -> BinaryDecisions:
    """Decide between two flickers by the RPT likelihood ratio and a threshold.

    The statistic is ℓ(y) = yᵀBy − yᵀAy for the whitened window y, where A and B
    project on the signals with the rounded periods of the slower flicker (H₀) and of
    the faster one (H₁). Several channels add their statistics. No label is read.

    Parameters
    ----------
    %(epochs)s
    %(freqs)s
    threshold : float
        γ = 2 log η: H₁ is chosen where ℓ(y) is larger. 0 decides as
        ``RPT(periods="rounded")`` does; more gives fewer false alarms and more misses.
    %(window)s
    %(picks)s
    **settings
        Other settings of :class:`RPT`, such as ``noise_cov``, ``band`` and ``sfreq``.

    Returns
    -------
    test : BinaryDecisions
        The decision and the statistic of each epoch.

    See Also
    --------
    RPT, mne_ssvep.theory.BinaryTest

    Notes
    -----
    The theory gives the error rates of a threshold for one channel of white noise,
    with ``band=None``. EEG is not white. For a false-alarm rate that holds, take a
    quantile of the statistic in other trials of H₀ as the threshold.

    References
    ----------
    Saidi, Vosoughi and Atia (2018), arXiv:1801.09161; eq. 14.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs
    >>> from mne_ssvep import binary_rpt_test
    >>> epochs = simulate_epochs([8, 14.2], snr=0, rng=0)["14.2Hz"][:2]
    >>> test = binary_rpt_test(epochs, [8, 14.2], threshold=10, tmin=0.2, picks="Oz")
    >>> test.predicted.tolist()
    ['14.2Hz', '14.2Hz']
    """
    threshold = check_number(threshold, "threshold")
    source = open_source(epochs, settings.get("sfreq"), settings.get("onset", 0.0))
    settings = {"periods": "rounded"} | settings
    decoder = RPT(freqs, tmin=tmin, tmax=tmax, picks=picks, **settings).fit(source)
    if len(decoder.freqs_) != 2:
        raise ValueError(
            f"A binary test needs 2 flickers, got {listing(decoder.classes_)}. Name "
            "two in freqs, or use RPT, which takes any number."
        )
    order = np.argsort(decoder.freqs_)
    slower, faster = decoder.transform(source).T[order]
    statistic, labels = faster - slower, decoder.classes_[order]
    predicted = labels[(statistic > threshold).astype(int)]
    return BinaryDecisions(predicted, statistic, threshold, labels, decoder)
