"""Decode a live LSL stream, or replay a recording as if it were one.

Each change of state is shown and published as an LSL marker, beside a stream with the
state and a heartbeat. --log gets every decision as a line of JSON. Ctrl-C ends it.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from .._utils.files import check_output
from ..online.markers import DECISIONS_STREAM, TRIALS_STREAM
from ._options import (
    add_overwrite_option,
    add_prior_option,
    add_reading_options,
    add_stimulus_options,
    add_window_options,
    flag,
    reading_options,
)

FALSE_PER_MINUTE = 0.5

# Each option, those that make no sense beside it, and why.
_CONFLICTS = {
    "decoder": (
        ("freqs", "stimuli", "method", "tmin", "tmax", "picks", "prior"),
        "a saved decoder has its own settings",
    ),
    "stimuli": (("freqs",), "the table gives the frequencies"),
    "error_rate": (("dwell", "refractory", "threshold"), "the evidence decides"),
    "false_per_minute": (
        ("dwell", "threshold", "error_rate", "markers"),
        "that rate sets when a sliding window selects",
    ),
    "record_markers": (("markers", "replay"), "its markers are recorded"),
    "rest": (("threshold",), "it learns the threshold"),
    "markers": (("dwell",), "each trial has one window"),
}
_NEEDS = {
    "speed": ["replay"],
    "events": ["replay", "markers"],
    "onsets": ["markers"],
    "record_markers": ["record"],
}
_POSITIVE = {
    "step",
    "rest",
    "scale",
    "duration",
    "timeout",
    "dwell",
    "false_per_minute",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_stimulus_options(parser, phases=False)
    add_window_options(parser)
    _add_decoding(parser)
    _add_input(parser)
    _add_output(parser)
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    """Decode until the stream ends or the user interrupts."""
    _check_options(args)
    from ._session import run_session

    run_session(args, FALSE_PER_MINUTE)


def _add_decoding(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("decoding")
    group.add_argument(
        "--decoder",
        type=Path,
        metavar="FILE",
        help="a saved decoder or DynamicStopping, in place of --freqs and the window",
    )
    add_prior_option(group)
    group.add_argument(
        "--method",
        metavar="NAME",
        help="the decoder for --freqs (default: HarmonicGLRT, or HarmonicMixture "
        "with --prior; the window is 2 s)",
    )
    group.add_argument(
        "--step",
        type=float,
        default=0.1,
        metavar="S",
        help="the time between decisions (default: %(default)s)",
    )
    group.add_argument(
        "--false-per-minute",
        type=float,
        metavar="R",
        help="select as early as this rate of false selections at rest allows "
        f"(default: {FALSE_PER_MINUTE}, unless --dwell or --threshold is given)",
    )
    group.add_argument(
        "--dwell", type=int, metavar="N", help="select after this many wins in a row"
    )
    group.add_argument(
        "--refractory", type=float, metavar="S", help="idle time after a selection"
    )
    group.add_argument(
        "--threshold", type=float, metavar="SCORE", help="idle at or below this score"
    )
    group.add_argument(
        "--rest",
        type=float,
        metavar="S",
        help="take the first seconds as rest, and learn from them how it scores",
    )
    group.add_argument(
        "--error-rate",
        type=float,
        metavar="FRACTION",
        help="stop each trial as soon as it is this sure, in place of sliding",
    )


def _add_input(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("input")
    source = group.add_mutually_exclusive_group()
    source.add_argument(
        "--stream", metavar="NAME", help="the LSL stream (default: the only one)"
    )
    source.add_argument(
        "--replay", type=Path, metavar="FILE", help="a continuous recording"
    )
    group.add_argument(
        "--markers",
        nargs="?",
        const="",
        metavar="NAME",
        help="decide once a trial, at the markers of this LSL stream; with --replay, "
        "at the recording's events",
    )
    group.add_argument(
        "--onsets",
        nargs="+",
        metavar="TEXT",
        help="the markers that start a trial (default: all; with --replay, those that "
        "name a stimulus)",
    )
    group.add_argument(
        "--events", type=Path, metavar="FILE", help="the events of --replay"
    )
    group.add_argument(
        "--speed",
        type=float,
        metavar="FACTOR",
        help="of --replay; inf is as fast as possible (default: 1)",
    )
    group.add_argument(
        "--scale",
        type=float,
        default=1.0,
        metavar="FACTOR",
        help="multiplies the samples: 1e-6 for microvolts that do not state their unit",
    )
    group.add_argument(
        "--duration", type=float, metavar="S", help="end after this much of the stream"
    )
    group.add_argument(
        "--timeout",
        type=float,
        default=10.0,
        metavar="S",
        help="how long to look for a stream at the start (default: %(default)s)",
    )
    group.add_argument(
        "--local",
        action="store_true",
        help="look for streams on this machine only, as --replay does",
    )


def _add_output(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--log", metavar="FILE", help="write JSON lines here; - is standard output"
    )
    group.add_argument(
        "--record",
        type=Path,
        metavar="FILE",
        help="keep the EEG, markers and decisions, such as in session_raw.fif",
    )
    group.add_argument(
        "--record-markers",
        metavar="NAME",
        help="the marker stream to record without --markers (default: "
        f"{TRIALS_STREAM}, on this computer)",
    )
    add_overwrite_option(group)
    group.add_argument(
        "--outlet",
        default=DECISIONS_STREAM,
        metavar="NAME",
        help="the marker stream to publish, beside NAME-state (default: %(default)s)",
    )
    group.add_argument("--no-outlet", action="store_true", help="publish none")


def _check_options(args: argparse.Namespace) -> None:
    """Refuse what would be ignored or cannot be written, before the work starts."""
    from .._utils.checks import check_number

    present = {name for name, value in vars(args).items() if value is not None}

    if not present & {"freqs", "stimuli", "decoder"}:
        raise ValueError(
            "Name the flickers with --freqs 12 15, or give --decoder FILE."
        )
    for name, (others, reason) in _CONFLICTS.items():
        if name in present and (clash := sorted(present & set(others))):
            raise ValueError(f"{flag(clash[0])} cannot go with {flag(name)}: {reason}.")
    for name, needed in _NEEDS.items():
        if name in present and not present >= set(needed):
            raise ValueError(f"{flag(name)} needs {' and '.join(map(flag, needed))}.")
    if args.markers is not None and bool(args.markers) == bool(args.replay):
        raise ValueError(
            "--markers takes the name of an LSL marker stream, and no name with "
            "--replay."
        )
    if {"prior", "error_rate", "rest"} <= present:
        raise ValueError(
            "--rest cannot go with both --prior and --error-rate: the noise is then "
            "learned from the trials."
        )
    for name in present & _POSITIVE:
        check_number(getattr(args, name), flag(name), above=0)
    if args.error_rate is not None:
        check_number(args.error_rate, "--error-rate (a fraction)", above=0, below=1)
    if args.speed is not None and not args.speed > 0:
        raise ValueError(f"--speed must be above 0, or inf; got {args.speed}.")
    if args.replay is None and (stated := reading_options(args)):
        raise ValueError(f"{flag(next(iter(stated)))} is for the file of --replay.")
    _check_files(args)


def _check_files(args: argparse.Namespace) -> None:
    from ..online.recorder import check_record_path

    written = {}
    if args.log not in (None, "-"):
        written["log"] = check_output(args.log, args.overwrite)
    if args.record is not None:
        written["record"] = check_record_path(args.record, args.overwrite)
    names = ("replay", "decoder", "events", "stimuli")
    taken = [(name, getattr(args, name)) for name in names]
    taken += [("prior", file) for file in args.prior or ()]
    for output, path in written.items():
        for name, file in taken:
            if file is not None and file.expanduser().resolve() == path.resolve():
                raise ValueError(
                    f"{flag(output)} names the file of {flag(name)}; choose another."
                )
        taken.append((output, path))
