"""The options of ``report`` become epochs and settings."""

from __future__ import annotations

import argparse
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import mne

from .._inputs.montage import electrode_of
from .._utils.checks import check_count, check_number, given, listing
from .._utils.log import log_level, warn
from ..datasets import get_dataset
from ..io.files.columns import ReadOptions
from ..io.runs import Run, all_events, open_runs
from ..io.tables.cells import typed_label
from ..io.trials.reading import cut_runs
from ..io.trials.rules import TrialRules
from ..report.analysis import Origin
from ._options import (
    flag,
    parse_contrasts,
    parse_flickers,
    parse_oddball,
    parse_regions,
    progress,
    read_priors,
    reading_options,
    refuse_stimuli_twice,
    stated_stimuli,
)

_FOR_FILES = (
    *("events", "session", "task", "file_freqs", "order", "conditions"),
    *("onset_marker", "end_marker", "segment", "skip", "pulse", "photodiode"),
)


@dataclass(frozen=True, eq=False)
class Loaded:
    """What the report is made from."""

    epochs: mne.BaseEpochs
    settings: dict[str, Any]
    title: str
    origin: Origin


def load(args: argparse.Namespace) -> Loaded:
    """Read the files or the data set, and apply what the options say of them."""
    if bool(args.file) == bool(args.dataset):
        raise ValueError(
            "Name either a recording's file or a --dataset. Files come before options."
        )
    refuse_stimuli_twice(args)
    settings, code = _analysis_settings(args)  # before the slow part
    names = ", ".join(path.absolute().name for path in args.file[:4])
    progress(f"Reading {args.dataset or names}")
    loaded = _from_dataset(args) if args.dataset else _from_files(args)
    loaded.settings.update(settings)
    loaded.origin.code.extend(code)
    if args.contrasts:
        event_id = {} if args.by else loaded.epochs.event_id
        labels = [typed_label(word, event_id) for word in args.contrasts]
        loaded.settings["contrasts"] = parse_contrasts(labels)
    _mark_channels(loaded, args)
    _mend_epochs(loaded, args)
    return loaded


def _analysis_settings(args: argparse.Namespace) -> tuple[dict[str, Any], list[str]]:
    """Return the settings that need no data, and the Python that reads them."""
    settings = given(
        at=args.at, by=args.by, n_harmonics=args.n_harmonics, n_jobs=args.n_jobs
    )
    settings |= given(rois=parse_regions(args.rois), roi_average=args.roi_average)
    if args.roi_average and not args.rois:
        raise ValueError("--roi-average needs --rois.")
    code = []
    parse_contrasts(args.contrasts)  # the labels are read once the events are known
    if args.n_harmonics is not None:
        check_count(args.n_harmonics, "--n-harmonics")
    if args.oddball:
        settings["oddball"] = parse_oddball(args.oddball)
    if args.conditions and not (args.at or args.oddball):
        raise ValueError("--conditions goes with --at or --oddball; else use --freqs.")
    if args.line_freq != "auto":
        settings["line_freq"] = args.line_freq
    if args.noise_cov:
        settings["noise_cov"] = _read_covariance(args.noise_cov.expanduser())
        code += ["import mne", f"noise_cov = mne.read_cov({str(args.noise_cov)!r})"]
    if args.prior:
        methods = {name.lower() for name in (args.method, *(args.compare or ()))}
        if not methods & {"auto", "harmonicmixture"}:
            raise ValueError(f"--prior is for HarmonicMixture, not for {args.method}.")
        settings["prior"] = read_priors(args.prior)
        paths = [str(path) for path in args.prior]
        code.append(f"prior = [mne_ssvep.read_decoder(path) for path in {paths!r}]")
    return settings, code


def _read_covariance(path: Path) -> mne.Covariance:
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist.")
    try:
        return mne.read_cov(path, verbose="error")
    except Exception as error:  # a damaged FIF file fails in many ways
        raise ValueError(
            f"--noise-cov needs a covariance that MNE saved, such as noise-cov.fif, "
            f"and {path} could not be read as one: {error}"
        ) from error


def _from_files(args: argparse.Namespace) -> Loaded:
    entities = given(
        subject=args.subject, session=args.session, task=args.task, run=args.run_name
    )
    reading = reading_options(args)
    runs = open_runs(args.file, args.events, entities, ReadOptions(**reading))
    event_id = all_events(runs)
    stimuli = stated_stimuli(args, event_id)
    rules = _trial_rules(args, stimuli.get("freqs"), event_id)
    cut = cut_runs(runs, rules)
    if runs[0].is_array and "phases" in stimuli and args.onset is None:
        warn(
            "The phases are taken to hold at each trial's first sample. If the flicker "
            "starts later, say when with --onset; --onset 0 confirms it."
        )
    window = given(tmin=args.tmin, tmax=cut.tmax)
    arguments = (
        given(events=args.events and _one_or_all(args.events))
        | given(**{k.name: getattr(rules, k.name) for k in fields(rules)[1:]})
        | reading
    )
    code = [
        "from mne_ssvep.io import read_trials",
        "",
        "epochs = read_trials(",
        f"    {_one_or_all([run.path for run in runs])!r},",
        *(["    freqs,"] if "freqs" in stimuli else []),
        *(f"    {name}={value!r}," for name, value in arguments.items()),
        ")",
    ]
    origin = Origin(cut.notes, code)
    return Loaded(cut.epochs, stimuli | window, _title(runs), origin)


def _trial_rules(
    args: argparse.Namespace, freqs: Any, event_id: Mapping[str, int]
) -> TrialRules:
    conditions: Any = args.conditions and [
        typed_label(label, event_id) for label in args.conditions
    ]
    is_labelled = freqs is not None or args.file_freqs or args.order
    if (args.at or args.oddball) and not conditions and not is_labelled:
        conditions = "all"
    return TrialRules(
        freqs=freqs,
        file_freqs=parse_flickers(args.file_freqs, "--file-freqs"),
        order=parse_flickers(args.order, "--order"),
        conditions=conditions,
        onset_marker=args.onset_marker,
        end_marker=args.end_marker,
        tmin=args.tmin,
        tmax=args.tmax,
        segment=args.segment,
        skip=args.skip,
        pulse=args.pulse and tuple(args.pulse),
        photodiode=args.photodiode,
    )


def _one_or_all(paths: Sequence[Path | None]) -> str | list[str]:
    return str(paths[0]) if len(paths) == 1 else [str(path) for path in paths]


def _title(runs: Sequence[Run]) -> str:
    if len(runs) > 2:
        return f"{runs[0].name} and {len(runs) - 1} more runs"
    return " and ".join(run.name for run in runs)


def _from_dataset(args: argparse.Namespace) -> Loaded:
    dataset = get_dataset(args.dataset)
    has_runs = "run" in inspect.signature(dataset.load_epochs).parameters
    unused = given(**{name: getattr(args, name) for name in _FOR_FILES})
    unused |= given(run=None if has_runs else args.run_name) | reading_options(args)
    unused.pop("encoding", None)  # of --stimuli
    if unused:
        raise ValueError(
            f"{flag(next(iter(unused)))} does not apply to {dataset.name}."
        )
    if args.subject is None:
        raise ValueError(
            f"{dataset.name} needs --subject, from {dataset.subjects[0]} to "
            f"{dataset.subjects[-1]}."
        )
    chosen = given(subject=args.subject, run=args.run_name)
    for name, value in chosen.items():
        if not value.isdecimal():
            raise ValueError(f"--{name} of a data set is a number, got {value!r}.")
        chosen[name] = int(value)
    typed = stated_stimuli(args, dataset.event_id)
    with log_level("info"):  # a download shows its progress
        epochs = dataset.load_epochs(**chosen)
    settings = (
        ({} if "freqs" in typed else given(freqs=dataset.freqs, phases=dataset.phases))
        | dict(zip(("tmin", "tmax"), dataset.window, strict=True))
        | {"picks": [k for k in dataset.occipital_channels if k in epochs.ch_names]}
        | typed
        | given(tmin=args.tmin, tmax=args.tmax)
    )
    call = ", ".join(f"{name}={value}" for name, value in chosen.items())
    origin = Origin(
        [f"Public data: {dataset.citation}", f"Terms: {dataset.terms}"],
        [f"epochs = mne_ssvep.datasets.{dataset.name}.load_epochs({call})"],
    )
    return Loaded(epochs, settings, f"{dataset.name}, {call.replace('=', ' ')}", origin)


def _mark_channels(loaded: Loaded, args: argparse.Namespace) -> None:
    """Apply ``--picks``, ``--rois``, ``--bads`` and ``--line-freq``."""
    info, code = loaded.epochs.info, loaded.origin.code
    if args.picks:
        loaded.settings["picks"] = _channels(args.picks, info["ch_names"])
    if args.rois:
        loaded.settings["rois"] = _members(loaded.settings["rois"], info["ch_names"])
    if args.bads:
        bads = _channels(args.bads, info["ch_names"])
        if unknown := [name for name in bads if name not in info["ch_names"]]:
            raise ValueError(
                f"--bads holds {listing(unknown)}, and the channels are "
                f"{listing(info['ch_names'])}."
            )
        info["bads"] = list(dict.fromkeys(info["bads"] + bads))
        code.append(f"epochs.info['bads'] = {list(info['bads'])!r}")
        if picks := loaded.settings.get("picks"):  # a named channel would be used
            loaded.settings["picks"] = [name for name in picks if name not in bads]
    if args.line_freq not in ("auto", None):
        info["line_freq"] = check_number(args.line_freq, "--line-freq", above=0)
        code.append(f"epochs.info['line_freq'] = {args.line_freq!r}")


def _channels(words: Sequence[str], ch_names: Sequence[str]) -> list[str]:
    """Let ``o1`` stand for the one channel such as ``O1`` or ``EEG O1-Pz``."""
    names = []
    for word in words:
        alike = [
            name
            for name in ch_names
            if word.lower() in (name.lower(), (electrode_of(name) or "").lower())
        ]
        is_type = word in mne.io.get_channel_type_constants()
        is_clear = len(alike) == 1 and not is_type and word not in ch_names
        names.append(alike[0] if is_clear else word)
    return names


def _members(regions: Mapping[Any, Any], ch_names: Sequence[str]) -> dict[Any, Any]:
    """Spell the channels of each region, or of each of its tags, as the data do."""
    return {
        key: _members(own, ch_names)
        if isinstance(own, dict)
        else _channels(own, ch_names)
        for key, own in regions.items()
    }


def _mend_epochs(loaded: Loaded, args: argparse.Namespace) -> None:
    """Apply ``--drop`` and ``--scale``."""
    epochs, origin = loaded.epochs, loaded.origin
    if args.drop:
        numbers, n_epochs = sorted(set(args.drop)), len(epochs.events)
        if numbers[0] < 0 or numbers[-1] >= n_epochs:
            raise ValueError(
                f"--drop holds {listing(numbers)}, and the epochs are numbered from 0 "
                f"to {n_epochs - 1}."
            )
        epochs.drop(numbers, verbose="error")
        origin.code.append(f"epochs.drop({numbers!r})")
        origin.notes.append(
            f"The epochs {listing(numbers)} were dropped, and the others numbered anew."
        )
    if args.scale is not None:
        factor = check_number(args.scale, "--scale", above=0)
        picks = "eeg" if "eeg" in epochs else "data"
        epochs.load_data().apply_function(lambda x: x * factor, picks=picks)
        call = f"apply_function(lambda x: x * {factor!r}, picks={picks!r})"
        origin.code.append(f"epochs.load_data().{call}")
        origin.notes.append(f"The samples were multiplied by {factor:g}.")
