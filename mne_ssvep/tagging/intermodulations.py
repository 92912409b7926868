"""The intermodulation of two flickers."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._dsp.neighbours import RESOLVED
from .._utils.checks import check_count, check_number
from .._utils.docs import fill_doc
from .._utils.errors import UnsuitableDataError
from .._utils.log import logger
from .._utils.types import Array, Picks
from .cautions import warn_of_recording
from .conditions import By, by_event
from .data import (
    Signals,
    SignalsLike,
    Spectra,
    SpectrumLike,
    check_in_span,
    mains_lines,
    measurable,
    open_data,
)
from .regions import Rois
from .sinusoids import Convention, measure_sinusoids
from .tables import peak_columns, stack

_MAX_ORDER = 10


@fill_doc
def intermodulation(
    inst: SignalsLike | SpectrumLike,
    f1: float,
    f2: float,
    *,
    order: int = 3,
    by: By = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    roi_average: str | None = None,
    line_freq: float | str | None = "auto",
    average: str = "power",
    n_neighbours: int | None = None,
    n_skip: int | None = None,
) -> pd.DataFrame:
    """Measure the terms n1·f1 + n2·f2 of two flickers that are shown together.

    Such a term shows a nonlinear interaction of the two inputs. One within a bin of a
    harmonic of either flicker, or of another term of no higher order, is ambiguous
    and is left out. Each event is a condition.

    Parameters
    ----------
    %(inst)s
    f1, f2 : float
        The flickers, in Hz.
    order : int
        The largest ``|n1| + |n2|``, from 2 to 10.
    %(by)s
    %(window)s
    %(picks)s
    %(rois)s
    %(roi_average)s
    %(line_freq)s
    %(average)s
    %(neighbours)s

    Returns
    -------
    table : pandas.DataFrame
        ``label``, ``n1``, ``n2``, ``order``, and the columns of :func:`measure` from
        ``frequency`` on.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> epochs = simulate_epochs([7], rng=0)
    >>> table = tagging.intermodulation(epochs, 7, 12, order=2, picks="Oz")
    >>> table[["n1", "n2", "frequency"]]
       n1  n2  frequency
    0  -1   1        5.0
    1   1   1       19.0
    """
    data = open_data(inst, tmin, tmax, picks, rois, roi_average)
    convention = Convention.check(data, average, n_neighbours, n_skip)
    pair = np.array([check_number(f1, "f1", above=0), check_number(f2, "f2", above=0)])
    for hertz in pair:
        check_in_span(data, hertz)
    order = check_count(order, "order", least=2, most=_MAX_ORDER)
    mains = mains_lines(data, line_freq)
    terms, others = _terms(data, pair, order, mains)
    conditions = by_event(data.source, pair, by)
    warn_of_recording(data, conditions, line_freq)
    tables = [
        {"label": condition.label, "n1": n1, "n2": n2, "order": abs(n1) + abs(n2)}
        | peak_columns(
            peak.in_regions(data.regions, None), len(condition.epochs), data.ch_names
        )
        for condition in conditions
        for (n1, n2), peak in zip(
            terms,
            measure_sinusoids(data, condition.epochs, terms @ pair, others, convention),
            strict=True,
        )
    ]
    return stack(tables)


def _terms(
    data: Signals | Spectra, pair: Array, order: int, mains: Array
) -> tuple[Array, Array]:
    """Return the (n1, n2) that can be told apart, and the frequencies of all peaks."""
    steps = range(-order, order + 1)
    terms = np.array([(a, b) for a in steps for b in steps if a and b])
    terms = terms[(abs(terms).sum(axis=1) <= order) & (terms @ pair > 0)]
    terms = terms[np.argsort(terms @ pair, kind="stable")]
    hertz, orders = terms @ pair, abs(terms).sum(axis=1)
    harmonics = np.outer(np.arange(1, max(order, 4) + 1), pair).ravel()
    kept = measurable(data, hertz, mains)
    for k in np.flatnonzero(kept):
        rivals = (orders <= orders[k]) & (np.arange(len(terms)) != k)
        nearest = abs(np.r_[harmonics, hertz[rivals]] - hertz[k]).min()
        kept[k] = nearest >= RESOLVED * data.spacing
    if not kept.any():
        raise UnsuitableDataError(
            f"With bins of {data.spacing:.3g} Hz, no term of {pair[0]:g} and "
            f"{pair[1]:g} Hz up to order {order} stands apart from their harmonics and "
            "the other terms. Use a longer window, or flickers in no simple ratio."
        )
    if not kept.all():
        logger.info("Leaving out %d terms that cannot be measured alone.", sum(~kept))
    return terms[kept], np.r_[harmonics, mains, hertz]
