"""Run, once, what several sections and the command draw on."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.paradigm import read_paradigm
from .._inputs.recording import Recording, read_recording
from .._inputs.source import Source
from .._utils.advice import setting
from .._utils.checks import check_count, given
from .._utils.log import logger, warn
from .._utils.types import Label
from ..decoders.base import Decoder
from ..decoders.registry import make_decoder, setting_owner, with_settings
from ..diagnosis.diagnose import run_checks
from ..diagnosis.finding import Finding
from ..evaluation.decoding import DecodingResult, run_decoder
from ..lines.mains import resolve_mains
from ..tagging.people import mixed_people
from .cautions import Cautions
from .comparison import COMPARING, Contender, start_comparison
from .design import MAX_CONTRASTS, Pair, Stimulation, check_contrasts, too_many_pairs
from .measures import Responses, measure_contrast, measure_responses

COMPARED = ("HarmonicGLRT", "RPT", "CCA", "CVARS")
BY_PHASE = "TDCA"  # learns from labels which phase is which
# The parts that the answer needs, as they are named if they are left out.
CHECKS, STATISTICS, DECODING = "The checks", "The statistics", "The decoding"
LABELS = "The check of some labels"
MEASURING = "Responses"  # the topic of the warnings that are left to that section
_WINDOW = ("tmin", "tmax", "picks")
_PARADIGM = ("freqs", "phases", "at", "oddball")
_SHARED = ("freqs", "phases", *_WINDOW)
_FOR_DECODERS = (*_SHARED, "noise_cov", "line_freq", "n_harmonics", "prior")
_FOR_TAGGING = (*_WINDOW, "line_freq", "n_harmonics", "by")
_AS_FINDING = {
    "wild_epoch": "wild_epochs",
    "failing_channel": "bad_channel",
    "mains": "mains_hum",
    "unclear_line": "ambiguous_line",
    "flickers_in_view": "several_flickers",
}
_FOR_MEASURES = ("rois", "roi_average", "average", "reference")
_WRONG_RATE = ("frequency_offset", "swapped_labels")

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Origin:
    """Where the command got the epochs."""

    notes: list[str] = field(default_factory=list)  # each assumption of reading
    # Python that gives ``epochs``, and may use ``freqs``.
    code: list[str] = field(default_factory=list)


@dataclass(eq=False)
class Analysis:
    """The results that the sections draw on."""

    recording: Recording
    design: Stimulation
    settings: dict[str, Any]  # the arguments of make_report that were given
    choices: dict[str, Any]  # method and compare, where they were given
    origin: Origin
    cautions: Cautions
    findings: list[Finding] | None = None  # None if the checks could not run
    responses: Responses | None = None
    contrasts: dict[Pair, pd.DataFrame] = field(default_factory=dict)
    results: list[DecodingResult] = field(default_factory=list)
    retuned: DecodingResult | None = None  # at the rates found, if a decision changes
    sweep: pd.DataFrame | None = None  # None without labels

    @property
    def source(self) -> Source:
        """The epochs."""
        return self.recording.source

    @property
    def main(self) -> DecodingResult | None:
        """The result that the summary states, if a decoder applies."""
        return self.results[0] if self.results else None

    @property
    def mains(self) -> tuple[float, ...]:
        """The mains frequencies that were stated or seen."""
        return resolve_mains(self.recording, self.settings.get("line_freq", "auto"))

    @property
    def spatial(self) -> bool:
        """Whether there are several channels, which a map or a covariance needs."""
        return len(self.recording.channels) > 1

    def news(self, warned: Iterable[str]) -> list[str]:
        """Leave out the decoders' warnings of disturbances that a finding names."""
        kinds = {finding.kind for finding in self.findings or ()}
        named = [
            text
            for result in self.results
            for kind, text in result.disturbances.messages(result.epochs)
            if _AS_FINDING.get(kind, kind) in kinds
        ]
        return [text for text in warned if not any(said in text for said in named)]

    def chosen(self, *names: str) -> dict[str, Any]:
        """Return those of these settings that were given."""
        return {name: self.settings[name] for name in names if name in self.settings}


def analyse(
    epochs: Any,
    settings: dict[str, Any],
    method: Any = "auto",
    compare: Sequence[Any] | None = None,
    origin: Origin | None = None,
    cautions: Cautions | None = None,
    progress: Progress = logger.debug,
) -> Analysis:
    """Diagnose, measure and decode. Only a mistake in the arguments stops it."""
    if compare is not None and not isinstance(compare, list | tuple):
        raise TypeError(f"compare must be a list of decoders, got {compare!r}.")
    if isinstance(epochs, np.ndarray):
        raise TypeError(
            "A report needs Epochs, got an array. mne.EpochsArray makes them from one."
        )
    cautions, automatic = cautions or Cautions(), method == "auto"
    settings = _own_settings(method) | settings
    if (
        "n_jobs" in settings
        and check_count(settings["n_jobs"], "n_jobs", least=-1024) == 0
    ):
        raise ValueError(
            f"{setting('n_jobs')} must not be 0; 1 is one process, and -1 all cores."
        )
    pairs = check_contrasts(settings["contrasts"]) if "contrasts" in settings else None
    with cautions.recording(repeat=True):
        recording = read_recording(epochs, *map(settings.get, _WINDOW))
        if mixed := mixed_people(epochs, recording.source):
            warn(mixed)
        paradigm = read_paradigm(recording.source, *map(settings.get, _PARADIGM))
        design = Stimulation(recording.source, paradigm)
        choices = given(method=None if automatic else method, compare=compare)
        analysis = Analysis(
            recording, design, settings, choices, origin or Origin(), cautions
        )
        _check_decoding_settings(analysis)
        others = [_decoder(other, analysis)[0] for other in compare or ()]
        if not automatic:
            progress("Decoding")
            analysis.results.append(_decode(method, analysis))
    if automatic and not design.tags:
        progress("Decoding")
        with cautions.optional(DECODING):
            analysis.results.append(_decode(method, analysis))
    if compare is None:
        others = [_decoder(name, analysis)[0] for name in _applicable(analysis)]
    coming = _start_comparison(analysis, others)
    progress("Checking the recording")
    with cautions.optional(CHECKS):
        _diagnose(analysis)
    progress("Measuring the responses")
    _measure(analysis, pairs)
    _retune(analysis)
    if not design.tags:
        progress("Comparing decoders and window lengths")
    _finish_comparison(analysis, coming)
    return analysis


def decoder_names(results: Sequence[DecodingResult]) -> list[str]:
    """Name each result by its method, numbering those that share one."""
    return _numbered([result.method for result in results])


def _numbered(methods: list[str]) -> list[str]:
    return [
        name if methods.count(name) == 1 else f"{name} {methods[: k + 1].count(name)}"
        for k, name in enumerate(methods)
    ]


def _own_settings(method: Any) -> dict[str, Any]:
    """Return a decoder's stimuli and window, which the whole report then shares."""
    if not isinstance(method, Decoder):
        return {}
    return given(**{k: getattr(setting_owner(method, k), k) for k in _SHARED})


def _check_decoding_settings(analysis: Analysis) -> None:
    if "by" in analysis.settings and not analysis.design.tags:
        raise ValueError(
            "by splits the conditions of a tagging design, so it needs at or oddball. "
            f"In decoding, the classes are the keys of {setting('freqs')}."
        )
    asked = [k for k, v in analysis.choices.items() if v] + [*analysis.chosen("prior")]
    if analysis.design.tags and asked:
        raise ValueError(
            f"With at or oddball nothing is decoded, so {asked[0]} has no use. Leave "
            f"it out, or give {setting('freqs')} alone to decode."
        )


def _decoder(method: Any, analysis: Analysis) -> tuple[Decoder, str]:
    settings = analysis.chosen(*_FOR_DECODERS)
    return make_decoder(method, analysis.source, lenient=True, **settings)


def _decode(method: Any, analysis: Analysis) -> DecodingResult:
    decoder, reason = _decoder(method, analysis)
    return run_decoder(decoder, analysis.source, reason)


def _diagnose(analysis: Analysis) -> None:
    """Run the checks, and take from them the rates at which to measure."""
    recording, design = analysis.recording, analysis.design
    diagnosis = run_checks(recording, design.paradigm, **analysis.chosen("line_freq"))
    analysis.findings = diagnosis.findings
    doubts = {CHECKS: diagnosis.unchecked, LABELS: diagnosis.unconfirmed}
    analysis.cautions.left_out |= {part: why for part, why in doubts.items() if why}
    faulty: set[Label] = {
        label for f in diagnosis.findings if f.kind in _WRONG_RATE for label in f.labels
    }
    advised: dict[Label, float | None] = {}
    for finding in diagnosis.findings:
        freqs = finding.suggestion.get("freqs")
        if (
            finding.kind == "frequency_offset"
            and finding.labels
            and isinstance(freqs, dict)
        ):
            advised = freqs
    duration = recording.layout.duration
    analysis.design = design.with_rates(diagnosis.rates, faulty, advised, duration)


def _measure(analysis: Analysis, pairs: list[Pair] | None) -> None:
    design, settings = analysis.design, analysis.chosen(*_FOR_TAGGING, *_FOR_MEASURES)
    volts = all(finding.kind != "units" for finding in analysis.findings or ())
    with analysis.cautions.optional(STATISTICS, aside=MEASURING):
        analysis.responses = measure_responses(
            analysis.recording, design, settings, volts
        )
    if analysis.responses is None:
        return
    if pairs is None:
        rows = analysis.responses.verdicts.query("n_epochs > 1")
        pairs = design.comparable(rows["label"].unique().tolist())
        if len(pairs) > MAX_CONTRASTS:
            analysis.cautions.left_out["Contrasts"] = too_many_pairs(len(pairs))
            return
    for first, second in pairs:
        part = f"The contrast of {first} and {second}"
        with analysis.cautions.optional(part, aside=MEASURING):
            table = measure_contrast(design, (first, second), settings)
            analysis.contrasts[first, second] = table


def _retune(analysis: Analysis) -> None:
    """Decode again at the rates that were found, where they are not the stated ones."""
    main, design = analysis.main, analysis.design
    if main is None or main.accuracy is None or main.n_classes == 1 or not design.moved:
        return
    assert design.stimuli is not None
    settings: dict[str, Any] = {"freqs": design.freqs}
    if (phases := design.stimuli.phases) is not None:
        settings["phases"] = dict(zip(design.stimuli.labels, phases, strict=True))
    with analysis.cautions.optional("Decoding at the rates found", aside=COMPARING):
        decoder = with_settings(main.decoder, **settings)
        retuned = run_decoder(decoder, analysis.source)
        if not np.array_equal(retuned.predicted, main.predicted):
            analysis.retuned = retuned


def _applicable(analysis: Analysis) -> list[str]:
    """Return the usual decoders to compare, as far as they suit the stimuli."""
    main, stimuli = analysis.main, analysis.design.stimuli
    if main is None or main.accuracy is None or stimuli is None or len(stimuli) == 1:
        return []
    if stimuli.sharing_a_frequency():
        analysis.cautions.left_out[", ".join(COMPARED)] = (
            "They are blind to phase, and some stimuli share a frequency."
        )
        wanted = stimuli.phases is not None and main.method != BY_PHASE
        return [BY_PHASE] if wanted else []
    return [name for name in COMPARED if name != main.method]


def _start_comparison(
    analysis: Analysis, others: Sequence[Decoder]
) -> Iterator[Contender]:
    entries: list[Decoder | DecodingResult] = [*analysis.results, *others]
    names = _numbered(
        [
            k.method if isinstance(k, DecodingResult) else type(k).__name__
            for k in entries
        ]
    )
    rates = list(analysis.design.stated.values())
    return start_comparison(
        dict(zip(names, entries, strict=True)),
        analysis.recording,
        rates,
        analysis.settings.get("n_jobs"),
    )


def _finish_comparison(analysis: Analysis, coming: Iterator[Contender]) -> None:
    sweeps, n_decoded = [], len(analysis.results)
    for position, contender in enumerate(coming):
        analysis.cautions.absorb(contender.cautions)
        if contender.result is not None and position >= n_decoded:
            analysis.results.append(contender.result)
        sweeps += [] if contender.sweep is None else [contender.sweep]
    analysis.sweep = pd.concat(sweeps, ignore_index=True) if sweeps else None
