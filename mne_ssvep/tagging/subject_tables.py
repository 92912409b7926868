"""What is measured in each subject of a group, and what is kept of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._dsp.stats import normal_scores
from .._inputs.recording import read_recording
from .._utils.errors import UnsuitableDataError
from .._utils.types import Array, Freqs, Picks
from .cautions import independent_epochs
from .conditions import (
    By,
    Condition,
    compared_conditions,
    design_conditions,
    flickering,
    named_by_event,
    warn_of_unused_by,
)
from .data import Signals, epoch_numbers, open_signals
from .harmonics import TagResponse, whole_cycles, without_shared_harmonics
from .people import person
from .photodiode import Reference, diode_names, open_diodes
from .presence import channel_p
from .regions import Regions, Rois
from .responses import checked_responses
from .sinusoids import Convention, Sinusoid
from .spectra import snr_table
from .tables import Rows, coherence_columns, harmonic_rows, stack, summed_rows
from .time_course import Course, Sliding


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of ``measure_group`` that every subject is measured with."""

    freqs: Freqs = None
    at: Freqs = None
    oddball: tuple[float, int] | None = None
    by: By = None
    conditions: Sequence[Any] | None = None
    attended: Mapping[Any, float | None] | None = None
    tmin: float | None = None
    tmax: float | None = None
    picks: Picks = None
    rois: Rois = None
    roi_average: str | None = None
    n_harmonics: int = 3
    fmax: float | None = None
    line_freq: float | str | None = "auto"
    average: str = "power"
    reference: Reference | None = None
    length: float | None = None
    spectra: bool = True

    @property
    def trials(self) -> dict[str, Any]:
        """The arguments with which ``read_trials`` cuts a continuous recording."""
        names_events = isinstance(self.freqs, Mapping) or (
            self.freqs is None and self.at is None and self.oddball is None
        )
        events = {"freqs": self.freqs} if names_events else {"conditions": "all"}
        return {**events, "tmin": self.tmin, "tmax": self.tmax}


@dataclass(frozen=True, eq=False)
class KeptHarmonic:
    """What a sum over harmonics needs of one, once its epochs are gone."""

    p: Array  # (channels,), of the subject's own test
    excess: Array  # (channels,), which the group's test for a response takes
    # Both (epochs, channels). Past the fundamental, noise adds nothing to the
    # amplitude.
    amplitudes: Array
    powers: Array


@dataclass(frozen=True, eq=False)
class MeasuredSubject:
    """What is kept of a subject. It holds no EEG."""

    ch_names: tuple[str, ...]
    info: Any
    person: str | None
    regions: Regions | None
    window: tuple[float, float]  # its start and its duration
    levels: dict[Any, dict[str, Any]]  # of each condition
    harmonics: pd.DataFrame
    responses: list[TagResponse]  # without the single epochs
    kept: list[dict[int, KeptHarmonic]]  # for each response, by harmonic
    overall: list[Rows]  # for each response, the columns that no sum changes
    numbers: Array  # of the epochs, as the user counts them
    metadata: pd.DataFrame | None
    spectra: pd.DataFrame | None
    times: Array | None
    courses: list[Course]

    @property
    def live_channels(self) -> list[str]:
        """The channels that are not flat."""
        return self.harmonics.query("amplitude > 0")["channel"].unique().tolist()

    def sums(
        self, common: Mapping[float, list[int]], summed: Mapping[float, list[int]]
    ) -> pd.DataFrame:
        """Sum some harmonics of each flicker; the tests take all ``common`` ones.

        Harmonics that were chosen for being large would bias a test for a response.
        """
        blocks = []
        for response, kept, overall in self._each_response():
            peaks = {k: response.peaks[k] for k in summed[response.flicker]}
            tested = [kept[k] for k in common[response.flicker]]
            z = (
                np.sum([normal_scores(k.p) for k in tested], axis=0)
                / len(tested) ** 0.5
            )
            errors = [peak.power_error for peak in peaks.values()]
            blocks.append(
                summed_rows([replace(response, peaks=peaks)], self.ch_names)[0]
                | {"p": special.ndtr(-z), "error": np.linalg.norm(errors, axis=0)}
                | {"excess": np.sum([k.excess for k in tested], axis=0)}
                | overall
            )
        return stack(blocks)

    def trial_sums(self, summed: Mapping[float, list[int]]) -> list[Rows]:
        """Return a block for each response, whose measures are (epochs, channels)."""
        return [
            response.names
            | {"rows": response.epochs}
            | {
                column: sum(getattr(kept[k], name) for k in summed[response.flicker])
                for column, name in (
                    ("signal_amplitude", "amplitudes"),
                    ("signal_power", "powers"),
                )
            }
            for response, kept, _ in self._each_response()
        ]

    def _each_response(self) -> Any:
        return zip(self.responses, self.kept, self.overall, strict=True)


def measure_subject(request: Request, epochs: Any) -> MeasuredSubject:
    """Measure one subject, and reduce the result to what the group needs."""
    data = open_signals(
        epochs,
        request.tmin,
        request.tmax,
        request.picks,
        request.rois,
        request.roi_average,
        exclude=diode_names(request.reference),
        one_subject=True,
    )
    if request.oddball is not None and request.average == "fpvs":
        data = whole_cycles(data, request.oddball)
    source, layout = data.source, data.recording.layout
    convention = Convention.check(
        data, request.average, oddball=request.oddball is not None
    )
    every = design_conditions(
        source, request.freqs, request.at, request.oddball, request.by, rest=True
    )
    if request.conditions is None:
        chosen = named_by_event(source, flickering(every))
    else:
        chosen = compared_conditions(source, every, request.conditions)
        warn_of_unused_by(request.by, every, request.conditions)
    chosen = independent_epochs(data, chosen)
    diodes = open_diodes(data, request.reference, chosen)
    responses = checked_responses(
        data,
        chosen,
        convention,
        request.line_freq,
        request.n_harmonics,
        request.oddball,
        request.fmax,
        diodes,
    )
    top = max(peak.hertz for one in responses for peak in one.peaks.values())
    tests = {p: _tests(one, p) for one in responses for p in one.peaks.values()}
    # Only the tags are aligned to a photodiode, so a spectrum has to average power.
    shown = convention if diodes is None else replace(convention, average="power")
    rows = harmonic_rows(responses, data.ch_names)
    summed = without_shared_harmonics(responses)
    return MeasuredSubject(
        data.ch_names,
        source.info,
        person(epochs[0] if isinstance(epochs, list | tuple) else epochs),
        data.regions,
        (layout.tmin, layout.duration),
        {condition.label: condition.levels for condition in chosen},
        stack([a | b for a, b in zip(rows, tests.values(), strict=True)]),
        [_without_epochs(response) for response in summed],
        [{k: _keep(k, v, tests[v]) for k, v in one.peaks.items()} for one in summed],
        [_overall(response, tests[response.peaks[1]]) for response in summed],
        epoch_numbers(epochs, source),
        source.metadata,
        snr_table(data, chosen, shown, 1.1 * top + 2) if request.spectra else None,
        *_time_courses(request, data, chosen, convention),
    )


def _tests(response: TagResponse, peak: Sinusoid) -> Rows:
    coefficient = np.full(len(peak.power), np.nan + 0j)
    if peak.values is not None:
        coefficient = peak.coefficients.mean(axis=0)
    columns = {"p": peak.f_test()[1], "coefficient": coefficient}
    columns |= {"error": peak.power_error, "excess": peak.excess}
    if response.stimulus is not None:
        columns |= coherence_columns(peak, response.stimulus)
        columns["excess"] = normal_scores(columns["p"])
    return columns


def _overall(response: TagResponse, fundamental: Rows) -> Rows:
    if response.stimulus is not None:  # a coherence cannot be summed
        return {k: fundamental[k] for k in ("p", "excess", "coherence", "debiased")}
    if response.kind is not None:  # the test of ``oddball``
        return {"p": channel_p(list(response.peaks.values()), response.kind)}
    return {}


def _keep(order: int, peak: Sinusoid, tests: Rows) -> KeptHarmonic:
    each = peak.each_epoch
    amplitudes = each.signal_amplitude if order == 1 else each.summable_amplitude
    return KeptHarmonic(tests["p"], tests["excess"], amplitudes, each.signal_power)


def _without_epochs(response: TagResponse) -> TagResponse:
    peaks = {order: peak.without_epochs() for order, peak in response.peaks.items()}
    return replace(response, peaks=peaks)


def _time_courses(
    request: Request, data: Signals, conditions: list[Condition], convention: Convention
) -> tuple[Array | None, list[Course]]:
    """Follow the fundamentals, from as far before the window as the data are whole."""
    if request.length is None:
        return None, []
    source, recording = data.source, data.recording
    start, end = recording.layout.tmin, recording.layout.tmax
    for tmin in (source.first_time, min(max(source.first_time, 0), start)):
        with suppress(UnsuitableDataError):  # NaN is allowed outside the window
            data = replace(
                data, recording=read_recording(source, tmin, end, recording.channels)
            )
            break
    sliding = Sliding.check(data, conditions, request.length, None, request.line_freq)
    diodes = open_diodes(data, request.reference, conditions)
    return sliding.times, sliding.follow_all(conditions, 1, convention.average, diodes)
