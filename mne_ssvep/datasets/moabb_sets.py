"""Any SSVEP data set of MOABB becomes Epochs, cut from its unfiltered recordings."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._inputs.stimuli import frequency_in_name, is_rest
from .._utils.advice import rest_value, setting
from .._utils.checks import check_number, listing
from .._utils.docs import fill_doc
from .._utils.extras import import_extra
from .._utils.log import log_level, warn
from .._utils.types import Array, Verbose

_BASELINE_SECONDS = 1.0
_PADDING = 20  # samples of zeros in all channels, which no amplifier records


@dataclass(frozen=True)
class _Trial:
    """When the flicker starts and stops, in seconds from MOABB's marker."""

    onset: float
    offset: float
    has_baseline: bool = True


# MOABB's ``interval`` is a window to analyse, which in these sets is not the flicker.
_TRIALS = {
    "Dong2023": _Trial(0.5, 4.5),
    "Han2024Fatigue": _Trial(0.0, 2.14),  # the interval starts after a latency
    "Kalunga2016": _Trial(0.0, 5.0),
    "Lenaig2026": _Trial(0.0, 10.0),  # the interval leaves 1 s off each end
    "Liu2020BETA": _Trial(0.5, 3.5),
    "Liu2022EldBETA": _Trial(0.0, 5.0),  # the interval ends with 1 s of rest
    "MAMEM1": _Trial(0.0, 5.0),
    "MAMEM2": _Trial(0.0, 5.0),
    "MAMEM3": _Trial(1.0, 6.0),
    "Nakanishi2015": _Trial(38 / 256, 38 / 256 + 4),
    "Wang2016": _Trial(0.5, 5.5),
}
_SHORT_BETA = _Trial(0.5, 2.5)  # subjects 1 to 15
# Sets with one rate for all classes, which their event names do not state.
_ONLY_HERTZ = {"Chen2017SingleFlicker": 15.0, "Lenaig2026": 40.0}
_VOLTS = {"Kalunga2016": 1e-3}  # in a stored value of 1, as ``kalunga2016`` has it
_CAVEATS = {
    "Schrag2026Pediatric": "The labels of its game are the online FBCCA's decisions, "
    "and not the attended targets, so an accuracy is only agreement with FBCCA."
}


@fill_doc
def from_moabb(
    dataset: Any,
    subject: int,
    *,
    session: str | int | None = None,
    freqs: Mapping[str, float | None] | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    verbose: Verbose = None,
) -> tuple[mne.BaseEpochs, dict[str, float | None]]:
    """Load one subject of an SSVEP data set of MOABB.

    MOABB downloads and opens the recordings. The epochs are cut without the 7–45 Hz
    filter of its paradigms, which would remove harmonics, and time 0 is the onset of
    the flicker. MOABB states no phases. This needs the ``moabb`` extra.

    Parameters
    ----------
    dataset : moabb.datasets.base.BaseDataset
        The data set, such as ``moabb.datasets.Lee2019_SSVEP()``.
    subject : int
        One of ``dataset.subject_list``.
    session : str | int | None
        MOABB's name of a session. ``None`` joins all sessions.
    freqs : dict | None
        Hz, or ``None`` for rest, for the events whose names do not state it.
    tmin, tmax : float | None
        The first and last time of an epoch in seconds. ``None`` takes up to 1 s of
        baseline, as far as the recordings hold it, and ends with the flicker.
    %(verbose)s

    Returns
    -------
    epochs : mne.Epochs
        The trials in volts, with MOABB's event names. Their ``metadata`` holds
        ``subject``, ``session``, and ``run``, which counts from 1 across sessions.
    freqs : dict
        Maps each event name to Hz, or to ``None`` for rest.

    Examples
    --------
    >>> from moabb.datasets import Lee2019_SSVEP  # doctest: +SKIP
    >>> epochs, freqs = from_moabb(Lee2019_SSVEP(), subject=1)  # doctest: +SKIP
    """
    _check_request(dataset, subject)
    for name, value in (("tmin", tmin), ("tmax", tmax)):
        if value is not None:
            check_number(value, name)
    table = _frequencies(dataset, freqs or {})
    trial = _trial(dataset, subject)
    with log_level(verbose):
        runs = _runs(dataset, subject, session)
        events = [_events(raw, dataset, trial) for _, raw in runs]
        used = [k for k, found in enumerate(events) if len(found)]
        if not used:
            raise ValueError(
                f"Subject {subject} of {dataset.code} has none of the events "
                f"{listing(table)}."
            )
        _check_alike([runs[k] for k in used], dataset)
        rooms = [_room(runs[k][1], events[k], trial) for k in used]
        before, after = np.median(np.concatenate(rooms), axis=0)
        # No trial is given up for a baseline that would start before its recording.
        leads = (events[k][0, 0] - runs[k][1].first_samp for k in used)
        before = min([before, *(lead for lead in leads if lead >= 0)])
        sfreq = runs[used[0]][1].info["sfreq"]
        span = (
            -np.floor(before) / sfreq if tmin is None else tmin,
            np.floor(after) / sfreq if tmax is None else tmax,
        )
        bads = sorted({name for k in used for name in runs[k][1].info["bads"]})
        parts = []
        for k, room in zip(used, rooms, strict=True):
            name, raw = runs[k]
            raw.info["bads"] = list(bads)
            about = {"subject": subject, "session": name, "run": k + 1}
            part = _cut(raw, events[k], _codes(dataset), span, about)
            # A trial that is shorter than most would run through the padding.
            is_short = room[:, 1] < min(span[1] * sfreq, after) - 1
            parts.append(part.drop(is_short[part.selection], "SHORT", verbose="error"))
        epochs = _joined(parts, dataset)
    if caveat := _known(_CAVEATS, dataset):
        epochs.info["description"] += f". {caveat}"
        warn(f"{dataset.code}: {caveat}")
    return epochs, {name: table[name] for name in table if name in epochs.event_id}


def _check_request(dataset: Any, subject: int) -> None:
    base = import_extra("moabb.datasets.base", "moabb", "from_moabb")
    if not isinstance(dataset, base.BaseDataset):
        raise TypeError(
            "dataset must be an instance of a MOABB data set, such as "
            f"moabb.datasets.Lee2019_SSVEP(); got {dataset!r}."
        )
    if dataset.paradigm != "ssvep":
        raise ValueError(
            f"{dataset.code} is a data set of the paradigm {dataset.paradigm!r}, and "
            "not of 'ssvep'."
        )
    if isinstance(subject, bool) or subject not in list(dataset.subject_list):
        raise ValueError(
            f"{dataset.code} has no subject {subject!r}. Its subjects are "
            f"{listing(dataset.subject_list)}."
        )


def _known(table: Mapping[str, Any], dataset: Any) -> Any:
    """Look a data set up by its class, or by a class that it extends."""
    names = (cls.__name__ for cls in type(dataset).__mro__)
    return next((table[name] for name in names if name in table), None)


def _frequencies(
    dataset: Any, given: Mapping[str, float | None]
) -> dict[str, float | None]:
    if strange := [name for name in given if name not in dataset.event_id]:
        raise ValueError(
            f"{setting('freqs')} names {listing(strange)}, but the events of "
            f"{dataset.code} are {listing(dataset.event_id)}."
        )
    table: dict[str, float | None] = {}
    for name in dataset.event_id:
        if name in given:
            table[name] = given[name]
        elif is_rest(name) or name.lower() == "silence":
            table[name] = None
        elif re.fullmatch(r"\d+(\.\d*)?", name):
            table[name] = float(name)
        elif hertz := frequency_in_name(name) or _known(_ONLY_HERTZ, dataset):
            table[name] = hertz
    if unknown := [name for name in dataset.event_id if name not in table]:
        raise ValueError(
            f"The events {listing(unknown)} of {dataset.code} state no frequency. "
            f"Give their Hz, or {rest_value()} for rest, as in "
            f"freqs={{{unknown[0]!r}: 12.0}}."
        )
    return table


def _trial(dataset: Any, subject: int) -> _Trial:
    known = _known(_TRIALS, dataset)
    if known is _TRIALS["Liu2020BETA"] and subject <= 15:
        return _SHORT_BETA
    start, stop = dataset.interval
    # Before an interval that starts after its marker, the flicker may be on already.
    return known or _Trial(start, stop, has_baseline=start <= 0)


def _runs(
    dataset: Any, subject: int, session: str | int | None
) -> list[tuple[str, mne.io.BaseRaw]]:
    """Return each unfiltered recording, with the name of its session."""
    with warnings.catch_warnings():
        # MOABB's annotation of a last trial may be longer than the recording.
        warnings.filterwarnings("ignore", r"Limited \d+ annotation")
        sessions = dataset.get_data([subject])[subject]
    if session is not None and str(session) not in sessions:
        raise ValueError(
            f"Subject {subject} of {dataset.code} has no session {session!r}. The "
            f"sessions are {listing(sessions)}."
        )
    return [
        (name, raw)
        for name, runs in sessions.items()
        if session is None or name == str(session)
        for raw in runs.values()
    ]


def _codes(dataset: Any) -> dict[str, int]:
    """Return one code for each event; MOABB allows a list of them."""
    return {name: int(np.min(code)) for name, code in dataset.event_id.items()}


def _events(raw: mne.io.BaseRaw, dataset: Any, trial: _Trial) -> Array:
    """Move MOABB's annotations, which start with its interval, to the onsets."""
    if not set(raw.annotations.description) & set(dataset.event_id):
        return np.empty((0, 3), int)  # such as a run of rest
    sfreq = raw.info["sfreq"]
    events, _ = mne.events_from_annotations(raw, _codes(dataset), verbose="error")
    events[:, 0] += int(trial.onset * sfreq) - int(dataset.interval[0] * sfreq)
    return events


def _check_alike(runs: list[tuple[str, mne.io.BaseRaw]], dataset: Any) -> None:
    setups = {(raw.info["sfreq"], tuple(raw.ch_names)) for _, raw in runs}
    if len(setups) > 1:
        raise ValueError(
            f"The recordings of {dataset.code} differ in their channels or sampling "
            f"rates. Choose one of the sessions {listing(dict(runs))} with session=."
        )


def _room(raw: mne.io.BaseRaw, events: Array, trial: _Trial) -> Array:
    """Return how many samples each trial has before and after its onset, (trials, 2).

    A baseline reaches neither into the flicker before, nor into the zeros that MOABB
    puts between the trials of a set that was published as epochs.
    """
    sfreq = raw.info["sfreq"]
    onsets = events[:, 0] - raw.first_samp
    length = round((trial.offset - trial.onset) * sfreq)
    picks = mne.pick_types(raw.info, meg=True, eeg=True, exclude=())[:4]
    is_zero = ~raw.get_data(picks).any(axis=0)
    zeros = np.flatnonzero(np.diff(is_zero, prepend=False, append=False)).reshape(-1, 2)
    zeros = zeros[zeros[:, 1] - zeros[:, 0] >= _PADDING]
    starts, stops = np.r_[0, zeros[:, 1]], np.r_[zeros[:, 0], raw.n_times]
    stretch = (np.searchsorted(starts, onsets, side="right") - 1).clip(0)
    earliest = np.maximum(starts[stretch], np.r_[0, onsets[:-1] + length])
    baseline = round(_BASELINE_SECONDS * sfreq) if trial.has_baseline else 0
    return np.c_[
        np.clip(onsets - earliest, 0, baseline),
        np.clip(stops[stretch] - 1 - onsets, 0, length),
    ]


def _cut(
    raw: mne.io.BaseRaw,
    events: Array,
    event_id: dict[str, int],
    span: tuple[float, float],
    about: dict[str, Any],
) -> mne.BaseEpochs:
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    epochs = mne.Epochs(
        raw,
        events,
        {name: code for name, code in event_id.items() if code in events[:, 2]},
        *span,
        baseline=None,
        picks=[name for name, kind in kinds if kind != "stim"],
        preload=True,
        proj=False,
        metadata=pd.DataFrame([about] * len(events)),
        verbose="error",
    )
    return epochs.set_annotations(None)


def _joined(parts: list[mne.BaseEpochs], dataset: Any) -> mne.BaseEpochs:
    n_events = sum(len(part.drop_log) for part in parts)
    parts = [part for part in parts if len(part)]
    if not parts:
        raise ValueError(
            f"No trial of {dataset.code} is whole. Shorten them with "
            f"{setting('tmin')} and {setting('tmax')}."
        )
    epochs = mne.concatenate_epochs(parts, verbose="error")
    epochs.metadata = epochs.metadata.reset_index(drop=True)
    if len(epochs) < n_events:
        warn(
            f"{n_events - len(epochs)} of {n_events} trials of {dataset.code} are not "
            "whole or are marked bad, and were dropped."
        )
    # MOABB multiplies by its unit_factor to get microvolts.
    volts = _known(_VOLTS, dataset) or dataset.unit_factor / 1e6
    if volts != 1:
        epochs.apply_function(lambda x: x * volts, picks="data", channel_wise=False)
    epochs.info["description"] = dataset.code
    return epochs
