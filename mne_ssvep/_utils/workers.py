"""Work on subjects side by side, in this process, in others, or on a Dask cluster."""

from __future__ import annotations

import threading
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import joblib
from threadpoolctl import threadpool_limits

from .advice import setting
from .checks import check_count
from .errors import UnsuitableDataError
from .extras import import_extra
from .log import gather_warnings, log_level

# Warnings, the log level and thread limits belong to a process, and so does memory.
_ONE_SUBJECT_AT_A_TIME = threading.RLock()
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 120  # a worker may be queued, or restarting after it died
_DIED = "Its worker process died, most likely for lack of memory."
# Errors that any process can unpickle, the most specific first.
_KINDS = (UnsuitableDataError, ValueError, TypeError, FileNotFoundError, OSError)

Jobs: TypeAlias = Mapping[Any, Callable[[], Any]]  # by the subject's name


@dataclass(frozen=True)
class Failure:
    """An error, in a form that travels between processes and holds on to no data."""

    message: str
    kind: type[Exception] = RuntimeError
    name: str = ""  # of the error's own class
    trace: str = ""

    def __str__(self) -> str:
        return f"{self.name}: {self.message}" if self.name else self.message

    def error(self, context: str) -> Exception:
        """Return an error to raise here; an unforeseen one brings its traceback."""
        if self.kind is not RuntimeError:
            return self.kind(context + self.message)
        error = RuntimeError(f"{context}{self}")
        error.add_note(self.trace)
        return error


@dataclass(frozen=True)
class JobOutcome:
    """What one subject's job returned, or why it failed, and what it warned of."""

    subject: Any
    value: Any = None
    failure: Failure | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Workers:
    """The processes of ``n_jobs``, or the cluster of a ``distributed.Client``."""

    n_jobs: int | None
    client: Any = None

    @property
    def count(self) -> int:
        """How many jobs run at once."""
        if self.client is None:
            return joblib.effective_n_jobs(self.n_jobs)
        return max(len(self.client.nthreads()), 1)

    def run(self, jobs: Jobs) -> Iterator[JobOutcome]:
        """Yield each outcome as it comes; a job that kills its process just fails."""
        pending, alone = dict(jobs), False
        attempt = self._here if self.client is None else self._on_cluster
        while pending:
            names = list(pending)[: 1 if alone else None]
            try:
                for outcome in attempt([partial(_run, k, pending[k]) for k in names]):
                    del pending[outcome.subject]
                    yield outcome
                alone = False
            except BrokenProcessPool:
                # It is not known whose process died, so the next job runs by itself.
                if alone:
                    del pending[names[0]]
                    yield JobOutcome(names[0], failure=Failure(_DIED))
                alone = not alone

    def _here(self, calls: list[Callable[[], JobOutcome]]) -> Iterator[JobOutcome]:
        if self.count == 1:
            return (call() for call in calls)
        parallel = joblib.Parallel(
            self.n_jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None
        )
        return _quietly_closed(parallel(joblib.delayed(call)() for call in calls))

    def _on_cluster(
        self, calls: list[Callable[[], JobOutcome]]
    ) -> Iterator[JobOutcome]:
        import distributed

        self.client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        futures = [self.client.submit(call, pure=False) for call in calls]
        killed = False
        for future in distributed.as_completed(futures, loop=self.client.loop):
            if isinstance(future.exception(), distributed.KilledWorker):
                killed = True
            else:
                outcome = future.result()
                future.release()
                yield outcome
        if killed:
            raise BrokenProcessPool


def check_workers(n_jobs: Any, scheduler: Any) -> None:
    """Refuse a wrong ``n_jobs`` or ``scheduler``."""
    if n_jobs is not None and check_count(n_jobs, "n_jobs", least=-1024) == 0:
        raise ValueError(
            f"{setting('n_jobs')} must not be 0; 1 is one process, and -1 all cores."
        )
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler):
        raise TypeError(
            f"scheduler must be an address like 'tcp://host:8786', got {scheduler!r}."
        )
    if scheduler is not None and n_jobs not in (None, -1):
        raise ValueError(
            "With a scheduler, the cluster sets the number of workers, not "
            f"{setting('n_jobs', n_jobs)}. Leave one of them out."
        )


@contextmanager
def open_workers(n_jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    """Connect to the Dask scheduler at this address, if there is one."""
    check_workers(n_jobs, scheduler)
    if scheduler is None:
        yield Workers(n_jobs)
        return
    distributed = import_extra("distributed", "cluster", "Running on a cluster")
    try:
        client = distributed.Client(
            scheduler, timeout=_CONNECT_SECONDS, set_as_default=False
        )
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Give the address "
            "that 'dask scheduler' prints, such as tcp://127.0.0.1:8786."
        ) from error
    with client:
        yield Workers(None, client)


def _run(subject: Any, job: Callable[[], Any]) -> JobOutcome:
    """Do one subject's job. Errors and warnings travel back in the outcome."""
    with (
        _ONE_SUBJECT_AT_A_TIME,
        # Deprecations in other libraries are no business of a subject's.
        warnings.catch_warnings(action="ignore"),
        gather_warnings(kinds=(RuntimeWarning, UserWarning)) as caught,
        log_level("warning"),
        # The matrices are small, and one thread rounds alike on every worker.
        threadpool_limits(1),
    ):
        try:
            value = job()
        except Exception as error:  # the caller decides whether the others go on
            kind = next((k for k in _KINDS if isinstance(error, k)), RuntimeError)
            trace = traceback.format_exc()
            failure = Failure(str(error), kind, type(error).__name__, trace)
            return JobOutcome(subject, failure=failure)
    return JobOutcome(subject, value, warnings=caught)


def _quietly_closed(outcomes: Any) -> Iterator[JobOutcome]:
    """Yield joblib's outcomes, without its warning where the caller stops early."""
    try:
        for outcome in outcomes:  # noqa: UP028  (yield from would close it itself)
            yield outcome
    finally:
        with warnings.catch_warnings(action="ignore"):
            outcomes.close()
