"""Options that several subcommands share."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

MANY: dict[str, Any] = {"nargs": "+", "action": "extend"}
_REST = ("rest", "idle", "none")
_COLUMN = {"metavar": "COLUMN"}
_SECONDS = {"type": float, "metavar": "S"}
_NAMES = {"nargs": "+", "metavar": "NAME"}
_READING: dict[str, tuple[str, dict[str, Any]]] = {
    "sfreq": ("the sampling rate", {"type": float, "metavar": "HZ"}),
    "channels": ("the columns that are EEG, such as 2-9", {"nargs": "+", **_COLUMN}),
    "ch_names": ("their electrodes, in order, such as Oz O1 O2", _NAMES),
    "unit": ("of the samples: V, mV, uV, nV, or the volts of one count", {}),
    "marker_column": ("the column of trigger codes or text markers", _COLUMN),
    "freq_column": ("the column that holds the flicker's frequency", _COLUMN),
    "time_column": ("the column of time stamps", _COLUMN),
    "marker_field": ("the field that names a JSON marker", {"metavar": "KEY"}),
    "streams": ("the EEG and marker streams of an XDF file", _NAMES),
    "variable": (
        "the array of samples in a MATLAB, NumPy or HDF5 file",
        {"metavar": "NAME"},
    ),
    "axes": (
        "of an array of cut trials, in its order: channel, time, and trial or target "
        "with an optional block",
        {"nargs": "+", "metavar": "AXIS"},
    ),
    "onset": ("from its first sample to the flicker's start (default: 0)", _SECONDS),
    "marker_shift": ("seconds to add to every marker", _SECONDS),
    "ignore_gaps": (
        "take the rows as they are, even where packets seem lost",
        {"action": "store_true", "default": None},
    ),
    "encoding": ("the code page of text that is not Unicode, such as cp1251", {}),
}


class Options(Protocol):
    """A parser, or one of its groups."""

    def add_argument(self, *flags: Any, **settings: Any) -> argparse.Action:
        """Declare an option."""


def add_stimulus_options(parser: Options, *, phases: bool = True) -> None:
    """Add ``--freqs``, ``--phases`` and ``--stimuli``."""
    parser.add_argument(
        "--freqs",
        nargs="+",
        metavar="LABEL=HZ",
        help="each event's name or code and its flicker, such as 1=rest 2=13; or only "
        "the frequencies (default: event names such as 12Hz)",
    )
    if phases:
        parser.add_argument(
            "--phases",
            nargs="+",
            metavar="LABEL=PHASE",
            help="each flicker's phase with its unit, such as 2=0 3=90deg 4=1.5pi",
        )
    parser.add_argument(
        "--stimuli",
        type=Path,
        metavar="TABLE",
        help="CSV, TSV or xlsx with the columns label, frequency and maybe phase_deg, "
        "in place of --freqs",
    )


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add the options of ``io.read_raw``."""
    group = parser.add_argument_group(
        "reading an amplifier's file",
        "These override what is detected. COLUMN is a heading, a number or none.",
    )
    for name, (meaning, settings) in _READING.items():
        group.add_argument(flag(name), help=meaning, **settings)


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the arguments of ``io.read_raw`` that the options give."""
    values = {name: getattr(args, name) for name in _READING}
    return {name: value for name, value in values.items() if value is not None}


def add_prior_option(parser: Options) -> None:
    """Add ``--prior``."""
    parser.add_argument(
        "--prior",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="HarmonicMixture decoders saved from other subjects or sessions, from "
        "which the decoding starts",
    )


def flag(name: str) -> str:
    """Return the option for an argument, such as ``--line-freq`` for ``line_freq``."""
    return "--" + name.replace("_", "-")


def mains(word: str) -> float | str | None:
    """Read the value of ``--line-freq``."""
    if word.lower() in ("auto", "none"):
        return "auto" if word.lower() == "auto" else None
    try:
        return float(word)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{word!r} is not Hz or 'none'") from None


def add_window_options(parser: Options) -> None:
    """Add ``--tmin``, ``--tmax`` and ``--picks``."""
    parser.add_argument(
        "--tmin", type=float, metavar="S", help="start of the window (default: 0)"
    )
    parser.add_argument("--tmax", type=float, metavar="S", help="its end, excluded")
    parser.add_argument(
        "--picks",
        nargs="+",
        metavar="NAME",
        help="channel names or types (default: the good data channels)",
    )


def add_oddball_option(parser: Options) -> None:
    """Add ``--oddball``."""
    parser.add_argument(
        "--oddball",
        type=float,
        nargs=2,
        metavar=("HZ", "EVERY"),
        help="the base rate and the place of the oddball: 6 5 is every fifth at 6 Hz",
    )


def add_region_options(parser: Options, usual_average: str) -> None:
    """Add ``--rois`` and ``--roi-average``."""
    parser.add_argument(
        "--rois",
        metavar="NAME=CHANNELS",
        help="regions, such as back=O1,Oz,O2; contra@12=O2,PO8 holds for one tag",
        **MANY,
    )
    parser.add_argument(
        "--roi-average",
        choices=("signal", "amplitude"),
        help=f"what a region averages (default: {usual_average})",
    )


def add_worker_options(parser: Options) -> None:
    """Add ``--n-jobs`` and ``--scheduler``."""
    parser.add_argument(
        "--n-jobs", type=int, metavar="N", help="processes; -1 is one for each core"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="a Dask scheduler that does the work"
    )


def add_report_options(parser: Options, default: str) -> None:
    """Add ``--out``, ``--overwrite`` and ``--open``."""
    parser.add_argument(
        "--out",
        type=Path,
        default=Path(default),
        metavar="HTML",
        help="the report to write (default: %(default)s)",
    )
    add_overwrite_option(parser)
    parser.add_argument("--open", action="store_true", help="show it in a browser")


def add_overwrite_option(parser: Options) -> None:
    """Add ``--overwrite``."""
    parser.add_argument(
        "--overwrite", action="store_true", help="replace files that exist"
    )


def refuse_stimuli_twice(args: argparse.Namespace) -> None:
    """Refuse a stimulus table beside the options that it stands for."""
    if args.stimuli and (args.freqs or args.phases):
        raise ValueError("Give either --stimuli, or --freqs and --phases.")


def stated_stimuli(
    args: argparse.Namespace, event_id: Mapping[str, int]
) -> dict[str, Any]:
    """Return ``freqs`` and ``phases``, as far as the options give them."""
    from ..io.tables.stimuli import read_stimuli

    if args.stimuli is None:
        freqs = parse_freqs(args.freqs, event_id)
        phases = parse_phases(args.phases, event_id)
    else:
        encoding = getattr(args, "encoding", None)
        freqs, phases = read_stimuli(args.stimuli, event_id, encoding=encoding)
    stated = {"freqs": freqs, "phases": phases}
    return {name: value for name, value in stated.items() if value is not None}


def parse_freqs(words: Sequence[str] | None, event_names: Any = ()) -> Any:
    """Turn ``--freqs`` into ``freqs``; digits are a code, or an event's name."""
    if words is None:
        return None
    if not any("=" in word for word in words):
        return [_hertz(word, word) for word in words]
    return {
        label: None if value.lower() in _REST else _hertz(value, f"{label}={value}")
        for label, value in parse_pairs(
            words, "--freqs", "LABEL=HZ", event_names
        ).items()
    }


def parse_flickers(
    words: Sequence[str] | None, option: str
) -> list[float | None] | None:
    """Turn a frequency or ``rest`` for each file or trial into Hz or ``None``."""
    if words is None:
        return None
    return [None if k.lower() in _REST else _hertz(k, k, option) for k in words]


def read_priors(paths: Sequence[Path]) -> list[Any]:
    """Read ``--prior``."""
    from ..saved.reading import read_decoder

    priors = [read_decoder(path) for path in paths]
    for path, prior in zip(paths, priors, strict=True):
        if type(prior).__name__ != "HarmonicMixture":
            raise ValueError(
                f"--prior takes saved HarmonicMixture decoders, and {path} holds a "
                f"{type(prior).__name__}."
            )
    return priors


def parse_phases(words: Sequence[str] | None, event_names: Any = ()) -> Any:
    """Turn ``--phases`` into ``phases``, in radians; each states its unit."""
    from ..io.tables.stimuli import typed_phase

    if words is None:
        return None
    if not any("=" in word for word in words):
        return [typed_phase(word) for word in words]
    pairs = parse_pairs(words, "--phases", "LABEL=PHASE", event_names)
    return {label: typed_phase(value) for label, value in pairs.items()}


def parse_oddball(numbers: Sequence[float]) -> tuple[float, int]:
    """Turn ``--oddball`` into ``oddball``."""
    base, every = numbers
    if not every.is_integer() or every < 2:
        raise ValueError(
            "--oddball takes the base rate and a whole number: with 6 5, every fifth "
            f"stimulus at 6 Hz is odd, which is 1.2 Hz. Got {every:g}."
        )
    return base, int(every)


def parse_contrasts(labels: Sequence[Any] | None) -> list[tuple[Any, Any]] | None:
    """Turn ``--contrasts`` into pairs."""
    if not labels:
        return None
    if len(labels) % 2:
        raise ValueError(
            f"--contrasts takes conditions in pairs, got {len(labels)}: "
            f"{', '.join(map(repr, labels))}."
        )
    return list(zip(labels[::2], labels[1::2], strict=True))


def parse_regions(words: Sequence[str] | None) -> dict[str, Any] | None:
    """Turn ``--rois`` into ``rois``."""
    if not words:
        return None
    rois: dict[str, Any] = {}
    for key, channels in parse_pairs(words, "--rois", "NAME=CHANNEL,CHANNEL").items():
        name, _, tag = key.partition("@")
        if name in rois and not (tag and isinstance(rois[name], dict)):
            raise ValueError(f"--rois names {name!r} both with a tag and without.")
        if tag:
            rois.setdefault(name, {})[parse_tag(tag, "--rois")] = parse_list(channels)
        else:
            rois[name] = parse_list(channels)
    return rois


def parse_pairs(
    words: Sequence[str], option: str, form: str, event_names: Any = None
) -> dict[Any, str]:
    """Split words of this ``form``. With ``event_names``, each name is a label."""
    from ..io.tables.cells import typed_label

    pairs: dict[Any, str] = {}
    for word in words:
        name, _, value = (part.strip() for part in word.rpartition("="))
        if not name or not value:
            raise ValueError(f"{option} holds {word!r}; write each as {form}.")
        key = name if event_names is None else typed_label(name, event_names)
        if key in pairs:
            raise ValueError(f"{option} names {name!r} twice.")
        pairs[key] = value
    return pairs


def parse_list(text: str) -> list[str]:
    """Split a value at its commas."""
    return [item.strip() for item in text.split(",") if item.strip()]


def parse_tag(word: str, option: str) -> float | None:
    """Read a tag's frequency, or ``none``."""
    if word.lower() == "none":
        return None
    try:
        return float(word.lower().removesuffix("hz"))
    except ValueError:
        raise ValueError(f"{option} holds {word!r}, which is no frequency.") from None


def progress(message: str) -> None:
    """Say what is under way, apart from the results on standard output."""
    print(f"{message} ...", file=sys.stderr, flush=True)


def _hertz(value: str, word: str, option: str = "--freqs") -> float:
    try:
        return float(value.lower().removesuffix("hz"))
    except ValueError:
        raise ValueError(
            f"{option} holds {word!r}, and {value!r} is no frequency. Write Hz with a "
            "decimal point, or 'rest', with spaces between the values and with the "
            f"files before {option}."
        ) from None
