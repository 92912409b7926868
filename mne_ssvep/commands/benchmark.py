"""Compare decoders over many subjects, and write a group report.

Finished subjects are kept, so a run that was killed resumes when it is repeated. The
exit status is 1 if any subject failed; the others are still reported.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._options import (
    add_report_options,
    add_stimulus_options,
    add_worker_options,
    progress,
    refuse_stimuli_twice,
    stated_stimuli,
)
from ._reporting import check_report_path, save_report, say, say_wrapped

if TYPE_CHECKING:
    from ..evaluation.group import Study

DECODERS = ("HarmonicMixture", "HarmonicGLRT", "RPT", "FBCCA", "CCA")
CACHE = "ssvep-benchmark-cache"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    _add_data_options(parser)
    _add_comparison_options(parser)
    running = parser.add_argument_group("running")
    add_worker_options(running)
    running.add_argument(
        "--cache-dir",
        type=Path,
        metavar="FOLDER",
        help=f"where finished subjects are kept (default: {CACHE} beside the report)",
    )
    parser.add_argument(
        "--table",
        type=Path,
        metavar="FILE",
        help="also write each subject's results, as .csv, .tsv or .xlsx",
    )
    add_report_options(parser, "ssvep-benchmark.html")


def run(args: argparse.Namespace) -> int:
    """Run the study, and return 1 if a subject failed."""
    from .._utils.log import log_level
    from ..evaluation.study import run_study
    from ..io.export import write_table
    from ..report.group import make_group_report

    _check_arguments(args)
    with log_level("error"):
        decoders = _decoders(args.decoders, _settings(args))
    study = run_study(
        args.dataset or args.files,
        decoders,
        durations=args.durations,
        gaze_shift=args.gaze_shift,
        cv=args.cv,
        groups=args.groups,
        waits=args.waits,
        with_labels=[name for name in decoders if "+labels" in name],
        transfer=[name for name in decoders if "+transfer" in name],
        subjects=args.subjects,
        path=args.path,
        cache_dir=args.cache_dir or args.out.parent / CACHE,
        n_jobs=args.n_jobs,
        scheduler=args.scheduler,
        verbose="info",
    )
    _print_summary(study)
    if args.table is not None:
        write_table(study.table, args.table, args.overwrite)
        say(f"Wrote {args.table}")
    progress("Drawing the report")
    with log_level("warning"):
        report = make_group_report(study, title=args.dataset or "SSVEP study")
    save_report(report, args)
    if study.failures:
        failed = ", ".join(map(repr, study.failures))
        print(f"mne-ssvep: error: these subjects failed: {failed}", file=sys.stderr)
    return int(bool(study.failures))


def _add_data_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("data")
    group.add_argument(
        "files", type=Path, nargs="*", help="an Epochs file (-epo.fif) for each subject"
    )
    group.add_argument(
        "--dataset",
        metavar="NAME",
        help="a public data set in place of files; it is downloaded if need be",
    )
    group.add_argument(
        "--subjects",
        "--subject",
        type=int,
        nargs="+",
        action="extend",
        metavar="N",
        help="of it (default: all)",
    )
    group.add_argument(
        "--path", type=Path, metavar="FOLDER", help="its data folder (default: MNE's)"
    )
    add_stimulus_options(group)
    group.add_argument(
        "--picks",
        nargs="+",
        metavar="NAME",
        help="channel names or types (default: the good data channels, or a data "
        "set's occipital ones)",
    )


def _add_comparison_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("comparison")
    seconds: dict[str, Any] = {"type": float, "metavar": "S"}
    group.add_argument(
        "--decoders",
        nargs="+",
        default=DECODERS,
        metavar="NAME",
        help="NAME+labels gives HarmonicMixture the labels, NAME+transfer a prior from "
        "the other subjects (leave-one-subject-out), and NAME+stop adds dynamic "
        f"stopping (default: {' '.join(DECODERS)})",
    )
    group.add_argument(
        "--durations",
        nargs="+",
        default=(0.5, 1, 2),
        help="the window lengths (default: 0.5 1 2)",
        **seconds,
    )
    group.add_argument(
        "--tmin",
        help="start of the window (default: 0, or a data set's latency)",
        **seconds,
    )
    group.add_argument("--waits", nargs="+", help="other starts to try", **seconds)
    group.add_argument(
        "--gaze-shift",
        default=0.5,
        help="the pause that the ITR allows for (default: %(default)s)",
        **seconds,
    )
    group.add_argument(
        "--cv", type=int, metavar="N", help="folds (default: leave out each block)"
    )
    group.add_argument(
        "--groups", metavar="COLUMN", help="the metadata to split by (default: block)"
    )


def _check_arguments(args: argparse.Namespace) -> None:
    """Refuse, before the work starts, what is unclear or cannot be written."""
    from ..datasets.catalogue import get_dataset
    from ..io.export import check_table_path

    if bool(args.files) == bool(args.dataset):
        raise ValueError("Name either the subjects' Epochs files, or a --dataset.")
    if args.dataset:
        get_dataset(args.dataset)
    refuse_stimuli_twice(args)
    check_report_path(args)
    if args.table is not None:
        table = args.table.expanduser().resolve()
        if args.stimuli and table == args.stimuli.expanduser().resolve():
            raise ValueError(f"--table names {args.table}, which is an input.")
        check_table_path(args.table, args.overwrite)


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    from .._utils.checks import given

    event_id = _event_id(args) if args.stimuli or args.freqs or args.phases else {}
    return stated_stimuli(args, event_id) | given(tmin=args.tmin, picks=args.picks)


def _event_id(args: argparse.Namespace) -> dict[str, int]:
    """Return one subject's events, which tell a name made of digits from a code."""
    from ..datasets.catalogue import get_dataset
    from ..io.runs import open_file

    for path in args.files:
        with suppress(ValueError, OSError):  # the study names that subject
            return open_file(path).event_id
    return get_dataset(args.dataset).event_id if args.dataset else {}


def _decoders(words: Sequence[str], settings: dict[str, Any]) -> dict[str, Any]:
    """Return the decoders by their names, which keep the suffixes."""
    from ..decoders.registry import decoder_class, with_settings
    from ..online import DynamicStopping

    decoders = {}
    for word in words:
        base, *extras = word.split("+")
        if not set(extras) <= {"labels", "stop", "transfer"}:
            raise ValueError(
                f"--decoders holds {word!r}; only +labels, +transfer and +stop may "
                "follow a name."
            )
        cls = decoder_class(base)
        name = "+".join([cls.__name__, *sorted(set(extras))])
        if name in decoders:
            raise ValueError(f"--decoders names {name} twice.")
        decoder = with_settings(cls(), **settings)
        decoders[name] = DynamicStopping(decoder) if "stop" in extras else decoder
    return decoders


def _print_summary(study: Study) -> None:
    from ..report.group import group_paragraphs, mean_table

    if study.reused:
        say(f"Reused the kept results of {len(study.reused)} subjects.\n")
    say_wrapped(group_paragraphs(study, study.compare()))
    say("Mean accuracy by window length")
    say(mean_table(study, "accuracy").to_string(index=False) + "\n")
