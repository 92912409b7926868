"""Run every check, and put the gravest finding first."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import mne
import numpy as np

from .._inputs.folds import without_shared_samples
from .._inputs.labels import UNLABELLED, unmatched_keys
from .._inputs.paradigm import Paradigm, read_paradigm
from .._inputs.recording import Recording, read_recording
from .._utils.docs import fill_doc
from .._utils.log import logger
from .._utils.types import Array, EpochsLike, Freqs, Label, LineFreq, Phases, Picks
from ..lines.presence import stands_out
from ..lines.scan import LineScan, scan_recording
from ..noise.disturbances import find_disturbances
from .channels import channel_findings, channel_levels
from .disturbances import (
    find_mains,
    hum_findings,
    line_findings,
    several_flickers,
    transient_findings,
    without_foreign_lines,
)
from .finding import Finding, gravest_first
from .frequencies import Shown, find_shown
from .harmonics import mains_overlap, shared_harmonics
from .presence import no_response, oddball_findings, silent_classes, why_unconfirmed
from .timing import late_response, not_phase_locked, response_in_baseline

_MIN_SAMPLES = 24  # fewer leave no bins from which to tell the noise
_SECOND_TRY = 1.5  # the further evidence that a second chance must bring


@dataclass(frozen=True)
class Diagnosis:
    """The findings, what was measured on the way, and what was not checked."""

    findings: list[Finding]
    unchecked: str = ""  # why the response was not looked at
    unconfirmed: str = ""  # which labels and frequencies it is too weak to bear out
    responds: bool | None = None  # None if that was not checked, or is uncertain
    rates: dict[Label, float] = field(default_factory=dict)  # Hz, of the lines seen


@fill_doc
def diagnose(
    epochs: EpochsLike | mne.Evoked | Array,
    freqs: Freqs = None,
    *,
    phases: Phases = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    at: Freqs | float = None,
    oddball: tuple[float, int] | None = None,
    line_freq: LineFreq = "auto",
    sfreq: float | None = None,
) -> list[Finding]:
    """Check a recording, and the settings of its analysis, for common faults.

    Parameters
    ----------
    epochs : mne.Epochs | list of mne.Epochs | mne.Evoked | ndarray
        The trials. An array has the shape (epochs, channels, samples), starts at
        time 0 and needs ``sfreq``.
    %(freqs)s
    %(phases)s
    %(window)s
    %(picks)s
    at : float | list of float | None
        For frequency tagging: the tags in Hz, all of which are in view in every
        condition. ``freqs`` is then not needed; if given, it selects the epochs.
    oddball : tuple | None
        For an oddball design: the rate of the stream in Hz and which stimulus is the
        oddball, such as ``(6, 5)`` for 1.2 Hz in 6 Hz.
    line_freq : float | "auto" | None
        The mains frequency. ``"auto"`` takes it from ``info`` and from the data, and
        ``None`` assumes that there is no hum.
    sfreq : float | None
        The sampling rate of an array, in Hz.

    Returns
    -------
    findings : list of Finding
        Errors first, then warnings and notes; empty if nothing was found. Each has a
        ``message`` with the evidence and what to do, and one of these as its ``kind``:

        ``swapped_labels``
            Classes respond at each other's frequencies.
        ``frequency_offset``
            The response is at another frequency than stated.
        ``no_response``
            No class responds, or some do not where the others clearly do.
        ``unmatched_labels``
            Keys of ``freqs`` match no event.
        ``not_phase_locked``
            Phases are given, but the response's phase differs between epochs.
        ``late_response``
            The response starts well after ``tmin``.
        ``mains_overlap``
            One of a flicker's first three harmonics falls on the mains.
        ``bad_channel``
            A channel is flat, clips, is far larger than the others, or fails in some
            epochs.
        ``wild_epochs``, ``spikes``
            Some epochs are far larger than the others, or hold spikes or jumps.
        ``steady_line``, ``mains_hum``
            A device or the mains put a sinusoid into nearly every epoch.
        ``response_in_baseline``
            The second before the event holds a response.
        ``ambiguous_line``
            A steady line may come from a device or from a flicker.
        ``several_flickers``
            Unattended flickers respond nearly as much as the attended one.
        ``shared_harmonics``
            Two flickers have one of their first three harmonics in common.
        ``units``
            The values are far from MNE's unit.

    Notes
    -----
    Without labels, it cannot find swapped labels, or one silent class among others.
    Nothing at or after ``tmax`` is read, and longer windows make every check more
    sensitive. The response is not checked in a window of fewer than 24 samples. That
    is logged, and so are classes that respond too weakly for their labels and
    frequencies to be checked.

    Examples
    --------
    >>> from mne_ssvep import diagnose, simulate_epochs
    >>> epochs = simulate_epochs({"left": 13, "right": 17}, rng=0)
    >>> diagnose(epochs, {"left": 13, "right": 17})
    []
    >>> finding = diagnose(epochs, {"left": 17, "right": 13})[0]
    >>> finding.kind, finding.suggestion["freqs"]["left"]
    ('swapped_labels', 13.0)
    """
    recording = read_recording(epochs, tmin, tmax, picks, sfreq)
    paradigm = read_paradigm(recording.source, freqs, phases, at, oddball)
    diagnosis = run_checks(recording, paradigm, line_freq)
    if doubt := diagnosis.unchecked or diagnosis.unconfirmed:
        logger.info("%s", doubt)
    return diagnosis.findings


def run_checks(
    recording: Recording, paradigm: Paradigm, line_freq: LineFreq = "auto"
) -> Diagnosis:
    """Check the channels, the noise, the design and, if it can be, the response."""
    found = find_disturbances(recording, paradigm.stimuli)
    mains = find_mains(recording, found, line_freq)
    cleaned = without_foreign_lines(recording, paradigm, found, mains)
    levels = channel_levels(cleaned, mains)

    scan, shown = None, Shown(paradigm.freqs)
    if reason := _why_unchecked(recording, paradigm):
        response = Diagnosis([], reason)
    else:
        cleaned, checked, n_overlapping = _checked_epochs(cleaned, paradigm)
        conditions, shown = _find_response(cleaned, checked, mains)
        scan = _as_stated(conditions, paradigm)
        response = _judge(cleaned, checked, conditions, shown, line_freq, n_overlapping)
    findings = [
        *response.findings,
        *channel_findings(recording, levels, found),
        *transient_findings(recording, found),
        *hum_findings(recording, found, mains, levels, line_freq),
        *line_findings(recording, paradigm, found, mains, shown.freqs),
        *several_flickers(paradigm, found, scan, shown.freqs),
        *mains_overlap(recording, paradigm.stimuli, mains),
        *shared_harmonics(recording, paradigm.stimuli),
    ]
    named = paradigm.conditions if paradigm.tagged else paradigm.stimuli
    if named is not None and (text := unmatched_keys(named, recording.source)):
        findings.append(Finding("unmatched_labels", text))
    return replace(response, findings=gravest_first(findings))


def _why_unchecked(recording: Recording, paradigm: Paradigm) -> str:
    """Say why the response cannot be checked; empty if it can."""
    layout = recording.layout
    if not paradigm.tagged and np.all(paradigm.classes >= len(paradigm.stimuli)):
        return "The response was not checked, as all epochs are rest."
    if layout.n_samples < _MIN_SAMPLES:
        return (
            f"The response was not checked, as the window holds {layout.n_samples} "
            f"samples, and that needs {_MIN_SAMPLES}."
        )
    return ""


def _checked_epochs(
    recording: Recording, paradigm: Paradigm
) -> tuple[Recording, Paradigm, int]:
    """Leave out unnamed epochs and overlapping ones; also count the latter."""
    named = paradigm.classes != UNLABELLED
    labelled = paradigm.tagged or np.any(
        named & (paradigm.classes < len(paradigm.stimuli))
    )
    kept = np.flatnonzero(named == labelled)
    if len(kept) < len(recording):
        recording = recording.subset(kept)
    # Epochs that share samples would count the same noise several times.
    apart = without_shared_samples(recording)
    if n_left_out := len(recording) - len(apart):
        recording, kept = recording.subset(apart), kept[apart]
    return recording, replace(paradigm, classes=paradigm.classes[kept]), n_left_out


def _as_stated(conditions: LineScan, paradigm: Paradigm) -> LineScan:
    return conditions.of_tags(len(paradigm.stimuli)) if paradigm.tagged else conditions


def _find_response(
    recording: Recording, paradigm: Paradigm, mains: tuple[float, ...]
) -> tuple[LineScan, Shown]:
    """Scan the window, or its second half if only that holds a response."""
    settings = paradigm.classes, paradigm.stimuli.freqs, mains
    whole = scan_recording(recording, *settings)
    shown = find_shown(recording, paradigm, _as_stated(whole, paradigm))
    if shown.responds or recording.source.pieces:
        return whole, shown
    if recording.layout.n_samples >= 2 * _MIN_SAMPLES:
        # A response that starts very late is too brief to make a line in the whole.
        half = scan_recording(_second_half(recording), *settings)
        if stands_out(late := _as_stated(half, paradigm), shown.freqs, _SECOND_TRY):
            return half, find_shown(recording, paradigm, late)
    return whole, shown


def _judge(
    recording: Recording,
    paradigm: Paradigm,
    conditions: LineScan,
    shown: Shown,
    line_freq: LineFreq,
    n_overlapping: int,
) -> Diagnosis:
    """Check the response at the frequencies that were really shown."""
    scan, stimuli = _as_stated(conditions, paradigm), paradigm.stimuli
    if not shown.responds:
        findings = list(
            no_response(recording, scan, paradigm, line_freq, n_overlapping)
        )
        if findings:
            return Diagnosis(
                findings, responds=False if findings[0].severity == "error" else None
            )
    findings = [
        *shown.findings,
        *silent_classes(recording, scan, paradigm, shown.freqs, line_freq),
        *oddball_findings(conditions, paradigm, shown.rates.get(0, shown.freqs[0])),
    ]
    named = {label for finding in findings for label in finding.labels}
    # Pieces of a run have no onset, and what lies before one is the flicker too.
    if shown.components and not recording.source.pieces:
        findings += late_response(shown.components, recording.layout)
        findings += response_in_baseline(shown.components, recording.layout)
        # Without labels, the epochs of one frequency may differ in phase by design.
        mixed = scan.unlabelled and stimuli.sharing_a_frequency()
        if stimuli.phases is not None and not mixed:
            findings += not_phase_locked(shown.components)
    rates = {stimuli.class_labels[k]: hertz for k, hertz in shown.rates.items()}
    if paradigm.every and rates:
        rates["oddball"] = rates["base"] / paradigm.every
    weak = why_unconfirmed(scan, paradigm, shown.freqs, named)
    return Diagnosis(findings, unconfirmed=weak, responds=True, rates=rates)


def _second_half(recording: Recording) -> Recording:
    layout, skipped = recording.layout, recording.layout.n_samples // 2
    half = replace(
        layout, tmin=layout.times[skipped], n_samples=layout.n_samples - skipped
    )
    return replace(recording, layout=half, start=recording.start + skipped)
