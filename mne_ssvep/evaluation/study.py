"""Compare decoders over many subjects."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mne
import pandas as pd

from .._utils.advice import setting
from .._utils.checks import listing
from .._utils.docs import fill_doc
from .._utils.log import log_level, warn
from .._utils.types import Verbose
from .._utils.workers import Workers, check_workers, open_workers
from .adaptation import Adapt
from .estimators import name_with_estimators
from .group import Study
from .plan import make_plan
from .resuming import ResultFolder, SubjectResult, settings_fingerprint
from .splits import check_cv
from .subjects import resolve_subjects
from .tasks import Task, Work, contribute, evaluate_subject
from .transfer import prior_users


@fill_doc
def run_study(
    recordings: Any,
    decoders: Any,
    *,
    durations: Sequence[float],
    gaze_shift: float = 0.5,
    cv: Any = None,
    groups: Any = None,
    waits: Sequence[float] | None = None,
    with_labels: bool | Collection[str] = False,
    adapt: Adapt | Mapping[str, Adapt] = "offline",
    transfer: bool | Collection[str] = False,
    subjects: Sequence[int] | None = None,
    path: str | os.PathLike[str] | None = None,
    cache_dir: str | os.PathLike[str] | None = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    verbose: Verbose = None,
) -> Study:
    """Run :func:`evaluate` on each subject, and compare the decoders over them.

    Each worker holds one subject at a time. A subject that fails is named in a
    warning and in the result, and the others finish.

    Parameters
    ----------
    recordings : list of path-like | dict | str | datasets.Dataset
        An Epochs file for each subject; a dict that maps each subject's name to a
        file, to Epochs or to a function that returns them; or a public data set or
        its name. A data set supplies the ``freqs``, ``phases``, ``tmin`` (its latency)
        and ``picks`` (its occipital channels) that a decoder leaves at ``None``.
    %(decoders)s
    %(durations)s
    %(gaze_shift)s
    %(cv)s
    %(groups)s
    %(waits)s
    %(with_labels)s
    %(adapt)s
    transfer : bool | list of str
        Which of the decoders that take a ``prior`` are evaluated leave-one-subject-out:
        all, none, or those of these names. Each subject is then decoded with a prior
        from the labelled epochs of all the others. A decoder that cannot work without
        a prior always is, unless you gave it one.
    subjects : list of int | None
        The subjects of a public data set. ``None`` is all.
    path : path-like | None
        The data folder of a public data set. ``None`` takes MNE's.
    cache_dir : path-like | None
        A folder that keeps each finished subject, so that a later call resumes. A
        result is reused only if the data, the settings and the code are the same.
    %(workers)s
    %(verbose)s
        The progress bar shows at ``"info"``.

    Returns
    -------
    study : Study
        Its ``table`` has the rows of :func:`evaluate` for each ``subject``.
        ``summary()`` averages them, ``compare()`` tests the decoders in pairs, and
        ``failures`` maps each subject that failed to its error.

    See Also
    --------
    evaluate, viz.plot_study

    Examples
    --------
    >>> from mne_ssvep import run_study, simulate_epochs
    >>> recordings = {k: simulate_epochs([12, 15], snr=5, rng=k) for k in (1, 2)}
    >>> study = run_study(recordings, ["CCA", "RPT"], durations=[2], verbose=False)
    >>> study.summary()[["decoder", "n_subjects", "mean"]]
      decoder  n_subjects  mean
    0     CCA           2   1.0
    1     RPT           2   1.0
    """
    named = name_with_estimators(decoders)
    loaders, named = resolve_subjects(recordings, named, subjects, path)
    plan = make_plan(named, durations, waits, gaze_shift, with_labels, adapt)
    takers = prior_users(named, transfer)
    if takers and len(loaders) < 2:
        raise ValueError(
            f"{listing(takers)} would get a prior from the other subjects, but the "
            "study has only one. Add subjects, or give the decoder a prior."
        )
    check_workers(n_jobs, scheduler)
    cv = check_cv(cv)
    kept = None
    if cache_dir is not None:
        folder = Path(cache_dir).expanduser()
        if folder.is_file():
            raise NotADirectoryError(
                f"{setting('cache_dir')} must name a folder, and {folder} is a file."
            )
        kept = ResultFolder(folder, settings_fingerprint(plan, cv, groups, takers))
        folder.mkdir(parents=True, exist_ok=True)
    tasks = [
        Task(name, load, plan, cv, groups, kept.get(name) if kept else None, takers)
        for name, load in loaders.items()
    ]
    results: dict[str, SubjectResult] = {}
    with log_level(verbose), open_workers(n_jobs, scheduler) as workers:
        if takers:
            given = _with_progress(contribute, tasks, workers, "Priors")
            results = {result.subject: result for result in given}
            tasks = _leave_each_subject_out(tasks, results)
        for result in _with_progress(evaluate_subject, tasks, workers, "Subjects"):
            if kept and not (result.error or result.reused):
                kept.put(result)
            earlier = results[result.subject].warnings if takers else []
            said = list(dict.fromkeys([*earlier, *result.warnings]))
            results[result.subject] = replace(result, warnings=said)
    return _collect([results[subject] for subject in loaders])


def _with_progress(
    work: Work, tasks: list[Task], workers: Workers, title: str
) -> Iterator[SubjectResult]:
    if not tasks:
        return
    coming = workers.run({task.subject: partial(work, task) for task in tasks})
    for outcome in mne.utils.ProgressBar(coming, max_value=len(tasks), mesg=title):
        if outcome.failure is not None:  # one subject must not end the study
            yield SubjectResult(outcome.subject, error=str(outcome.failure))
        else:
            said = dict.fromkeys([*outcome.value.warnings, *outcome.warnings])
            yield replace(outcome.value, warnings=list(said))


def _leave_each_subject_out(
    tasks: list[Task], given: Mapping[str, SubjectResult]
) -> list[Task]:
    """Hand each subject that has not failed the contributions of the others.

    They are told apart by their data, so a copy of a subject is not in its own prior.
    """
    sound = [task for task in tasks if not given[task.subject].error]
    owners = [given[task.subject].fingerprint for task in sound]
    items = {
        owner: given[task.subject].contribution or {}
        for owner, task in zip(owners, sound, strict=True)
    }
    return [
        replace(task, others={k: item for k, item in items.items() if k != owner})
        for owner, task in zip(owners, sound, strict=True)
    ]


def _collect(results: list[SubjectResult]) -> Study:
    failures = {one.subject: one.error for one in results if one.error}
    if len(failures) == len(results):
        first = results[0]
        raise ValueError(
            f"Every subject failed ({listing(failures)}). {first.subject!r} gave "
            f"{first.error}"
        )
    messages: dict[str, list[str]] = {}
    by_data: dict[str, list[str]] = {}
    for result in results:
        by_data.setdefault(result.fingerprint, []).append(result.subject)
        for message in result.warnings:
            messages.setdefault(message, []).append(result.subject)
    for fingerprint, names in by_data.items():
        if fingerprint and len(names) > 1:
            copies = "These hold the same data, and count as several subjects."
            messages.setdefault(copies, []).extend(names)
    for message, names in messages.items():
        warn(f"{listing(names, 5)}: {message}")
    for subject, error in failures.items():
        warn(f"The subject {subject!r} failed, and is left out. {error}")
    rows = [{"subject": one.subject} | row for one in results for row in one.rows]
    reused = [one.subject for one in results if one.reused]
    return Study(pd.DataFrame(rows), failures, messages, reused)
