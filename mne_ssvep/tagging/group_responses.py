"""A group's measured responses: their grand average and their tests."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._dsp.stats import mean_and_interval, moments
from .._utils.checks import listing
from .._utils.docs import fill_doc
from .._utils.errors import UnsuitableDataError
from .._utils.log import warn
from .._utils.types import Array, Label, Rng
from .anova import mixed_anova, subject_factors
from .contrasts import check_summed
from .factors import Cube, Factors, free_name
from .group_tests import (
    MIN_SUBJECTS,
    GroupTest,
    channel_adjacency,
    response_t,
    time_adjacency,
)
from .subjects import bare_subject, name_subjects
from .tables import Rows, check_correction, stack, verdict

# Within this many standard errors of zero, ``scaled_power`` is about linear in power.
_LINEAR = 10
_PRIVATE = ["error", "excess"]  # columns that only the tests read
_AMPLITUDES = (
    "amplitude",
    "noise",
    "corrected",
    "coefficient",
    "signal_amplitude",
    "locked_amplitude",
)
_POWERS = ("signal_power", "error")


@dataclass(frozen=True, eq=False)
class SubjectTrials:
    """One subject's single trials."""

    ch_names: Sequence[str]
    numbers: Array  # of the epochs, as the user counts them
    metadata: pd.DataFrame | None
    blocks: list[Rows]  # for each response, its ``rows`` and measures (rows, channels)


@dataclass(frozen=True, eq=False)
class GroupResponses:
    """Each subject's responses, from :func:`measure_group`. It holds no EEG.

    Attributes
    ----------
    subjects : list
        Their names: the keys of a dict, the files' names, or else positions from 0.
    labels : list
        The conditions.
    ch_names : list of str
        The channels or regions that at least one subject has.
    info : mne.Info
        The channels' description, for scalp maps.
    spectra : pandas.DataFrame
        The table of :func:`snr_spectra` for each ``subject``, as a mean over channels.
    settings : dict
        How they were measured: ``average``, the ``tmin`` and ``duration`` of the first
        subject's window, the harmonics that are ``summed`` for each flicker, the
        channels of the ``rois`` and their ``roi_average``, and the ``warnings``.
    """

    subjects: list[Any]
    labels: list[Any]
    ch_names: list[str] = field(repr=False)
    info: mne.Info = field(repr=False)
    spectra: pd.DataFrame = field(repr=False)
    settings: dict[str, Any] = field(repr=False)
    _harmonics: pd.DataFrame = field(repr=False)
    _sums: pd.DataFrame = field(repr=False)
    _factors: Factors = field(repr=False, default=Factors())
    _trials: dict[Any, SubjectTrials] | None = field(repr=False, default=None)
    _courses: pd.DataFrame | None = field(repr=False, default=None)
    _participants: pd.DataFrame | None = field(repr=False, default=None)

    @property
    def factors(self) -> list[str]:
        """The factors within subjects, from ``attended`` and ``by``."""
        return self._factors.names

    def to_data_frame(self, summed: bool = False) -> pd.DataFrame:
        """Return a tidy table of all subjects, for export or a model of your own.

        Parameters
        ----------
        summed : bool
            Whether the harmonics are summed. Only those that all subjects have count.

        Returns
        -------
        table : pandas.DataFrame
            ``subject``, a column for each of the ``factors``, the columns of
            :func:`measure` or of :func:`sum_harmonics`, and:

            ``p``
                The subject's own test for a response.
            ``scaled_power``
                ``signal_power`` P as ``P / sqrt(abs(P) + c)``, where c is ten standard
                errors. It is about the amplitude where the response is clear, so large
                responders do not dominate, and noise does not bias it where it is weak.
            ``coefficient``
                The complex mean over the epochs, unless ``summed``.
            ``coherence``, ``debiased``
                With a photodiode; for a sum, those of the fundamental.
        """
        table = self._sums if summed else self._harmonics
        return self._factors.added_to(table.drop(columns=_PRIVATE))

    def trials(self) -> pd.DataFrame:
        """Return the single trials with their metadata, for a mixed model.

        Returns
        -------
        table : pandas.DataFrame
            A row for each ``subject``, ``epoch``, ``flicker`` and ``channel``, with the
            ``label``, the ``factors``, ``signal_amplitude`` and ``signal_power`` summed
            over the harmonics, and the metadata. Each trial's noise is its own. Where
            one trial's SNR is below 2, its amplitude is biased, and its power is not.
        """
        tables = []
        for subject, own in (self._trials or {}).items():
            count, blocks = len(own.ch_names), []
            for block in own.blocks:
                rows = block["rows"]
                names = {k: v for k, v in block.items() if not np.ndim(v)}
                blocks.append(
                    {"subject": subject, "epoch": own.numbers[rows].repeat(count)}
                    | names
                    | {"channel": np.tile(own.ch_names, len(rows))}
                    | {k: v.ravel() for k, v in block.items() if np.ndim(v) == 2}
                )
            table = self._factors.added_to(stack(blocks))
            if own.metadata is not None:
                rows = np.concatenate([block["rows"] for block in own.blocks])
                more = own.metadata.drop(columns=self.factors, errors="ignore")
                more = more.set_axis([free_name(k, table) for k in more], axis=1)
                table = table.join(more.iloc[rows.repeat(count)].reset_index(drop=True))
            tables.append(table)
        return pd.concat(tables, ignore_index=True)

    def subject_factors(self, between: Any) -> pd.DataFrame:
        """Return the factors between subjects, to join to the other tables.

        Parameters
        ----------
        between : str | list of str | dict | pandas.DataFrame
            As in :meth:`anova`.

        Returns
        -------
        table : pandas.DataFrame
            ``subject``, and a column for each factor.
        """
        table = subject_factors(between, self.subjects, self._known())
        table.insert(0, "subject", pd.Series(self.subjects))
        return table

    def normalize(self) -> GroupResponses:
        """Divide the amplitudes by their mean over the conditions.

        Each subject, flicker and channel has its own divisor, so that neither large
        responders nor the stronger tag dominate. It is at least the standard error,
        which keeps a channel without a response finite.

        Returns
        -------
        group : GroupResponses
            A copy whose amplitudes have no unit, and a mean of 1. Groups of subjects
            and flickers then no longer differ in their mean.
        """
        keys = ["subject", "flicker", "channel"]
        cube = self._cube(self._sums)
        cube.require(range(len(cube.cells)))
        by_sum = _divisors(self._sums, warn_of_floor=True)

        def divided(table: pd.DataFrame, divisors: pd.DataFrame) -> pd.DataFrame:
            by = table[keys].merge(divisors, how="left")["divisor"].to_numpy()
            powers = dict.fromkeys(_AMPLITUDES, 1) | dict.fromkeys(_POWERS, 2)
            scaled = {k: table[k] / by**n for k, n in powers.items() if k in table}
            return with_scaled_power(table.assign(**scaled))

        trials, lookup = {}, by_sum.set_index(keys)["divisor"].to_dict()
        for subject, own in (self._trials or {}).items():
            blocks = []
            for block in own.blocks:
                by = np.array(
                    [lookup[subject, block["flicker"], k] for k in own.ch_names]
                )
                scaled = {"signal_amplitude": block["signal_amplitude"] / by}
                blocks.append(
                    block | scaled | {"signal_power": block["signal_power"] / by**2}
                )
            trials[subject] = replace(own, blocks=blocks)
        courses = self._courses
        if courses is not None:  # they follow the fundamental alone
            courses = divided(
                courses, _divisors(self._harmonics.query("harmonic == 1"))
            )
        return replace(
            self,
            settings=self.settings | {"normalized": True, "value": "signal_amplitude"},
            _harmonics=divided(self._harmonics, by_sum),
            _sums=divided(self._sums, by_sum),
            _trials=trials,
            _courses=courses,
        )

    @fill_doc
    def average(
        self,
        summed: bool = False,
        *,
        by: str | Sequence[str] | None = None,
        value: str = "signal_amplitude",
        correction: str | None = "fdr",
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Return the grand average, and test for a response in the population.

        Parameters
        ----------
        summed : bool
            Whether the harmonics are summed.
        by : str | list of str | None
            The factors that get rows, as in :meth:`anova`; the others are averaged
            over. ``None`` gives rows to each condition.
        value : str
            The column of ``to_data_frame`` that is averaged.
        %(correction)s

        Returns
        -------
        table : pandas.DataFrame
            A row for each condition, flicker, harmonic and channel, with
            ``n_subjects``, the mean ``value``, its 95 percent interval from ``ci_low``
            to ``ci_high``, and the mean ``snr``. ``statistic``, ``p``, ``p_corrected``
            and ``significant`` are from a one-sided t-test over the subjects, of the
            cube root of the power against a curve through its neighbours'. With a
            photodiode, it is of the normal score of the coherence.
        """
        check_correction(correction, alpha)
        if len(self.subjects) < 2:
            warn(
                f"{name_subjects(self.subjects)} is the only one, so the average has "
                "no interval and no test. For one subject, use tagging.overall."
            )
        cube = self._cube(self._sums if summed else self._harmonics)
        others = [k for k in ("snr", "coherence") if k in cube.table and k != value]
        columns = {k: cube.values(k) for k in (value, "excess", *others)}
        blocks = []
        for names, cells in self._averaged(cube, by):
            own = {k: values[:, cells].mean(axis=1) for k, values in columns.items()}
            t, p = response_t(own["excess"])
            blocks.append(
                names
                | cube.columns
                | _interval(own[value], value)
                | {k: moments(own[k])[1] for k in others}
                | {"statistic": t}
                | verdict(p, correction, alpha)
            )
        return (
            stack(blocks) if by is not None else self._factors.added_to(stack(blocks))
        )

    @fill_doc
    def anova(
        self,
        within: str | Sequence[str],
        *,
        between: Any = None,
        value: str | None = None,
        summed: bool = True,
        correction: str | None = "fdr",
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Test the main effects and interactions of a factorial design.

        Factors that are left out are averaged over, and so are the tags of a design
        with ``attended``. Otherwise each flicker gets its own rows.

        Parameters
        ----------
        within : str | list of str
            The factors within subjects: some of ``factors``, ``"flicker"``, or
            ``"label"`` for the conditions as one factor. It may be empty.
        between : str | list of str | dict | pandas.DataFrame | None
            The factors between subjects: columns of the study's ``participants.tsv``
            or of the metadata, or a table of them by subject. A dict from each subject
            to a group, or from each group to its subjects, is the factor ``"group"``.
        %(value)s
        summed : bool
            Whether the harmonics are summed, or each has its own rows.
        %(correction)s

        Returns
        -------
        table : pandas.DataFrame
            A row for each ``effect``, such as ``"attention:load"``, and ``channel``:

            ``F``, ``df1``, ``df2``, ``p``
                The test, with sums of squares of type III. The degrees of freedom are
                corrected for sphericity, by Greenhouse and Geisser's ``epsilon``;
                ``p_uncorrected`` is without that.
            ``effect_size``
                Partial η².
            ``p_corrected``, ``significant``
                Corrected over channels, but not over effects.
            ``n_subjects``
                How many have the channel. One who lacks a condition is an error.
        """
        check_correction(correction, alpha)
        cube = self._cube(self._sums if summed else self._harmonics)
        within, over_tags = cube.check_factors(within or [], "within")
        groups = subject_factors(between, self.subjects, self._known())
        if not within and groups.empty:
            raise ValueError("An ANOVA needs a factor, within or between subjects.")
        if both := [name for name in groups if name in within]:
            raise ValueError(f"{listing(both)} cannot be both within and between.")
        cube.require(range(len(cube.cells)))
        value = value or self.settings["value"]
        values, blocks = cube.values(value), []
        for where, cells in cube.rows(over_tags=over_tags):
            crossed = cube.crossed(within, cells)
            means = {k: values[:, own].mean(axis=1) for k, own in crossed.items()}
            found = [
                where
                | {"effect": effect, **cube.columns}
                | columns
                | verdict(columns["p"], correction, alpha)
                for effect, columns in mixed_anova(means, within, groups).items()
            ]
            if value == "signal_amplitude":
                _warn_of_unequal_noise(cube, list(crossed.values()), groups, found)
            blocks += found
        return stack(blocks)

    @fill_doc
    def contrast(
        self,
        first: Label | Sequence[Label],
        second: Label | Sequence[Label],
        *,
        test: str = "t",
        summed: bool | None = None,
        correction: str | None = "fdr",
        alpha: float = 0.05,
        adjacency: Any = None,
        n_permutations: int = 1024,
        rng: Rng = 0,
        value: str | None = None,
    ) -> pd.DataFrame:
        """Compare two conditions within subjects.

        The default test needs no phase-locking, either across epochs or across
        subjects, and the conditions may differ in their noise and number of epochs.

        Parameters
        ----------
        first, second : str | int | list
            Two of ``labels``, or levels such as ``"left"``, ``"attended/high"`` or
            ``"load=2"``. A level, or a list, is each subject's mean over its
            conditions.
        %(group_test)s
        %(value)s

        Returns
        -------
        table : pandas.DataFrame
            ``flicker``, ``harmonic`` and ``frequency`` (unless summed), ``channel``,
            and:

            ``n_subjects``
                How many subjects have the channel.
            ``first``, ``second``, ``difference``
                The subjects' mean ``signal_amplitude`` for ``"t"``, else the amplitude
                of their mean coefficient.
            ``test``, ``statistic``, ``df``, ``p``, ``p_corrected``, ``significant``
                The outcome. For T² and T²circ, ``df`` is the second of F(2, df).
            ``cluster``
                With ``correction="cluster"``, the channel's cluster, numbered from 1
                in the order of significance; 0 outside any.
            ``effect_size``
                Cohen's d of the tested values for ``"t"``, else the Mahalanobis
                distance.
        """
        method = GroupTest(test, correction, alpha, adjacency, n_permutations, rng)
        method = self._ready(method, self.subjects)
        cube = self._cube(self._sums if self._summed(summed, test) else self._harmonics)
        return self._within(cube, first, second, method, value, over_tags=False)

    @fill_doc
    def compare_groups(
        self,
        first: Sequence[Any],
        second: Sequence[Any],
        *,
        test: str = "t",
        summed: bool | None = None,
        correction: str | None = "fdr",
        alpha: float = 0.05,
        adjacency: Any = None,
        n_permutations: int = 1024,
        rng: Rng = 0,
        value: str | None = None,
    ) -> pd.DataFrame:
        """Compare two independent groups, such as patients and controls.

        The groups may differ in their size and their variance, as in Welch's t-test.

        Parameters
        ----------
        first, second : list
            The names of each group's ``subjects``.
        %(group_test)s
        %(value)s

        Returns
        -------
        table : pandas.DataFrame
            That of :meth:`contrast`, for each condition (``label``).
        """
        groups = [[g] if isinstance(g, str | int) else list(g) for g in (first, second)]
        every = [*groups[0], *groups[1]]
        for name in every:
            if name not in self.subjects or every.count(name) > 1:
                raise ValueError(
                    f"Subject {name!r} is unknown, or is listed twice. The subjects "
                    f"are {listing(self.subjects)}."
                )
        method = GroupTest(test, correction, alpha, adjacency, n_permutations, rng)
        method = self._ready(method, min(groups, key=len))
        cube = self._cube(self._sums if self._summed(summed, test) else self._harmonics)
        cube.require(range(len(cube.cells)), every)
        members = [[self.subjects.index(name) for name in names] for names in groups]
        columns, blocks = self._compared(cube, method, value), []
        for names, (cell,) in self._averaged(cube, None):
            sides = [[values[own, cell] for own in members] for values in columns]
            blocks.append(names | cube.columns | _compare(sides, method, paired=False))
        return stack(blocks)

    @fill_doc
    def amplitude_over_time(
        self, by: str | Sequence[str] | None = None, *, value: str | None = None
    ) -> pd.DataFrame:
        """Return the grand average of each flicker's time course, with its interval.

        The group must have been measured with a ``length``.

        Parameters
        ----------
        by : str | list of str | None
            The factors that get rows, as in :meth:`average`.
        %(value)s

        Returns
        -------
        table : pandas.DataFrame
            A row for each condition, flicker, ``channel`` and ``time``, with
            ``n_subjects``, the mean ``value`` and its 95 percent interval from
            ``ci_low`` to ``ci_high``. With ``by``, ``label`` joins the levels.
        """
        cube, value = self._course_cube(), value or self.settings["value"]
        values = cube.values(value)
        return stack(
            [
                names | cube.columns | _interval(values[:, cells].mean(axis=1), value)
                for names, cells in self._averaged(cube, by)
            ]
        )

    @fill_doc
    def contrast_over_time(
        self,
        first: Label | Sequence[Label],
        second: Label | Sequence[Label],
        *,
        value: str | None = None,
        alpha: float = 0.05,
        n_permutations: int = 1024,
        rng: Rng = 0,
    ) -> pd.DataFrame:
        """Compare two conditions' time courses by a cluster-based permutation test.

        A cluster is a run of windows of one channel or region, and its p-value allows
        for all times and channels. It shows that the conditions differ, and not exactly
        when. The tags of a design with ``attended`` are averaged.

        Parameters
        ----------
        first, second : str | int | list
            The conditions, as in :meth:`contrast`.
        %(value)s
        alpha : float
            The level below which a cluster is ``significant``.
        n_permutations : int
            The number of permutations.
        %(rng)s

        Returns
        -------
        table : pandas.DataFrame
            That of :meth:`contrast`, with a row for each ``time``.
        """
        cube = self._course_cube()
        n_times = len(cube.columns["time"]) // len(self.ch_names)
        adjacency = time_adjacency(len(self.ch_names), n_times)
        method = GroupTest("t", "cluster", alpha, adjacency, n_permutations, rng)
        self._check_size(method, self.subjects)
        over_tags = bool(self._factors.attends)
        return self._within(cube, first, second, method, value, over_tags)

    def _cube(self, table: pd.DataFrame) -> Cube:
        return Cube(table, self.subjects, self.ch_names, self._factors)

    def _course_cube(self) -> Cube:
        if self._courses is None:
            raise ValueError(
                "This group has no time courses. Give measure_group the length of a "
                "sliding window, such as length=0.5."
            )
        return self._cube(self._courses)

    def _averaged(self, cube: Cube, by: Any) -> list[tuple[Rows, list[int]]]:
        """Return what names each row of a grand average, and its cells."""
        if by is None:
            order = np.argsort(
                [self.labels.index(c["label"]) for c in cube.cells], stable=True
            )
            return [(cube.cells[k], [k]) for k in order]
        names, over_tags = cube.check_factors(by, "by")
        rows = []
        for where, cells in cube.rows(over_tags=over_tags):
            for levels, own in cube.crossed(names, cells).items():
                named = {"label": "/".join(map(str, levels)) or "all conditions"}
                taken = {*cube.table, *where} - {"label", "flicker", "response"}
                named |= {
                    free_name(k, taken): v for k, v in zip(names, levels, strict=True)
                }
                rows.append((named | where, own))
        return rows

    def _known(self) -> pd.DataFrame:
        """Return what ``participants.tsv`` and the metadata say of whole subjects."""
        constant = {
            subject: own.metadata.iloc[0][own.metadata.astype(str).nunique() == 1]
            for subject, own in (self._trials or {}).items()
            if own.metadata is not None
        }
        stated = pd.DataFrame(constant).T
        if (listed := self._participants) is None:
            return stated
        stated = stated.drop(columns=list(listed), errors="ignore")
        return pd.concat(
            [k.rename(index=bare_subject) for k in (listed, stated)], axis=1
        )

    def _summed(self, summed: bool | None, test: str) -> bool:
        return check_summed(summed, self._sums.get("response"), test == "t")

    def _ready(self, method: GroupTest, subjects: list[Any]) -> GroupTest:
        """Check that there are enough subjects, and find the channels' neighbours."""
        self._check_size(method, subjects)
        if method.correction != "cluster":
            return method
        found = channel_adjacency(self.info, self.ch_names, method.adjacency)
        return replace(method, adjacency=found)

    def _check_size(self, method: GroupTest, subjects: list[Any]) -> None:
        if len(subjects) < (least := MIN_SUBJECTS[method.name]):
            raise UnsuitableDataError(
                f"The test {method.name!r} needs at least {least} subjects, and has "
                f"{len(subjects)} ({listing(subjects)}). Within one subject, use "
                "tagging.contrast."
            )
        few = (
            len(subjects) == len(self.subjects)
            and 2 / 2 ** len(subjects) > method.alpha
        )
        if method.correction == "cluster" and few:
            warn(
                f"With {len(subjects)} subjects there are too few permutations for a "
                "cluster to be significant."
            )

    def _compared(
        self, cube: Cube, method: GroupTest, value: str | None
    ) -> list[Array]:
        """Return the values that a comparison tests, and those that it shows."""
        if method.name != "t":
            if value is not None or self.settings["roi_average"] == "amplitude":
                raise ValueError(
                    f"The test {method.name!r} compares complex coefficients, so it "
                    "takes neither a value nor regions that average amplitudes."
                )
            return [cube.values("coefficient")] * 2
        shown = value or self.settings["value"]
        usual = value is None and shown == "signal_amplitude"
        return [cube.values("scaled_power" if usual else shown), cube.values(shown)]

    def _within(
        self,
        cube: Cube,
        first: Any,
        second: Any,
        method: GroupTest,
        value: str | None,
        over_tags: bool,
    ) -> pd.DataFrame:
        named = [cube.named(key) for key in (first, second)]
        if set(named[0]) & set(named[1]):
            raise ValueError(
                f"A contrast needs two separate conditions, and {first!r} and "
                f"{second!r} overlap."
            )
        cube.require([*named[0], *named[1]])
        columns, blocks = self._compared(cube, method, value), []
        for where, cells in cube.rows(sorted([*named[0], *named[1]]), over_tags):
            pair = [[k for k in cells if k in side] for side in named]
            if all(pair):
                sides = [[v[:, own].mean(axis=1) for own in pair] for v in columns]
                blocks.append(
                    where | cube.columns | _compare(sides, method, paired=True)
                )
        if not blocks:
            raise UnsuitableDataError(
                f"{first!r} and {second!r} were measured at different frequencies. "
                "Use at= to measure both at the same ones."
            )
        return stack(blocks)


def with_scaled_power(table: pd.DataFrame) -> pd.DataFrame:
    """Add the power on a scale that is linear near zero, and like amplitude beyond.

    The bend is the same for all subjects and conditions, and lies far above their
    noise, so that noise biases none of them.
    """
    keys = [table[key] for key in ("flicker", "harmonic", "channel") if key in table]
    error = (table["error"] ** 2).groupby(keys).transform("mean") ** 0.5
    power = table["signal_power"]
    return table.assign(scaled_power=power / (power.abs() + _LINEAR * error) ** 0.5)


def _interval(values: Array, name: str) -> Rows:
    mean, low, high = mean_and_interval(values)
    return {
        "n_subjects": moments(values)[0],
        name: mean,
        "ci_low": low,
        "ci_high": high,
    }


def _compare(sides: list[list[Array]], method: GroupTest, paired: bool) -> Rows:
    """Compare the two sides of the tested values, and give the means of the shown."""
    tested, shown = sides
    if paired:  # what one lacks, both lack
        tested, shown = ([a + 0 * b, b + 0 * a] for a, b in (tested, shown))
    (m, a, _), (n, b, _) = map(moments, shown)
    a, b = (a, b) if method.name == "t" else (abs(a), abs(b))
    return (
        {"n_subjects": m if paired else m + n}
        | {"first": a, "second": b, "difference": a - b}
        | method.run(tested[0], tested[1], paired)
    )


def _divisors(table: pd.DataFrame, warn_of_floor: bool = False) -> pd.DataFrame:
    """Return each subject's mean amplitude for each flicker and channel."""
    keys = ["subject", "flicker", "channel"]
    means = table.groupby(keys, sort=False)[["signal_amplitude", "error"]].mean()
    floor = means["error"] ** 0.5
    weak = means["signal_amplitude"] < floor
    # Away from the response's peak, the floor is no news.
    clarity = (means["signal_amplitude"] / floor).groupby(keys[1:]).transform("median")
    odd = weak & (clarity >= 0.8 * clarity.groupby("flicker").transform("max"))
    if warn_of_floor and odd.any():
        names = means.index[odd].get_level_values("subject").unique()
        warn(
            f"{name_subjects(names)}: even where it is clearest, the response is too "
            "weak to divide by, so it is divided by its standard error."
        )
    divisor = means["signal_amplitude"].where(~weak, floor)
    return divisor.where(divisor > 0).rename("divisor").reset_index()


def _warn_of_unequal_noise(
    cube: Cube, cells: list[list[int]], groups: pd.DataFrame, effects: list[Rows]
) -> None:
    """Warn where noise could pass for an effect: a weak amplitude grows with it."""
    members: Any = (
        list(groups.groupby(list(groups)).indices.values()) if groups.size else []
    )
    error, power = (
        np.array(
            [
                moments(values[own][:, cell].mean(axis=1))[1]
                for cell in cells
                for own in members or [slice(None)]
            ]
        )
        for values in map(cube.values, ("error", "signal_power"))
    )
    doubtful = error.max(axis=0) > np.maximum(
        1.5 * error.min(axis=0), power.max(axis=0) / 3
    )
    doubtful &= np.any([effect["significant"] for effect in effects], axis=0)
    if doubtful.any():
        warn(
            f"At {listing(np.array(cube.columns['channel'])[doubtful], 5)} the "
            "response is weak and the noise differs between the cells, which can pass "
            "for an effect on the amplitude. Check it with value='scaled_power'."
        )
