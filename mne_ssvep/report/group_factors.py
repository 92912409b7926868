"""The sections on a group's factorial design: its ANOVA, and its time courses."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .. import viz
from ..viz.scalp import draw_channels, mappable
from .group_tests import FEW_CHANNELS, GroupAnalysis, effect_rows
from .measures import ALPHA
from .page import Page, download, joined, number, p_value, picture, table
from .responses import MOST_PANELS

_MOST_COMPARED = 3  # pairs of time courses; each takes a permutation test


def anova_paragraphs(analysis: GroupAnalysis) -> list[str]:
    """State the effects as a paper would, for each flicker and region."""
    if analysis.anova is None:
        return []
    rows, texts = effect_rows(analysis), []
    few = analysis.anova["channel"].nunique() <= FEW_CHANNELS
    places = [_place(row, few) for row in rows.to_dict("records")]
    for place, own in rows.groupby(np.array(places), sort=False):
        spelt = {
            found: joined((_effect(row, few) for row in part.to_dict("records")), 16)
            for found, part in own.groupby("significant")
        }
        texts.append(
            f"ANOVA of the {analysis.measure}{place}."
            + (f" Significant: {spelt[True]}." if True in spelt else "")
            + (f" Not significant: {spelt[False]}." if False in spelt else "")
        )
    return texts


def anova_table(analysis: GroupAnalysis) -> pd.DataFrame:
    """Return a row of text for each effect."""
    rows = effect_rows(analysis)
    columns: dict[str, Any] = {
        "Effect": [_effect_name(effect) for effect in rows["effect"]]
    }
    if "flicker" in rows:
        columns["Hz"] = [f"{hertz:.4g}" for hertz in rows["flicker"]]
    columns |= {
        "Channel": rows["channel"].tolist(),
        "F": [_f_ratio(row) for row in rows.to_dict("records")],
        "ε": [f"{epsilon:.2f}" for epsilon in rows["epsilon"]],
        "Partial η²": [f"{size:.2f}" for size in rows["effect_size"]],
        "p": [p_value(p) for p in rows["p_corrected"]],
        "Subjects": rows["n_subjects"].tolist(),
    }
    if "n_significant" in rows:
        counts = zip(rows["n_significant"], rows["n_channels"], strict=True)
        columns["Significant channels"] = [f"{n} of {total}" for n, total in counts]
    return pd.DataFrame(columns)


def add_anova(page: Page, analysis: GroupAnalysis) -> None:
    """Show the effects, the cell means, and where on the scalp the effects lie."""
    page.explain_absence("The ANOVA")
    if (found := analysis.anova) is None:
        return
    caption = (
        "The degrees of freedom are corrected for sphericity by Greenhouse and "
        "Geisser's ε. p is corrected for the false discovery rate over channels or "
        "regions, and not over the effects."
    )
    if found["channel"].nunique() > FEW_CHANNELS:
        caption += " Each row shows the channel with the smallest p."
    page.add(
        "Effects", table(anova_table(analysis), caption), download(found, "anova.csv")
    )
    page.add("Cell means", *_interactions(analysis))
    placed, info = analysis.placed(found)
    keys = [key for key in ("flicker", "effect") if key in placed]
    maps = [rows for _, rows in placed.groupby(keys, sort=False)]
    names = maps[0]["channel"].tolist()
    if len(maps) <= MOST_PANELS and mappable(info, names):
        figure = draw_channels(
            np.nan_to_num([rows["effect_size"] for rows in maps]),
            names,
            info,
            [_effect_name(k["effect"].iloc[0]) + _at_flicker(k.iloc[0]) for k in maps],
            "Partial η²",
            None,
            marked=np.array([rows["significant"] for rows in maps]),
        )
        caption = "The size of each effect. A dot marks a significant channel."
        page.add("Effects in each channel", picture(figure, caption))


def add_time_courses(page: Page, analysis: GroupAnalysis) -> None:
    """Show the grand average over time, and where the compared conditions differ."""
    group, settings = analysis.group, analysis.group.settings
    if settings["length"] is None:
        return
    attention = "attention" in group.factors
    courses = group.amplitude_over_time(["attention"] if attention else None)
    pairs = [one.names for one in analysis.comparisons if one.paired][:_MOST_COMPARED]
    with analysis.cautions.optional("Clusters over time", aside=page.section):
        tests = {pair: group.contrast_over_time(*pair, alpha=ALPHA) for pair in pairs}
    if "Clusters over time" in analysis.cautions.left_out:
        tests = {}
    shown = analysis.in_focus(courses)
    keys = [key for key in ("channel", "flicker") if key in shown]
    parts = [rows for _, rows in shown.groupby(keys, sort=False)][:MOST_PANELS]
    for rows in parts:
        first, contrast = rows.iloc[0], None
        caption = (
            f"The mean {analysis.measure} at the flicker's own frequency, with its 95% "
            f"confidence interval, in sliding windows of {settings['length']:.3g} s."
        )
        if len(tests) == 1:
            ((a, b), contrast), *_ = tests.items()
            if "flicker" in first and "flicker" in contrast:
                contrast = contrast[contrast["flicker"] == first["flicker"]]
            contrast = contrast if len(contrast) else None
            caption += f" A bar marks a cluster in which {a} and {b} differ."
        figure = viz.plot_amplitude_over_time(
            rows,
            window=(settings["tmin"], settings["tmin"] + settings["duration"]),
            contrast=contrast,
            unit=analysis.unit,
            show=False,
        )
        page.add(f"{first['channel']}{_at_flicker(first)}", picture(figure, caption))
    page.explain_absence("Clusters over time")
    if tests:
        caption = (
            "Significant clusters, by a permutation test over all times and channels. "
            "A cluster shows that the conditions differ, and not exactly when."
        )
        clusters = _cluster_table(tests)
        note = "No cluster is significant. " * clusters.empty
        warned = "".join(f" {k}" for k in analysis.cautions.aside(page.section))
        page.add("Clusters", table(clusters, note + caption + warned))


def _cluster_table(tests: dict[Any, pd.DataFrame]) -> pd.DataFrame:
    found = []
    for (first, second), test in tests.items():
        keys = [key for key in ("flicker", "cluster") if key in test]
        for _, rows in test[test["significant"]].groupby(keys):
            row, (start, end) = rows.iloc[0], rows["time"].agg(["min", "max"])
            larger = first if rows["difference"].mean() > 0 else second
            found.append(
                {
                    "Conditions": f"{first} against {second}{_at_flicker(row)}",
                    "Channel": row["channel"],
                    "Time (s)": f"{start:.2f} to {end:.2f}",
                    "Larger in": larger,
                    "p": p_value(row["p_corrected"]),
                }
            )
    return pd.DataFrame(found)


def _interactions(analysis: GroupAnalysis) -> list[str]:
    """Draw the cell means of each flicker and region that the ANOVA tests apart."""
    assert analysis.anova is not None
    rows = analysis.group.to_data_frame(summed=True)
    # A factor that has the name of one of our columns stands there under another.
    factors = [
        f"{k}_metadata" if f"{k}_metadata" in rows else k for k in analysis.within
    ]
    if analysis.between is not None:
        own = analysis.between.set_index("subject")
        own = own.rename(columns=lambda name: f"{name} " if name in rows else name)
        rows, factors = rows.join(own, on="subject"), [*factors, *own]
    keys = [key for key in ("flicker", "channel") if key in analysis.anova]
    rows = rows.merge(analysis.in_focus(analysis.anova)[keys].drop_duplicates())
    pictures = []
    for _, part in list(rows.groupby(keys, sort=False))[:MOST_PANELS]:
        figure = viz.plot_interaction(
            part, factors, value=analysis.value, unit=analysis.unit, show=False
        )
        caption = (
            f"The mean {analysis.measure}{_place(part.iloc[0][keys], True)}. The bars "
            "are 95% confidence intervals within subjects."
        )
        pictures.append(picture(figure, caption))
    return pictures


def _effect_name(effect: str) -> str:
    names = ("condition" if name == "label" else name for name in effect.split(":"))
    return " × ".join(names)


def _at_flicker(row: Any) -> str:
    return f" at {row['flicker']:.4g} Hz" if "flicker" in row else ""


def _place(row: Any, with_channel: bool) -> str:
    kind = f" ({row['response']})" if "response" in row else ""
    return _at_flicker(row) + kind + f" in {row['channel']}" * with_channel


def _f_ratio(row: Any) -> str:
    return f"F({row['df1']:.3g}, {row['df2']:.3g}) = {number(row['F'])}"


def _effect(row: Any, few: bool) -> str:
    where = f"most clearly at {row['channel']}: " * (not few)
    return (
        f"{_effect_name(row['effect'])} ({where}{_f_ratio(row)}, "
        f"{p_value(row['p_corrected'], True)}, partial η² = {row['effect_size']:.2f})"
    )
