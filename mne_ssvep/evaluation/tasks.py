"""What a worker does with one subject of a study."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from .._inputs.source import open_source
from .plan import Plan
from .resuming import SubjectResult, data_fingerprint
from .splits import read_groups
from .subjects import Loader
from .sweep import sweep
from .transfer import Contribution, contribution, with_priors


@dataclass(frozen=True, eq=False)
class Task:
    """One subject's share of a study; the data are loaded where it runs."""

    subject: str
    load: Loader
    plan: Plan
    cv: Any
    groups: Any
    kept: SubjectResult | None
    transfer: list[Any]  # the names of the decoders that get a prior from the others
    # The other subjects' contributions, by the fingerprint of their data.
    others: dict[str, Contribution] = field(default_factory=dict)


Work = Callable[[Task], SubjectResult]


def contribute(task: Task) -> SubjectResult:
    """Make what this subject gives to the priors of the others."""
    source = open_source(task.load())
    fingerprint = data_fingerprint(source, read_groups(task.groups, source))
    candidates, splitter = task.plan.prepare(source, task.cv, task.groups)
    items = contribution(candidates, task.transfer, splitter.source)
    return SubjectResult(task.subject, fingerprint, contribution=items)


def evaluate_subject(task: Task) -> SubjectResult:
    """Return the subject's rows, or the kept ones if nothing has changed."""
    source = open_source(task.load())
    groups = read_groups(task.groups, source)
    fingerprint, others = data_fingerprint(source, groups), list(task.others)
    if task.transfer and not others:
        raise ValueError("No other subject is left to make its prior from.")
    kept = task.kept
    if kept is not None and (kept.fingerprint, kept.others) == (fingerprint, others):
        return replace(kept, reused=True)
    candidates, splitter = task.plan.prepare(source, task.cv, groups)
    candidates = with_priors(candidates, list(task.others.values()))
    rows = sweep(candidates, splitter, task.plan.gaze_shift).to_dict("records")
    return SubjectResult(task.subject, fingerprint, rows, others=others)
