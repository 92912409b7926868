"""Test a group's responses and differences, once for all sections of its report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._dsp.stats import false_discovery_rate
from .._inputs.channels import types_by_name
from .._utils.advice import setting
from .._utils.checks import check_option
from .._utils.errors import UnsuitableDataError
from ..tagging import GroupResponses
from ..viz.units import UNIT_FACTORS, amplitude_unit
from .cautions import Cautions
from .design import MAX_CONTRASTS, Pair, check_contrasts, too_many_pairs
from .measures import ALPHA, KEYS

GROUP_TESTS = {
    "t": "t-test",
    "t2circ": "T²circ test",
    "hotelling": "Hotelling's T² test",
}
CORRECTIONS = {
    "fdr": "by the false discovery rate",
    "bonferroni": "by Bonferroni's method",
    "cluster": "by a cluster-based permutation test",
}
FEW_CHANNELS = 4  # or regions; so many are each shown
_PLAUSIBLE_NOISE = (1e-4, 300)  # µV in one frequency bin; other values are not volts


@dataclass(eq=False)
class Comparison:
    """Two conditions within subjects, or two groups of subjects."""

    names: Pair
    paired: bool
    channels: pd.DataFrame  # the table of ``tagging``
    # A row for each frequency, at the channel of the smallest p; see ``_one_row_each``.
    verdicts: pd.DataFrame = field(init=False)


@dataclass(eq=False)
class GroupAnalysis:
    """The results that the sections draw on."""

    group: GroupResponses
    test: str
    correction: str
    average: pd.DataFrame  # the grand average of the summed harmonics, in each channel
    verdicts: pd.DataFrame  # its row for each condition and flicker at the best channel
    cautions: Cautions = field(default_factory=Cautions)
    comparisons: list[Comparison] = field(default_factory=list)
    within: list[str] = field(default_factory=list)  # the factors of the ANOVA
    between: pd.DataFrame | None = None  # with a row for each subject
    anova: pd.DataFrame | None = None  # the table of ``tagging``

    @property
    def value(self) -> str:
        """The column that is reported: an amplitude, or the coherence."""
        return self.group.settings["value"]

    @property
    def measure(self) -> str:
        """What ``value`` is, in words."""
        return "amplitude" if self.value == "signal_amplitude" else "coherence"

    def in_focus(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the rows that figures show: of few channels, or of each tag's best."""
        if self.average["channel"].nunique() <= FEW_CHANNELS:
            return table[table["channel"].isin(self.average["channel"])]
        keys = [key for key in ("flicker", "channel") if key in table]
        return table.merge(self.verdicts[keys].drop_duplicates())

    @cached_property
    def unit(self) -> str:
        """The unit of the amplitudes."""
        settings = self.group.settings
        if self.measure == "coherence":
            return "debiased"
        if settings["normalized"]:
            return "normalised"
        unit = amplitude_unit(
            _types(self.group).get(self.verdicts["channel"].iloc[0], "eeg")
        )
        noise = self.at_best(self.group.to_data_frame())["noise"].median()
        low, high = _PLAUSIBLE_NOISE
        if unit == "µV" and not low < UNIT_FACTORS[unit] * noise < high:
            return "data units"
        return unit

    def amplitudes(self, values: Any) -> Any:
        """Convert from the data's unit to ``unit``."""
        return UNIT_FACTORS.get(self.unit, 1) * values

    def with_between(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add the factors between subjects that a table of subjects lacks."""
        if self.between is None:
            return table
        new = [name for name in self.between if name not in table]
        return table.merge(self.between[["subject", *new]], on="subject", how="left")

    def at_best(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the rows of each flicker at its best channel."""
        return self.verdicts[[*KEYS, "channel"]].merge(table)

    def placed(self, table: pd.DataFrame) -> tuple[pd.DataFrame, mne.Info | None]:
        """Return the rows that a map can show; regions alone are drawn as bars."""
        known = table[table["channel"].isin(self.group.info["ch_names"])]
        return (known, self.group.info) if len(known) else (table, None)


def analyse_group(
    group: GroupResponses,
    contrasts: Sequence[Pair] | None,
    groups: Mapping[Any, Sequence[Any]] | None,
    test: str,
    correction: str,
    within: Sequence[str] | None = None,
    between: Any = None,
) -> GroupAnalysis:
    """Test for each response, and compare the conditions and the groups."""
    check_option(test, "test", GROUP_TESTS)
    check_option(correction, "correction", CORRECTIONS)
    if groups is not None and (not isinstance(groups, Mapping) or len(groups) < 2):
        raise TypeError(
            "groups must map the names of two or more groups to their subjects, such "
            f"as {{'patients': [1, 2, 3], 'controls': [4, 5, 6]}}; got {groups!r}."
        )
    if len(group.subjects) < 2:
        raise UnsuitableDataError(
            f"A group report needs several subjects, and has only {group.subjects[0]!r}"
            ". For one subject, use make_report."
        )
    if groups is not None and between is not None:
        raise ValueError("Give either groups or between; each sorts the subjects.")
    average = group.average(summed=True, value=group.settings["value"], alpha=ALPHA)
    others = _of_other_types(average, _types(group))
    average = average[~average["channel"].isin(others)]
    analysis = GroupAnalysis(
        group, test, correction, average, _responses(average, group)
    )
    if others:
        analysis.cautions.left_out["Sensors of other types"] = (
            f"Amplitudes of different types cannot be compared, and {len(others)} "
            "channels are not of the type with the highest SNR. They have maps, and "
            f"are in the saved tables. Choose another type with {setting('picks')}."
        )
    analysis.cautions.warned += group.settings["warnings"]
    with analysis.cautions.recording(repeat=True):
        _add_anova(analysis, within, between, groups)
    if analysis.anova is not None:
        analysis.anova = analysis.anova[~analysis.anova["channel"].isin(others)]
    method: dict[str, Any] = {
        "test": test,
        "summed": test == "t",
        "correction": correction,
    }
    pairs = _usual_pairs(analysis) if contrasts is None else check_contrasts(contrasts)
    with analysis.cautions.recording(repeat=True):
        for pair in pairs:
            try:
                table = group.contrast(*pair, **method, alpha=ALPHA)
                analysis.comparisons.append(Comparison(pair, True, table))
            except UnsuitableDataError as error:
                if contrasts is not None:
                    raise
                analysis.cautions.left_out["{} against {}".format(*pair)] = str(error)
        for (a, first), (b, second) in combinations((groups or {}).items(), 2):
            table = group.compare_groups(first, second, **method, alpha=ALPHA)
            analysis.comparisons.append(Comparison((a, b), False, table))
    for one in analysis.comparisons:
        one.channels = one.channels[~one.channels["channel"].isin(others)]
    _judge(analysis.comparisons)
    return analysis


def effect_rows(analysis: GroupAnalysis) -> pd.DataFrame:
    """Return each effect in all of a few regions, or else in its clearest channel."""
    assert analysis.anova is not None
    few = analysis.anova["channel"].nunique() <= FEW_CHANNELS
    rows = analysis.anova if few else _one_row_each(analysis.anova)
    return rows.dropna(subset="p")


def _add_anova(analysis: GroupAnalysis, within: Any, between: Any, groups: Any) -> None:
    """Run the ANOVA that was asked for, or that the design calls for."""
    group, asked = analysis.group, within is not None or between is not None
    if within is None:
        within = group.settings["within"]
        flickers = analysis.verdicts.groupby("label")["flicker"].agg(frozenset)
        if not within and len(flickers) > 1 and flickers.nunique() == 1:
            within = ["label"]
        factorial = len(within) > 1 or "attention" in within
        if not (asked or factorial or (within and len(flickers) > 2)):
            return
    if between is None and sum(map(len, (groups or {}).values())) == len(
        group.subjects
    ):
        between = {name: list(members) for name, members in groups.items()}
    try:
        analysis.anova = group.anova(within, between=between, alpha=ALPHA)
    except UnsuitableDataError as error:
        if asked:
            raise
        analysis.cautions.left_out["The ANOVA"] = str(error)
    analysis.within = [within] if isinstance(within, str) else list(within)
    analysis.between = None if between is None else group.subject_factors(between)


def _types(group: GroupResponses) -> pd.Series:
    """Return the type of each channel and region."""
    types = types_by_name(group.info) | group.settings["roi_types"]
    return pd.Series({name: types[name] for name in group.ch_names if name in types})


def _of_other_types(average: pd.DataFrame, types: pd.Series) -> list[str]:
    """Return the sensors that are not of the same type as the best one."""
    snr = average.groupby("channel")["snr"].mean().reindex(types.index).dropna()
    return types.index[types != types[str(snr.idxmax())]].tolist() if len(snr) else []


def _responses(average: pd.DataFrame, group: GroupResponses) -> pd.DataFrame:
    """Give each flicker one channel for all conditions, so that no contrast is biased.

    The smallest p after the false discovery rate is Simes's test over the channels.
    """
    most = average.groupby(KEYS)["n_subjects"].transform("max")
    common = average[average["n_subjects"] >= most / 2]
    snr = common.groupby(["flicker", "channel"], sort=False)["snr"].mean().fillna(0)
    best = snr.sort_values(ascending=False).reset_index().drop_duplicates("flicker")
    rows = average.merge(best[["flicker", "channel"]])
    overall = average.groupby(KEYS, sort=False)["p_corrected"].min().reset_index()
    p = rows[KEYS].merge(overall)["p_corrected"].to_numpy()
    corrected = false_discovery_rate(p)
    subjects = rows[[*KEYS, "channel"]].merge(group.to_data_frame(summed=True))
    counts = subjects.assign(n_responding=subjects["p"] < ALPHA)
    counts = counts.groupby(KEYS, as_index=False)[["n_responding"]].sum()
    rows = rows.assign(p=p, p_corrected=corrected, significant=corrected < ALPHA)
    return rows.merge(counts)


def _usual_pairs(analysis: GroupAnalysis) -> list[Pair]:
    """Return the pairs of conditions that were measured at the same frequencies.

    The ANOVA of a factorial design takes their place.
    """
    if "attention" in analysis.group.factors:
        return [("attended", "ignored")]
    if len(analysis.within) > 1:
        return []
    shown = analysis.verdicts.groupby("label", sort=False)["flicker"].agg(frozenset)
    pairs = [(a, b) for (a, f), (b, g) in combinations(shown.items(), 2) if f == g]
    if len(pairs) <= MAX_CONTRASTS:
        return pairs  # type: ignore[return-value]
    analysis.cautions.left_out["Contrasts"] = too_many_pairs(len(pairs))
    return []


def _judge(comparisons: list[Comparison]) -> None:
    """Correct each frequency's smallest corrected p for all rows of all comparisons."""
    for comparison in comparisons:
        comparison.verdicts = _one_row_each(comparison.channels)
    if not comparisons:
        return
    p = [comparison.verdicts["p_corrected"].to_numpy() for comparison in comparisons]
    ends = np.cumsum([len(own) for own in p])[:-1]
    corrected = np.split(false_discovery_rate(np.concatenate(p)), ends)
    for comparison, own in zip(comparisons, corrected, strict=True):
        comparison.verdicts = comparison.verdicts.assign(
            p_corrected=own, significant=own < ALPHA
        )


def _one_row_each(channels: pd.DataFrame) -> pd.DataFrame:
    """Keep each frequency's clearest channel, and count those that are significant."""
    keys = [key for key in (*KEYS, "harmonic", "effect") if key in channels]
    counts = channels.groupby(keys)["significant"]
    counted = channels.assign(
        n_significant=counts.transform("sum"), n_channels=counts.transform("size")
    )
    return counted.sort_values(["p_corrected", "p"]).drop_duplicates(keys).sort_index()
