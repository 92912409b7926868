"""Choose flicker frequencies, predict their accuracy, and write the stimulus table."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import Any

from ._options import Options, add_overwrite_option, mains, parse_freqs
from ._reporting import say, say_wrapped


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    stimuli = parser.add_mutually_exclusive_group(required=True)
    stimuli.add_argument(
        "n_stimuli", nargs="?", type=int, metavar="M", help="how many to choose"
    )
    stimuli.add_argument(
        "--freqs",
        nargs="+",
        metavar="LABEL=HZ",
        help="assess these in place of choosing, such as left=12 right=15, or 12 15",
    )
    _add_setup_options(parser)
    _add_choice_options(parser)
    _add_prediction_options(parser)
    _add_output_options(parser)


def run(args: argparse.Namespace) -> None:
    """Print the plan, and write the files that were asked for."""
    _check_options(args)
    from ..io.export import write_table
    from ..stimuli import frame_table, write_stimuli
    from ..stimuli.safety import seizure_warning
    from ._plan import describe_plan

    freqs = _chosen(args) if args.freqs is None else _stated(args)
    phases = _phases(freqs, args.phase_step)
    # Made even if it is not written, as it refuses what the screen cannot show.
    frames = frame_table(
        freqs,
        phases,
        refresh_rate=args.refresh_rate,
        duration=args.trial,
        waveform=args.waveform or ("square" if args.grid == "frames" else "sine"),
    )
    say("\n\n".join(describe_plan(args, freqs, phases)) + "\n")
    say_wrapped(seizure_warning(filter(None, freqs.values())))
    if args.out:
        write_stimuli(args.out, freqs, phases, overwrite=args.overwrite)
        say(f"Wrote {args.out}")
    if args.frames:
        write_table(frames, args.frames, args.overwrite)
        say(f"Wrote {args.frames}")


def _add_setup_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the set-up")
    _number(group, "--refresh-rate", 60.0, "HZ", "the screen's true rate")
    _number(group, "--sfreq", 256.0, "HZ", "the sampling rate")
    _number(group, "--duration", 1.0, "S", "the window that will be decoded")
    _number(group, "--n-harmonics", 3, "N", "how many harmonics count")
    group.add_argument(
        "--line-freq",
        type=mains,
        default="auto",
        metavar="HZ",
        help="the mains to avoid, or 'none' (default: both 50 and 60)",
    )


def _add_choice_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the stimuli")
    group.add_argument(
        "--band",
        nargs=2,
        type=float,
        metavar=("LOW", "HIGH"),
        help="where to choose, in Hz (default: 8 16)",
    )
    group.add_argument(
        "--grid",
        choices=("any", "frames", "samples"),
        help="any frequency, or periods of whole frames or samples (default: any)",
    )
    group.add_argument(
        "--labels",
        nargs="+",
        metavar="LABEL",
        help="the events' names or codes, from the lowest frequency up",
    )
    _number(group, "--phase-step", 0.0, "DEG", "from each stimulus to the next")


def _add_prediction_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the prediction")
    group.add_argument(
        "--snr", type=float, metavar="DB", help="of one sample of one channel"
    )
    _number(group, "--n-channels", 1, "N", "channels with independent noise")
    _number(group, "--accuracy", 0.9, "FRACTION", "the accuracy to find a window for")


def _add_output_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("files (.csv, .tsv or .xlsx)")
    group.add_argument(
        "--out", type=Path, metavar="FILE", help="the table for --stimuli"
    )
    group.add_argument(
        "--frames", type=Path, metavar="FILE", help="the luminance of each frame"
    )
    _number(group, "--trial", 5.0, "S", "how long those frames last")
    group.add_argument(
        "--waveform",
        choices=("sine", "square"),
        help="of those frames (default: square with --grid frames, else sine)",
    )
    add_overwrite_option(group)


def _number(group: Options, flag: str, default: float, unit: str, meaning: str) -> None:
    group.add_argument(
        flag,
        type=type(default),
        default=default,
        metavar=unit,
        help=f"{meaning} (default: {default:g})",
    )


def _check_options(args: argparse.Namespace) -> None:
    """Refuse what would be ignored or cannot be written, before the work starts."""
    from ..io.export import check_table_path

    for name in ("band", "grid", "labels"):
        if args.freqs is not None and getattr(args, name) is not None:
            raise ValueError(f"--{name} is for choosing M stimuli, not for --freqs.")
    if args.labels and not len(set(args.labels)) == len(args.labels) == args.n_stimuli:
        raise ValueError(
            f"--labels needs {args.n_stimuli} different labels, got {args.labels}."
        )
    if not 0 < args.accuracy < 1:
        raise ValueError(
            f"--accuracy is a fraction below 1, such as 0.9; got {args.accuracy:g}."
        )
    paths = [check_table_path(p, args.overwrite) for p in (args.out, args.frames) if p]
    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError(f"--out and --frames both name {args.out}; name two files.")


def _chosen(args: argparse.Namespace) -> dict[Any, Any]:
    from .._utils.checks import given
    from ..stimuli import choose_frequencies

    hertz = choose_frequencies(
        args.n_stimuli,
        refresh_rate=args.refresh_rate,
        duration=args.duration,
        line_freq=args.line_freq,
        sfreq=args.sfreq,
        n_harmonics=args.n_harmonics,
        **given(band=args.band, grid=args.grid),
    )
    return dict(zip(args.labels, hertz, strict=True)) if args.labels else _named(hertz)


def _stated(args: argparse.Namespace) -> dict[Any, Any]:
    freqs = parse_freqs(args.freqs)
    return freqs if isinstance(freqs, dict) else _named(freqs)


def _named(hertz: Any) -> dict[Any, Any]:
    from ..stimuli import stimulus_table

    return stimulus_table(hertz).set_index("label")["frequency"].to_dict()


def _phases(freqs: dict[Any, Any], step: float) -> dict[Any, float]:
    flickers = [label for label, hertz in freqs.items() if hertz is not None]
    return {label: math.radians(k * step % 360) for k, label in enumerate(flickers)}
