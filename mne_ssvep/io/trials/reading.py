"""A user's files, BIDS folder or ``Raw`` objects become ``mne.Epochs``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

import mne
import numpy as np

from ..._inputs.stimuli import frequency_label, resolve_stimuli
from ..._utils.advice import option, setting
from ..._utils.checks import listing
from ..._utils.docs import fill_doc
from ..._utils.log import logger
from ..._utils.types import Freqs, Label
from ..events import epoch_names, event_id_of
from ..files.columns import ReadOptions
from ..missing import mend_epochs
from ..runs import PathLike, Run, RunLike, all_events, open_runs
from .cutting import cut_epochs
from .event_columns import add_event_columns
from .event_labels import classes_of_names, named_events, new_names, no_trials_error
from .marks import notes_on_dropped_frames
from .onsets import at_photodiode
from .pooling import pool_epochs
from .rules import TrialRules
from .run_labels import labels_in_order, run_labels
from .selection import select_trials


@dataclass(frozen=True, eq=False)
class Cut:
    """Epochs, with what a reader must know of how they were made."""

    epochs: mne.BaseEpochs
    tmax: float | None  # as given, or from the events' durations
    notes: list[str]


@fill_doc
def read_trials(
    fname: RunLike | Sequence[RunLike],
    freqs: Freqs = None,
    *,
    events: PathLike | Sequence[PathLike] | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    encoding: str | None = None,
    file_freqs: Sequence[float | None] | None = None,
    order: Sequence[float | None] | None = None,
    conditions: Sequence[Label] | Literal["all"] | None = None,
    onset_marker: Label | None = None,
    end_marker: Label | None = None,
    segment: float | Literal["whole"] | None = None,
    skip: float | None = None,
    pulse: tuple[int, int] | None = None,
    photodiode: str | None = None,
    axes: Sequence[str] | None = None,
    onset: float | None = None,
    **reading: Any,
) -> mne.BaseEpochs:
    """Read the trials of one subject's recordings, as ``mne-ssvep report`` does.

    Parameters
    ----------
    fname : path-like | mne.io.Raw | list
        Any file that :func:`read_raw` opens, Epochs (FIF or EEGLAB), averages (FIF),
        an array of cut trials (MATLAB, NumPy or HDF5), a folder of such files, or a
        BIDS folder. Several are pooled as runs.
    %(freqs)s
        Only the events that it names are trials.
    events : path-like | list | None
        A table of events, or events or annotations that MNE saved; one file for all
        runs or one for each. ``None`` takes the annotations or the stim channel,
        whichever has more of the stimuli.
    tmin, tmax : float | None
        The window, in seconds from the event or from the start of a piece. A trial is
        left out, with a warning, if it reaches outside the recording or into a BAD
        span. The default is from 0 to the events' duration or end marker.
    encoding : str | None
        The code page of text files that are not Unicode.
    file_freqs : list of float | None
        The one flicker of each recording, in Hz, or ``None`` for rest. By default,
        file names such as ``15hz.csv`` give it where the events do not.
    order : list of float | None
        The flicker of each trial in turn, where all have the same marker. The list
        repeats, and starts anew in each run.
    conditions : list | "all" | None
        The events that are trials, for designs whose events stand for no frequency,
        such as an oddball study. It is used in place of ``freqs``.
    onset_marker, end_marker : str | int | None
        The event at which the flicker starts, if the labelled event is an earlier
        cue, and the one at which it ends. End markers with names such as ``stop`` or
        ``STIM_OFF`` are found without it.
    segment : float | "whole" | None
        Cut each run or long event into pieces of this many seconds, or into one. By
        default, runs without markers and the long blocks of a frequency column are
        cut into pieces of 2 s.
    skip : float | None
        The seconds before the first piece of each run or block. The default is 1.
    pulse : tuple of int | None
        Where each trial has several like markers, the one that starts the flicker:
        ``(2, 3)`` is the second of every three. The next of its group ends the trial.
    photodiode : str | None
        The channel of a photodiode. Each trial moves to its first change of light,
        from 0.1 s before the marker to 0.5 s after it.
    axes : list of str | None
        The axes of an array of cut trials, in its order: ``"channel"``, ``"time"``,
        and ``"trial"`` or ``"target"``, with an optional ``"block"``. ``freqs`` follows
        the target axis, and ``order`` the trial axis.
    onset : float | None
        For such an array, the seconds from the first sample to the flicker's start.
        The default is 0.
    **reading
        The options of :func:`read_raw`, such as ``sfreq``.

    Returns
    -------
    epochs : mne.Epochs
        Trials have a baseline of 1 s, which is NaN where it is not usable. The
        metadata give each epoch's ``onset`` in its run, ``run`` and ``file`` if there
        are several, and ``piece`` for pieces; of an array, they give the place on its
        axes, from 1. ``info["description"]`` lists what was assumed.

    Examples
    --------
    >>> from mne_ssvep.io import read_trials
    >>> epochs = read_trials("sub.bdf", {1: None, 2: 13}, tmax=3)  # doctest: +SKIP
    >>> epochs = read_trials(["a.csv", "b.csv"], file_freqs=[8, 12])  # doctest: +SKIP
    """
    known = [field.name for field in fields(ReadOptions)]
    if unknown := [name for name in reading if name not in known]:
        raise TypeError(
            f"read_trials has no argument {unknown[0]!r}. The options for reading are "
            f"{listing(known)}."
        )
    options = ReadOptions(encoding=encoding, axes=axes, onset=onset, **reading)
    runs = open_runs(fname, events, options=options)
    rules = TrialRules(
        freqs=freqs,
        file_freqs=file_freqs,
        order=order,
        conditions=conditions,
        onset_marker=onset_marker,
        end_marker=end_marker,
        tmin=tmin,
        tmax=tmax,
        segment=segment,
        skip=skip,
        pulse=pulse,
        photodiode=photodiode,
    )
    cut = cut_runs(runs, rules)
    for note in cut.notes:
        logger.info("%s", note)
    tables = {
        run.path: run.events_file
        for run in runs
        if run.path and run.events_file and run.events_file.name.endswith("_events.tsv")
    }
    if tables:
        add_event_columns(cut.epochs, tables)
    return cut.epochs


def cut_runs(runs: Sequence[Run], rules: TrialRules) -> Cut:
    """Return the epochs that the rules give, pooled over the runs."""
    notes = _notes_on_reading(runs)
    if not any(run.is_raw for run in runs):
        epochs, tmax = _from_epochs(runs, rules, notes), rules.tmax
        if epochs is runs[0].data and runs[0].path is None:  # the caller's own
            return Cut(epochs, tmax, notes)
    elif all(run.is_raw for run in runs):
        selections = select_trials(runs, rules, notes)
        notes += notes_on_dropped_frames(selections)
        if rules.photodiode is not None:
            selections = [at_photodiode(k, rules.photodiode, notes) for k in selections]
        epochs, tmax = cut_epochs(selections, rules, notes)
        if rules.photodiode in epochs.ch_names:  # it would decode itself
            epochs.set_channel_types(
                {rules.photodiode: "misc"}, on_unit_change="ignore", verbose="error"
            )
    else:
        cut = next(run.name for run in runs if not run.is_raw)
        raise ValueError(
            f"{cut} holds Epochs, and cannot be pooled with continuous recordings."
        )
    epochs = mend_epochs(epochs, (rules.tmin or 0, tmax or np.inf), notes)
    earlier = (epochs.info["description"] or "").splitlines()
    epochs.info["description"] = "\n".join(dict.fromkeys(earlier + notes)) or None
    return Cut(epochs, tmax, notes)


def _notes_on_reading(runs: Sequence[Run]) -> list[str]:
    """Return each assumption once, with the runs that it holds for if not for all."""
    notes = []
    if len(runs) > 1:
        names = ", ".join(run.name for run in runs)
        notes.append(
            f"{len(runs)} recordings are pooled as runs of one subject: {names}."
        )
    for note in dict.fromkeys(note for run in runs for note in run.notes):
        names = ", ".join(run.name for run in runs if note in run.notes)
        in_all = all(note in run.notes for run in runs)
        notes.append(note if in_all or note.startswith(names) else f"{names}: {note}")
    return notes


def _has_axis(run: Run, axis: str) -> bool:
    return run.is_array and axis in run.data.metadata


def _labelled_array(run: Run, rules: TrialRules, notes: list[str]) -> Run:
    """Name an array's epochs by ``freqs`` or ``order``, which follow its axes."""
    places = run.data.metadata.iloc[:, 0].to_numpy() - 1
    count = int(places.max()) + 1
    if rules.order is not None:
        names = labels_in_order(rules, count, run.name, notes)
    elif rules.freqs is not None and _has_axis(run, "target"):
        resolve_stimuli(rules.freqs, None, (), run.data.info["sfreq"])
        if rules.is_list:
            names = [frequency_label(hertz) for hertz in np.array(rules.freqs, ndmin=1)]
        else:
            names = [str(label) for label in rules.freqs]
            if set(names) <= {*run.event_id, *map(str, run.event_id.values())}:
                return run
        if len(names) != count:
            raise ValueError(
                f"{setting('freqs')} has {len(names)} stimuli for the {count} targets "
                f"of {run.name}. Give one for each, in the order of that axis, or "
                f"choose some by their numbers from 1 to {count}, as in "
                f"{setting('freqs', {1: 8, 2: 9})}."
            )
        if set(names) == set(run.event_id):  # as the file states them
            return run
        notes.append(f"The targets are, in this order, {listing(names, 8)}.")
    else:
        return run
    event_id = event_id_of(names)
    run.data.events[:, 2] = np.array([event_id[name] for name in names])[places]
    run.data.event_id = event_id
    return run


def _from_epochs(
    runs: Sequence[Run], rules: TrialRules, notes: list[str]
) -> mne.BaseEpochs:
    """Label and pool runs that are cut already. One that needs neither is kept."""
    for name in (
        "order",
        "onset_marker",
        "end_marker",
        "segment",
        "skip",
        "pulse",
        "photodiode",
    ):
        has_trial_axis = all(_has_axis(run, "trial") for run in runs)
        if getattr(rules, name) is not None and not (
            name == "order" and has_trial_axis
        ):
            raise ValueError(
                f"{option(name)} is for continuous recordings, "
                f"and {runs[0].name} holds Epochs."
                + f" Give the targets' frequencies as {setting('freqs')}."
                * _has_axis(runs[0], "target")
            )
    if rules.file_freqs is None:
        runs = [
            _labelled_array(run, rules, notes) if run.is_array else run for run in runs
        ]
    event_id, sfreq = all_events(runs), runs[0].data.info["sfreq"]
    tags, labels = new_names(runs, rules, notes), None
    is_labelled = tags or classes_of_names(rules.freqs, event_id, sfreq)
    if rules.file_freqs is not None or not (is_labelled or rules.conditions):
        labels = run_labels(runs, rules, notes)
        if labels is None and rules.freqs is None:
            raise no_trials_error(None, runs)
    epochs = runs[0].data
    if len(runs) > 1 or tags or labels:
        names = []
        for index, run in enumerate(runs):
            own = [tags.get(name, name) for name in epoch_names(run.data)]
            names.append([labels[index]] * len(own) if labels else own)
        epochs = pool_epochs(runs, names)
    if rules.conditions in (None, "all"):
        return epochs
    keys = rules.conditions or ()
    return epochs[[k for key in keys for k in named_events(key, epochs.event_id)]]
