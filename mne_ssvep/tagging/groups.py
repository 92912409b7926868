"""The responses of a group, measured one subject at a time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils.checks import check_number, is_number, listing
from .._utils.docs import fill_doc
from .._utils.log import gather_warnings, logger, warn
from .._utils.types import Freqs, Label, Picks, Rng
from .._utils.workers import open_workers
from .conditions import By
from .contrasts import check_summed
from .data import stated_line_freq
from .factors import Factors
from .group_responses import GroupResponses, SubjectTrials, with_scaled_power
from .group_tests import GroupTest
from .harmonics import Z_THRESHOLD, choose_harmonics, with_choice
from .photodiode import Reference
from .regions import Rois
from .sinusoids import check_average
from .study_files import paths_of, read_subject
from .subject_tables import MeasuredSubject, Request, measure_subject
from .subjects import (
    StudyNotes,
    Subjects,
    check_channels,
    for_each_subject,
    name_subjects,
    warn_of_missing_conditions,
)
from .time_course import course_table

_UNIT_APART = 100  # times the group's typical noise; no head is so different
_OWN_REGION = "own region"  # the name of regions that are given for each tag
_FOLLOWED = ("amplitude", "signal_amplitude", "signal_power", "error")


@fill_doc
def measure_group(
    subjects: Subjects,
    freqs: Freqs = None,
    *,
    at: Freqs = None,
    oddball: tuple[float, int] | None = None,
    by: By = None,
    conditions: Sequence[Label | Sequence[Label]] | None = None,
    attended: Mapping[Any, float | None] | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    roi_average: str | None = None,
    n_harmonics: int = 3,
    line_freq: float | str | None = "auto",
    average: str = "power",
    reference: Reference | None = None,
    length: float | None = None,
    spectra: bool = True,
    exclude: Sequence[Any] = (),
    reading: Mapping[str, Any] | None = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
) -> GroupResponses:
    """Measure the responses of each subject, for a grand average and group tests.

    Each subject is read once. A subject in whom a channel is bad, flat or absent is
    named, and is left out at that channel. One who cannot be read stops the analysis.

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
    attended : dict | None
        Which tag each level of a factor attends to, such as ``{"left": 12, "right":
        17}``; ``None`` in place of Hz is no tag. Every tag is then measured in every
        condition, and the factor ``attention`` says ``"attended"`` or ``"ignored"``.
    %(window)s
    %(picks)s
    %(rois)s
    %(roi_average)s
    %(n_harmonics)s
    %(line_freq)s
    %(convention)s
    %(reference)s
        The tables then hold the :func:`coherence` too, and the tests take it.
    length : float | None
        With a length in seconds, each flicker is also followed by a sliding window,
        from the baseline on, as in :func:`amplitude_over_time`.
    spectra : bool
        Whether each subject's SNR spectrum is kept too.
    exclude : list
        The names of subjects to leave out.
    reading : dict | None
        Arguments of :func:`mne_ssvep.io.read_trials`, such as ``{"conditions":
        ["flicker"]}``, and the ``task``, ``session`` or ``run`` of a BIDS folder. By
        default every event is a trial, unless ``freqs`` names some. A subject's runs
        and sessions are pooled. The columns of the events, and ``session``, become
        metadata.
    %(workers)s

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
    request = Request(
        freqs=freqs,
        at=at,
        oddball=oddball,
        by=by,
        conditions=[conditions] if isinstance(conditions, str | int) else conditions,
        attended=attended,
        tmin=tmin,
        tmax=tmax,
        picks=picks,
        rois=rois,
        roi_average=roi_average,
        n_harmonics=n_harmonics,
        line_freq=line_freq,
        average=average,
        reference=reference,
        length=length,
        spectra=spectra,
    )
    request = request if attended is None else _with_attention(request, attended)
    found, notes = measure_subjects(
        subjects, request, reading, n_jobs, scheduler, exclude
    )
    return join_subjects(found, request, notes)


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
    roi_average: str | None = None,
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
    n_jobs: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Test whether two conditions differ in a group, with subjects as observations.

    This is ``measure_group(...).contrast(first, second)`` in one call.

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
    %(roi_average)s
    %(n_harmonics)s
    %(line_freq)s
    %(convention)s
    %(group_test)s
    %(workers)s

    Returns
    -------
    table : pandas.DataFrame
        That of :meth:`GroupResponses.contrast`.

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
    with gather_warnings():  # the test itself gives them
        GroupTest(test, correction, alpha, adjacency, n_permutations, rng)
    if average == "signal" and test != "t":
        warn(
            f"The test {test!r} always takes the mean signal, so average has no effect."
        )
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
        roi_average=roi_average,
        n_harmonics=n_harmonics,
        line_freq=line_freq,
        average=average,
        spectra=False,
        n_jobs=n_jobs,
        scheduler=scheduler,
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


def measure_subjects(
    subjects: Subjects,
    request: Request,
    reading: Mapping[str, Any] | None,
    n_jobs: int | None,
    scheduler: str | None,
    exclude: Any = (),
) -> tuple[dict[Any, MeasuredSubject], StudyNotes]:
    """Read and measure each subject."""
    check_average(request.average, request.oddball is not None)
    if not isinstance(reading or {}, Mapping):
        raise TypeError(f"reading must be a dict of arguments, got {reading!r}.")
    read = partial(_read, dict(reading or {}), request.trials)
    with open_workers(n_jobs, scheduler) as workers:
        measure = partial(measure_subject, request)
        return for_each_subject(subjects, measure, read, workers, exclude)


def join_subjects(
    found: dict[Any, MeasuredSubject],
    request: Request,
    notes: StudyNotes,
    z_threshold: float = Z_THRESHOLD,
    n_oddball: int | None = None,
) -> GroupResponses:
    """Check the subjects against each other, choose the harmonics, and sum them."""
    for message in notes.warnings:
        warn(message)
    with gather_warnings(list(notes.warnings), show=True) as warned:
        check_channels({name: s.live_channels for name, s in found.items()})
        warn_of_missing_conditions({name: list(s.levels) for name, s in found.items()})
        _warn_of_odd_subjects(found)
    responses = [response for s in found.values() for response in s.responses]
    common: dict[float, list[int]] = {}
    for one in responses:
        shared = common.get(one.flicker, one.peaks)
        common[one.flicker] = [order for order in shared if order in one.peaks]
    summed, choice = common, None
    if request.average == "fpvs":
        choice = choose_harmonics(responses, z_threshold, n_oddball)
        summed = {
            r.flicker: list(r.chosen or ()) for r in with_choice(responses, choice)
        }

    first = next(iter(found.values()))
    settings: dict[str, Any] = {"average": request.average, "warnings": warned}
    settings |= dict(zip(("tmin", "duration"), first.window, strict=True))
    settings |= {"summed": summed, "harmonics": choice, "z_threshold": z_threshold}
    settings |= {"n_oddball": n_oddball, "attended": request.attended}
    settings |= {"reference": request.reference, "length": request.length}
    settings |= {"normalized": False, **_regions(found)}
    settings["value"] = "signal_amplitude" if request.reference is None else "debiased"
    levels = {label: own for s in found.values() for label, own in s.levels.items()}
    factors = Factors.of(levels, request.attended)
    settings |= {"within": factors.crossed, "excluded": notes.excluded}
    settings["line_freq"] = stated_line_freq(first.info, request.line_freq)
    harmonics = _join({name: s.harmonics for name, s in found.items()})
    return GroupResponses(
        list(found),
        harmonics["label"].unique().tolist(),
        *_group_channels(found),
        _join({k: s.spectra for k, s in found.items() if s.spectra is not None}),
        settings,
        with_scaled_power(harmonics),
        with_scaled_power(_join({k: s.sums(common, summed) for k, s in found.items()})),
        factors,
        {
            name: SubjectTrials(s.ch_names, s.numbers, s.metadata, s.trial_sums(summed))
            for name, s in found.items()
        },
        None if request.length is None else _courses(found, request),
        notes.participants,
    )


def _with_attention(request: Request, attended: Any) -> Request:
    """Measure every attended tag in every condition, and each in its own region."""
    if not isinstance(attended, Mapping) or not any(attended.values()):
        raise TypeError(
            "attended must map levels to tags in Hz, as in {'left': 12, 'right': 17}; "
            f"got {attended!r}."
        )
    if request.oddball is not None:
        raise ValueError("attended is for tags in view, and not for an oddball design.")
    tags = {
        check_number(hertz, f"attended[{level!r}]", above=0)
        for level, hertz in attended.items()
        if hertz is not None
    }
    at: Any = sorted(tags) if request.at is None else request.at
    shown = list(at.values()) if isinstance(at, Mapping) else np.ravel(at).tolist()
    if absent := [tag for tag in tags if not np.isclose(shown, tag).any()]:
        raise ValueError(f"attended has {listing(absent)} Hz, which at lacks.")
    rois = request.rois
    if isinstance(rois, Mapping) and rois and all(map(is_number, rois)):
        rois = {_OWN_REGION: rois}  # type: ignore[dict-item]
    return replace(request, at=at, rois=rois)


def _read(reading: Mapping[str, Any], choice: Mapping[str, Any], item: Any) -> Any:
    if reading and not paths_of(item):
        raise ValueError("reading is for files, and this subject is not given as one.")
    return read_subject(item, reading, choice)


def _regions(found: dict[Any, MeasuredSubject]) -> dict[str, Any]:
    """Return the channels of each region, and name who lacks some of them."""
    members: dict[str, dict[float | None, list[str]]] = {}
    regions = [s.regions for s in found.values() if s.regions is not None]
    for own in regions:
        for name, by_tag in own.members.items():
            for tag, channels in by_tag.items():
                if channels != [name]:
                    known = members.setdefault(name, {}).setdefault(tag, [])
                    known += [channel for channel in channels if channel not in known]
    average = (regions[0].average or "signal") if regions else None
    if regions:
        logger.info("A region is the mean %s of its channels.", average)
    types = {
        name: subject.info.get_channel_types(next(iter(by_tag.values())))[0]
        for subject in found.values()
        for name, by_tag in (subject.regions.members if subject.regions else {}).items()
    }
    return {"rois": members, "roi_average": average, "roi_types": types}


def _courses(found: dict[Any, MeasuredSubject], request: Request) -> pd.DataFrame:
    """Join the time courses, at the first subject's times that all subjects span."""
    every = [np.asarray(subject.times) for subject in found.values()]
    start, end = max(t[0] for t in every), min(t[-1] for t in every)
    times = every[0][(every[0] > start - 1e-9) & (every[0] < end + 1e-9)]
    columns = _FOLLOWED + ("coherence", "debiased") * (request.reference is not None)
    tables = {}
    for (name, subject), own in zip(found.items(), every, strict=True):
        weights = np.array([np.interp(times, own, row) for row in np.eye(len(own))]).T
        courses = [
            (names, {column: weights @ measures[column] for column in columns})
            for names, measures in subject.courses
        ]
        tables[name] = course_table(courses, subject.ch_names, times, columns)
    return with_scaled_power(_join(tables))


def _group_channels(found: dict[Any, MeasuredSubject]) -> tuple[list[str], Any]:
    """Return the names of all subjects' channels, and an ``mne.Info`` in that order."""
    names = list(dict.fromkeys(n for s in found.values() for n in s.ch_names))
    info = max(
        (subject.info for subject in found.values()),
        key=lambda info: len(set(names) & set(info["ch_names"])),
    ).copy()
    info["bads"] = []
    if picked := [k for k, name in enumerate(info["ch_names"]) if name in names]:
        info = mne.pick_info(info, picked, verbose="error")
        names = [*info["ch_names"], *(n for n in names if n not in info["ch_names"])]
    return names, info


def _join(tables: dict[Any, pd.DataFrame]) -> pd.DataFrame:
    """Join the subjects' tables, with their names in a first column."""
    if not tables:
        return pd.DataFrame()
    joined = pd.concat(tables.values(), ignore_index=True)
    subject = pd.Series(list(tables)).repeat([len(t) for t in tables.values()])
    joined.insert(0, "subject", subject.reset_index(drop=True))
    return joined


def _warn_of_odd_subjects(found: dict[Any, MeasuredSubject]) -> None:
    """Point out a subject whose unit or regions differ, or who was given twice."""
    typical = np.median([s.harmonics["noise"].median() for s in found.values()])
    seen: dict[bytes, Any] = {}
    people: dict[str | None, list[Any]] = {}
    used = {k for s in found.values() if s.regions for k in s.regions.channels}
    for name, subject in found.items():
        noise = subject.harmonics["noise"].median()
        if 0 < min(noise, typical) < max(noise, typical) / _UNIT_APART:
            warn(
                f"The noise of subject {name!r} is {noise / typical:.2g} times the "
                "group's. Check that all recordings have the same unit."
            )
        twin = seen.setdefault(
            subject.harmonics["amplitude"].to_numpy().tobytes(), name
        )
        if twin != name:
            warn(f"The subjects {twin!r} and {name!r} have the same data.")
        people.setdefault(subject.person, []).append(name)
        if subject.regions and (bad := sorted(used - set(subject.regions.channels))):
            warn(f"Subject {name!r}: the regions lack the bad channels {listing(bad)}.")
    for who, names in people.items():
        if who is not None and len(names) > 1:
            warn(
                f"{name_subjects(names)} are all recordings of {who!r}, and count as "
                "several people. Give one subject's runs as a list within the list."
            )
