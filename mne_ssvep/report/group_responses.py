"""The sections of the report on a group's responses."""

from __future__ import annotations

from typing import Any

import mne
import numpy as np
import pandas as pd

from .. import viz
from ..lines.mains import MAINS, is_mains
from .group_factors import add_anova, add_time_courses, anova_paragraphs
from .group_methods import add_group_methods
from .group_tests import (
    CORRECTIONS,
    FEW_CHANNELS,
    Comparison,
    GroupAnalysis,
    effect_rows,
)
from .measures import ALPHA, KEYS, by_response, leading
from .page import (
    Box,
    Card,
    Page,
    cards,
    counted,
    download,
    joined,
    number,
    p_value,
    paragraphs,
    picture,
    table,
)
from .responses import MOST_PANELS

_MOST_EXPORTED = 30_000  # rows; beyond it, only the best channels are exported


def add_group_responses(report: mne.Report, prefix: str, found: GroupAnalysis) -> None:
    """Add the summary, the subjects, the grand average, the tests and the methods."""
    sections = {
        "Summary": _add_summary,
        "Subjects": _add_subjects,
        "Grand average": _add_average,
        "ANOVA": add_anova,
        "Contrasts": _add_contrasts,
        "Time course": add_time_courses,
        "Methods": add_group_methods,
    }
    for section, add in sections.items():
        add(Page(report, prefix + section, found.cautions), found)


def answer_paragraphs(analysis: GroupAnalysis) -> list[str]:
    """Say which responses and which differences hold in the population."""
    rows, n_subjects = analysis.verdicts, len(analysis.group.subjects)
    found, missed = (rows[rows["significant"] == yes] for yes in (True, False))
    level = f"(p < {ALPHA}, corrected)"
    text = f"No significant response was found in the {n_subjects} subjects {level}."
    if len(found):
        names = [
            joined(_condition_at(row) for row in k.to_dict("records"))
            for k in (found, missed)
        ]
        but = f", but not for {names[1]}" * bool(len(missed))
        text = f"The {n_subjects} subjects show a response {level} for {names[0]}{but}."
    differences = [_difference(one, analysis) for one in analysis.comparisons]
    left_out = [
        f"{k}: left out. {why}" for k, why in analysis.cautions.left_out.items()
    ]
    return [text, *anova_paragraphs(analysis), *differences, *left_out]


def average_table(analysis: GroupAnalysis) -> pd.DataFrame:
    """Return a row of text for each condition and flicker."""
    rows = analysis.verdicts
    responding = zip(rows["n_responding"], rows["n_subjects"], strict=True)
    return _amplitude_columns(rows, analysis).assign(
        p=[p_value(p) for p in rows["p_corrected"]],
        Responders=[f"{n} of {total}" for n, total in responding],
    )


def contrast_table(comparison: Comparison, analysis: GroupAnalysis) -> pd.DataFrame:
    """Return a row of text for each frequency, at its clearest channel."""
    rows, unit = comparison.verdicts, analysis.unit
    columns = {} if comparison.paired else {"Condition": rows["label"].tolist()}
    columns |= {"Hz": [_hertz(row) for row in rows.to_dict("records")]}
    columns |= {"Channel": rows["channel"].tolist()}
    for side in ("first", "second"):
        amplitudes = analysis.amplitudes(rows[side])
        columns[f"{side.capitalize()} ({unit})"] = [number(a) for a in amplitudes]
    columns |= {
        "Statistic": [_statistic(row) for row in rows.to_dict("records")],
        "Effect size": [number(size, 2) for size in rows["effect_size"]],
        "p": [p_value(p) for p in rows["p_corrected"]],
        "Significant channels": [
            f"{row['n_significant']} of {row['n_channels']}"
            for row in rows.to_dict("records")
        ],
    }
    return pd.DataFrame(columns)


def _add_summary(page: Page, analysis: GroupAnalysis) -> None:
    rows, group = analysis.verdicts, analysis.group
    level = f"p < {ALPHA}, corrected"
    shown = [
        Card(
            "Subjects",
            str(len(group.subjects)),
            counted(len(group.labels), "condition"),
        ),
        Card("Significant responses", _share(rows), level),
    ]
    if analysis.anova is not None:
        effects = _share(effect_rows(analysis))
        shown.append(Card("Significant effects", effects, "ANOVA"))
    if analysis.comparisons:
        tested = pd.concat([one.verdicts for one in analysis.comparisons])
        shown.append(Card("Significant differences", _share(tested), level))
    caption = (
        f"The {_described(analysis)} and the SNR are "
        "averaged over subjects, at the channel with each frequency's highest SNR. p "
        "covers all channels, and is corrected for the rows. A responder is a subject "
        f"whose own test at that channel has p < {ALPHA}."
    )
    page.add(
        "The answer",
        cards(shown),
        _overview(analysis),
        table(average_table(analysis), caption),
        paragraphs(answer_paragraphs(analysis)),
        page.boxes(Box("warning", "", text) for text in analysis.cautions.warned),
    )


def _overview(analysis: GroupAnalysis) -> str:
    spectra = analysis.group.spectra
    if spectra.empty:
        return ""
    # Subjects who differ in their sampling rate have different bins.
    grids = [rows for _, rows in spectra.groupby("subject", sort=False)]
    bins = np.unique(grids[0]["frequency"])
    means = []
    for label, rows in spectra.groupby("label", sort=False):
        curves = [
            np.interp(bins, own["frequency"], own["snr"], left=np.nan, right=np.nan)
            for _, own in rows.groupby("subject", sort=False)
        ]
        snr = pd.DataFrame(curves).mean()
        flickers = analysis.verdicts.loc[analysis.verdicts["label"] == label, "flicker"]
        flicker = flickers.iloc[0] if len(flickers) == 1 else np.nan
        names = {"label": label, "flicker": flicker, "frequency": bins}
        means.append(pd.DataFrame(names | {"snr": snr}))
    mapped, info = analysis.placed(leading(analysis.average, analysis.verdicts))
    measured = analysis.group.to_data_frame().groupby("label")["frequency"].unique()
    spectrum = pd.concat(means)
    hum = _hum(spectrum, analysis)
    figure = viz.plot_overview(
        spectrum, mapped, info, marks=measured.to_dict(), line_freq=hum, show=False
    )
    kind = "oddball " if set(mapped.get("response", ())) == {"oddball"} else ""
    return picture(
        figure,
        "Left: the grand-average signal-to-noise ratio (SNR) over all subjects and "
        "channels; noise alone gives about 1. The harmonics that were measured are "
        f"marked. Right: the SNR of the summed {kind}harmonics."
        + (f" The peak of the {hum:g} Hz mains may be cut off." if hum else ""),
    )


def _hum(spectrum: pd.DataFrame, analysis: GroupAnalysis) -> float | None:
    """Return the mains frequency if it has the highest peak, and no flicker."""
    peak = spectrum["frequency"].iloc[int(spectrum["snr"].argmax())]
    stated, flickers = (
        analysis.group.settings["line_freq"],
        analysis.verdicts["flicker"],
    )
    for mains in [stated] if stated else MAINS:
        if is_mains(peak, [mains]) and not is_mains(flickers.to_numpy(), [mains]).any():
            return mains
    return None


def _described(analysis: GroupAnalysis) -> str:
    if analysis.measure == "coherence":
        return "debiased coherence with the photodiode"
    return "summed, noise-corrected amplitude"


def _add_subjects(page: Page, analysis: GroupAnalysis) -> None:
    group, unit = analysis.group, analysis.unit
    own = analysis.at_best(group.to_data_frame(summed=True))
    caption = (
        f"The {_described(analysis)} at the best channel of each frequency. "
        "A grey line is one subject, and a blue mark is the mean with its 95% "
        "confidence interval."
    )
    figure = viz.plot_subjects(own, value=analysis.value, unit=unit, show=False)
    page.add("Each subject", picture(figure, caption), _subject_table(own, analysis))
    links = []
    for name, summed in (("summed", True), ("harmonics", False)):
        rows = _without_complex(group.to_data_frame(summed))
        if len(rows) > _MOST_EXPORTED:
            rows, name = analysis.at_best(rows), f"{name}_at_best_channels"
        links.append(download(rows, f"subjects_{name}.csv"))
    if (
        len(group.ch_names) <= FEW_CHANNELS
        and len(trials := group.trials()) <= _MOST_EXPORTED
    ):
        links.append(download(trials, "trials.csv"))
    note = (
        "The tables are in long format, with amplitudes in the unit of the data. "
        "In Python, to_data_frame() and trials() give them with every channel."
    )
    page.add("Tidy tables", paragraphs([note]), *links)


def _subject_table(own: pd.DataFrame, analysis: GroupAnalysis) -> str:
    amplitudes = analysis.amplitudes(own[analysis.value])
    cells = [
        number(amplitude) + " *" * bool(p < ALPHA)
        for amplitude, p in zip(amplitudes, own["p"], strict=True)
    ]
    subjects = analysis.group.subjects
    columns = {"Subject": pd.Series(subjects, dtype=object)}
    for _, rows in own.assign(cell=cells).groupby(KEYS, sort=False):
        spelled = dict(zip(rows["subject"], rows["cell"], strict=True))
        heading = f"{_condition_at(rows.iloc[0])}, {rows['channel'].iloc[0]}"
        columns[heading] = pd.Series([spelled.get(name, "–") for name in subjects])
    caption = (
        f"The {analysis.measure} ({analysis.unit}). A star marks p < {ALPHA} in the "
        "subject's own test, uncorrected. A dash marks a missing condition or channel. "
        "Removing the noise can leave a small negative value."
    )
    return table(pd.DataFrame(columns), caption)


def _add_average(page: Page, analysis: GroupAnalysis) -> None:
    group, value = analysis.group, analysis.value
    placed, info = analysis.placed(group.average(summed=True, value=value))
    parts = by_response(placed)
    if len(analysis.verdicts) <= MOST_PANELS * len(parts) and group.ch_names[1:]:
        caption = f"The mean over the subjects of the {_described(analysis)}."
        settings: dict[str, Any] = {"value": value, "unit": analysis.unit}
        page.add(
            f"{analysis.measure.capitalize()} in each channel",
            *(
                picture(viz.plot_topomaps(k, info, **settings, show=False), caption)
                for k in parts
            ),
        )
    every = group.average(value=value, alpha=ALPHA)
    rows = analysis.at_best(every)
    frame = _amplitude_columns(rows, analysis)
    frame["p"] = [p_value(p) for p in rows["p_corrected"]]
    caption = (
        "p is corrected for the false discovery rate over channels, not over rows."
    )
    page.add("Each harmonic", table(frame, caption), download(every, "average.csv"))
    if choice := group.settings["harmonics"]:
        shown = [
            (
                k["response"],
                f"{k['frequency']:.4g}",
                f"{k['z']:.2f}",
                "yes" * k["chosen"],
            )
            for k in choice
        ]
        frame = pd.DataFrame(shown, columns=["Response", "Hz", "z", "Summed"])
        caption = "z is that of the mean over subjects, conditions and channels."
        page.add("Choice of harmonics", table(frame, caption))


def _add_contrasts(page: Page, analysis: GroupAnalysis) -> None:
    over_channels = f"corrected over channels {CORRECTIONS[analysis.correction]}"
    effect = "Cohen's d" if analysis.test == "t" else "the Mahalanobis distance"
    for position, comparison in enumerate(analysis.comparisons, 1):
        first, second = comparison.names
        caption = (
            f"{'Within' if comparison.paired else 'Between'} subjects. Each row shows "
            f"the channel with the smallest p, which is {over_channels} and then for "
            f"the rows of all contrasts. The effect size is {effect}."
        )
        blocks = [table(contrast_table(comparison, analysis), caption)]
        if len(comparison.verdicts) <= MOST_PANELS and analysis.group.ch_names[1:]:
            placed, info = analysis.placed(comparison.channels)
            figure = viz.plot_contrast(placed, info, unit=analysis.unit, show=False)
            dots = f"A dot marks a significant channel, {over_channels}."
            blocks.insert(0, picture(figure, f"{first} minus {second}. {dots}"))
        blocks.append(download(comparison.channels, f"contrast_{position}.csv"))
        page.add(f"{first} against {second}", *blocks)


def _difference(comparison: Comparison, analysis: GroupAnalysis) -> str:
    first, second = map(repr, comparison.names)
    rows = comparison.verdicts
    sentences = []
    at = ", most clearly at" if analysis.group.ch_names[1:] else " in"
    unit = f" {analysis.unit}" * (analysis.unit not in ("debiased", "normalised"))
    for row in rows[rows["significant"]].to_dict("records"):
        a, b = (number(analysis.amplitudes(row[k])) for k in ("first", "second"))
        where = (
            f"at {_hertz(row)} Hz" if comparison.paired else f"for {_condition_at(row)}"
        )
        sentences.append(
            f"{first} and {second} differ {where}{at} {row['channel']}: "
            f"{a} against {b}{unit} ({_statistic(row)}, corrected "
            f"{p_value(row['p_corrected'], True)})."
        )
    return " ".join(sentences) or f"{first} and {second} do not differ significantly."


def _amplitude_columns(rows: pd.DataFrame, analysis: GroupAnalysis) -> pd.DataFrame:
    mean, low, high = (
        analysis.amplitudes(rows[key]).map(number)
        for key in (analysis.value, "ci_low", "ci_high")
    )
    return pd.DataFrame(
        {
            "Condition": rows["label"],
            "Hz": [_hertz(row) for row in rows.to_dict("records")],
            "Channel": rows["channel"],
            f"{analysis.measure.capitalize()} ({analysis.unit})": mean,
            "95% CI": low + " to " + high,
            "SNR": [number(snr, 2) for snr in rows["snr"]],
        }
    )


def _without_complex(rows: pd.DataFrame) -> pd.DataFrame:
    """Split the complex column, which a spreadsheet cannot hold."""
    if "coefficient" not in rows:
        return rows
    values = rows["coefficient"].to_numpy()
    return rows.drop(columns="coefficient").assign(real=values.real, imag=values.imag)


def _hertz(row: Any) -> str:
    return f"{row.get('frequency', row['flicker']):.4g}"


def _condition_at(row: Any) -> str:
    return f"{str(row['label'])!r} at {_hertz(row)} Hz"


def _statistic(row: Any) -> str:
    if row["test"] == "t":
        return f"t({row['df']:.3g}) = {row['statistic']:.2f}"
    name = "T²circ" if row["test"] == "t2circ" else "T²"
    return f"{name} = {number(row['statistic'])}"


def _share(rows: pd.DataFrame) -> str:
    return f"{rows['significant'].sum()} of {len(rows)}"
