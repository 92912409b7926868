"""The report on many subjects, and its sections on a study of decoders."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import mne
import pandas as pd

from .. import viz
from .._utils.checks import given
from ..evaluation.group import Study
from ..tagging import FPVSResult, GroupResponses
from .design import Pair
from .group_responses import add_group_responses
from .group_tests import analyse_group
from .measures import ALPHA
from .page import Page, counted, open_report, paragraphs, picture, table

_LISTED = 12


def make_group_report(
    study: Study | GroupResponses | FPVSResult,
    *,
    contrasts: Sequence[Pair] | None = None,
    groups: Mapping[Any, Sequence[Any]] | None = None,
    within: Sequence[str] | None = None,
    between: Any = None,
    test: str = "t",
    correction: str = "fdr",
    title: str = "SSVEP study",
    report: mne.Report | None = None,
) -> mne.Report:
    """Return a report on a group of subjects: their responses, or their decoders.

    For responses, it shows each subject, the grand average and the tests, and holds
    tidy tables to save. For decoders, it shows their accuracy and compares them.

    Parameters
    ----------
    study : Study | mne_ssvep.tagging.GroupResponses | mne_ssvep.tagging.FPVSResult
        From :func:`run_study`, or from :func:`mne_ssvep.tagging.measure_group` or
        :func:`~mne_ssvep.tagging.fpvs`. The next six arguments are for responses.
    contrasts : list of tuple | None
        The pairs of conditions or levels to compare within subjects. ``None`` compares
        those that were measured at the same frequencies, if there are at most 12
        pairs; in a factorial design, only the attended with the ignored tag.
    groups : dict | None
        Independent groups to compare, each with the names of its subjects, such as
        ``{"patients": [1, 2, 3], "controls": [4, 5, 6]}``.
    within : list of str | None
        The factors of the ANOVA within subjects. ``None`` takes those of ``by``, with
        attention in place of the cue, or else three or more conditions as one factor.
    between : str | list of str | dict | None
        Its factors between subjects, as in
        :meth:`mne_ssvep.tagging.GroupResponses.anova`.
    test : "t" | "t2circ" | "hotelling"
        As in :meth:`mne_ssvep.tagging.GroupResponses.contrast`. The t-test is on the
        sum of the harmonics, and the others are on each harmonic.
    correction : "fdr" | "bonferroni" | "cluster"
        The correction of these comparisons over channels.
    title : str
        The title of a new report.
    report : mne.Report | None
        A report to add to.

    Returns
    -------
    report : mne.Report
        It saves as one HTML file.

    Examples
    --------
    >>> from mne_ssvep import run_study, simulate_epochs
    >>> recordings = {k: simulate_epochs([12, 15], rng=k) for k in (1, 2)}
    >>> study = run_study(recordings, ["CCA", "RPT"], durations=[1], verbose=False)
    >>> report = make_group_report(study)
    >>> report.save("study.html")  # doctest: +SKIP
    """
    if isinstance(study, FPVSResult):
        study = study.group
    if not isinstance(study, Study | GroupResponses):
        raise TypeError(
            "study must come from run_study or tagging.measure_group, got "
            f"{type(study).__name__}."
        )
    report, prefix = open_report(report, title)
    if isinstance(study, GroupResponses):
        analysis = analyse_group(
            study, contrasts, groups, test, correction, within, between
        )
        add_group_responses(report, prefix, analysis)
    elif (test, correction) != ("t", "fdr") or given(
        contrasts=contrasts, groups=groups, within=within, between=between
    ):
        raise ValueError(
            "contrasts, groups, within, between, test and correction are for the "
            "responses of tagging.measure_group. A study's decoders are always "
            "compared in pairs."
        )
    else:
        _add_study(report, prefix, study)
    return report


def _add_study(report: mne.Report, prefix: str, study: Study) -> None:
    pairs, gaze_shift = study.compare(), study.table["gaze_shift"].max()
    page = Page(report, prefix + "Summary")
    page.add("The answer", paragraphs(group_paragraphs(study, pairs)))
    page.add(
        "Accuracy and information transfer rate",
        picture(
            viz.plot_study(study, show=False),
            f"The information transfer rate (ITR) allows {gaze_shift:g} s for the gaze "
            "to shift. A grey line joins the results of one subject.",
        ),
    )
    page.add("Mean accuracy", table(mean_table(study, "accuracy")))
    page.add("Mean ITR (bits/min)", table(mean_table(study, "itr")))
    if len(pairs):
        _add_comparisons(Page(report, prefix + "Paired comparisons"), study, pairs)
    _add_subjects(Page(report, prefix + "Subjects"), study)


def group_paragraphs(study: Study, pairs: pd.DataFrame) -> list[str]:
    """Say who was studied, and which differences in accuracy hold."""
    n_subjects = study.table["subject"].nunique()
    opening = f"{n_subjects} of {n_subjects + len(study.failures)} subjects finished."
    if study.failures:
        opening += f" Failed, and left out: {', '.join(study.failures)}."
    top, fast = (
        summary.iloc[int(summary["mean"].argmax())]
        for summary in map(study.summary, ("accuracy", "itr"))
    )
    texts = [
        f"{opening} The highest mean accuracy is {top['mean']:.1%} ({top['decoder']}, "
        f"{_window(top)}), and the highest mean information transfer rate "
        f"{fast['mean']:.1f} bits a minute ({fast['decoder']}, {_window(fast)})."
    ]
    clear = pairs[(pairs["p_holm"] < ALPHA) & pairs["same_epochs"]]
    for _, pair in clear.sort_values("p_holm", kind="stable")[:_LISTED].iterrows():
        names = [pair["decoder"], pair["other"]]
        better, worse = names if pair["difference"] > 0 else names[::-1]
        texts.append(
            f"At {_window(pair)}, {better} is {100 * abs(pair['difference']):.1f} "
            f"points above {worse} (corrected p = {pair['p_holm']:.2g})."
        )
    if len(clear) > _LISTED:
        texts.append(f"The report's table has {len(clear) - _LISTED} more.")
    if len(pairs) and clear.empty:
        # Even where every subject agrees, p is 2 / 2^subjects before the correction.
        too_few = len(pairs) * 2.0 ** (1 - n_subjects) >= ALPHA
        texts.append(
            f"No difference in accuracy is significant at {ALPHA:.0%}, corrected for "
            f"{counted(len(pairs), 'comparison')}."
            + " With so few subjects, none could be."
            * too_few
        )
    if not pairs["same_epochs"].all():
        texts.append(
            "The decoders were not all scored on the same epochs, as when only some "
            "model the rest class. Such accuracies cannot be compared directly."
        )
    return texts


def mean_table(study: Study, metric: str) -> pd.DataFrame:
    """Return the mean over the subjects, with a row for each decoder."""
    summary = study.summary(metric)
    spell = "{:.1f}" if metric == "itr" else "{:.1%}"
    wide = _wide(summary, ["decoder"], summary["mean"].map(spell.format))
    protocols = study.table.groupby("decoder")["protocol"].unique().map(", ".join)
    return wide.assign(Protocol=wide["Decoder"].map(protocols))


def _add_comparisons(page: Page, study: Study, pairs: pd.DataFrame) -> None:
    page.add(
        "How they are made",
        paragraphs(
            [
                "Each difference is the first decoder's result minus the second's in "
                "the same subject. The interval of its mean is Student's, and is not "
                "corrected. p is from Wilcoxon's two-sided signed-rank test, and "
                "Holm's method corrects it for all rows of its table."
            ],
        ),
    )
    page.add("Differences in accuracy (points)", table(_pair_table(pairs, 100)))
    page.add(
        "Differences in ITR (bits/min)", table(_pair_table(study.compare("itr"), 1))
    )


def _pair_table(pairs: pd.DataFrame, scale: float) -> pd.DataFrame:
    def spell(column: str) -> pd.Series:
        return (scale * pairs[column]).map("{:+.1f}".format)

    interval = spell("ci_low") + " to " + spell("ci_high")
    return pd.DataFrame(
        {
            "Window": pairs.apply(_window, axis=1),
            "First": pairs["decoder"],
            "Second": pairs["other"],
            "Difference": spell("difference"),
            "95% interval": interval.where(pairs["n_subjects"] > 1, "none"),
            "Higher in": pairs["n_higher"],
            "Lower in": pairs["n_lower"],
            "p": pairs["p"].map("{:.2g}".format),
            "Corrected p": pairs["p_holm"].map("{:.2g}".format),
            "Same epochs": pairs["same_epochs"].map({True: "yes", False: "no"}),
        }
    )


def _add_subjects(page: Page, study: Study) -> None:
    keys = study.table[["subject", "decoder", *study.window_columns]]
    percent = study.table["accuracy"].map("{:.0%}".format)
    page.add("Accuracy", table(_wide(keys, ["subject", "decoder"], percent)))
    notes = study.table.loc[study.table["note"] != "", ["subject", "decoder", "note"]]
    problems = {
        "Failures": pd.DataFrame(study.failures.items(), columns=["subject", "error"]),
        "Warnings": pd.DataFrame(
            [(", ".join(names), text) for text, names in study.warnings.items()],
            columns=["subjects", "warning"],
        ),
        "Epochs that were not scored": notes.drop_duplicates(),
    }
    for title, frame in problems.items():
        if len(frame):
            page.add(title, table(frame.rename(columns=str.capitalize)))


def _wide(rows: pd.DataFrame, keys: list[str], cells: pd.Series) -> pd.DataFrame:
    """Spread the cells over a column for each window, and keep the order of rows."""
    long = rows[keys].assign(window=rows.apply(_window, axis=1), cell=cells)
    wide = long.pivot(index=keys, columns="window", values="cell")
    rows = long[keys].drop_duplicates().join(wide[long["window"].unique()], on=keys)
    return rows.rename(columns={key: key.capitalize() for key in keys})


def _window(row: pd.Series) -> str:
    start = f" from {row['wait']:g} s" if "wait" in row else ""
    return f"{row['duration']:g} s{start}"
