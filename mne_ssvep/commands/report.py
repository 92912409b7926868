r"""Check, measure and decode a recording, print the answer, and write a report.

Examples
--------
  mne-ssvep report run1.xdf run2.xdf                     markers such as 7.5Hz
  mne-ssvep report muse.csv --freqs 1=30 2=20 --tmax 3   numbered markers
  mne-ssvep report a.csv b.csv --file-freqs 8 12         one flicker in each file
  mne-ssvep report run.txt --freqs 8 10 12               no markers: which one?
  mne-ssvep report faces.bdf --oddball 6 5 --tmax 60     responses, no decoding
  mne-ssvep report S1.mat --axes channel time target block --sfreq 250 --onset 0.5 \
      --freqs 8 9 10 11                                  an array of cut trials

"mne-ssvep inspect FILE" shows what a file holds and proposes these options.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ._options import (
    MANY,
    add_oddball_option,
    add_prior_option,
    add_reading_options,
    add_region_options,
    add_report_options,
    add_stimulus_options,
    add_window_options,
    mains,
)
from ._reporting import check_report_path, say_wrapped, write_report

if TYPE_CHECKING:
    import mne
    import pandas as pd

    from ..report.analysis import Analysis

_BIDS_TABLES = tuple(
    f"{suffix}.tsv"
    for suffix in (
        "events",
        "channels",
        "electrodes",
        "scans",
        "sessions",
        "participants",
    )
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.usage = "%(prog)s [file ...] [options]"
    parser.add_argument(
        "file",
        type=Path,
        nargs="*",
        help="XDF, CSV or text from an amplifier; a MATLAB, NumPy or HDF5 array; FIF, "
        "EDF, BDF, BrainVision, EEGLAB or another format of MNE; or a folder. Several "
        "are runs of one subject",
    )
    _add_stimuli(parser)
    _add_trials(parser)
    _add_responses(parser)
    add_region_options(parser.add_argument_group("regions of interest"), "signal")
    _add_cleaning(parser)
    _add_decoding(parser)
    output = parser.add_argument_group("output")
    add_report_options(output, "ssvep-report.html")
    output.add_argument(
        "--table",
        type=Path,
        metavar="FILE",
        help="also write each epoch's decision and scores, or with --at or --oddball "
        "the responses, as .csv, .tsv or .xlsx",
    )
    add_reading_options(parser)
    _add_collections(parser)


def _add_stimuli(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what flickered")
    add_stimulus_options(group)
    group.add_argument(
        "--file-freqs",
        nargs="+",
        metavar="HZ",
        help="the one flicker of each file, or rest (default: names such as 15hz.csv)",
    )
    group.add_argument(
        "--order",
        nargs="+",
        metavar="HZ",
        help="the flicker of each trial in turn, where all have the same marker",
    )


def _add_trials(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("trials, and pieces of a run")
    group.add_argument(
        "--events",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="a table with onset and trial_type, -eve.fif or -eve.txt, for all runs or "
        "for each (default: the markers, annotations or stim channel)",
    )
    add_window_options(group)
    group.add_argument(
        "--onset-marker",
        metavar="LABEL",
        help="the event that starts the flicker, if the labelled one is a cue",
    )
    group.add_argument(
        "--end-marker",
        metavar="LABEL",
        help="the event that ends it and sets --tmax (default: names such as stop)",
    )
    group.add_argument(
        "--pulse",
        type=int,
        nargs=2,
        metavar=("WHICH", "OF"),
        help="if each trial has several like markers: 2 3 is the second of every three",
    )
    group.add_argument(
        "--photodiode",
        metavar="CHANNEL",
        help="move each trial to the onset that this channel saw, and report the delay",
    )
    group.add_argument(
        "--segment",
        type=_segment,
        metavar="S",
        help="cut runs or long events into pieces of this length, or 'whole' "
        "(default: 2, for runs without markers)",
    )
    group.add_argument(
        "--skip", type=float, metavar="S", help="before the first piece (default: 1)"
    )


def _add_responses(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("frequency tagging, without decoding")
    design = group.add_mutually_exclusive_group()
    design.add_argument(
        "--at",
        type=float,
        nargs="+",
        metavar="HZ",
        help="measure these frequencies in every condition",
    )
    add_oddball_option(design)
    group.add_argument(
        "--contrasts",
        metavar="LABEL",
        help="pairs of conditions to test against each other (default: all, if few)",
        **MANY,
    )
    group.add_argument(
        "--by", metavar="COLUMN", help="the metadata of Epochs that name the conditions"
    )
    group.add_argument(
        "--conditions",
        nargs="+",
        metavar="LABEL",
        help="the events that are trials (default: all)",
    )


def _add_cleaning(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("noise and artifacts")
    group.add_argument("--bads", metavar="NAME", help="channels to leave out", **MANY)
    group.add_argument(
        "--drop", type=int, metavar="N", help="epochs to leave out, from 0", **MANY
    )
    group.add_argument(
        "--scale",
        type=float,
        metavar="FACTOR",
        help="multiplies the EEG, to give volts",
    )
    group.add_argument(
        "--line-freq",
        type=mains,
        default="auto",
        metavar="HZ",
        help="the mains, or none (default: detected)",
    )
    group.add_argument(
        "--noise-cov",
        type=Path,
        metavar="FILE",
        help="a noise covariance that MNE saved, -cov.fif (default: from the baseline)",
    )


def _add_decoding(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("decoding")
    group.add_argument(
        "--method", default="auto", help="the main decoder's name (default: auto)"
    )
    group.add_argument(
        "--compare",
        nargs="*",
        metavar="NAME",
        help="other decoders, or none (default: HarmonicGLRT RPT CCA CVARS)",
    )
    group.add_argument(
        "--n-harmonics", type=int, metavar="N", help="default: each decoder's own"
    )
    add_prior_option(group)
    group.add_argument(
        "--n-jobs", type=int, metavar="N", help="cores to use; -1 is all (default: 1)"
    )


def _add_collections(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("BIDS folders and public data sets")
    group.add_argument(
        "--dataset",
        metavar="NAME",
        help="a public data set in place of a file; it is downloaded if need be",
    )
    group.add_argument("--subject", help="of a BIDS folder or a data set")
    group.add_argument("--session", help="of a BIDS folder")
    group.add_argument("--task", help="of a BIDS folder")
    # Not dest="run": that is where the parser keeps the subcommand's function.
    group.add_argument(
        "--run", dest="run_name", metavar="RUN", help="of a BIDS folder or a data set"
    )


def _segment(word: str) -> float | str:
    try:
        return word if word == "whole" else float(word)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{word!r} is not seconds or 'whole'"
        ) from None


def run(args: argparse.Namespace) -> None:
    """Write the report."""
    from .._utils.log import log_level
    from ..report.cautions import Cautions
    from ._loading import load

    if not args.file and not args.dataset:
        args.file = _files_in_options(args)
    if [name.lower() for name in args.compare or ()] == ["none"]:
        args.compare = []
    _check_outputs(args)
    cautions = Cautions()
    with cautions.recording(repeat=True), log_level("warning"):
        loaded = load(args)
    options = {"method": args.method, "compare": args.compare, "cautions": cautions}
    write_report(
        args,
        loaded.epochs,
        loaded.settings,
        loaded.title,
        args.table and (lambda analysis: _table(analysis, loaded.epochs)),
        origin=loaded.origin,
        **options,
    )
    if args.photodiode is not None:
        say_wrapped(note for note in loaded.origin.notes if "jitter" in note)


def _files_in_options(args: argparse.Namespace) -> list[Path]:
    """Take back the files that follow a list, as in ``--freqs 8 12 run.csv``."""
    lists = (
        "freqs",
        "file_freqs",
        "order",
        "phases",
        "picks",
        "bads",
        "events",
        "axes",
        "rois",
    )
    for name in lists:
        words = getattr(args, name) or []
        exist = [k > 0 and Path(word).exists() for k, word in enumerate(words)]
        if any(exist):
            setattr(args, name, words[: exist.index(True)])
            return [Path(word) for word in words[exist.index(True) :]]
    return []


def _check_outputs(args: argparse.Namespace) -> None:
    """Refuse, before the work starts, what cannot or must not be written."""
    from ..io.export import check_table_path
    from ..io.files.bids import bids_root
    from ..io.runs import recordings_in

    named = [*args.file, *(args.events or ()), args.stimuli, args.noise_cov]
    inputs = [path.expanduser() for path in (*named, *(args.prior or ())) if path]
    folders = [path for path in inputs if path.is_dir() and not bids_root(path)]
    inputs += [path for folder in folders for path in recordings_in(folder)]
    roots = {bids_root(path) for path in inputs[: len(args.file)]} - {None}
    for option, given in (("--table", args.table), ("--out", args.out)):
        if given is None or not (path := given.expanduser()).is_file():
            continue
        in_bids = bool(roots & {path.absolute().parent, bids_root(path)})
        is_sidecar = in_bids and path.name.endswith(_BIDS_TABLES)
        if is_sidecar or any(p.exists() and p.samefile(path) for p in inputs):
            raise ValueError(
                f"{option} names {given}, which is an input and is never replaced. "
                "Give the report (.html) and the table names of their own."
            )
    check_report_path(args)
    if args.table is not None:
        check_table_path(args.table, args.overwrite)


def _table(analysis: Analysis, epochs: mne.BaseEpochs) -> pd.DataFrame:
    """Return a row for each epoch, with its place in the files, or each response."""
    if analysis.main is None:
        if {"at", "oddball"} & analysis.settings.keys() and analysis.responses:
            responses = analysis.responses
            return responses.summed if analysis.design.every else responses.harmonics
        why = " ".join(analysis.cautions.left_out.values())
        raise ValueError(f"--table was not written, as nothing was decoded. {why}")
    trials = analysis.main.to_data_frame()
    for column in ("onset", "file"):
        if epochs.metadata is not None and column in epochs.metadata:
            trials.insert(
                1, column, epochs.metadata[column].to_numpy()[trials["epoch"]]
            )
    return trials
