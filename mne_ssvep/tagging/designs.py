"""Oddball designs, and the intermodulation of two flickers."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._dsp.neighbours import RESOLVED
from .._utils.checks import check_count, check_number
from .._utils.docs import fill_doc
from .._utils.errors import UnsuitableDataError
from .._utils.log import logger
from .._utils.types import Array, Picks
from .cautions import independent_epochs, warn_of_recording
from .conditions import By, by_event
from .data import (
    Rois,
    Signals,
    SignalsLike,
    Spectra,
    SpectrumLike,
    check_in_span,
    mains_lines,
    measurable,
    open_data,
)
from .harmonics import TagResponse
from .presence import channel_p
from .responses import checked_responses, design_conditions
from .sinusoids import Convention, measure_sinusoids
from .tables import Rows, harmonic_rows, peak_columns, stack, summed_rows, verdict

_MAX_ORDER = 10


@fill_doc
def oddball(
    inst: SignalsLike | SpectrumLike,
    base: float,
    every: int = 5,
    *,
    fmax: float | None = None,
    summed: bool = True,
    by: By = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    line_freq: float | str | None = "auto",
    average: str = "power",
    n_neighbours: int | None = None,
    n_skip: int | None = None,
) -> pd.DataFrame:
    """Measure the responses to a stream of stimuli, and to the oddballs in it.

    The oddball response is that at the harmonics of ``base / every`` which are no
    harmonics of ``base``. Each event is a condition.

    Parameters
    ----------
    %(inst)s
    base : float
        The rate of the stream in Hz, such as 6.
    every : int
        Which stimulus is the oddball: 5 for every fifth, or 1.2 Hz in 6 Hz.
    fmax : float | None
        The highest harmonic in Hz, included. ``None`` is three times ``base``.
    summed : bool
        Whether the harmonics are summed, or each has its own rows.
    %(by)s
    %(window)s
    %(picks)s
    %(rois)s
    %(line_freq)s
    %(average)s
    %(neighbours)s

    Returns
    -------
    table : pandas.DataFrame
        That of :func:`sum_harmonics`, or of :func:`measure`, with a column
        ``response`` that is ``"oddball"`` or ``"base"``. ``locked_amplitude`` is the
        size to report where the epochs start with the sequence. ``p`` tests the row's
        harmonics together, and ``p_corrected`` holds the false discovery rate over
        channels, by which a row is ``significant`` at 5 percent.

    See Also
    --------
    fpvs : The analysis of the papers on fast periodic visual stimulation.
    overall : One p-value over all channels.

    Notes
    -----
    The heartbeat, at 72 beats a minute, has the harmonics of a 1.2 Hz oddball. It is
    not phase-locked to the sequences, so the oddball's ``p`` rests mainly on the
    phase-locked mean, and with ``average="signal"`` on that alone.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> epochs = simulate_epochs([1.2], duration=20, n_trials=2, rng=0)
    >>> table = tagging.oddball(epochs, 6, every=5, picks="Oz", average="signal")
    >>> table[["response", "flicker", "n_harmonics"]]
      response  flicker  n_harmonics
    0  oddball      1.2           12
    1     base      6.0            3
    """
    data = open_data(inst, tmin, tmax, picks, rois)
    convention = Convention.check(data, average, n_neighbours, n_skip)
    conditions = design_conditions(data, None, None, (base, every), by)
    if isinstance(data, Signals):
        conditions = independent_epochs(data, conditions)
    responses = checked_responses(
        data, conditions, convention, line_freq, oddball=(base, every), fmax=fmax
    )
    return stack(tested_rows(responses, data.ch_names, summed))


def tested_rows(
    responses: list[TagResponse], ch_names: tuple[str, ...], summed: bool
) -> list[Rows]:
    """Return the rows of the sums or of the harmonics, each with its p-values."""
    if summed:
        blocks = summed_rows(responses, ch_names)
        tested = [channel_p(list(r.peaks.values()), r.kind) for r in responses]
    else:
        blocks = harmonic_rows(responses, ch_names)
        tested = [channel_p([v], r.kind) for r in responses for v in r.peaks.values()]
    return [
        block | verdict(p, "fdr", 0.05) for block, p in zip(blocks, tested, strict=True)
    ]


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
    data = open_data(inst, tmin, tmax, picks, rois)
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
        | peak_columns(peak, len(condition.epochs), data.ch_names)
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
