"""What is said of the noise model's disturbances, and which of them are removed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._inputs.paradigm import Paradigm
from .._inputs.recording import Recording
from .._utils.advice import setting
from .._utils.checks import listing
from .._utils.types import Array, LineFreq
from ..lines.expected import SAME_BIN, is_harmonic, is_mixture
from ..lines.mains import (
    MAINS,
    aliased_mains,
    is_mains,
    resolve_mains,
    stated_mains,
)
from ..lines.scan import LineScan
from ..noise.disturbances import (
    MIN_BASELINE_SECONDS,
    Cleaner,
    Disturbances,
    SteadyLine,
    without_disturbances,
)
from .channels import Levels
from .finding import Finding, some
from .harmonics import harmonic_name
from .stray_lines import NEAR

_DOMINANT = 10.0  # times the amplitude of all else in the channel
_RIVAL = 0.36  # of a flicker's power when attended; from here on it competes
_MOST_LINES = 3
_CONTROL = "A recording with the flicker off would settle that."


def find_mains(
    recording: Recording, found: Disturbances, line_freq: LineFreq
) -> tuple[float, ...]:
    """Return the mains frequency that is stated, or else those that a channel shows."""
    mains = set(resolve_mains(recording, line_freq))
    if line_freq == "auto" and stated_mains(recording, line_freq) is None:
        for line in found.lines:
            if line.origin == "mains" and not is_mains(line.hertz, tuple(mains)):
                mains.add(next(k for k in MAINS if is_mains(line.hertz, [k])))
    return tuple(sorted(mains))


def without_foreign_lines(
    recording: Recording,
    paradigm: Paradigm,
    found: Disturbances,
    mains: tuple[float, ...],
) -> Recording:
    """Clean as a decoder does, but keep each line that may be a misstated flicker."""
    cleaned = without_disturbances(recording, paradigm.stimuli)
    cleaner = cleaned.layout.cleaning
    assert isinstance(cleaner, Cleaner)
    foreign = [
        line.filter
        for line in found.lines
        if _is_hum(line, mains)
        or _is_surely_a_device(line, recording, paradigm, paradigm.stimuli.freqs)
    ]
    cleaner = replace(cleaner, lines=tuple(foreign))
    return replace(cleaned, layout=replace(cleaned.layout, cleaning=cleaner))


def transient_findings(recording: Recording, found: Disturbances) -> Iterator[Finding]:
    """Yield ``spikes`` and ``wild_epochs``."""
    numbers = recording.source.numbers
    said = dict(found.messages(numbers))
    if len(found.wild_epochs):
        wild = numbers[found.wild_epochs].tolist()
        yield Finding(
            "wild_epochs",
            f"{said['wild_epoch']} An artefact of this size distorts averages and the "
            f"published decoders. To reject it, use {setting('drop', wild)}.",
            epochs=tuple(wild),
        )
    if len(found.spike_epochs):
        effect = (
            "They raise the noise at every frequency. The default decoder repairs "
            "them, but the published methods do not. Check the cables and any "
            "wireless link."
            if found.spikes_matter
            else "They are too small to change the results."
        )
        yield Finding(
            "spikes",
            f"{said['spikes']} {effect}",
            severity="warning" if found.spikes_matter else "note",
            channels=found.spike_channels,
            epochs=tuple(numbers[found.spike_epochs].tolist()),
        )


def hum_findings(
    recording: Recording,
    found: Disturbances,
    mains: tuple[float, ...],
    levels: Levels,
    line_freq: LineFreq,
) -> Iterator[Finding]:
    """Yield ``mains_hum`` for the mains that the channels show."""
    names, in_info = recording.layout.ch_names, recording.picked_info()["line_freq"]
    hum = [line for line in found.lines if _is_hum(line, mains)]
    loudest = max(hum, key=lambda line: line.share, default=None)
    drowned = [names[k] for k in np.argsort(-levels.hum) if levels.hum[k] > _DOMINANT]
    for hertz in mains:
        own = [line for line in hum if is_mains(line.hertz, [hertz])]
        hum = [line for line in hum if line not in own]
        dominates = drowned and (loudest in own if loudest else len(mains) == 1)
        if not own and not (dominates and not found.lines and not found.spikes_matter):
            continue
        shown = [name for line in own for name in line.channels]
        channels = tuple(dict.fromkeys(shown or drowned))
        text = f"There is {hertz:g} Hz mains hum in {_channels(channels)}."
        if dominates:
            text += (
                f" It dominates the recording in {len(drowned)} of {len(names)} "
                f"channels, at up to {levels.hum.max():.0f} times the size of the EEG. "
                "Check the ground and reference electrodes and the impedances."
            )
        # line_freq takes one frequency, and would hide the other of two.
        unstated = len(mains) == 1 and hertz not in (line_freq, in_info)
        if unstated:
            text += f" To state the mains, use {setting('line_freq', hertz)}."
        yield Finding(
            "mains_hum",
            text,
            suggestion={"line_freq": hertz} if unstated else {},
            severity="warning" if dominates else "note",
            frequencies=tuple(sorted(line.hertz for line in own)) or (hertz,),
            channels=channels,
        )


def line_findings(
    recording: Recording,
    paradigm: Paradigm,
    found: Disturbances,
    mains: tuple[float, ...],
    shown: Array,
) -> Iterator[Finding]:
    """Yield ``steady_line`` and ``ambiguous_line``; ``shown`` are the true flickers."""
    groups: dict[tuple[str, str, str], list[SteadyLine]] = {}
    for line in found.lines:
        if verdict := _judge_line(line, recording, paradigm, mains, shown):
            groups.setdefault(verdict, []).append(line)
    for (kind, severity, meaning), lines in groups.items():
        # A train of clicks has a line at every multiple of its rate.
        lines.sort(key=lambda line: line.hertz)
        channels = tuple(dict.fromkeys(k for line in lines for k in line.channels))
        struck = [
            line
            for line in lines
            if _lies_on_stimulus(line, recording, shown, paradigm)
        ]
        told = some([f"{line.hertz:.2f}" for line in lines], most=8)
        text = (
            f"Nearly every epoch holds a steady line at {told} Hz, in "
            f"{_channels(channels)}."
        )
        for line in struck[:_MOST_LINES]:
            index = paradigm.stimuli.labels.index(line.label)
            name = harmonic_name(paradigm.stimuli, index, line.harmonic or 1)
            text += f" {line.hertz:.2f} Hz coincides with {name}."
        yield Finding(
            kind,
            f"{text} {meaning}",
            tuple(dict.fromkeys(k for line in struck if (k := line.label) is not None)),
            severity=severity,
            frequencies=tuple(line.hertz for line in lines),
            channels=channels,
        )


def _judge_line(
    line: SteadyLine,
    recording: Recording,
    paradigm: Paradigm,
    mains: tuple[float, ...],
    shown: Array,
) -> tuple[str, str, str] | None:
    """Return the kind, the severity and what the line means; None if it is no fault."""
    flickers, layout = np.unique(shown[np.isfinite(shown)]), recording.layout
    in_baseline = line.in_baseline and _has_baseline(recording)
    on_stimulus = _lies_on_stimulus(line, recording, shown, paradigm)
    if line.origin == "mains" or _is_hum(line, mains):
        return None
    if line.origin == "unclear" and on_stimulus:
        # Where every epoch shows the same flickers, it holds their lines by design.
        expected = paradigm.tagged or len(flickers) == 1 or _shows_one_flicker(paradigm)
        if expected and not (in_baseline and line.harmonic == 1):
            return None
        # So does a run without markers, but which of the flickers it shows is open.
        expected |= recording.source.pieces and bool(np.all(paradigm.classes < 0))
        meaning = (
            f"{'The baseline holds it too. ' if in_baseline else ''}The data cannot "
            "tell whether it comes from a device or is the response to a flicker that "
            f"is always in view. {_CONTROL} The default decoder removes it only if the "
            "other stimuli respond beneath it, and then lists it as a device's line."
        )
        return "ambiguous_line", "note" if expected else "warning", meaning
    if not on_stimulus and _is_evoked(line.hertz, flickers, paradigm, layout.duration):
        return None
    alias = aliased_mains(line.hertz, mains, layout.sfreq)
    if not alias and not _is_surely_a_device(line, recording, paradigm, flickers):
        meaning = (
            "No stated flicker explains it. The data cannot tell whether it comes from "
            f"a device or from another flicker. {_CONTROL}"
        )
        return None if on_stimulus else ("ambiguous_line", "note", meaning)
    meaning = "It does not change with the stimulus, so it comes from a device."
    if alias:
        meaning = f"It is the alias of a harmonic of the {alias:g} Hz mains."
    elif in_baseline:
        meaning = "The baseline holds it too, so it comes from a device."
    if on_stimulus:
        meaning += " It can be mistaken for a response. Find its source and remove it."
    return (
        "steady_line",
        "warning" if on_stimulus or line.share > 0.9 else "note",
        meaning,
    )


def several_flickers(
    paradigm: Paradigm, found: Disturbances, scan: LineScan | None, shown: Array
) -> Iterator[Finding]:
    """Yield a finding if unattended flickers respond nearly as much as the attended."""
    if not found.in_view or paradigm.tagged or scan is None:
        return
    classes = [paradigm.stimuli.labels.index(label) for label in found.in_view]
    text = dict(found.messages())["flickers_in_view"]
    if not scan.unlabelled:
        shares = [
            scan.share(shown[k], scan.members[k], others)
            for k in classes
            if k in scan.members
            and np.isfinite(shown[k])
            and (others := scan.rows_without(shown, k)).any()
        ]
        if not shares or (share := float(np.median(shares))) < _RIVAL:
            return
        text += (
            f" A flicker keeps {share**0.5:.0%} of its amplitude in the other classes."
        )
    tags = np.unique(paradigm.stimuli.freqs[classes]).tolist()
    yield Finding(
        "several_flickers",
        f"{text} To measure each flicker in each condition, use {setting('at', tags)}.",
        found.in_view,
        frequencies=tuple(tags),
    )


def _shows_one_flicker(paradigm: Paradigm) -> bool:
    """Tell whether the labels give all epochs the same frequency."""
    return len(np.unique(paradigm.freqs[paradigm.classes[paradigm.classes >= 0]])) == 1


def _channels(names: tuple[str, ...]) -> str:
    return f"the channel{'s' * (len(names) > 1)} {listing(names, 6)}"


def _has_baseline(recording: Recording) -> bool:
    """Tell whether the flicker is off before the event, unlike before a piece."""
    seconds = recording.baseline_length() / recording.layout.sfreq
    return seconds >= MIN_BASELINE_SECONDS and not recording.source.pieces


def _is_hum(line: SteadyLine, mains: tuple[float, ...]) -> bool:
    return line.origin != "unclear" and bool(is_mains(line.hertz, mains))


def _lies_on_stimulus(
    line: SteadyLine, recording: Recording, shown: Array, paradigm: Paradigm
) -> bool:
    """Tell whether the window cannot separate it from a harmonic of a flicker."""
    if line.label is None or line.harmonic is None:
        return False
    k = paradigm.stimuli.labels.index(line.label)
    either = line.harmonic * np.array([paradigm.freqs[k], shown[k]])
    return bool(np.any(abs(line.hertz - either) * recording.layout.duration < 1))


def _is_surely_a_device(
    line: SteadyLine, recording: Recording, paradigm: Paradigm, flickers: Array
) -> bool:
    """Tell whether the baseline, or the responses to other stimuli, have shown it."""
    if line.origin != "device":
        return False
    if line.label is None:
        evoked = _is_evoked(line.hertz, flickers, paradigm, recording.layout.duration)
        return bool(line.in_baseline) and _has_baseline(recording) and not evoked
    return (bool(line.in_baseline) and _has_baseline(recording)) or not paradigm.tagged


def _is_evoked(
    hertz: float, flickers: Array, paradigm: Paradigm, duration: float
) -> bool:
    """Tell whether it is a harmonic or an intermodulation term of the flickers."""
    tolerance = SAME_BIN / 2 / duration + NEAR / 10 * hertz
    return is_harmonic(hertz, flickers / (paradigm.every or 1), tolerance) or any(
        is_mixture(hertz, first, flickers[flickers != first], tolerance)
        for first in flickers[: 3 * (len(flickers) < 4)]
    )
