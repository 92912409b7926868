"""Whether the response differs between two conditions of one recording."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy import special

from .._dsp.stats import (
    compare_means,
    distance,
    ratio,
    simes,
    welch,
)
from .._utils.advice import setting
from .._utils.checks import check_option, listing
from .._utils.docs import fill_doc
from .._utils.errors import UnsuitableDataError
from .._utils.log import warn
from .._utils.types import Array, Freqs, Label, Picks
from .cautions import independent_epochs
from .conditions import (
    By,
    Condition,
    compared_conditions,
    design_conditions,
    flickering,
    split_conditions,
    warn_of_unused_by,
)
from .data import Signals, SignalsLike, open_signals
from .harmonics import (
    TagResponse,
    choose_harmonics,
    summable,
    whole_cycles,
    with_choice,
)
from .people import USE_A_GROUP
from .regions import Rois
from .responses import checked_responses
from .sinusoids import Convention, Sinusoid, check_average, summed_signal
from .tables import Rows, check_correction, stack, verdict

_TESTS = ("welch", "hotelling", "t2circ")
_FEWEST_IN_A_RUN = 5  # epochs of each condition, for the variance of its effect


@fill_doc
def contrast(
    epochs: SignalsLike,
    first: Label | Sequence[Label],
    second: Label | Sequence[Label],
    freqs: Freqs = None,
    *,
    test: str = "welch",
    at: Freqs = None,
    oddball: tuple[float, int] | None = None,
    summed: bool | None = None,
    by: By = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    roi_average: str | None = None,
    n_harmonics: int = 3,
    line_freq: float | str | None = "auto",
    average: str = "power",
    correction: str | None = "fdr",
    alpha: float = 0.05,
) -> pd.DataFrame:
    """Test whether two conditions differ, at each harmonic and channel.

    Both are measured at the same frequencies: the flickers of either. The epochs are
    the observations, so the result holds for this recording; for a population, use
    :meth:`GroupResponses.contrast`. The conditions may differ in their noise.

    Parameters
    ----------
    %(epochs)s
    first, second : str | int | list
        The conditions: keys of ``freqs``, values of ``by``, or event names, ``/`` tags
        or codes. A list pools several events.
    %(freqs)s
    test : "welch" | "hotelling" | "t2circ"
        ``"welch"`` is Welch's t-test on each epoch's power less its noise power,
        whatever the phase. The others compare the mean complex coefficients, and find
        a change of amplitude or of phase.
    %(at)s
    %(oddball)s
    summed : bool | None
        Whether the harmonics are summed, which needs ``test="welch"``. ``None`` sums
        those of an oddball design, if the test allows it.
    %(by)s
    %(window)s
    %(picks)s
    %(rois)s
    %(roi_average)s
    %(n_harmonics)s
    %(line_freq)s
    average : "power" | "signal" | "fpvs"
        How the epochs are averaged for the amplitudes that are reported, as in
        :func:`oddball`. Welch's test takes single epochs either way.
    %(correction)s

    Returns
    -------
    table : pandas.DataFrame
        ``flicker``, ``harmonic`` and ``frequency`` (unless summed), ``channel``, and:

        ``first``, ``second``, ``difference``
            The amplitudes with their noise: the epochs' mean amplitude for
            ``"welch"``, else the amplitude of their mean.
        ``test``, ``statistic``, ``p``, ``p_corrected``, ``significant``
            The outcome.
        ``first_signal``, ``second_signal``
            The amplitudes with the noise removed. Report these.
        ``effect_size``
            Cohen's d for ``"welch"``, else the Mahalanobis distance.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> epochs = simulate_epochs({"15Hz": 15, "rest": None}, rng=0)
    >>> table = tagging.contrast(epochs, "15Hz", "rest", picks="Oz", n_harmonics=1)
    >>> table.significant.tolist()
    [True]
    """
    data = open_signals(epochs, tmin, tmax, picks, rois, roi_average, one_subject=True)
    _check_test(test, data)
    check_correction(correction, alpha)
    summed = check_summed(summed, oddball, test == "welch")
    check_average(average, oddball is not None)
    if oddball is not None and average == "fpvs":
        data = whole_cycles(data, oddball)
        _check_test(test, data)
    convention = Convention.check(data, average, oddball=oddball is not None)
    every = design_conditions(data.source, freqs, at, oddball, by, rest=True)
    conditions = compared_conditions(data.source, every, [first, second])
    warn_of_unused_by(by, every, [first, second])
    responses = _responses(
        data, conditions, convention, line_freq, n_harmonics, oddball
    )
    if convention.fpvs:  # on all conditions, so that every table sums the same ones
        grand = checked_responses(
            data, every, convention, line_freq, n_harmonics, oddball
        )
        responses = with_choice(responses, choose_harmonics(grand))
    responses = summable(responses) if summed else responses
    sides = [
        sorted(half, key=lambda response: response.flicker)
        for half in (responses[: len(responses) // 2], responses[len(responses) // 2 :])
    ]
    pairs = list(zip(*sides, strict=True))
    _warn_if_runs_disagree(epochs, data, pairs)
    return stack(
        [
            block
            for pair in pairs
            for block in _compare(data, pair, test, summed, correction, alpha)
        ]
    )


@fill_doc
def attention(
    epochs: SignalsLike,
    freqs: Freqs = None,
    *,
    test: str = "welch",
    summed: bool = False,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    roi_average: str | None = None,
    n_harmonics: int = 3,
    line_freq: float | str | None = "auto",
    average: str = "power",
    correction: str | None = "fdr",
    alpha: float = 0.05,
) -> pd.DataFrame:
    """Compare the response to each tag when it is attended and when it is ignored.

    All tags are in view in every epoch, and are fitted together. A tag counts as
    ignored in the epochs in which another one is attended; rest is left out.

    Parameters
    ----------
    %(epochs)s
    freqs : dict | None
        Maps each condition to the frequency that is attended in it, such as
        ``{"attend left": 12, "attend right": 15}``. ``None`` reads the event names.
    test : "welch" | "hotelling" | "t2circ"
        As in :func:`contrast`.
    summed : bool
        Whether the harmonics are summed, which needs ``test="welch"``.
    %(window)s
    %(picks)s
    %(rois)s
    %(roi_average)s
    %(n_harmonics)s
    %(line_freq)s
    average : "power" | "signal"
        How the epochs are averaged for the amplitudes that are reported, as in
        :func:`measure`. Welch's test takes single epochs either way.
    %(correction)s

    Returns
    -------
    table : pandas.DataFrame
        That of :func:`contrast`, with the amplitudes ``attended`` and ``ignored``,
        from which the noise is removed, and the ``modulation`` index: their difference
        over their sum, from −1 to 1.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> freqs = {"left": 12, "right": 15}
    >>> epochs = simulate_epochs(freqs, rng=0)
    >>> table = tagging.attention(epochs, freqs, picks="Oz", summed=True)
    >>> table[["flicker", "significant"]]
       flicker  significant
    0     12.0         True
    1     15.0         True
    """
    data = open_signals(epochs, tmin, tmax, picks, rois, roi_average, one_subject=True)
    _check_test(test, data)
    check_correction(correction, alpha)
    check_summed(summed, None, test == "welch")
    cued = flickering(split_conditions(data.source, freqs))
    tags = np.unique([condition.flicker for condition in cued])
    if len(tags) < 2 or np.isnan(tags).any():
        raise UnsuitableDataError(
            "Attention needs conditions in which different tags are attended, and "
            f"these epochs have {listing(c.label for c in cued)}. Use "
            f"{setting('freqs')} to map each event to the attended frequency."
        )
    conditions = []
    for tag in tags:
        for state in ("attended", "ignored"):
            own = [
                c.epochs for c in cued if (c.flicker == tag) == (state == "attended")
            ]
            conditions.append(
                Condition(f"{tag:g} Hz {state}", np.sort(np.concatenate(own)), tags)
            )
    convention = Convention.check(data, average)
    responses = _responses(data, conditions, convention, line_freq, n_harmonics, None)
    responses = summable(responses) if summed else responses
    blocks, pairs = [], []
    for k, tag in enumerate(tags):
        labels = [condition.label for condition in conditions[2 * k : 2 * k + 2]]
        pair = [r for r in responses if r.flicker == tag and r.label in labels]
        blocks += _compare(data, pair, test, summed, correction, alpha)
        pairs.append(pair)
    _warn_if_runs_disagree(epochs, data, pairs)
    table = stack(blocks).drop(columns=["first", "second", "difference"])
    a, b = (table.pop(f"{side}_signal").to_numpy() for side in ("first", "second"))
    modulation = ratio(
        np.maximum(a, 0) - np.maximum(b, 0), np.maximum(a, 0) + np.maximum(b, 0)
    )
    for name, values in (("attended", a), ("ignored", b), ("modulation", modulation)):
        table.insert(list(table.columns).index("test"), name, values)
    return table


def check_summed(summed: bool | None, oddball: object, possible: bool) -> bool:
    """Tell whether to sum the harmonics, which only a test of power can."""
    if summed and not possible:
        raise ValueError(
            "Harmonics have phases of their own, so their coefficients cannot be "
            "summed. Use summed=False, or the default test."
        )
    return possible and oddball is not None if summed is None else summed


def _check_test(test: str, data: Signals) -> None:
    check_option(test, "test", _TESTS)
    if test != "welch" and data.regions is not None and data.regions.of_amplitudes:
        raise ValueError(
            f"The test {test!r} compares phases, and a mean of amplitudes has none. "
            f"Use {setting('roi_average', 'signal')}, or the default test."
        )


def _warn_if_runs_disagree(
    given: Any, data: Signals, pairs: Sequence[Sequence[TagResponse]]
) -> None:
    """Warn if the items of a list differ in the effect, as subjects do.

    Nothing need say whose they are. This is Cochran's Q over the items.
    """
    if not isinstance(given, list | tuple) or not isinstance(given[0], mne.BaseEpochs):
        return
    runs = np.repeat(range(len(given)), [len(epochs.events) for epochs in given])
    runs, p = runs[data.source.numbers], []
    for pair in pairs:
        owners = [runs[response.epochs] for response in pair]
        powers = [response.peaks[1].each_epoch.signal_power for response in pair]
        effects, variances = [], []
        for run in np.unique(runs):
            a, b = (x[own == run] for x, own in zip(powers, owners, strict=True))
            if min(len(a), len(b)) >= _FEWEST_IN_A_RUN:
                effects.append(a.mean(axis=0) - b.mean(axis=0))
                variances.append(sum(x.var(axis=0, ddof=1) / len(x) for x in (a, b)))
        if len(effects) > 1:
            weights = ratio(np.ones(()), np.array(variances))
            common = np.sum(weights * effects, axis=0) / weights.sum(axis=0)
            Q = np.sum(weights * (effects - common) ** 2, axis=0)
            p += special.chdtrc(len(effects) - 1, Q).tolist()
    if p and simes(p) < 1e-3:
        warn(
            f"The {len(given)} items of the list are taken as runs of one subject, but "
            "the effect differs between them, so the p-values hold for these very "
            f"recordings only. {USE_A_GROUP}"
        )


def _responses(
    data: Signals,
    conditions: list[Condition],
    convention: Convention,
    line_freq: float | str | None,
    n_harmonics: int,
    oddball: tuple[float, int] | None,
) -> list[TagResponse]:
    for condition in conditions:
        if len(condition.epochs) < 2:
            raise UnsuitableDataError(
                f"A contrast needs 2 epochs of {condition.label!r}, which has 1."
            )
    conditions = independent_epochs(data, conditions)
    return checked_responses(
        data, conditions, convention, line_freq, n_harmonics, oddball
    )


def _compare(
    data: Signals,
    pair: Sequence[TagResponse],
    test: str,
    summed: bool,
    correction: str | None,
    alpha: float,
) -> list[Rows]:
    """Return a block for each harmonic of two responses, or one for their sums."""
    names = {name: value for name, value in pair[0].names.items() if name != "label"}
    orders = [order for order in pair[0].peaks if order in pair[1].peaks]
    blocks = []
    for group in [orders] if summed else [[order] for order in orders]:
        sides = [[response.peaks[order] for order in group] for response in pair]
        where: Rows = {"harmonic": group[0], "frequency": sides[0][0].hertz}
        (a, a_signal), (b, b_signal) = (_amplitudes(peaks, test) for peaks in sides)
        statistic, p, effect = _test(sides, test)
        blocks.append(
            names
            | ({"n_harmonics": len(group)} if summed else where)
            | {"channel": data.ch_names, "first": a, "second": b, "difference": a - b}
            | {"test": test, "statistic": statistic}
            | verdict(p, correction, alpha)
            | {
                "first_signal": a_signal,
                "second_signal": b_signal,
                "effect_size": effect,
            }
        )
    return blocks


def _amplitudes(peaks: list[Sinusoid], test: str) -> tuple[Any, Any]:
    """Return the amplitude with its noise and without, summed over the peaks."""
    if test == "welch":
        shown = [p if p.n_averaged == 1 else p.each_epoch for p in peaks]
        raw = sum(np.atleast_2d(np.sqrt(p.power)).mean(axis=0) for p in shown)
        return raw, summed_signal(peaks)
    return np.sqrt(peaks[0].locked.power), peaks[0].locked.signal_amplitude


def _test(sides: list[list[Sinusoid]], test: str) -> tuple[Array, Array, Array]:
    """Return the statistic, its p-value and the effect size."""
    if test == "welch":
        t, df, effect = welch(
            *(np.sum([p.each_epoch.signal_power for p in s], axis=0) for s in sides)
        )
        return t, 2 * special.stdtr(df, -abs(t)), effect
    samples = [peaks[0].coefficients for peaks in sides]
    # Two epochs show no ellipse, so Hotelling's test then has to pool them.
    pooled = test == "hotelling" and min(map(len, samples)) < 3
    statistic, F, free = compare_means(test, samples, equal_var=pooled)
    return statistic, special.fdtrc(*free, F), distance(samples)
