"""Run the other decoders, and all of them on shorter windows, on several cores."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import joblib
import pandas as pd

from .._inputs.recording import Recording
from .._inputs.source import Source
from .._utils.log import gather_warnings, log_level, logger
from ..decoders.base import Decoder
from ..evaluation.decoding import DecodingResult, run_decoder
from ..evaluation.sweep import sweep_shorter_windows
from .cautions import Cautions

GAZE_SHIFT = 0.5
COMPARING = "Decoding"  # the topic of the warnings that do not concern the answer
_DURATIONS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
_LARGE = 200_000  # epochs × channels × stimuli


@dataclass(eq=False)
class Contender:
    """One decoder's part of the comparison."""

    name: str
    result: DecodingResult | None = None  # None if the data do not suit the decoder
    sweep: pd.DataFrame | None = None  # None if there is no accuracy
    cautions: Cautions = field(default_factory=Cautions)


def start_comparison(
    entries: dict[str, Decoder | DecodingResult],
    recording: Recording,
    rates: Sequence[float],
    n_jobs: int | None,
) -> Iterator[Contender]:
    """Yield each in turn. Other processes start at once; this one works when asked."""
    source, durations = recording.source, _shorter_durations(recording, rates)
    sweeps = dict.fromkeys(entries, durations[-5:])
    if len(recording) * len(recording.channels) * len(rates) >= _LARGE:
        # Each further window takes a fit, so only the first decoder tries one.
        sweeps = {name: durations[-1:] * (k == 0) for k, name in enumerate(entries)}
    if joblib.effective_n_jobs(n_jobs) > 1:
        # The caller goes on adding to the surveys while they are being pickled.
        known, source = source.surveys, replace(source)
        source.surveys.update(known)
    level = logger.getEffectiveLevel()
    parallel = joblib.Parallel(n_jobs, return_as="generator", pre_dispatch="all")
    return iter(
        parallel(
            joblib.delayed(_run)(name, entry, source, sweeps[name], level)
            for name, entry in entries.items()
        )
    )


def _shorter_durations(recording: Recording, rates: Sequence[float]) -> list[float]:
    """Return lengths that double and hold two cycles."""
    layout = recording.layout
    shortest = max(2 / min(rates), 24 / layout.sfreq)
    return [d for d in _DURATIONS if shortest <= d < 0.7 * layout.duration]


def _run(
    name: str,
    entry: Decoder | DecodingResult,
    source: Source,
    durations: Sequence[float],
    level: int,
) -> Contender:
    found = Contender(name)
    with log_level(level):
        with found.cautions.optional(name, aside=COMPARING):
            found.result = (
                run_decoder(entry, source) if isinstance(entry, Decoder) else entry
            )
        result = found.result
        if result is None or result.accuracy is None or result.n_classes == 1:
            return found
        # A shorter window repeats the whole one's warnings, with other figures in them.
        with gather_warnings():
            found.sweep, refused = sweep_shorter_windows(
                {name: result}, source, durations, GAZE_SHIFT
            )
    for (_, duration), why in refused.items():
        found.cautions.left_out[f"{name} at {duration:.3g} s"] = why
    return found
