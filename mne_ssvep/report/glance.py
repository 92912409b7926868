"""The top of the report: a few large figures, and the picture of the response."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .. import tagging, viz
from ..viz.overview import MOST_STRIPS
from ..viz.scalp import mappable
from .analysis import Analysis
from .comparison import GAZE_SHIFT
from .design import Stimulation
from .measures import ALPHA, Responses, in_class_order, leading
from .page import Box, Card, counted, joined, number, percent, picture


def headline_cards(analysis: Analysis, findings: list[Box]) -> list[Card]:
    """Say whether and where there is a response, how it decodes, and what is amiss."""
    cards = []
    if analysis.responses is not None:
        cards += _response_cards(analysis.design, analysis.responses)
    return [*cards, *_decoding_cards(analysis), _findings_card(findings)]


def overview(analysis: Analysis, responses: Responses) -> str:
    """Draw each condition's spectrum at its best channel, beside the map."""
    verdicts, harmonics = responses.verdicts, responses.harmonics
    top = 1.12 * harmonics["frequency"].max()
    spectra, mapped = (
        _spectra(analysis, responses, top),
        leading(responses.summed, verdicts),
    )
    # A peak on the mains is cut off, unless it is a response.
    found = verdicts.loc[verdicts["significant"], "flicker"]
    hum = [hz for hz in analysis.mains if hz < top and not (abs(found - hz) < 1).any()]
    info = analysis.recording.picked_info()
    figure = viz.plot_overview(
        spectra,
        mapped,
        info,
        marks=harmonics.groupby("label")["frequency"].unique().to_dict(),
        fmax=top,
        line_freq=max(hum, default=None),
        show=False,
    )
    dots = "Dots" if spectra["label"].nunique() > MOST_STRIPS else "Dotted lines"
    oddball = "response" in mapped and (mapped["response"] == "oddball").all()
    sentences = [
        "Left: the signal-to-noise ratio (SNR), the power at each frequency over that "
        f"of its neighbours; noise alone gives about 1. {dots} mark the harmonics that "
        "were measured.",
        f"The peak of the {max(hum):g} Hz mains may be cut off." if hum else "",
        f"Right: the SNR of the summed {'oddball ' if oddball else ''}harmonics",
        "over the scalp." if mappable(info, info["ch_names"]) else "in each channel.",
    ]
    return picture(figure, " ".join(filter(None, sentences)))


def _spectra(analysis: Analysis, responses: Responses, top: float) -> pd.DataFrame:
    design, verdicts = analysis.design, responses.verdicts
    best = leading(verdicts, verdicts).drop_duplicates("label")
    channels = best.set_index("label")["channel"].to_dict()
    source, shown = design.arguments()
    spectra = tagging.snr_spectra(
        source,
        shown.get("freqs") or shown.get("at") or list(design.rates.values()),
        **analysis.chosen("tmin", "tmax", "by"),
        picks=list(dict.fromkeys([responses.best[0], *channels.values()])),
        fmax=top,
        by_channel=True,
        average=responses.average,
    )
    own = spectra["label"].map(channels).fillna(responses.best[0])
    spectra = in_class_order(spectra[spectra["channel"] == own], design)
    # With tags or without labels, a panel has no flicker of its own.
    return spectra.assign(flicker=np.nan) if design.tags or design.pooled else spectra


def _response_cards(design: Stimulation, responses: Responses) -> list[Card]:
    rows, level = responses.verdicts, f"p < {ALPHA}, corrected"
    found = rows[rows["significant"]]
    if design.tags and len(design.tags) <= 3:
        cards = [
            Card(f"Response at {design.spelled(key)}", _share(own, "conditions"), level)
            for key, own in rows.groupby("key", sort=False)
        ]
    elif design.pooled and 0 < len(found) <= 2:
        rates = joined(f"{hertz:.4g}" for hertz in found["flicker"])
        cards = [Card("Response", f"at {rates} Hz", level)]
    else:
        noun = "tests" if design.tags else "stimuli"
        cards = [Card("Response", _share(rows, noun), level)]
    if len(found):
        mean = leading(responses.summed, rows).groupby("channel")["snr"].mean()
        best = responses.best[0]
        detail = f"SNR {number(mean[best], 2)}, harmonics summed"
        cards.append(Card("Best channel", best, detail))
    return cards


def _share(rows: pd.DataFrame, noun: str) -> str:
    if rows["p"].isna().all():
        return "not testable"
    if len(rows) == 1 or not rows["significant"].any():
        return "found" if rows["significant"].any() else "none found"
    return f"{rows['significant'].sum()} of {len(rows)} {noun}"


def _decoding_cards(analysis: Analysis) -> list[Card]:
    main, retuned = analysis.main, analysis.retuned
    if main is None or main.n_classes == 1:
        return []
    if main.accuracy is None:
        counts = pd.Series(main.predicted).value_counts()
        share = f"in {counts.iloc[0]} of {counts.sum()} epochs"
        return [Card("Most frequent decision", str(counts.index[0]), share)]
    detail = f"{main.duration:.3g} s windows, chance {percent(main.chance)}"
    cards = [Card("Accuracy", f"{main.accuracy:.0%}", detail)]
    if retuned is not None:
        detail = "at the frequencies found"
        cards.append(Card("Accuracy", f"{retuned.accuracy:.0%}", detail))
    elif main.above_chance and not main.pieces:
        rate = f"{main.itr(GAZE_SHIFT):.1f} bits/min"
        detail = f"{main.selection_time(GAZE_SHIFT):.3g} s per selection"
        cards.append(Card("ITR", rate, detail))
    return cards


def _findings_card(boxes: list[Box]) -> Card:
    severities = [box.severity for box in boxes]
    kinds = ("error", "warning", "note")
    counts = [counted(n, kind) for kind in kinds if (n := severities.count(kind))]
    if not counts:
        return Card("Checks", "passed", "nothing to report")
    return Card("Checks", counts[0], ", ".join(counts[1:]) or "see the findings")
