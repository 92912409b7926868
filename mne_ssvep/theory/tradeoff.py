"""How fast errors fall with data, against how many stimuli are told apart."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import mne
import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone

from .._dsp.binomial import confidence_interval
from .._inputs.labels import require_event_classes
from .._inputs.source import Source, open_source
from .._utils.checks import check_number, check_option, listing
from .._utils.docs import fill_doc
from .._utils.errors import UnsuitableDataError
from .._utils.types import Array
from ..decoders.base import Decoder
from ..decoders.held_out import fit_and_score
from ..decoders.registry import name_decoders, stops_itself
from ._arguments import check_numbers, resources
from .snr import estimate_snr


@fill_doc
def error_tradeoff(
    epochs: mne.BaseEpochs,
    decoders: Decoder | str | Sequence[Decoder | str] | Mapping[str, Decoder | str],
    *,
    snr: float | None = None,
    subsets: Literal["all", "lowest", "highest"] = "all",
) -> pd.DataFrame:
    """Measure the error exponent of any decoder for 2, 3, ... stimuli.

    The error exponent is −log(P_e) / (L · SNR), for a window of L samples, and the
    discrimination rate is log₂ M, for M stimuli. Each decoder is fitted once with all
    stimuli, and its decision is then restricted to M of them. The scores come from
    :func:`mne_ssvep.decode`, so a calibrated decoder is cross-validated by block. Rest
    epochs are not scored.

    Parameters
    ----------
    %(labelled_epochs)s
    decoders : dict | list | object
        Maps a name to a decoder. A list, or one decoder, is named by its classes. Each
        keeps its window and picks.
    snr : float | None
        The SNR in dB. ``None`` takes :func:`estimate_snr` with the first decoder's
        window, channels and ``noise_window``, which needs a baseline. All decoders
        share the value.
    subsets : "all" | "lowest" | "highest"
        Which M stimuli: the mean over every choice of M, or the M of the lowest or
        highest frequencies. The paper's simulation adds ever longer periods, which
        is ``"highest"``.

    Returns
    -------
    table : pandas.DataFrame
        A row for each ``decoder`` and ``n_classes``, with the columns that
        :func:`error_exponent` adds. ``error`` weighs all stimuli alike.

    See Also
    --------
    error_exponent, mne_ssvep.viz.plot_tradeoff

    References
    ----------
    Saidi, Vosoughi and Atia (2018), arXiv:1801.09161; section II-D and eq. 44.

    Examples
    --------
    >>> from mne_ssvep import CCA
    >>> from mne_ssvep.theory import error_tradeoff, simulate_periodic
    >>> epochs = simulate_periodic([10, 11, 12, 13], 50, snr=-5, rng=0)
    >>> error_tradeoff(epochs, CCA(), snr=-5)["n_classes"].tolist()
    [2, 3, 4]
    """
    check_option(subsets, "subsets", ("all", "lowest", "highest"))
    snr = None if snr is None else check_number(snr, "snr")
    named = name_decoders(decoders)
    if stopping := [name for name, one in named.items() if stops_itself(one)]:
        raise TypeError(
            f"The error exponent is defined for a fixed window, but {stopping[0]!r} "
            "stops dynamically. Pass the decoder that it wraps."
        )
    source = open_source(epochs)
    rows = []
    for name, decoder in named.items():
        fitted = clone(decoder)
        scores, truth = _flicker_scores(fitted, source)
        snr = _snr_of(fitted, source) if snr is None else snr
        for n_classes in range(2, scores.shape[1] + 1):
            accuracy, n_epochs = _accuracy_among(scores, truth, n_classes, subsets)
            duration = fitted.layout_.duration
            rows.append((name, n_classes, duration, n_epochs, accuracy))
    columns = ["decoder", "n_classes", "duration", "n_epochs", "accuracy"]
    table = pd.DataFrame(rows, columns=columns)
    assert snr is not None
    return error_exponent(table, snr=snr, sfreq=source.sfreq)


def error_exponent(
    table: pd.DataFrame, *, snr: float | Array, sfreq: float
) -> pd.DataFrame:
    """Add the error exponent and the discrimination rate to a table of accuracies.

    Parameters
    ----------
    table : pandas.DataFrame
        From :func:`mne_ssvep.evaluate`, or several such tables joined. It needs
        ``accuracy``, ``duration``, ``n_epochs``, and ``n_classes`` or else ``chance``,
        which is taken as one over the number of stimuli.
    snr : float | array-like
        The SNR in dB, or one for each row.
    sfreq : float
        The sampling rate in Hz.

    Returns
    -------
    table : pandas.DataFrame
        A copy with ``n_classes``, ``rate`` (bits), ``snr``, ``error``, ``exponent``
        and its 95% interval, ``exponent_low`` and ``exponent_high``. Where no error
        was seen the exponent is infinite, and ``exponent_low`` is all that is known.

    See Also
    --------
    error_tradeoff

    Examples
    --------
    >>> import pandas as pd
    >>> from mne_ssvep.theory import error_exponent
    >>> row = {"accuracy": 0.9, "duration": 1.0, "n_epochs": 80, "n_classes": 4}
    >>> table = error_exponent(pd.DataFrame([row]), snr=-10, sfreq=256)
    >>> table[["rate", "exponent"]].round(2).to_numpy().tolist()
    [[2.0, 0.09]]
    """
    _check_table(table)
    if np.ndim(snr) and np.shape(snr) != (len(table),):
        raise ValueError(
            f"snr must be one number, or one for each of the {len(table)} rows; got "
            f"shape {np.shape(snr)}."
        )
    n_samples = table["duration"].to_numpy() * check_number(sfreq, "sfreq", above=0)
    energy = resources(np.round(n_samples), snr)
    has_count = "n_classes" in table
    n_classes = table["n_classes"] if has_count else (1 / table["chance"]).round()
    error, n_epochs = 1 - table["accuracy"].to_numpy(), table["n_epochs"].to_numpy()
    least, most = confidence_interval(error * n_epochs, n_epochs)
    with np.errstate(divide="ignore"):
        exponent, low, high = np.abs(np.log([error, most, least])) / energy
    return table.assign(
        n_classes=n_classes.astype(int),
        rate=np.log2(n_classes),
        snr=np.broadcast_to(np.asarray(snr, float), len(table)),
        error=error,
        exponent=exponent,
        exponent_low=low,
        exponent_high=high,
    )


def _accuracy_among(
    scores: Array, truth: Array, n_classes: int, subsets: str
) -> tuple[float, int]:
    """Return the mean over the stimuli of their accuracy, and the epochs behind it."""
    if subsets != "all":
        first = 0 if subsets == "lowest" else scores.shape[1] - n_classes
        kept = (truth >= first) & (truth < first + n_classes)
        scores, truth = scores[kept, first : first + n_classes], truth[kept] - first
    own = np.take_along_axis(scores, truth[:, np.newaxis], axis=1)
    # A tie goes to the earlier stimulus, as it does in predict.
    earlier = np.arange(scores.shape[1]) < truth[:, np.newaxis]
    n_better = ((scores > own) | ((scores == own) & earlier)).sum(axis=1)
    # The chance that none of the better stimuli is among M − 1 rivals drawn at random.
    n_rivals = scores.shape[1] - 1
    chance = stats.hypergeom.pmf(0, n_rivals, np.arange(n_rivals + 1), n_classes - 1)
    right = np.round(chance, 12)[n_better]
    return float(np.mean(np.bincount(truth, right) / np.bincount(truth))), len(truth)


def _flicker_scores(decoder: Decoder, source: Source) -> tuple[Array, Array]:
    """Fit, and return the flicker epochs' scores, held out, and their classes."""
    scores, stimuli = fit_and_score(decoder, source), decoder.stimuli_
    truth = require_event_classes(stimuli, source)
    flicker = (truth >= 0) & (truth < len(stimuli))
    counts = np.bincount(truth[flicker], minlength=len(stimuli))
    if len(stimuli) < 2 or not counts.all():
        raise UnsuitableDataError(
            "The trade-off needs at least 2 stimuli, each with an epoch; "
            f"{listing(stimuli.labels)} have {listing(counts)}. Remove the stimuli "
            "without epochs from freqs."
        )
    return scores[flicker, : len(stimuli)], truth[flicker]


def _snr_of(fitted: Decoder, source: Source) -> float:
    layout, stimuli = fitted.layout_, fitted.stimuli_
    return estimate_snr(
        source,
        dict(zip(stimuli.labels, stimuli.freqs, strict=True)),
        tmin=layout.tmin,
        tmax=layout.tmax,
        picks=layout.ch_names,
        noise_window=getattr(fitted, "noise_window", None) or (None, 0),
    )


def _check_table(table: Any) -> None:
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"table must be a DataFrame from evaluate, got {type(table).__name__}."
        )
    count = "chance" if "chance" in table else "n_classes"
    needed = ("accuracy", "duration", "n_epochs", count)
    if missing := [name for name in needed if name not in table]:
        raise ValueError(
            f"The table lacks the columns {listing(missing)}; it has "
            f"{listing(table.columns)}. mne_ssvep.evaluate makes one that has them."
        )
    accuracy = check_numbers(table["accuracy"].to_numpy(), "accuracy")
    if np.any((accuracy < 0) | (accuracy > 1)):
        raise ValueError(
            f"accuracy must be a fraction from 0 to 1, not percent; got {accuracy}."
        )
