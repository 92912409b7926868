"""The sections on the responses: their size, place and time, and the tests."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .. import tagging, viz
from .._dsp.stats import false_discovery_rate
from .._utils.errors import UnsuitableDataError
from ..tagging.harmonics import Z_THRESHOLD
from ..viz.scalp import mappable
from ..viz.units import UNIT_FACTORS
from .analysis import MEASURING, STATISTICS, Analysis
from .design import Pair
from .measures import (
    ALPHA,
    KEYS,
    TESTS,
    Responses,
    by_response,
    clearest,
    describe_fpvs,
    describe_regions,
)
from .page import Box, Page, download, joined, number, p_value, picture, table

MOST_PANELS = 12  # beyond it, a panel for each class shows less than the summary does
_MOST_EXPORTED = 2000  # rows; beyond it, only the best channels are exported
_AMPLITUDE = "The amplitude is noise-corrected, and 0 if below the noise."


def add_responses(page: Page, analysis: Analysis) -> None:
    """Show the maps, the harmonics and the time course."""
    responses = analysis.responses
    if responses is None:
        page.explain_absence(STATISTICS)
        return
    if warned := analysis.cautions.aside(MEASURING):
        page.add("Warnings", page.boxes(Box("warning", "", text) for text in warned))
    if responses.regions is not None:
        caption = (
            f"The harmonics are summed. {_AMPLITUDE} p is corrected for the false "
            "discovery rate over the rows."
        )
        rows = responses.regions.to_data_frame(summed=True).drop(columns="subject")
        shown = table(_region_table(responses), caption)
        page.add("Regions of interest", shown, download(rows, "regions.csv"))
    if responses.coherence is not None:
        page.add(
            "Coherence with the photodiode", *_coherence(analysis, responses.coherence)
        )
    if analysis.spatial and 1 < len(responses.verdicts) <= MOST_PANELS:
        with page.optional("Topography of each response") as title:
            page.add(title, _maps(analysis, responses))
    harmonics = responses.harmonics[responses.harmonics["channel"].isin(responses.best)]
    if len(responses.verdicts) <= MOST_PANELS:
        itc = not analysis.source.pieces and harmonics["itc"].count() > 0
        caption = f"{_where(responses)}. The amplitudes include the noise."
        if itc:
            caption += " An ITC near 1 means the same phase in every trial."
        figure = viz.plot_harmonics(harmonics, unit=responses.unit, itc=itc, show=False)
        page.add("Harmonics", picture(figure, caption))
    if not analysis.source.pieces:
        with page.optional("Amplitude over time") as title:
            page.add(title, _time_course(analysis, responses))


def add_statistics(page: Page, analysis: Analysis) -> None:
    """Show the contrasts, and the tests of each harmonic and channel."""
    responses = analysis.responses
    if responses is None:
        page.explain_absence(STATISTICS)
        return
    if analysis.contrasts:
        rows = [_contrast(*item, responses) for item in analysis.contrasts.items()]
        caption = (
            "Welch's test on the noise-corrected power of single epochs. Each row "
            "shows the channel and harmonic with the least p, corrected for the false "
            "discovery rate over all channels and frequencies of its pair. The result "
            "holds for this recording, not for a population."
        )
        page.add("Contrasts", table(pd.concat(rows), caption))
    page.explain_absence("Contrasts")
    tests = table(_harmonic_table(analysis, responses), _test_caption(responses))
    exported, name = responses.harmonics, "responses.csv"
    if len(exported) > _MOST_EXPORTED:
        exported, name = responses.at_best(exported), "responses_at_best_channels.csv"
    page.add("Tests for a response", tests, download(exported, name))
    few = len(responses.verdicts) <= MOST_PANELS
    if responses.tests is None or not few or not analysis.spatial:
        return
    if responses.tests.query("test == 'f' and harmonic == 1")["significant"].any():
        figure = viz.plot_significance(responses.tests, show=False)
        caption = "At the fundamental. A dot marks a significant channel."
        page.add("F test in each channel", picture(figure, caption))


def asked_for_paragraphs(responses: Responses) -> list[str]:
    """Give the summary a sentence on the regions, and one on the coherence."""
    texts = []
    if responses.regions is not None:
        for name, rows in _region_table(responses).groupby("Region", sort=False):
            sizes = (
                f"{row['Amplitude']} for {row['Condition']!r} at {row['Hz']} Hz "
                f"(p {'= ' * row['p'][0].isdigit()}{row['p']})"
                for row in rows.to_dict("records")
            )
            texts.append(f"In the region {name}, the harmonics sum to {joined(sizes)}.")
    if responses.coherence is not None:
        peaks = (
            f"{row['debiased']:.2f} for {row['label']!r} at {row['flicker']:.4g} Hz "
            f"({row['channel']}, {p_value(row['p_corrected'], True)})"
            for row in _most_coherent(responses.coherence).to_dict("records")
        )
        texts.append(
            f"The debiased coherence with the photodiode reaches {joined(peaks)}."
        )
    return texts


def asked_for_methods(analysis: Analysis, responses: Responses) -> list[str]:
    """State the convention, the regions and the coherence that were asked for."""
    texts = [describe_fpvs(Z_THRESHOLD)] * (analysis.settings.get("average") == "fpvs")
    if (regions := responses.regions) is not None:
        rois, average = regions.settings["rois"], regions.settings["roi_average"]
        texts.append(describe_regions(rois, average))
    if responses.coherence is not None:
        texts.append(
            "The magnitude-squared coherence C with the photodiode, over n epochs, was "
            "debiased as (nC − 1) / (n − 1). Its test entered that for a response, by "
            "the harmonic mean of the two p-values."
        )
    return texts


def _region_table(responses: Responses) -> pd.DataFrame:
    assert responses.regions is not None
    rows = responses.regions.to_data_frame(summed=True)
    units = rows["channel"].map(responses.units)
    sizes = rows["signal_amplitude"].clip(lower=0) * units.map(UNIT_FACTORS).fillna(1)
    columns = {
        "Condition": rows["label"],
        "Hz": [f"{hertz:.4g}" for hertz in rows["flicker"]],
        "Region": rows["channel"],
        "Harmonics": rows["n_harmonics"],
        "Amplitude": sizes.map(number) + " " + units,
        "SNR": [number(snr, 2) for snr in rows["snr"]],
    }
    if "debiased" in rows:
        columns["Coherence, debiased"] = [f"{c:.2f}" for c in rows["debiased"]]
    columns["p"] = [p_value(p) for p in false_discovery_rate(rows["p"])]
    return pd.DataFrame(columns)


def _most_coherent(coherence: pd.DataFrame) -> pd.DataFrame:
    ranked = coherence.sort_values("coherence", ascending=False)
    return ranked.drop_duplicates(KEYS).sort_index()


def _coherence(analysis: Analysis, coherence: pd.DataFrame) -> list[str]:
    best = _most_coherent(coherence)
    counts = best[KEYS].merge(
        coherence.groupby(KEYS, as_index=False)["significant"].sum()
    )
    frame = {
        "Condition": best["label"].tolist(),
        "Hz": [f"{hertz:.4g}" for hertz in best["flicker"]],
        "Channel": best["channel"].tolist(),
        "Coherence, debiased": [f"{value:.2f}" for value in best["debiased"]],
        "p": [p_value(p) for p in best["p_corrected"]],
        "Channels significant": counts["significant"].tolist(),
    }
    caption = "At the most coherent channel. p is corrected over channels."
    blocks = [table(pd.DataFrame(frame), caption), download(coherence, "coherence.csv")]
    if analysis.spatial and len(best) <= MOST_PANELS:
        info = analysis.recording.picked_info()
        figure = viz.plot_topomaps(coherence, info, value="debiased", show=False)
        blocks.insert(0, picture(figure, "The debiased coherence is 0 in noise."))
    return blocks


def _where(responses: Responses) -> str:
    best = responses.best
    return f"{'The mean of' if best[1:] else 'At'} {joined(best)}"


def _maps(analysis: Analysis, responses: Responses) -> str:
    info, summed = analysis.recording.picked_info(), responses.summed
    caption = "The SNR of the summed harmonics."
    if mappable(info, info["ch_names"]) is None:
        caption += " There are bars because fewer than six channels have a position."
    return "".join(
        picture(viz.plot_topomaps(rows, info, show=False), caption)
        for rows in by_response(summed)
    )


def _time_course(analysis: Analysis, responses: Responses) -> str:
    layout = analysis.recording.layout
    figure = viz.plot_amplitude_over_time(
        _through_the_epoch(analysis, responses.best),
        window=(layout.tmin, layout.tmax),
        unit=responses.unit,
        show=False,
    )
    return picture(
        figure,
        f"{_where(responses)}, at the flicker's frequency. The amplitude is noise-"
        "corrected, and the sliding window blurs the onset. Only the shaded window is "
        "analysed.",
    )


def _through_the_epoch(analysis: Analysis, picks: list[str]) -> pd.DataFrame:
    """Follow the response through the whole epoch, or as much as has no gap."""
    source, shown = analysis.design.arguments()
    if "oddball" in shown:
        shown = {"at": [shown["oddball"][0]]}
    settings: dict[str, Any] = (
        shown | analysis.chosen("tmin", "tmax", "by") | {"picks": picks}
    )
    for span in ({"tmin": source.first_time, "tmax": None}, {"tmax": None}):
        with suppress(UnsuitableDataError):  # NaN is allowed outside the window
            return tagging.amplitude_over_time(source, **settings | span)
    return tagging.amplitude_over_time(source, **settings)


def _contrast(pair: Pair, rows: pd.DataFrame, responses: Responses) -> pd.DataFrame:
    cells = []
    for flicker, own in rows.dropna(subset="p").groupby("flicker"):
        best = clearest(own)
        first, second, unit = responses.compared(best)
        found = own.loc[own["significant"], "channel"].nunique()
        cells.append(
            {
                "Conditions": f"{pair[0]} minus {pair[1]}",
                "Hz": f"{best.get('frequency', flicker):.4g}",
                "Channel": best["channel"],
                "First": f"{first} {unit}",
                "Second": f"{second} {unit}",
                "Effect size": f"{best['effect_size']:.2f}",
                "p": p_value(best["p_corrected"]),
                "Channels that differ": f"{found} of {own['channel'].nunique()}",
            }
        )
    return pd.DataFrame(cells)


def _harmonic_table(analysis: Analysis, responses: Responses) -> pd.DataFrame:
    """Return a row for each harmonic, at the best channel of its stimulus."""
    rows = responses.at_best(responses.harmonics)
    amplitudes = responses.amplitudes(rows["signal_amplitude"].clip(lower=0))
    columns = {
        "Condition": rows["label"],
        "Hz": [f"{hertz:.4g}" for hertz in rows["frequency"]],
        "Channel": rows["channel"],
        f"Amplitude ({responses.unit})": [number(value) for value in amplitudes],
        "SNR": [number(snr, 2) for snr in rows["snr"]],
    }
    if not analysis.source.pieces:
        columns["ITC"] = ["–" if np.isnan(x) else f"{x:.2f}" for x in rows["itc"]]
    if responses.tests is None:
        z = [f"{z:.1f}" for z in rows["z"]]
        return pd.DataFrame(columns | {"z": z, "Response": rows["response"]})
    keys = [*KEYS, "harmonic", "channel"]
    for test, own in responses.tests.groupby("test", sort=False):
        p = rows[keys].merge(own, how="left")["p_corrected"]
        columns[f"p, {TESTS[str(test)]}"] = [p_value(value) for value in p]
    found = responses.tests.query("test == 'f'").groupby(keys[:-1], sort=False)
    counts = found["significant"].agg(["sum", "size"]).reset_index()
    counts = rows[keys[:-1]].merge(counts, how="left")
    columns["Channels significant (F)"] = [
        f"{n} of {total}"
        for n, total in zip(counts["sum"], counts["size"], strict=True)
    ]
    return pd.DataFrame(columns)


def _test_caption(responses: Responses) -> str:
    if responses.tests is None:
        return (
            f"{_AMPLITUDE} The z-score compares each harmonic with its neighbouring "
            "bins. ITC is the inter-trial coherence."
        )
    locked = (
        " The other tests, and the inter-trial coherence (ITC), need the same phase in "
        "every trial."
    ) * (responses.tests["test"].nunique() > 1)
    return (
        f"{_AMPLITUDE} Each p is corrected for the false discovery rate over channels, "
        f"at {ALPHA}, but not for the rows or the tests. The F test finds a response "
        f"of any phase.{locked}"
    )
