"""Analyse a frequency-tagging study, and write the group report.

The study is a BIDS root, a folder with a file or a subfolder for each subject, or the
subjects' files. Examples:

  mne-ssvep group study --attended left=12 right=17 --by cue load --tmin 0.5 --tmax 4
  mne-ssvep group faces --oddball 6 5 --rois rOT=P8,PO8,P10 --between group
  mne-ssvep group meg --at 63 --reference MISC001 --by cue --picks grad
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._options import (
    MANY,
    Options,
    add_oddball_option,
    add_region_options,
    add_report_options,
    add_window_options,
    add_worker_options,
    mains,
    parse_contrasts,
    parse_freqs,
    parse_list,
    parse_oddball,
    parse_pairs,
    parse_regions,
    parse_tag,
    progress,
)
from ._reporting import check_report_path, save_report, say, say_wrapped

if TYPE_CHECKING:
    from ..report.group_tests import GroupAnalysis

_READING = ("task", "session", "conditions", "onset_marker")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    _add_data(parser.add_argument_group("data"))
    _add_design(parser.add_argument_group("design"))
    _add_measures(parser.add_argument_group("measures"))
    _add_tests(parser.add_argument_group("tests"))
    add_worker_options(parser.add_argument_group("running"))
    for name, what in (("table", "each subject's sums"), ("trials", "single trials")):
        parser.add_argument(
            f"--{name}",
            type=Path,
            metavar="FILE",
            help=f"also write {what}, as .csv, .tsv or .xlsx",
        )
    add_report_options(parser, "ssvep-group.html")


def run(args: argparse.Namespace) -> None:
    """Measure the subjects, test the group, and write the report and the tables."""
    from .._utils.log import log_level
    from ..io.export import write_table
    from ..report.group_responses import add_group_responses
    from ..report.group_tests import analyse_group
    from ..report.page import open_report
    from ..tagging import measure_group

    _check_outputs(args)
    settings, contrasts = _settings(args), parse_contrasts(args.contrasts)
    subjects = args.study if args.study[1:] else args.study[0]
    if not args.study[1:] and args.study[0].is_file():
        raise ValueError(
            f"{args.study[0]} is one subject. Name the study's folder, or use "
            "mne-ssvep report."
        )
    progress("Measuring the subjects")
    with log_level("warning"):
        group = measure_group(subjects, **settings)
        group = group.normalize() if args.normalize else group
        progress("Testing the group")
        analysis = analyse_group(
            group, contrasts, None, "t", args.correction, args.within, args.between
        )
        progress("Drawing the report")
        name = args.study[0].resolve()
        report, _ = open_report(None, (name.parent if args.study[1:] else name).name)
        add_group_responses(report, "", analysis)
    _print_summary(analysis)
    for path, make in (
        (args.table, lambda: group.to_data_frame(summed=True)),
        (args.trials, group.trials),
    ):
        if path is not None:
            write_table(analysis.with_between(make()), path, args.overwrite)
            say(f"Wrote {path}")
    save_report(report, args)


def _add_data(group: Options) -> None:
    group.add_argument(
        "study", type=Path, nargs="+", help="a BIDS root or a folder, or the files"
    )
    for entity in ("task", "session"):
        group.add_argument(f"--{entity}", help=f"the BIDS {entity} to analyse")
    group.add_argument("--exclude", metavar="SUBJECT", help="to leave out", **MANY)
    group.add_argument(
        "--conditions",
        metavar="LABEL",
        help="the events that are trials (default: all)",
        **MANY,
    )
    group.add_argument(
        "--onset-marker",
        metavar="LABEL",
        help="the event at which the flicker starts, if the trial's event is its cue",
    )
    add_window_options(group)


def _add_design(group: Options) -> None:
    group.add_argument(
        "--at",
        type=float,
        metavar="HZ",
        help="the tags in view in every trial",
        **MANY,
    )
    add_oddball_option(group)
    group.add_argument(
        "--freqs",
        metavar="LABEL=HZ",
        help="each event's own flicker (default: event names such as 12Hz)",
        **MANY,
    )
    group.add_argument(
        "--by",
        metavar="COLUMN",
        help="the factors: columns of events.tsv or of the metadata, or event tags as "
        "in cue=left,right (default: each event is a condition)",
        **MANY,
    )
    group.add_argument(
        "--attended",
        metavar="LEVEL=HZ",
        help="the tag that each level attends to, such as left=12 right=17",
        **MANY,
    )
    group.add_argument(
        "--reference",
        metavar="CHANNEL",
        help="a photodiode, or one for each tag as in 63=MISC001",
        **MANY,
    )


def _add_measures(group: Options) -> None:
    add_region_options(group, "amplitude by fpvs or with a photodiode")
    group.add_argument(
        "--average",
        choices=("power", "signal", "fpvs"),
        help="how trials are averaged (default: fpvs for an oddball, signal with a "
        "photodiode, and else power)",
    )
    group.add_argument(
        "--n-harmonics", type=int, default=3, metavar="N", help="to sum (default: 3)"
    )
    group.add_argument(
        "--line-freq",
        type=mains,
        default="auto",
        metavar="HZ",
        help="the mains, or none",
    )
    group.add_argument(
        "--normalize",
        action="store_true",
        help="divide by each subject's mean amplitude for each tag",
    )
    group.add_argument(
        "--length",
        type=float,
        metavar="S",
        help="follow the response in sliding windows this long (default: 0.5 s or four "
        "cycles with --attended; 0 for none)",
    )


def _add_tests(group: Options) -> None:
    group.add_argument(
        "--within",
        metavar="FACTOR",
        help="of the ANOVA (default: those of --by, with attention for the cue)",
        **MANY,
    )
    group.add_argument(
        "--between", metavar="COLUMN", help="columns of participants.tsv", **MANY
    )
    group.add_argument(
        "--contrasts",
        metavar="LABEL",
        help="pairs of conditions or levels to test against each other",
        **MANY,
    )
    group.add_argument(
        "--correction",
        choices=("fdr", "bonferroni", "cluster"),
        default="fdr",
        help="of the contrasts, over channels (default: %(default)s)",
    )


def _check_outputs(args: argparse.Namespace) -> None:
    """Refuse, before the work starts, what cannot or must not be written."""
    from ..io.export import check_table_path

    check_report_path(args)
    paths = [path.expanduser().resolve() for path in (args.table, args.trials) if path]
    if len(set(paths)) < len(paths):
        raise ValueError("--table and --trials name the same file.")
    inputs = {path.expanduser().resolve() for path in args.study}
    for path in paths:
        check_table_path(path, args.overwrite)
        stem = path.stem.lower()
        of_the_study = stem.startswith("sub-") or stem.endswith(
            ("events", "participants")
        )
        if path.exists() and inputs & {path, *(path.parents if of_the_study else ())}:
            raise ValueError(f"{path} is part of the study. Choose another name.")


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    """Return the arguments of ``measure_group``."""
    from .._utils.checks import given
    from ..tagging.time_course import default_length

    names = (
        "at",
        "tmin",
        "tmax",
        "picks",
        "n_harmonics",
        "exclude",
        "n_jobs",
        "scheduler",
    )
    settings = given(**{name: getattr(args, name) for name in names})
    reading = given(**{name: getattr(args, name) for name in _READING})
    settings |= {"freqs": parse_freqs(args.freqs), "reading": reading}
    settings |= {"line_freq": args.line_freq, "by": _factors(args.by)}
    settings |= {"rois": parse_regions(args.rois), "roi_average": args.roi_average}
    average, length = "power", args.length
    if args.oddball:
        settings["oddball"], average = parse_oddball(args.oddball), "fpvs"
    if args.attended:
        pairs = parse_pairs(args.attended, "--attended", "LEVEL=HZ")
        attended = {k: parse_tag(v, "--attended") for k, v in pairs.items()}
        settings["attended"] = attended
        if (
            length is None
            and (slowest := min(filter(None, attended.values()), default=0)) > 0
        ):
            length = default_length(slowest)
    if args.reference:
        settings["reference"], average = _reference(args.reference), "signal"
        if args.rois:  # sensors on either side of a source have opposite signs
            settings["roi_average"] = args.roi_average or "amplitude"
    return settings | {"average": args.average or average, "length": length or None}


def _factors(words: list[str] | None) -> Any:
    if not words or not any("=" in word for word in words):
        return words
    pairs = parse_pairs(words, "--by", "FACTOR=TAG,TAG, or all as columns")
    return {name: parse_list(tags) for name, tags in pairs.items()}


def _reference(words: list[str]) -> Any:
    if not words[1:] and "=" not in words[0]:
        return words[0]
    pairs = parse_pairs(words, "--reference", "HZ=CHANNEL")
    return {parse_tag(tag, "--reference"): channel for tag, channel in pairs.items()}


def _print_summary(analysis: GroupAnalysis) -> None:
    from ..report.group_responses import answer_paragraphs, average_table

    say(average_table(analysis).to_string(index=False) + "\n")
    say_wrapped(answer_paragraphs(analysis))
