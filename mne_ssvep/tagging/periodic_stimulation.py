"""Oddball designs, and the conventions of fast periodic visual stimulation (FPVS)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._dsp.stats import (
    false_discovery_rate,
    ratio,
)
from .._inputs.paradigm import check_oddball
from .._utils.checks import check_count, check_number
from .._utils.docs import fill_doc
from .._utils.types import Picks
from .cautions import independent_epochs
from .conditions import By, design_conditions
from .data import Signals, SignalsLike, SpectrumLike, open_data
from .group_responses import GroupResponses
from .groups import join_subjects, measure_subjects
from .harmonics import (
    Z_THRESHOLD,
    TagResponse,
    choose_harmonics,
    summable,
    whole_cycles,
    with_choice,
)
from .presence import channel_p
from .regions import Rois
from .responses import checked_responses
from .sinusoids import Convention, without_extremes
from .subject_tables import Request
from .subjects import Subjects, is_one_subject
from .tables import Rows, against_noise, harmonic_rows, stack, summed_rows, verdict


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
    roi_average: str | None = None,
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
    %(roi_average)s
    %(line_freq)s
    %(convention)s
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
    fpvs : The same with ``average="fpvs"``, for a group and with the choice shown.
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
    data = open_data(inst, tmin, tmax, picks, rois, roi_average)
    convention = Convention.check(data, average, n_neighbours, n_skip, oddball=True)
    conditions = design_conditions(data.source, None, None, (base, every), by)
    if isinstance(data, Signals):
        data = whole_cycles(data, (base, every)) if convention.fpvs else data
        conditions = independent_epochs(data, conditions)
    responses = checked_responses(
        data, conditions, convention, line_freq, oddball=(base, every), fmax=fmax
    )
    if convention.fpvs:
        responses = with_choice(responses, choose_harmonics(responses))
    return stack(_tested_rows(responses, data.ch_names, summed))


def _tested_rows(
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


@dataclass(frozen=True, eq=False)
class FPVSResult:
    """The tables of :func:`fpvs`.

    Attributes
    ----------
    harmonics : pandas.DataFrame
        ``response``, ``harmonic``, ``frequency``, its ``z`` in the grand average over
        subjects, conditions and channels, and whether it was ``chosen``.
    subjects : pandas.DataFrame
        For each ``subject``, ``label``, ``response`` and ``channel``, the sums over the
        chosen harmonics: ``amplitude``, ``noise``, the baseline-subtracted amplitude
        ``corrected``, ``ratio`` (the papers' SNR, a ratio of amplitudes) and ``z``.
        The other columns are those of :func:`oddball` with ``average="fpvs"``.
    average : pandas.DataFrame
        The same for the mean of the subjects' amplitude spectra, with ``n_subjects``.
        For several subjects, ``p`` is that of :meth:`GroupResponses.average`.
    group : GroupResponses
        The same sums, for contrasts, the ANOVA and
        :func:`~mne_ssvep.make_group_report`.
    """

    harmonics: pd.DataFrame
    subjects: pd.DataFrame
    average: pd.DataFrame
    group: GroupResponses = field(default=None, repr=False)  # type: ignore[assignment]


@fill_doc
def fpvs(
    subjects: Subjects | mne.BaseEpochs | mne.Evoked | PathLike[str],
    base: float,
    every: int = 5,
    *,
    fmax: float | None = None,
    z_threshold: float = Z_THRESHOLD,
    n_harmonics: int | None = None,
    by: By = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    roi_average: str | None = None,
    line_freq: float | str | None = "auto",
    reading: Mapping[str, Any] | None = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
) -> FPVSResult:
    """Analyse an oddball study by the conventions of fast periodic visual stimulation.

    The window is cut to whole oddball cycles, and each condition's sequences are
    averaged in time. The noise is the 20 bins beyond the two adjacent ones, less the
    largest and the smallest. Harmonics are chosen on the grand average, and summed.
    A region is the mean of its channels' amplitudes.

    Parameters
    ----------
    %(subjects)s
        One subject's Epochs or file may be given without a list.
    base : float
        The rate of the stream in Hz, such as 6.
    every : int
        Which stimulus is the oddball: 5 for every fifth, or 1.2 Hz in 6 Hz.
    fmax : float | None
        The highest harmonic that is considered. ``None`` is three times ``base``.
    z_threshold : float
        Harmonics are summed up to the last whose z is above this, stopping where two
        in a row are not. The first is always summed.
    n_harmonics : int | None
        How many oddball harmonics to sum, if that was decided beforehand.
    %(by)s
    %(window)s
    %(picks)s
    %(rois)s
    %(roi_average)s
    %(line_freq)s
    reading : dict | None
        How files are read, as in :func:`measure_group`.
    %(workers)s

    Returns
    -------
    result : FPVSResult
        The choice of harmonics, each subject's sums and the grand average.

    Notes
    -----
    Leaving out the extreme bins and choosing the harmonics both inflate ``z``, so it is
    not a normal score. Use it to compare with the literature, and take significance
    from ``p``, which tests all harmonics up to ``fmax`` whatever was chosen.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> epochs = simulate_epochs([1.2], duration=20, n_trials=4, rng=0)
    >>> result = tagging.fpvs(epochs, 6, every=5, picks="Oz")
    >>> result.harmonics.query("chosen and response == 'oddball'").frequency.tolist()
    [1.2, 2.4, 3.6]
    """
    base, every = check_oddball((base, every))
    check_number(z_threshold, "z_threshold")
    if n_harmonics is not None:
        check_count(n_harmonics, "n_harmonics")

    request = Request(
        oddball=(base, every),
        by=by,
        tmin=tmin,
        tmax=tmax,
        picks=picks,
        rois=rois,
        roi_average=roi_average,
        line_freq=line_freq,
        average="fpvs",
        fmax=fmax,
    )
    several: Any = [subjects] if is_one_subject(subjects) else subjects
    found, notes = measure_subjects(several, request, reading, n_jobs, scheduler)
    group = join_subjects(found, request, notes, z_threshold, n_harmonics)
    choice = group.settings["harmonics"]
    each = group.to_data_frame(summed=True)
    each = each.sort_values(
        "response", ascending=False, kind="stable", ignore_index=True
    )
    tests = each.groupby(["subject", "label", "response"], sort=False)["p"]
    each["p_corrected"] = tests.transform(false_discovery_rate)
    each["significant"] = each["p_corrected"] < 0.05
    each["ratio"] = ratio(each["amplitude"].to_numpy(), each["noise"].to_numpy())

    cases: dict[tuple[Any, Any], list[tuple[Sequence[str], TagResponse]]] = {}
    for subject in found.values():
        for response in summable(with_choice(subject.responses, choice)):
            key = response.label, response.kind
            cases.setdefault(key, []).append((subject.ch_names, response))
    average = stack(
        [
            {"label": label, "response": kind} | _grand_average(own, group.ch_names)
            for (label, kind), own in cases.items()
        ]
    )
    average = average.sort_values("response", ascending=False, kind="stable")
    tested = group.average(summed=True) if len(found) > 1 else each
    keys = ["label", "response", "channel"]
    average = average.merge(tested[[*keys, "p", "p_corrected", "significant"]])
    return FPVSResult(pd.DataFrame(choice), each, average, group)


def _grand_average(
    subjects: list[tuple[Sequence[str], TagResponse]], ch_names: list[str]
) -> Rows:
    """Return the sums in the mean of the subjects' amplitude spectra."""
    first = subjects[0][1]
    width = 1 + min(len(p.beside) for _, r in subjects for p in r.peaks.values())
    total = np.zeros((len(first.peaks), len(ch_names), width))
    n = np.zeros(len(ch_names), int)
    for names, response in subjects:
        own = [ch_names.index(name) for name in names]
        spectra = [p.amplitudes_by_distance[:, :width] for p in response.peaks.values()]
        total[:, own] += spectra
        n[own] += np.any(spectra, axis=(0, 2))
    mean = total / np.maximum(n, 1)[:, np.newaxis]
    summed = mean.sum(axis=0)
    amplitude = summed[:, 0]
    noise = without_extremes(mean[..., 1:]).mean(axis=-1).sum(axis=0)
    return {
        "channel": ch_names,
        "n_subjects": n,
        "n_harmonics": len(mean),
        "amplitude": amplitude,
        "noise": noise,
        "corrected": amplitude - noise,
        "ratio": ratio(amplitude, noise),
        "z": against_noise(amplitude**2, summed[:, 1:] ** 2, trimmed=True)["z"],
    }
