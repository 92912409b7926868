"""The first section: the answer as a picture, as a table and in words."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._utils.advice import setting
from .._utils.types import Label
from ..evaluation.decoding import DecodingResult, rate_note
from .analysis import (
    CHECKS,
    DECODING,
    LABELS,
    MEASURING,
    STATISTICS,
    Analysis,
)
from .comparison import GAZE_SHIFT
from .design import Stimulation
from .glance import headline_cards, overview
from .measures import ALPHA, KEYS, Responses, clearest
from .page import (
    Box,
    Page,
    bullets,
    cards,
    counted,
    joined,
    number,
    p_value,
    paragraphs,
    percent,
    table,
)
from .responses import asked_for_paragraphs

_NO_FINDINGS = "The checks found nothing wrong with the recording or the settings."
_SEVERITIES = ("error", "warning", "note", "fine")
_CONFOUND = (
    "Each {0} was recorded in {1}. This design cannot rule out that anything else "
    "that differs between them, such as electrode contact, alertness or electrical "
    "pickup from the stimulator, is what tells the {2} apart. To rule it out, "
    "alternate the {2} within one recording, and record once with the light covered."
)
_CONFOUNDED_IN = {"file": "files of its own", "stretch": "one unbroken stretch"}
_PIECES = (
    "The epochs are consecutive pieces of a run and not trials. They have no baseline, "
    "no phase relative to an onset and no gaze shifts, so the report gives no "
    "inter-trial coherence and no information transfer rate. Pieces of one run are "
    "not independent, so intervals and p-values hold for this run only."
)
_ALWAYS_ON = (
    "A flicker that is on throughout cannot be told from a steady line of another "
    "source, such as a lamp or a device; a recording without the flicker would tell."
)


def add_summary(page: Page, analysis: Analysis) -> None:
    """Open the report with the answer; only an error that voids it comes before."""
    figure = ""
    if analysis.responses is not None:
        with analysis.cautions.optional("The SNR spectrum", aside=MEASURING):
            figure = overview(analysis, analysis.responses)
    warned = [
        Box("warning", "", message)
        for message in analysis.news(analysis.cautions.warned)
    ]
    boxes = [*finding_boxes(analysis), *warned]
    boxes = [box for box in boxes if box.severity != "fine" or not warned]
    boxes.sort(key=lambda box: _SEVERITIES.index(box.severity))
    errors = [box for box in boxes if box.severity == "error"]
    rows = stimulus_table(analysis)
    page.add(
        "The answer",
        page.boxes(errors),
        cards(headline_cards(analysis, boxes)),
        figure,
        "" if rows is None else table(rows, _table_caption(analysis)),
        paragraphs(summary_paragraphs(analysis)),
    )
    if others := boxes[len(errors) :]:
        page.add("Findings", page.boxes(others))
    described = (analysis.source.info["description"] or "").splitlines()
    if notes := [k for k in dict.fromkeys(analysis.origin.notes + described) if k]:
        page.add("How the data were read", bullets(notes))


def finding_boxes(analysis: Analysis) -> list[Box]:
    """Return the findings; claim that all is well only if all was checked."""
    boxes = [Box(f.severity, f.kind, f.message) for f in analysis.findings or ()]
    for part, severity in ((CHECKS, "warning"), (LABELS, "note")):
        if reason := analysis.cautions.left_out.get(part):
            boxes.append(Box(severity, "not checked", reason))
    return boxes or [Box("fine", "", _NO_FINDINGS)]


def summary_paragraphs(analysis: Analysis) -> list[str]:
    """Say what was found, and what a reader must know to judge it."""
    texts, responses, result = [], analysis.responses, analysis.main
    if responses is not None:
        texts.append(_detection(analysis.design, responses))
        texts += asked_for_paragraphs(responses)
        texts += [_difference(*item, responses) for item in analysis.contrasts.items()]
    if result is not None and result.n_classes > 1:
        texts.append(_decisions(result))
    texts.append(_true_rates(analysis))
    if result is not None and result.n_classes > 1:
        # The findings and the sections on the noise and the decoding list these.
        listed = [text for _, text in result.disturbances.messages(result.epochs)]
        listed.append(rate_note(result))
        texts.append(" ".join(note for note in result.notes if note not in listed))
        texts += [
            f"{other.method} learned from the labels, and named the right class in "
            f"{other.accuracy:.0%} of the epochs ({other.protocol})."
            for other in analysis.results[1:]
            if other.decoder.learning == "calibrated" and other.accuracy is not None
        ]
    texts += _limits(analysis)
    texts += [
        f"{part} had to be left out. {why}"
        for part, why in analysis.cautions.left_out.items()
        if part in (STATISTICS, DECODING)
    ]
    return [text for text in texts if text]


def stimulus_table(analysis: Analysis) -> pd.DataFrame | None:
    """Return a row of text for each stimulus, or for each condition and tag."""
    responses, design = analysis.responses, analysis.design
    if responses is None:
        return None
    rows, stated = responses.verdicts, design.stated
    columns: dict[str, Any] = {"Condition": rows["label"]} if design.tags else {}
    if not design.tags or design.every:
        columns["Response" if design.every else "Stimulus"] = rows["key"]
    columns |= {
        "Stated (Hz)": [f"{stated[key]:.4g}" for key in rows["key"]],
        "Found (Hz)": [
            _found(design, key) if significant or key in design.moved else "–"
            for key, significant in zip(rows["key"], rows["significant"], strict=True)
        ],
        "Best channel": rows["channel"].where(rows["significant"], "–"),
    }
    columns |= _sizes(responses, bool(design.every))
    columns["p"] = [
        "on the mains" if hum else p_value(p)
        for p, hum in zip(rows["p_corrected"], rows["on_mains"], strict=True)
    ]
    if (main := analysis.main) is None or main.n_classes == 1:
        return pd.DataFrame(columns | {"Epochs": rows["n_epochs"]})
    if main.accuracy is None:
        decided = [np.sum(main.predicted == key) for key in rows["key"]]
        columns["Decided"] = [f"{n} of {len(main.predicted)}" for n in decided]
    else:
        columns["Accuracy"] = [_hits(main, key) for key in rows["key"]]
    if analysis.retuned is not None:
        retuned = [_hits(analysis.retuned, key) for key in rows["key"]]
        columns["At the rate found"] = retuned
    return pd.DataFrame(columns)


def accuracy_table(sweep: pd.DataFrame) -> pd.DataFrame:
    """Return the accuracy in percent, with a row for each decoder."""
    wide = sweep.pivot(index="decoder", columns="duration", values="accuracy")
    wide = wide.loc[sweep["decoder"].unique()]
    wide = wide.map("{:.0%}".format, na_action="ignore").fillna("–")
    wide.columns = pd.Index([f"{duration:.3g} s" for duration in wide.columns])
    wide["Chance"] = sweep.groupby("decoder")["chance"].last().map(percent)
    return wide.rename_axis(index="Decoder").reset_index()


def _found(design: Stimulation, key: Label) -> str:
    if key not in design.found:
        return "–"
    return ("({:.2f})" if key in design.inferred else "{:.2f}").format(
        design.found[key]
    )


def _sizes(responses: Responses, summed: bool) -> dict[str, list[str]]:
    """Return the columns on the size of each response, at its best channel."""
    heading = f"Amplitude ({responses.unit})"
    if summed:
        rows = responses.at_best(responses.summed)
        signal = responses.amplitudes(rows["signal_amplitude"].clip(lower=0))
        corrected = responses.amplitudes(rows["corrected"])
        return {
            heading: [number(amplitude) for amplitude in signal],
            "Baseline-subtracted": [number(amplitude) for amplitude in corrected],
            "SNR": [number(snr) for snr in rows["snr"]],
            "z": [f"{z:.1f}" for z in rows["z"]],
        }
    rows = responses.at_best(responses.harmonics)
    first = rows[rows["harmonic"] == 1]
    amplitudes = responses.amplitudes(first["signal_amplitude"].clip(lower=0))
    columns = {
        heading: [number(amplitude) for amplitude in amplitudes],
        "SNR": [number(snr, 2) for snr in first["snr"]],
    }
    for order in sorted({2, 3} & set(rows["harmonic"])):
        own = first[KEYS].merge(rows[rows["harmonic"] == order], how="left")
        columns[f"SNR {order}f"] = [number(snr, 2) for snr in own["snr"]]
    return columns


def _hits(result: DecodingResult, label: object) -> str:
    shown = np.array([truth == label for truth in result.truth]) & result.scored
    n_right = sum(decided == label for decided in result.predicted[shown].tolist())
    return (
        f"{n_right / shown.sum():.0%} ({n_right}/{shown.sum()})" if shown.any() else "–"
    )


def _table_caption(analysis: Analysis) -> str:
    responses, design = analysis.responses, analysis.design
    assert responses is not None
    sentences = [
        "The harmonics are summed. Amplitude is noise-corrected; the "
        "baseline-subtracted amplitude of FPVS papers is lower for a weak response."
        if design.every
        else "Amplitude (noise-corrected, and 0 if below the noise) and SNR are at the "
        "fundamental; 2f and 3f are its harmonics.",
        "p covers all channels and harmonics, and is corrected for the rows.",
    ]
    if design.found:
        sentences.append("Found equals Stated unless they differ measurably.")
    if any(key not in design.found for key in responses.verdicts["key"]):
        sentences.append("A dash means too weak a response to locate.")
    if design.inferred:
        sentences.append("A frequency in brackets is inferred from the other stimuli.")
    if not responses.verdicts["significant"].all():
        sentences.append(f"Rows without a response are read at {responses.best[0]}.")
    if absent := [k for k in design.stated if k not in set(responses.verdicts["key"])]:
        sentences += [f"No epoch shows {joined(absent)}."] * (not design.pooled)
    if analysis.cautions.aside(MEASURING):
        sentences.append("See the warnings in the section on the responses.")
    return " ".join(sentences)


def _detection(design: Stimulation, responses: Responses) -> str:
    rows = responses.verdicts
    tested, sentences = rows.dropna(subset="p"), []
    level = f"(p < {ALPHA} over all channels and harmonics, corrected)"
    found, missed = (tested[tested["significant"] == yes] for yes in (True, False))
    if len(tested) and found.empty:
        sentences.append(f"No significant response was found {level}.")
    elif design.tags:
        sentences += [
            _in_conditions(design.spelled(key), own, level * (k == 0))
            for k, (key, own) in enumerate(tested.groupby("key", sort=False))
        ]
    elif len(tested) and design.pooled:
        at, not_at = (
            joined(f"{f:.4g} Hz" for f in k["flicker"]) for k in (found, missed)
        )
        every = len(found) > 1 and missed.empty
        which = f"to {len(found)} of {len(tested)} stimuli" if every else f"at {at}"
        but = f", but not at {not_at}" if not_at else ""
        sentences.append(f"The data show a significant response {which} {level}{but}.")
    elif len(tested):
        names = [repr(key) for key in tested["key"]]
        which = f"{len(found)} of {len(names)} stimuli" if names[1:] else names[0]
        but = f", but not to {joined(map(repr, missed['key']))}" * bool(len(missed))
        sentences.append(
            f"The data show a significant response to {which} {level}{but}."
        )
    if len(found):
        sentences.append(f"It is clearest at {responses.best[0]}.")
    if hum := sorted(set(rows.loc[rows["on_mains"], "flicker"])):
        sentences.append(
            f"No response can be tested for at {joined(f'{f:g} Hz' for f in hum)}, "
            "where the mains would pass for one. If the mains have another frequency, "
            f"state it with {setting('line_freq')}."
        )
    return " ".join(sentences)


def _in_conditions(tag: str, rows: pd.DataFrame, level: str) -> str:
    found, missed = (rows.loc[rows["significant"] == k, "label"] for k in (True, False))
    if found.empty:
        return f"No significant response was found at {tag} {level}".strip() + "."
    where = f" in {joined(map(repr, found))}" * (len(rows) > 1)
    but = f", but not in {joined(map(repr, missed))}" * bool(len(missed))
    return (
        f"At {tag}, the data show a significant response{where} {level}".strip()
        + f"{but}."
    )


def _difference(
    pair: tuple[object, object], rows: pd.DataFrame, responses: Responses
) -> str:
    first, second = map(repr, pair)
    sentences = []
    for flicker, own in rows[rows["significant"]].groupby("flicker"):
        best = clearest(own)
        a, b, unit = responses.compared(best)
        sentences.append(
            f"{first} and {second} differ in the response to {flicker:.4g} Hz in "
            f"{counted(own['channel'].nunique(), 'channel')}, most clearly at "
            f"{best['channel']}"
            + (
                f" and {best['frequency']:.4g} Hz"
                if best.get("harmonic", 1) > 1
                else ""
            )
            + f": {a} against {b} {unit} (corrected "
            f"{p_value(best['p_corrected'], True)})."
        )
    return " ".join(sentences) or f"{first} and {second} do not differ significantly."


def _decisions(result: DecodingResult) -> str:
    start, end = result.window
    window = f"From {start:.3g} to {end:.3g} s after the event, {result.method}"
    if result.pieces:
        window = f"In pieces of {result.duration:.3g} s, {result.method}"
    if result.accuracy is None or result.interval is None:
        counts = pd.Series(result.predicted).value_counts()
        decisions = ", ".join(f"{n} × {label}" for label, n in counts.items())
        return f"{window} decided: {decisions}."
    n_scored, (low, high) = int(result.scored.sum()), result.interval
    verdict = "above" if result.above_chance else "not clearly above"
    unequal = result.chance > 1.1 / result.n_classes
    guess = "always guessing the most common class" if unequal else "guessing"
    rate = (
        f" The information transfer rate is {result.itr(GAZE_SHIFT):.1f} bits a "
        f"minute, with {result.selection_time(GAZE_SHIFT):.3g} s for each selection."
    ) * (result.above_chance and not result.pieces)
    return (
        f"{window} named the right class in {round(result.accuracy * n_scored)} of "
        f"{n_scored} epochs: {result.accuracy:.0%} (95% CI {low:.0%} to "
        f"{high:.0%}). That is {verdict} the {percent(result.chance)} of {guess}."
        f"{rate}{_by_frequency(result)}"
    )


def _by_frequency(result: DecodingResult) -> str:
    """Say how often the frequency is right, where that is less than the class."""
    hertz = dict(zip(result.labels.tolist(), result.freqs.tolist(), strict=True))
    if not 1 < len(set(hertz.values())) < len(hertz):
        return ""
    pairs = zip(
        result.truth[result.scored], result.predicted[result.scored], strict=True
    )
    right = [hertz.get(truth) == hertz.get(decided) for truth, decided in pairs]
    return f" The frequency alone was right in {sum(right) / len(right):.0%}."


def _true_rates(analysis: Analysis) -> str:
    design, retuned = analysis.design, analysis.retuned
    if not design.moved:
        return ""
    rates = joined(
        (f"{design.found[k]:.2f} for {design.stated[k]:.4g} Hz" for k in design.moved),
        6,
    )
    text = f"The responses were measured at the frequencies found in the data: {rates}."
    if retuned is None:
        return text
    return (
        f"{text} Given these in place of the stated ones, {retuned.method} is right in "
        f"{retuned.accuracy:.0%} of the epochs. They were found with the labels of the "
        "same epochs, so confirm that figure on a new recording."
    )


def _limits(analysis: Analysis) -> list[str]:
    """Say what this design cannot show."""
    design, source, responses = analysis.design, analysis.source, analysis.responses
    limits = [_PIECES] * source.pieces
    nouns = ("condition", "conditions") if design.tags else ("stimulus", "stimuli")
    if design.confound:
        limits.append(
            _CONFOUND.format(nouns[0], _CONFOUNDED_IN[design.confound], nouns[1])
        )
    elif source.pieces and len(set(source.codes)) == 1 and responses is not None:
        limits += [_ALWAYS_ON] * bool(responses.verdicts["significant"].any())
    return limits
