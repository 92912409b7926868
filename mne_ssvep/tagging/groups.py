"""The responses of a group, measured one subject at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from .._utils.docs import fill_doc
from .._utils.types import Freqs, Label, Picks, Rng
from .cautions import independent_epochs
from .conditions import By, compared_conditions, flickering, named_by_event
from .contrasts import check_summed
from .data import Rois, open_signals
from .group_responses import GroupResponses
from .group_tests import GroupTest
from .responses import checked_responses, design_conditions
from .sinusoids import Convention
from .spectra import snr_table
from .subject_tables import (
    MeasuredSubject,
    common_harmonics,
    group_channels,
    join_tables,
    warn_of_odd_subjects,
)
from .subjects import (
    Subjects,
    check_channels,
    for_each_subject,
    warn_of_missing_conditions,
)


@fill_doc
def measure_group(
    subjects: Subjects,
    freqs: Freqs = None,
    *,
    at: Freqs = None,
    oddball: tuple[float, int] | None = None,
    by: By = None,
    conditions: Sequence[Label | Sequence[Label]] | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    n_harmonics: int = 3,
    line_freq: float | str | None = "auto",
    average: str = "power",
    spectra: bool = True,
) -> GroupResponses:
    """Measure the responses of each subject, for a grand average and group tests.

    Each subject is read once. A subject in whom a channel is bad, flat or absent is
    left out at that channel.

    Parameters
    ----------
    %(subjects)s
    %(freqs)s
    %(at)s
    %(oddball)s
    %(by)s
    conditions : list | None
        The conditions to measure, named as in :func:`contrast`; a list within the list
        pools several. ``None`` takes each key of ``freqs``, event, or value of ``by``.
    %(window)s
    %(picks)s
    %(rois)s
    %(n_harmonics)s
    %(line_freq)s
    %(average)s
    spectra : bool
        Whether each subject's SNR spectrum is kept too.

    Returns
    -------
    group : GroupResponses
        The tables, with methods for the grand average and the tests.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> subjects = (simulate_epochs([15], n_trials=4, rng=k) for k in range(5))
    >>> group = tagging.measure_group(subjects, picks="Oz", n_harmonics=1)
    >>> group.average()[["label", "n_subjects", "significant"]]
      label  n_subjects  significant
    0  15Hz           5         True
    """
    if isinstance(conditions, str | int):
        conditions = [conditions]

    settings: dict[str, Any] = {"average": average}

    def measure(epochs: Any) -> MeasuredSubject:
        data = open_signals(epochs, tmin, tmax, picks, rois)
        settings.setdefault("tmin", data.recording.layout.tmin)
        settings.setdefault("duration", data.recording.layout.duration)
        convention = Convention.check(data, average, None, None)
        every = design_conditions(data, freqs, at, oddball, by, rest=True)
        if conditions is None:
            chosen = named_by_event(data.source, flickering(every))
        else:
            chosen = compared_conditions(data.source, every, conditions)
        chosen = independent_epochs(data, chosen)
        responses = checked_responses(
            data, chosen, convention, line_freq, n_harmonics, oddball
        )
        top = max(peak.hertz for r in responses for peak in r.peaks.values())
        snr = snr_table(data, chosen, convention, 1.1 * top + 2) if spectra else None
        return MeasuredSubject.of(responses, data.ch_names, data.source.info, snr)

    found = for_each_subject(subjects, measure)
    check_channels({name: s.live_channels for name, s in found.items()})
    warn_of_missing_conditions(
        {name: [r.label for r in s.responses] for name, s in found.items()}
    )
    warn_of_odd_subjects(found)
    orders = common_harmonics(found)
    harmonics = join_tables({name: s.harmonics for name, s in found.items()})
    return GroupResponses(
        list(found),
        harmonics["label"].unique().tolist(),
        *group_channels(found),
        join_tables({n: s.spectra for n, s in found.items() if s.spectra is not None}),
        settings,
        harmonics,
        join_tables({name: s.sums(orders) for name, s in found.items()}),
    )


@fill_doc
def group_contrast(
    subjects: Subjects,
    first: Label | Sequence[Label],
    second: Label | Sequence[Label],
    freqs: Freqs = None,
    *,
    at: Freqs = None,
    oddball: tuple[float, int] | None = None,
    by: By = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    n_harmonics: int = 3,
    line_freq: float | str | None = "auto",
    average: str = "power",
    test: str = "t",
    summed: bool | None = None,
    correction: str | None = "fdr",
    alpha: float = 0.05,
    adjacency: Any = None,
    n_permutations: int = 1024,
    rng: Rng = 0,
) -> pd.DataFrame:
    """Test whether two conditions differ in a group, with subjects as observations.

    The default test needs no phase-locking, either across epochs or across subjects,
    and the conditions may differ in their noise and their number of epochs.

    Parameters
    ----------
    %(subjects)s
    first, second : str | int | list
        The conditions, named as in :func:`contrast`. Each subject needs both.
    %(freqs)s
    %(at)s
    %(oddball)s
    %(by)s
    %(window)s
    %(picks)s
    %(rois)s
    %(n_harmonics)s
    %(line_freq)s
    %(average)s
    %(group_test)s

    Returns
    -------
    table : pandas.DataFrame
        ``flicker``, ``harmonic`` and ``frequency`` (unless summed), ``channel``, and:

        ``n_subjects``
            How many subjects have the channel.
        ``first``, ``second``, ``difference``
            The subjects' mean ``signal_amplitude`` for ``"t"``, else the amplitude of
            their mean coefficient.
        ``test``, ``statistic``, ``df``, ``p``, ``p_corrected``, ``significant``
            The outcome. For T² and T²circ, ``df`` is the second of F(2, df).
        ``cluster``
            With ``correction="cluster"``, the channel's cluster, numbered from 1 in
            the order of significance; 0 outside any.
        ``effect_size``
            Cohen's d of the tested values for ``"t"``, else the Mahalanobis distance.

    See Also
    --------
    measure_group : Read the subjects once for several tests and a grand average.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> freqs = {"15Hz": 15, "rest": None}
    >>> subjects = (simulate_epochs(freqs, n_trials=4, rng=k) for k in range(8))
    >>> table = tagging.group_contrast(subjects, "15Hz", "rest", at=15, picks="Oz")
    >>> bool(table.query("harmonic == 1").significant.item())
    True
    """
    # A wrong argument is refused before the subjects are read, which may take minutes.
    GroupTest(test, correction, alpha, adjacency, n_permutations, rng)
    check_summed(summed, oddball, test == "t")
    group = measure_group(
        subjects,
        freqs,
        at=at,
        oddball=oddball,
        by=by,
        conditions=[first, second],
        tmin=tmin,
        tmax=tmax,
        picks=picks,
        rois=rois,
        n_harmonics=n_harmonics,
        line_freq=line_freq,
        average=average,
        spectra=False,
    )
    return group.contrast(
        first,
        second,
        test=test,
        summed=summed,
        correction=correction,
        alpha=alpha,
        adjacency=adjacency,
        n_permutations=n_permutations,
        rng=rng,
    )
