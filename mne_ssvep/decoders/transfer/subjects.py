"""The labelled epochs of other subjects, as a decoder's ``prior``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from ..._inputs.channels import pick_channels
from ..._inputs.labels import require_event_classes
from ..._inputs.recording import Recording, read_recording
from ..._inputs.source import Source, open_source, same_rate
from ..._inputs.stimuli import Stimuli
from ..._storage.state import UnsavedData
from ..._utils.advice import in_python
from ..._utils.checks import listing
from ..._utils.errors import UnsuitableDataError
from ..._utils.log import warn
from ..._utils.types import Array
from ...noise.disturbances import without_disturbances
from ..base import Decoder
from ..outliers import without_outliers

_PROBE = 8  # samples; by chance, two recordings never have this many in common


def read_subjects(
    prior: Any, own: Recording, stimuli: Stimuli, name: str
) -> list[Recording]:
    """Return each subject's labelled, cleaned epochs in the window of ``own``.

    A subject has those of its good channels that ``own`` has too, or all of them if
    no name is shared. Each is scaled to its own amplitude, so units may differ.
    """
    subjects = []
    for key, epochs in _by_subject(prior, name).items():
        try:
            subjects.append(_read_subject(open_source(epochs), own, stimuli))
        except (TypeError, ValueError) as error:
            raise type(error)(f"Subject {key!r} of the prior: {error}") from error
        if _share_an_epoch(subjects[-1], own):
            warn(
                f"Subject {key!r} of the prior holds epochs that are also being fitted "
                "or decoded, which inflates the accuracy. Leave the subject out of "
                "its own prior."
            )
    return subjects


def require_every_stimulus(
    subjects: Sequence[Recording], stimuli: Stimuli, name: str, needed: int = 1
) -> None:
    """Refuse a prior whose subjects together lack trials of a stimulus."""
    targets = np.concatenate([subject.targets for subject in subjects])  # type: ignore[arg-type]
    counts = np.bincount(targets + 1, minlength=len(stimuli) + 1)[1:]
    if lacking := list(compress(stimuli.labels, counts < needed)):
        raise UnsuitableDataError(
            f"{name} needs at least {needed} trial{'s' * (needed > 1)} of each "
            f"stimulus in the prior, which has too few of {listing(lacking)}. Use "
            "subjects who saw the same stimuli, or HarmonicMixture, whose prior may "
            "hold others."
        )


def channel_positions(subject: Recording, own: Recording, name: str) -> Array:
    """Return where each channel of a subject is among those of ``own``."""
    names, theirs = own.layout.ch_names, subject.layout.ch_names
    if theirs[0] in names:
        return np.array([names.index(channel) for channel in theirs])
    if own.source.info is None and len(theirs) == len(names):  # an array has no names
        return np.arange(len(names))
    raise UnsuitableDataError(
        f"{name} matches channels by name, but a subject of the prior has "
        f"{listing(theirs)} and these data have {listing(names)}. Rename them, or use "
        "STCCA or LST, which allow other channels."
    )


def _by_subject(prior: Any, name: str) -> dict[Any, Any]:
    if isinstance(prior, Mapping):
        subjects = dict(prior)
    elif isinstance(prior, list | tuple):
        subjects = dict(enumerate(prior))
    else:
        subjects = {} if prior is None else {0: prior}
    if not subjects:
        raise ValueError(
            f"{name} learns from other subjects, and has no prior."
            + in_python("Pass prior=[epochs_1, ...], with the labelled Epochs of each.")
        )
    for item in subjects.values():
        if isinstance(item, UnsavedData):
            raise ValueError(
                f"This {name} was read from a file, which does not hold the epochs of "
                "its prior. It can predict; to fit it again, set prior to the epochs."
            )
        if isinstance(item, Decoder | np.ndarray):
            raise TypeError(
                f"The prior of {name} is a list with the labelled Epochs of each other "
                f"subject, got a {type(item).__name__}."
            )
    return subjects


def _read_subject(source: Source, own: Recording, stimuli: Stimuli) -> Recording:
    layout = own.layout
    if not same_rate(source.sfreq, layout.sfreq):
        raise UnsuitableDataError(
            f"Its epochs are sampled at {source.sfreq:g} Hz, and the decoded ones at "
            f"{layout.sfreq:g} Hz. Resample one of them."
        )
    bads = [] if source.info is None else source.info["bads"]
    shared = [c for c in layout.ch_names if c in source.ch_names and c not in bads]
    picks = shared or pick_channels(source, None).tolist()
    tmax = layout.tmin + layout.n_samples / source.sfreq
    recording = read_recording(source, layout.tmin, tmax, picks)
    cleaned = without_disturbances(recording, stimuli, harmless_lines=False)
    labelled = replace(cleaned, targets=require_event_classes(stimuli, source))
    return _levelled(without_outliers(labelled, stimuli, 0))


def _levelled(subject: Recording) -> Recording:
    """Scale to an amplitude of 1 again, as the first scale counted the artifacts."""
    gains = np.ones(len(subject)) if subject.gains is None else subject.gains
    power = np.concatenate([np.vecdot(t.data, t.data) for t in subject.batches()])
    power = power[gains == 1].mean(axis=0) / subject.layout.n_samples
    return replace(subject, gains=gains / np.median(np.sqrt(power[power > 0])))


def _share_an_epoch(subject: Recording, own: Recording) -> bool:
    channel = subject.layout.ch_names[-1]
    if channel not in own.layout.ch_names:
        return False
    return not _openings(subject, channel).isdisjoint(_openings(own.sample(4), channel))


def _openings(recording: Recording, channel: str) -> set[bytes]:
    """Return the first samples of each window in one channel, unless they are flat."""
    where = recording.channels[[recording.layout.ch_names.index(channel)]]
    samples = slice(recording.start, recording.start + recording.layout.n_samples)
    rows = (
        recording.source.read(slice(k, k + 1), where, samples)[0, 0, :_PROBE]
        for k in range(len(recording))
    )
    return {row.astype(np.float32).tobytes() for row in rows if np.ptp(row) > 0}
