"""Show the flicker of a stimulus table, with LSL markers and the decoder's feedback.

Flicker can cause seizures. It starts after a warning and the space bar, and any key
stops it. With --simulate, a simulated amplifier answers the frames that were drawn.
"""

from __future__ import annotations

import argparse
import math
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..online.markers import DECISIONS_STREAM, TRIALS_STREAM
from ._options import Options, add_stimulus_options, flag, progress, stated_stimuli
from ._reporting import say, say_wrapped
from ._signals import ending_on_signals

if TYPE_CHECKING:
    import pandas as pd

    from ..presentation.trials import Targets

# The settings that only some modes read, so that a stated one can be refused.
_DEFAULTS = {
    "blocks": 3,
    "trial": 4.0,
    "pause": 1.5,
    "refresh_rate": 60.0,
    "screen": 1,
    "size": 0.6,
    "snr": -5.0,
    "speed": 1.0,
}
_NEEDS = {
    "snr": ["simulate"],
    "no_window": ["simulate"],
    "speed": ["no_window"],
    "refresh_rate": ["no_vsync", "no_window"],
}
_CONFLICTS = {
    "free": ("blocks", "pause"),
    "no_window": ("window", "screen", "size", "no_vsync", "photodiode", "free"),
    "stimuli": ("freqs", "phases"),
}
_SWITCH: dict[str, Any] = {"action": "store_true", "default": None}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_stimulus_options(parser)
    group = parser.add_argument_group("the trials")
    _number(group, "blocks", "N", "each cues every label once, in random order")
    _number(group, "trial", "S", "how long each flicker lasts")
    _number(group, "pause", "S", "how long each cue is shown before it")
    group.add_argument(
        "--free", help="no cues: flicker until a key, or for --trial", **_SWITCH
    )
    group.add_argument("--seed", type=int, help="of the order, and of --simulate")
    _add_picture(parser.add_argument_group("the picture"))
    _add_links(parser.add_argument_group("streams and files"))
    group = parser.add_argument_group("without hardware")
    group.add_argument(
        "--simulate",
        help="stream the EEG of a simulated subject, who looks at the cue, or with "
        "--free at the mouse",
        **_SWITCH,
    )
    _number(group, "snr", "DB", "of that response")
    group.add_argument(
        "--no-window", help="show nothing, and start when the EEG is read", **_SWITCH
    )
    _number(group, "speed", "FACTOR", "of --no-window")


def run(args: argparse.Namespace) -> None:
    """Run the experiment, and say how well the frames kept time."""
    _check_options(args)
    import numpy as np

    from ..io.export import write_table
    from ..online.lsl import confine_lsl, is_lsl_configured
    from ..presentation.links import Links
    from ..presentation.trials import Experiment
    from ..simulation.amplifier import SimulatedAmplifier

    targets, rng = _targets(args), np.random.default_rng(args.seed)
    order = None if args.free else targets.order(args.blocks, rng)
    amplifier = SimulatedAmplifier(args.snr, rng) if args.simulate else None
    if args.local or (args.simulate and not is_lsl_configured()):
        confine_lsl()
    with ending_on_signals(), ExitStack() as stack:
        links = stack.enter_context(
            closing(Links(args.outlet, args.feedback, amplifier))
        )
        screen, rate, warning = _open_screen(args, targets, stack)
        experiment = Experiment(screen, targets, rate, links, bool(args.photodiode))
        try:
            is_whole = experiment.run(warning, order, args.trial, args.pause)
        finally:
            if args.log and len(flips := experiment.flips):
                write_table(flips, args.log, args.overwrite)
                say(f"Wrote {args.log}")
    say_wrapped([_summary(experiment.flips, is_whole or bool(args.free))])


def _add_picture(group: Options) -> None:
    group.add_argument("--waveform", choices=("sine", "square"), default="sine")
    for name, default, meaning in (
        ("--contrast", 1.0, "the depth of the flicker; a lower one is gentler"),
        ("--gamma", 2.2, "of the screen"),
    ):
        meaning += " (default: %(default)s)"
        group.add_argument(name, type=float, default=default, metavar="X", help=meaning)
    _number(group, "size", "FRACTION", "a target's side, of its cell in the grid")
    group.add_argument(
        "--photodiode", help="repeat the cued flicker in the top left corner", **_SWITCH
    )
    _number(group, "screen", "N", "which screen to use")
    group.add_argument(
        "--window",
        nargs=2,
        type=int,
        metavar=("WIDTH", "HEIGHT"),
        help="a window in place of the full screen, which keeps time better",
    )
    group.add_argument(
        "--no-vsync",
        help="go on without a steady vertical sync, at the cost of the timing",
        **_SWITCH,
    )
    _number(group, "refresh_rate", "HZ", "with --no-vsync or --no-window")


def _add_links(group: Options) -> None:
    group.add_argument(
        "--outlet",
        default=TRIALS_STREAM,
        metavar="NAME",
        help="the marker stream to publish; the simulated EEG is NAME-eeg (default: "
        "%(default)s)",
    )
    group.add_argument(
        "--feedback",
        metavar="NAME",
        help=f"the --outlet of online (default: {DECISIONS_STREAM}, on this computer)",
    )
    group.add_argument(
        "--local",
        action="store_true",
        help="keep LSL's search on this machine, as --simulate does",
    )
    group.add_argument(
        "--log", type=Path, metavar="FILE", help="the time of each flip, as a table"
    )
    group.add_argument("--overwrite", action="store_true", help="replace that file")


def _number(group: Options, name: str, unit: str, meaning: str) -> None:
    default = _DEFAULTS[name]
    meaning += f" (default: {default:g})"
    group.add_argument(flag(name), type=type(default), metavar=unit, help=meaning)


def _check_options(args: argparse.Namespace) -> None:
    """Refuse what would be ignored or cannot be written, and fill the defaults in."""
    from .._utils.checks import check_number
    from ..io.export import check_table_path

    present = {name for name, value in vars(args).items() if value is not None}
    if not present & {"freqs", "stimuli"}:
        raise ValueError("Name the flickers with --stimuli TABLE, or --freqs 12 15.")
    for name, needed in _NEEDS.items():
        if name in present and present.isdisjoint(needed):
            raise ValueError(f"{flag(name)} needs {' or '.join(map(flag, needed))}.")
    for name, others in _CONFLICTS.items():
        if name in present and (clash := sorted(present.intersection(others))):
            raise ValueError(f"{flag(clash[0])} cannot go with {flag(name)}.")
    for name, default in _DEFAULTS.items():
        if name not in present:
            setattr(args, name, default)
    for name in (*_DEFAULTS, "contrast", "gamma"):
        check_number(
            getattr(args, name), flag(name), above=None if name == "snr" else 0
        )
    for name, most in (("contrast", 1), ("size", 0.75), ("snr", 100), ("blocks", 1000)):
        if (value := getattr(args, name)) > most:
            raise ValueError(f"{flag(name)} must be at most {most}, got {value:g}.")
    if args.window and min(args.window) < 100:
        raise ValueError(f"--window is in pixels, 100 or more; got {args.window}.")
    if args.free and "trial" not in present:
        args.trial = math.inf
    if args.log:
        path = check_table_path(args.log, args.overwrite).resolve()
        if args.stimuli and path == args.stimuli.expanduser().resolve():
            raise ValueError("--log names the file of --stimuli; choose another.")


def _targets(args: argparse.Namespace) -> Targets:
    from ..presentation.trials import Targets
    from ..stimuli import stimulus_table

    table = stimulus_table(**stated_stimuli(args, {}))
    return Targets.of(table, args.waveform, args.contrast, args.gamma)


def _open_screen(
    args: argparse.Namespace, targets: Targets, stack: ExitStack
) -> tuple[Any, float, str]:
    """Return the screen, its rate, and the warning that it shows."""
    from ..online.lsl import load_lsl
    from ..presentation.screen import NoScreen, Picture, Screen
    from ..presentation.timing import measure_refresh
    from ..stimuli.safety import seizure_warning

    clock, rate = load_lsl().local_clock, args.refresh_rate
    if args.no_window:
        targets.check(rate)
        progress("Waiting for a program to read the simulated EEG")
        return NoScreen(clock, rate, args.speed), rate, ""
    screen = Screen(
        targets.labels,
        clock,
        size=args.size,
        number=args.screen,
        window=args.window,
        paced_at=rate if args.no_vsync else None,
    )
    stack.callback(screen.close)
    paragraphs = [
        *seizure_warning(targets.freqs.tolist()),
        f"The targets cover {screen.flickering_share:.0%} of the picture, at a "
        f"contrast of {args.contrast:.0%}; --size and --contrast lower both. Stop at "
        "once if you feel unwell.",
        "The space bar starts, and Escape quits. Any key stops the flicker.",
    ]
    say_wrapped(paragraphs)
    page = Picture("\n\n".join(paragraphs))
    if not args.no_vsync:
        rate = measure_refresh(lambda: screen.show(page))
        progress(f"The screen shows {rate:.3f} frames a second")
    targets.check(rate)
    return screen, rate, page.text


def _summary(flips: pd.DataFrame, is_whole: bool) -> str:
    from .._utils.checks import listing

    if flips.empty:
        return "Ended before any flicker."
    dropped = flips.groupby("trial")["dropped"].sum()
    text = f"{'Showed' if is_whole else 'Stopped after'} {len(dropped)} trials"
    if not dropped.any():
        return f"{text}, with no dropped frame."
    return (
        f"{text}. {dropped.sum()} of {len(flips) + dropped.sum()} frames were dropped, "
        f"in the trials {listing(dropped.index[dropped > 0].tolist(), 20)}."
    )
