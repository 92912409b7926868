"""The one flicker of each run, as the user or the file's name states it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._inputs.stimuli import (
    frequency_in_name,
    frequency_label,
    is_rest,
    resolve_stimuli,
)
from ..._utils.advice import option, setting
from ..._utils.checks import check_number, listing
from ..._utils.log import warn
from ..runs import Run
from .event_labels import onset_names
from .rules import TRUE_RATE, TrialRules

# In "sub1_15hz" the 1 counts subjects, while "f8_57hz" may mean 8.57 Hz.
_COUNTER = re.compile(
    r"(?:(?<![a-z])(?:[sp]|sub[a-z]*|ses[a-z]*|run|trial|block|take|rec)[-_]?\d+"
    r"|(?<![\d.])0\d+|\d{3,})_",
    re.I,
)


def run_labels(
    runs: Sequence[Run], rules: TrialRules, notes: list[str]
) -> list[str] | None:
    """Return the name of each run's one flicker, if the user or the files state it."""
    if rules.file_freqs is not None:
        if rules.order is not None:
            raise ValueError(
                f"Give either {setting('file_freqs')} or {option('order')}."
            )
        if len(rules.file_freqs) != len(runs):
            raise ValueError(
                f"{setting('file_freqs')} has {len(rules.file_freqs)} values for "
                f"{len(runs)} recordings: {listing((run.name for run in runs), 8)}. "
                "Give one for each, in that order."
            )
        names = [label_of(hertz, rules, "file_freqs") for hertz in rules.file_freqs]
        source = "as given"
    elif (stated := _frequencies_in_file_names(runs, rules)) is not None:
        names = [label_of(hertz, rules, "A file's name") for hertz in stated]
        source = f"as the file names state; {setting('file_freqs')} overrides them"
    else:
        return None
    pairs = ", ".join(f"{r.name} is {k}" for r, k in zip(runs, names, strict=True))
    notes.append(f"Each recording has one flicker, {source}: {pairs}.")
    return names


def _frequencies_in_file_names(
    runs: Sequence[Run], rules: TrialRules
) -> list[float | None] | None:
    """Read ``15hz.csv`` or ``15hz/data.csv``, where no event can be the label."""
    has_classes = any(len(onset_names(run.event_id)) > 1 for run in runs)
    paths = [run.path.absolute() for run in runs if run.path]
    if rules.order is not None or has_classes or len(paths) < len(runs):
        return None
    nyquist = runs[0].data.info["sfreq"] / 2
    for texts in ([k.stem for k in paths], [k.parent.name for k in paths]):
        stated = [frequency_in_name(_COUNTER.sub(" ", text)) for text in texts]
        flickers = [hertz for hertz in stated if hertz]
        clear = all(
            hertz or any(map(is_rest, re.split(r"[\W_\d]+", text)))
            for hertz, text in zip(stated, texts, strict=True)
        )
        if clear and flickers and max(flickers) < nyquist:
            known = all(_key_of(hertz, rules.freqs) for hertz in stated)
            return stated if known else None
    return None


def labels_in_order(
    rules: TrialRules, n_trials: int, run: str, notes: list[str]
) -> list[str]:
    """Return the name of each trial of a run, by the order that repeats."""
    names = [label_of(hertz, rules, "order") for hertz in rules.order or ()]
    if not names:
        raise ValueError(f"{option('order')} needs frequencies.")
    if n_trials % len(names):
        warn(
            f"{run} has {n_trials} trials, which is no multiple of the {len(names)} in "
            "order. If a marker was lost, the labels after it are wrong."
        )
    elif n_trials > len(names):
        notes.append(
            f"The order is repeated {n_trials // len(names)} times over the {n_trials} "
            f"trials of {run}."
        )
    return [names[k % len(names)] for k in range(n_trials)]


def label_of(hertz: Any, rules: TrialRules, what: str) -> str:
    """Return the event name by which ``freqs`` knows a frequency, or rest."""
    if hertz is not None:
        check_number(hertz, f"Each value of {what}", above=0)
    if (name := _key_of(hertz, rules.freqs)) is None:
        shown = "rest" if hertz is None else f"{hertz:g} Hz"
        raise ValueError(
            f"{what} holds {shown}, which {setting('freqs')} lacks. Add it there."
        )
    return name


def _key_of(hertz: float | None, freqs: Any) -> str | None:
    if freqs is None:
        return "rest" if hertz is None else frequency_label(hertz)
    stimuli = resolve_stimuli(freqs, None, (), np.inf)
    if hertz is None:
        return str(stimuli.rest[0]) if stimuli.rest else None
    if frequency_label(hertz) in stimuli.labels:  # its true rate may be given there
        return frequency_label(hertz)
    distances = np.abs(stimuli.freqs - hertz)
    close = distances.min() <= TRUE_RATE * hertz
    return str(stimuli.labels[distances.argmin()]) if close else None
