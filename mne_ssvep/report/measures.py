"""Measure and test the responses with ``tagging``, once for all sections."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import tagging
from .._dsp.stats import false_discovery_rate, harmonic_mean
from .._inputs.channels import types_by_name
from .._inputs.recording import Recording
from .._utils.advice import setting
from .._utils.checks import given
from .._utils.log import gather_warnings, warn
from .._utils.types import Label
from ..lines.mains import on_mains, resolve_mains
from ..viz.units import UNIT_FACTORS, amplitude_unit
from .design import Pair, Stimulation
from .page import number

ALPHA = 0.05
N_BEST = 3
TESTS = {"f": "F", "hotelling": "T²", "t2circ": "T²circ", "rayleigh": "Rayleigh"}
KEYS = ["label", "flicker"]


@dataclass(frozen=True, eq=False)
class Responses:
    """The tables of ``tagging``, and what the report reads from them."""

    # A row for each label and flicker: the ``key`` of its stimulus or tag, its best
    # ``channel``, ``p`` over all channels and harmonics (missing on the mains),
    # ``p_corrected`` and ``significant``.
    verdicts: pd.DataFrame
    summed: pd.DataFrame
    harmonics: pd.DataFrame
    tests: pd.DataFrame | None  # of each channel; an oddball has them in ``summed``
    best: list[str]  # the channels of one type with the highest SNR, the best first
    units: dict[str, str]  # of each channel's amplitudes
    average: str  # how the epochs were averaged: "power" or "signal"
    regions: tagging.GroupResponses | None = None  # a group of this one subject
    coherence: pd.DataFrame | None = None  # with a photodiode

    @property
    def unit(self) -> str:
        """The unit of the best channels."""
        return self.units[self.best[0]]

    def compared(self, row: pd.Series) -> tuple[str, str, str]:
        """Spell the two amplitudes of a contrast's row, and its channel's unit."""
        unit = self.units[row["channel"]]
        first, second = (
            number(UNIT_FACTORS.get(unit, 1) * max(row[f"{side}_signal"], 0))
            for side in ("first", "second")
        )
        return first, second, unit

    def amplitudes(self, values: Any) -> Any:
        """Convert from the data's unit to ``unit``."""
        return UNIT_FACTORS.get(self.unit, 1) * values

    def at_best(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the rows of each label and flicker at its own best channel."""
        return self.verdicts[[*KEYS, "channel"]].merge(table)


def measure_responses(
    recording: Recording,
    design: Stimulation,
    settings: Mapping[str, Any],
    in_si_units: bool,
) -> Responses:
    """Measure and test each flicker in each condition."""
    source, shown = design.arguments()
    average, asked = _average(design, settings), settings
    settings = _without(settings, "rois", "roi_average", "average", "reference")
    verdicts = tagging.overall(source, **shown, **settings, alpha=ALPHA)
    if design.every:
        stream, window = shown["oddball"], _without(settings, "n_harmonics")
        if "n_harmonics" in settings:
            window["fmax"] = settings["n_harmonics"] * stream[0]
        summed, harmonics = (
            tagging.oddball(source, *stream, summed=each, average=average, **window)
            for each in (True, False)
        )
        # The FPVS convention sums the first few only.
        place = harmonics.groupby([*KEYS, "channel"]).cumcount()
        counts = summed.groupby("response")["n_harmonics"].max()
        harmonics, tests = harmonics[place < harmonics["response"].map(counts)], None
    else:
        summed = tagging.sum_harmonics(source, **shown, **settings, average=average)
        harmonics = tagging.measure(source, **shown, **settings, average=average)
        test = "f" if source.pieces else None
        tests = tagging.detect(
            source, **shown, **settings, test=test, average=average, alpha=ALPHA
        )
    regions, coherence = _regions(design, asked, average), _coherence(design, asked)
    if coherence is not None:
        # The smallest p after the false discovery rate is Simes's test over channels.
        least = coherence.groupby(KEYS, as_index=False)[["p_corrected"]].min()
        coherent = verdicts[KEYS].merge(least, how="left")["p_corrected"]
        verdicts["p"] = harmonic_mean([verdicts["p"], coherent])

    verdicts = _judged(in_class_order(verdicts, design), recording, design, settings)
    best, kind = _best_channels(leading(summed, verdicts), recording)
    types = types_by_name(recording.picked_info())
    alike = [name for name, own in types.items() if own == kind]
    ranked = summed[summed["channel"].isin(alike)].sort_values("snr", ascending=False)
    own = verdicts[KEYS].merge(ranked.drop_duplicates(KEYS), how="left")["channel"]
    # Where nothing responds, the best of many channels would only flatter the noise.
    verdicts["channel"] = own.where(verdicts["significant"], best[0])
    types |= {} if regions is None else regions.settings["roi_types"]
    return Responses(
        verdicts,
        in_class_order(summed, design),
        in_class_order(harmonics, design),
        None if tests is None else in_class_order(tests, design),
        best,
        {
            name: amplitude_unit(own) if in_si_units else "data units"
            for name, own in types.items()
        },
        "power" if average == "power" else "signal",
        regions,
        coherence,
    )


def measure_contrast(
    design: Stimulation, pair: Pair, settings: Mapping[str, Any]
) -> pd.DataFrame:
    """Compare two conditions, with one correction over channels and frequencies.

    Where there are regions, they take the place of the channels.
    """
    average = _average(design, settings)
    settings = _without(
        settings, "average", "reference", *["picks"] * ("rois" in settings)
    )
    source, shown = design.arguments()
    if design.pooled:
        source = design.source
    first, second = pair
    table = tagging.contrast(
        source,
        first,
        second,
        **shown,
        **settings,
        average=average,
        correction=None,
    )
    corrected = false_discovery_rate(table["p"].to_numpy())
    return table.assign(p_corrected=corrected, significant=corrected < ALPHA)


def leading(summed: pd.DataFrame, verdicts: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that say where the response is: the significant ones, if any.

    In an oddball design these are the oddball's, which the base rate would dwarf.
    """
    found = verdicts[verdicts["significant"]]
    if "response" in found and (found["response"] == "oddball").any():
        found = found[found["response"] == "oddball"]
    testable = verdicts.dropna(subset="p")
    chosen = next(rows for rows in (found, testable, verdicts) if len(rows))
    return chosen[KEYS].merge(summed)


def by_response(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """Part an oddball's rows from the base's, which would dwarf them on one scale."""
    if "response" not in rows:
        return [rows]
    return [own for _, own in rows.groupby("response", sort=False)]


def clearest(rows: pd.DataFrame) -> pd.Series:
    """Return the row with the smallest p."""
    return rows.iloc[int(rows["p"].argmin())]


def describe_regions(
    rois: Mapping[str, Mapping[float | None, Sequence[str]]], average: str | None
) -> str:
    """Say which channels make each region, and how they were averaged."""
    if not rois:
        return ""
    regions = [
        f"{name}{f' at {tag:.4g} Hz' if tag else ''}: {', '.join(channels)}"
        for name, by_tag in rois.items()
        for tag, channels in by_tag.items()
    ]
    how = (
        "Each channel of a region was measured, and the results were averaged"
        if average == "amplitude"
        else "The signals of a region's channels were averaged, and then measured"
    )
    return f"{how} ({'; '.join(regions)})."


def describe_fpvs(z_threshold: float, n_oddball: int | None = None) -> str:
    """State the conventions of ``average="fpvs"``."""
    fixed = f" The number of oddball harmonics was fixed at {n_oddball}."
    return (
        "As is usual in fast periodic visual stimulation, the window held whole "
        "oddball cycles, and the noise came from the 20 bins beyond the two adjacent "
        "ones. Harmonics were chosen on the grand average over conditions and "
        f"channels, up to the last with z > {z_threshold:g} before two in a row "
        "without (z leaves out the largest and the smallest bin)."
        + fixed
        * bool(n_oddball)
    )


def in_class_order(table: pd.DataFrame, design: Stimulation) -> pd.DataFrame:
    """Order the rows as the stimuli are, by frequency and then phase."""
    labels = () if design.stimuli is None else design.stimuli.class_labels
    ranks = table["label"].map({label: k for k, label in enumerate(labels)})
    order = np.argsort(ranks.to_numpy(float), kind="stable")
    return table.iloc[order].reset_index(drop=True)


def _average(design: Stimulation, settings: Mapping[str, Any]) -> str:
    # Pieces are cut at any phase, so their mean signal holds no response.
    unlocked = design.source.pieces or "reference" in settings
    average = settings.get(
        "average", "signal" if design.every and not unlocked else "power"
    )
    if unlocked and average in ("signal", "fpvs"):
        raise ValueError(
            f"{setting('average', average)} needs trials that start at one phase of "
            "the flicker, and pieces of a run or trials with a photodiode need not. "
            "Leave it out."
        )
    return average


def _regions(
    design: Stimulation, settings: Mapping[str, Any], average: str
) -> tagging.GroupResponses | None:
    """Sum and test the harmonics in each region, as they are for a group's subjects."""
    if "rois" not in settings and "roi_average" not in settings:
        return None
    source, shown = design.arguments()
    own = _without(settings, "picks", "average")
    with gather_warnings() as said:
        found = tagging.measure_group(
            {"": source}, **shown, **own, average=average, spectra=False
        )
    for message in said:
        warn(message.removeprefix("Subject '': "))
    return found


def _coherence(design: Stimulation, settings: Mapping[str, Any]) -> pd.DataFrame | None:
    if (reference := settings.get("reference")) is None:
        return None
    source, shown = design.arguments()
    if design.every:
        raise ValueError("reference is for tags, and not for an oddball design.")
    if isinstance(reference, Mapping):  # a flicker may be measured at its true rate
        rates = {hertz: design.rates[key] for key, hertz in design.stated.items()}
        reference = {rates.get(hertz, hertz): name for hertz, name in reference.items()}
    own = given(**{k: settings.get(k) for k in ("tmin", "tmax", "picks", "by")})
    line_freq = settings.get("line_freq", "auto")
    return tagging.coherence(source, reference, **shown, **own, line_freq=line_freq)


def _judged(
    verdicts: pd.DataFrame,
    recording: Recording,
    design: Stimulation,
    settings: Mapping[str, Any],
) -> pd.DataFrame:
    """Name each row's stimulus, and withhold the verdict where hum would pass."""
    keys = [design.key_of(*row) for row in verdicts[KEYS].itertuples(index=False)]
    line_freq = settings.get("line_freq", "auto")
    hum = [_may_be_hum(key, recording, design, line_freq) for key in keys]
    p = np.where(hum, np.nan, verdicts["p"])
    corrected = false_discovery_rate(p)
    return verdicts.assign(
        key=pd.Series(keys, dtype=object),
        on_mains=hum,
        p=p,
        p_corrected=corrected,
        significant=corrected < ALPHA,
    )


def _may_be_hum(
    key: Label, recording: Recording, design: Stimulation, line_freq: Any
) -> bool:
    """Tell whether a flicker lies on the mains, which it may also be mistaken for.

    A stated mains frequency is believed. One that is only seen in the data must also
    show in the epochs of the other classes, if there are any.
    """

    def struck(seen_in: Recording) -> bool:
        hertz, duration = np.array([design.rates[key]]), recording.layout.duration
        lines = resolve_mains(seen_in, line_freq)
        return any(on_mains(hertz, line, duration)[0] for line in lines)

    if line_freq == "auto" and (stated := recording.source.info["line_freq"]):
        line_freq = stated
    if not struck(recording):
        return False
    if design.tags or design.pooled or design.stimuli is None:
        return True
    shown = np.r_[design.stimuli.freqs, 0, 0][design.classes]  # rest, and no label
    others = np.flatnonzero(shown != design.stated[key])
    return not others.size or struck(recording.subset(others))


def _best_channels(summed: pd.DataFrame, recording: Recording) -> tuple[list[str], str]:
    """Return the few channels with the highest mean SNR, and their type."""
    types = types_by_name(recording.picked_info())
    snr = summed.groupby("channel")["snr"].mean().fillna(0).sort_values(ascending=False)
    # A channel with under half the best one's response would only dilute it.
    ranked = snr.index[snr >= min((snr.iloc[0] + 1) / 2, snr.iloc[0])]
    kind = types[ranked[0]]
    return [name for name in ranked if types[name] == kind][:N_BEST], kind


def _without(settings: Mapping[str, Any], *names: str) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if name not in names}
