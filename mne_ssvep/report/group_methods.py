"""The methods of a report on a group's responses, as a paper would state them."""

from __future__ import annotations

from .group_tests import CORRECTIONS, FEW_CHANNELS, GROUP_TESTS, GroupAnalysis
from .measures import ALPHA, describe_fpvs, describe_regions
from .methods import REFERENCES, averaging, software
from .page import Page, bullets, counted, joined, paragraphs

_REFERENCES = REFERENCES | {
    "sphericity": "Correction for sphericity: Greenhouse and Geisser (1959), "
    "Psychometrika 24, 95."
}
_SCALED = (
    "the noise-corrected power P, summed over harmonics and scaled as P / √(|P| + c), "
    "with c ten standard errors of P"
)


def add_group_methods(page: Page, analysis: GroupAnalysis) -> None:
    """Say how the responses were measured and tested, and cite the methods."""
    page.add("Methods", paragraphs(group_methods(analysis)))
    used = ["mne", "tagging", "fdr"] + ["oddball"] * ("response" in analysis.verdicts)
    used += ["sphericity"] * (analysis.anova is not None)
    if analysis.comparisons:
        used += ["t2circ"] * (analysis.test == "t2circ")
        over_time = analysis.group.settings["length"] is not None
        used += ["cluster"] * (analysis.correction == "cluster" or over_time)
    page.add("References", bullets(_REFERENCES[key] for key in used))


def group_methods(analysis: GroupAnalysis) -> list[str]:
    """Return a paragraph on the measures, and one on the tests."""
    parts = _measures(analysis), _tests(analysis)
    return [" ".join(filter(None, sentences)) for sentences in parts]


def _measures(analysis: GroupAnalysis) -> list[str]:
    group, settings = analysis.group, analysis.group.settings
    low, high = group.to_data_frame(summed=True)["n_epochs"].agg(["min", "max"])
    start, duration = settings["tmin"], settings["duration"]
    summed = "; ".join(
        f"{joined((f'{order * flicker:.4g}' for order in orders), 24)} Hz"
        for flicker, orders in list(settings["summed"].items())[:12]
    )
    fpvs = settings["average"] == "fpvs"
    sentences = [
        f"We analysed {len(group.subjects)} subjects, with "
        f"{f'{low} to ' * int(low < high)}{counted(high, 'epoch')} for each condition, "
        f"from {start:.4g} to {start + duration:.4g} s after the event (frequency "
        f"resolution {1 / duration:.3g} Hz), with {software()}.",
        f"Excluded were {joined(settings['excluded'], 30)}."
        * bool(settings["excluded"]),
        "Amplitudes were estimated by least squares at the exact frequencies, "
        "corrected for the noise at neighbouring frequencies, and summed over each "
        f"flicker's harmonics ({summed}).",
        averaging("signal" if fpvs else settings["average"]),
        describe_fpvs(settings["z_threshold"], settings["n_oddball"]) * fpvs,
        describe_regions(settings["rois"], settings["roi_average"]),
    ]
    if settings["reference"] is not None:
        sentences.append(
            "Each epoch was aligned to the phase of the photodiode. The "
            "magnitude-squared coherence C with it, over n epochs at the flicker's "
            "frequency, was debiased as (nC − 1) / (n − 1)."
        )
    if attended := settings["attended"]:
        cues = (
            f"{f:.4g} Hz in {k}" if f else f"none in {k}" for k, f in attended.items()
        )
        sentences.append(
            "Each tag was measured in every condition, and counted as attended or "
            f"ignored; the attended tag was {joined(cues, 12)}."
        )
    if settings["normalized"]:
        sentences.append(
            "Amplitudes were normalised: divided by their mean over the conditions, "
            "for each subject, tag and channel."
        )
    sentences.append("A subject who lacks a channel was left out at that channel.")
    if len(group.ch_names) > 1:
        sentences.append(
            "The summary reports the channel or region with the highest mean SNR over "
            "all conditions, which was chosen on the same data."
        )
    return sentences


def _tests(analysis: GroupAnalysis) -> list[str]:
    coherent = analysis.group.settings["reference"] is not None
    each = (
        "coherence was converted to a z-score"
        if coherent
        else "power was compared, on a cube-root scale, with a curve through the "
        "neighbouring frequencies"
    )
    sentences = [
        f"To test for a response in the population, each subject's {each}, and these "
        "values were compared with zero by a one-sided t-test. The false discovery "
        f"rate was controlled at {ALPHA} over channels, and then over the responses.",
        _anova(analysis),
    ]
    measure = "each subject's mean complex Fourier coefficient at each harmonic"
    if analysis.test == "t":
        measure = (
            "the debiased coherence" if analysis.measure == "coherence" else _SCALED
        )
    name = GROUP_TESTS[analysis.test]
    for paired in sorted({one.paired for one in analysis.comparisons}, reverse=True):
        sentences.append(
            f"Conditions were compared by a paired {name} on {measure}."
            if paired
            else f"Groups were compared by an independent {name} for unequal "
            f"variances on {measure}."
        )
    if analysis.comparisons:
        sentences.append(
            "These two-sided tests were corrected over channels "
            f"{CORRECTIONS[analysis.correction]}, and the smallest corrected p of each "
            "was then corrected by the false discovery rate over all comparisons and "
            "frequencies."
        )
    if length := analysis.group.settings["length"]:
        sentences.append(
            f"Each flicker's own frequency was followed in sliding windows of "
            f"{length:.3g} s, each corrected for its own noise."
            + " Time courses were compared by a cluster-based permutation test (paired "
            "t, cluster-forming p < 0.05, up to 1,024 permutations)."
            * any(one.paired for one in analysis.comparisons)
        )
    return sentences


def _anova(analysis: GroupAnalysis) -> str:
    if analysis.anova is None:
        return ""
    within = ["condition" if name == "label" else name for name in analysis.within]
    between = [] if analysis.between is None else list(analysis.between)[1:]
    factors = [f"{joined(within)} within subjects"] * bool(within)
    factors += [f"{joined(between)} between subjects"] * bool(between)
    n_channels = analysis.anova["channel"].nunique()
    places = "channels" if n_channels > FEW_CHANNELS else "channels or regions"
    return (
        f"The {analysis.measure}"
        + ", averaged over the tags," * ("flicker" not in analysis.anova)
        + f" entered an analysis of variance with {', and '.join(factors)} (type III "
        "sums of squares, Greenhouse–Geisser correction, partial η² as the effect "
        "size)."
        + f" The false discovery rate was controlled over the {n_channels} {places}."
        * (n_channels > 1)
    )
