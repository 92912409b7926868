"""The sections on the decoders: their accuracy, their patterns and each trial."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .. import tagging, viz
from ..decoders.patterns import PatternsMixin
from ..evaluation.decoding import DecodingResult, rate_note
from ..viz.scalp import with_positions
from .analysis import DECODING, Analysis
from .comparison import COMPARING, GAZE_SHIFT
from .page import Box, Page, paragraphs, picture, table
from .responses import MOST_PANELS
from .summary import accuracy_table

MAX_TRIAL_ROWS = 2000


def add_decoding(page: Page, analysis: Analysis) -> None:
    """Compare the decoders, and show the main one's errors and scores."""
    main = analysis.main
    if main is None:
        page.explain_absence(DECODING)
        return
    if analysis.sweep is not None:
        page.add("Accuracy against window length", *_sweep(page, analysis, main))
        caption = "Rows are true classes, and columns are predicted classes."
        figure = viz.plot_confusion(main, show=False)
        page.add(f"Confusion matrix of {main.method}", picture(figure, caption))
    caption = (
        "The scores of the target (the labelled stimulus) and of the non-targets, over "
        "all epochs. The outermost bins include the tails."
    )
    if main.accuracy is not None and (main.n_classes > 1 or not main.scored.all()):
        figure = viz.plot_score_distributions(main, show=False)
        page.add("Score distributions", picture(figure, caption))
    if rates := rate_note(main):
        page.add("Frequencies that the decoder used", paragraphs([rates]))
    if analysis.spatial:
        _add_patterns(page, analysis)


def add_trials(page: Page, analysis: Analysis) -> None:
    """Show the scores and the decision of each trial."""
    result = analysis.main
    if result is None:
        return
    rest = result.accuracy is not None and len(result.decoder.stimuli_.rest) > 0
    caption = "A darker cell is a higher score." + " Rest epochs have no mark." * rest
    if result.n_classes > 1 and len(result.labels) <= MOST_PANELS:
        figure = viz.plot_trial_scores(result, show=False)
        page.add("Scores of each trial", picture(figure, caption))
    trials = result.to_data_frame()
    ranked = np.sort(result.scores, axis=1)
    columns = {
        "Epoch": trials["epoch"],
        "True label": ["–" if k is None else str(k) for k in result.truth],
        "Decision": trials["predicted"],
        "Correct": trials["correct"].map({True: "yes", False: "no"}).fillna("–"),
        "Best score": [f"{score:.3g}" for score in ranked[:, -1]],
    }
    if result.n_classes == 1:  # there was nothing to choose from
        del columns["Decision"], columns["Correct"]
    if ranked.shape[1] > 1:
        columns["Margin"] = [f"{d:.3g}" for d in np.diff(ranked)[:, -1]]
    caption = (
        "Epochs are counted from 0. The margin is the best score minus the second "
        f"best. --table, or decode(...).to_data_frame(), gives all {len(trials):,} "
        "epochs with every score."
    )
    page.add("Table of trials", table(pd.DataFrame(columns)[:MAX_TRIAL_ROWS], caption))


def _sweep(page: Page, analysis: Analysis, main: DecodingResult) -> list[str]:
    sweep, pieces = analysis.sweep, analysis.source.pieces
    assert sweep is not None
    caption = (
        "A shorter window is the start of each piece."
        if pieces
        else f"Each window starts at {main.window[0]:.3g} s. The information transfer "
        f"rate (ITR) allows {GAZE_SHIFT} s for the gaze to shift."
    )
    unequal = (
        "The decoders that have a model of rest must also recognise it, which is the "
        "harder task; the others are scored on the flicker epochs alone."
    ) * (sweep["n_classes"].nunique() > 1)
    notes = analysis.news(analysis.cautions.aside(COMPARING))
    return [
        picture(viz.plot_accuracy(sweep, itr=not pieces, show=False), caption),
        table(accuracy_table(sweep), unequal),
        page.boxes(Box("note", "other decoders", text) for text in notes),
    ]


def _add_patterns(page: Page, analysis: Analysis) -> None:
    """Show the patterns of the first decoder that has few, or else those of RESS."""
    for result in analysis.results:
        decoder = result.decoder
        if isinstance(decoder, PatternsMixin):
            if len(decoder.pattern_maps()[1]) > MOST_PANELS:
                continue
            info = with_positions(analysis.recording.picked_info())
            caption = (
                "The activation patterns (forward models) that the decoder learned. "
                "Their sign and scale are arbitrary."
            )
            figure = decoder.plot_patterns(info=info, show=False)
            page.add(f"Spatial patterns of {result.method}", picture(figure, caption))
            return
    design = analysis.design
    if design.pooled or len(set(design.rates.values())) > MOST_PANELS:
        return
    with page.optional("Spatial patterns of RESS") as title:
        window = analysis.chosen("tmin", "tmax", "picks")
        components = tagging.ress(analysis.source, design.freqs, **window)
        caption = (
            "The pattern of the spatial filter that gives each flicker the highest SNR "
            "(Cohen and Gulbinaite 2017). Without a response, it shows noise."
        )
        page.add(
            title, picture(viz.plot_ress_patterns(components, show=False), caption)
        )
