"""The work of ``inspect``: describe each file and the spectrum after each marker."""

from __future__ import annotations

import argparse
import shlex
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import mne
import numpy as np

from .._inputs.channels import data_channels, types_by_name
from .._inputs.stimuli import frequency_in_name
from .._utils.log import gather_warnings
from .._utils.types import Array
from ..io.events import epoch_names, natural_order
from ..io.files.axes import UnknownAxesError, spelled_shape
from ..io.files.columns import ReadOptions
from ..io.runs import Run, open_runs
from ..io.trials.onsets import pulse_advice, pulses_per_trial
from ..io.trials.pooling import picks_of
from ..io.trials.rules import SHORTEST_FLICKER, Selection, TrialRules
from ..io.trials.selection import select_trials
from ..lines.mains import is_mains
from ..lines.peaks import Spectrum, line_spectrum
from ._options import flag, reading_options
from ._proposal import propose_by_file, propose_by_marker
from ._reporting import say, say_wrapped

_SEGMENT_SECONDS = 8.0
_MOST_SEGMENTS = 80  # of each spectrum; more would not change what it shows
_LATENCY = 0.3
_MOST_MARKERS = 60


@dataclass(frozen=True, eq=False)
class _Span:
    """Seconds of a continuous run, or of one of its epochs."""

    run: Run
    start: float
    seconds: float
    epoch: int | None = None


def inspect_files(args: argparse.Namespace) -> None:
    """Print what the files hold, and the command to try."""
    options = ReadOptions(**reading_options(args))
    try:
        runs = open_runs(args.file, args.events, options=options)
    except UnknownAxesError as array:
        _inspect_array(args, array)
        return
    whole = [_spectrum(_whole(run)) for run in runs]
    # What was assumed of every file is said once, under the first.
    shared = set.intersection(*(set(run.notes) for run in runs))
    for run, spectrum in zip(runs, whole, strict=True):
        say(run.name)
        notes = [k for k in run.notes if run is runs[0] or k not in shared]
        _say_rows(
            [
                ("Length", _length(run)),
                ("Channels", _channels(run.data.info)),
                *(("Markers", text) for text in _markers(run)),
                ("Peaks", _spelled(spectrum)),
                *(("Assumed", note) for note in notes),
            ]
        )
    if not _are_alike(runs):
        say_wrapped(
            [
                "These files differ in their rate or channels, so they are no runs of "
                "one experiment. Inspect one at a time for a command to try."
            ]
        )
        return
    spans, guessed_tmax, rhythm = _trial_spans(runs)
    after = {name: _spectrum(own) for name, own in list(spans.items())[:_MOST_MARKERS]}
    if after:
        say("Peaks after each marker")
        _say_rows([(name[:24], _spelled(spectrum)) for name, spectrum in after.items()])
    files = [str(path) for path in args.file]
    proposal = (
        propose_by_marker(after)
        if after
        else propose_by_file(runs, whole, bool(args.events))
    )
    if guessed_tmax is not None:
        proposal.options += ["--tmax", f"{guessed_tmax:g}"]
        proposal.caveats.append(
            "--tmax is a guess: set it to the length of the flicker."
        )
    if rhythm:
        proposal.caveats.append(rhythm)
    if runs[0].is_array and args.onset is None:
        proposal.caveats.append(
            "If the flicker starts later than a trial, add --onset."
        )
    words = [*(proposal.files or files), *_as_typed(args), *proposal.options]
    say(f"To try:\n  {shlex.join(['mne-ssvep', 'report', *words])}\n")
    say_wrapped([" ".join(proposal.caveats)] if proposal.caveats else [])


def _inspect_array(args: argparse.Namespace, array: UnknownAxesError) -> None:
    """Show an array's shape, and go on with its axes only if they are clear."""
    say(array.where)
    _say_rows([("Shape", spelled_shape(array.shape)), ("Axes", array.advice)])
    if len(array.likely) == 1:
        args.axes = list(array.likely[0])
        if args.sfreq or array.states_rate:
            inspect_files(args)
            return
    words = [*map(str, args.file), *_as_typed(args)]
    if args.axes is None:
        options = [{axes[k] for axes in array.likely} for k in range(len(array.shape))]
        words += ["--axes", *(k.pop() if len(k) == 1 else "AXIS" for k in options)]
    if not (args.sfreq or array.states_rate):
        words += ["--sfreq", "HZ"]
    stimuli = "--freqs" if len(array.shape) > 3 else "--order"
    rest = ["--onset", "S"] * (args.onset is None) + [stimuli, "HZ", "HZ", "..."]
    say(f"To try:\n  {shlex.join(['mne-ssvep', 'report', *words, *rest])}\n")
    say_wrapped(
        [
            "Replace the capitals. Each axis is channel, time, trial, target or block, "
            "and --onset is the time from the first sample to the flicker's start. "
            "Given --axes and --sfreq, inspect shows the spectral peaks."
        ]
    )


def _say_rows(rows: Sequence[tuple[str, str]]) -> None:
    width = max(len(heading) for heading, _ in rows) + 2
    for position, (heading, text) in enumerate(rows):
        shown = "" if position and rows[position - 1][0] == heading else heading
        say(
            textwrap.fill(
                text,
                88,
                initial_indent=f"  {shown:{width}}",
                subsequent_indent=" " * (width + 2),
                break_on_hyphens=False,
            )
        )
    say("")


def _length(run: Run) -> str:
    rate = f"sampled at {run.data.info['sfreq']:g} Hz"
    if not run.is_raw:
        span = f"{run.data.tmin:.3g} to {run.data.tmax:.3g} s"
        return f"{len(run.data.events)} epochs from {span}, {rate}"
    breaks = f"; breaks or bad spans: {len(run.bad_spans)}" * bool(len(run.bad_spans))
    return f"{run.seconds:.1f} s, {rate}{breaks}"


def _channels(info: mne.Info) -> str:
    groups: dict[str, list[str]] = {}
    for name, kind in types_by_name(info).items():
        groups.setdefault("bad" if name in info["bads"] else kind, []).append(name)
    return "; ".join(
        f"{len(names)} {kind}: {', '.join(names[:32])}{', …' * (len(names) > 32)}"
        for kind, names in groups.items()
    )


def _markers(run: Run) -> list[str]:
    if not run.is_raw:
        return [_counted(epoch_names(run.data))]
    kinds = {
        _counted([k for k in events.names if k in events.event_id]): events.origin
        for events in run.candidates[:2][::-1]
    }
    return [f"{text} (in {origin})" for text, origin in kinds.items()][::-1] or ["none"]


def _counted(names: Sequence[str]) -> str:
    counts = Counter(names)
    shown = sorted((name for name, _ in counts.most_common(12)), key=natural_order)
    more = f" and {len(counts) - 12} more kinds" * (len(counts) > 12)
    return ", ".join(f"{counts[name]} × {name[:40]!r}" for name in shown) + more


def _are_alike(runs: Sequence[Run]) -> bool:
    kinds = {(run.is_raw, round(run.data.info["sfreq"], 1)) for run in runs}
    return len(kinds) == 1 and bool(_good_channels(runs))


def _good_channels(runs: Sequence[Run]) -> list[str]:
    """Return the good EEG or MEG channels that all runs have, the occipital first."""
    each = [
        [run.data.ch_names[k] for k in data_channels(run.data.info)]
        for run in dict.fromkeys(runs)
    ]
    shared = [name for name in each[0] if all(name in names for names in each)]
    # The y axis points to the nose. Channels without a position keep their order.
    y = {ch["ch_name"]: np.nan_to_num(ch["loc"][1]) for ch in runs[0].data.info["chs"]}
    return sorted(shared, key=y.__getitem__)


def _whole(run: Run) -> list[_Span]:
    if run.is_raw:
        return [_Span(run, 0, run.seconds)]
    start = max(run.data.tmin, 0)
    n_epochs = len(run.data.events)
    return [_Span(run, start, run.data.tmax - start, k) for k in range(n_epochs)]


def _trial_spans(
    runs: Sequence[Run],
) -> tuple[dict[str, list[_Span]], float | None, str]:
    """Return each marker's trials, a guess of tmax, and advice on repeated pulses."""
    spans: dict[str, list[_Span]] = {}
    if not runs[0].is_raw:
        for run in runs:
            for name, span in zip(epoch_names(run.data), _whole(run), strict=True):
                spans.setdefault(name, []).append(span)
        return spans, None, ""
    with gather_warnings():  # the report gives those that matter to it
        selections = select_trials(runs, TrialRules(conditions="all"), [])
    selections = [k for k in selections if not k.is_whole_run]
    are_few = sum(len(k.events.names) for k in selections) < 2 * len(runs)
    if are_few and not any(frequency_in_name(n) for k in selections for n in k.classes):
        return {}, None, ""
    guess = _guessed_length(selections)
    for selection in selections:
        events = selection.events
        for name, onset, lasts in zip(
            events.names, events.onsets, events.durations, strict=True
        ):
            span = _Span(selection.run, onset + _LATENCY, (guess or lasts) - _LATENCY)
            spans.setdefault(name, []).append(span)
    onsets, rhythm = selections[0].events.onsets, ""
    if len(spans) == 1 and (count := pulses_per_trial(onsets)) > 1:
        rhythm = f"The markers {pulse_advice(onsets, count)}"
    return {k: spans[k] for k in sorted(spans, key=natural_order)}, guess, rhythm


def _guessed_length(selections: Sequence[Selection]) -> float | None:
    """Return most of the usual time between markers, if they state no duration."""
    if (
        np.median(np.concatenate([k.events.durations for k in selections]))
        >= SHORTEST_FLICKER
    ):
        return None
    gaps = np.concatenate([np.diff(k.events.onsets) for k in selections])
    return max(np.floor(1.5 * np.median(gaps)) / 2, 0.5) if len(gaps) else 4.0


def _spectrum(spans: Sequence[_Span]) -> Spectrum | None:
    names = _good_channels([span.run for span in spans])
    sfreq = spans[0].run.data.info["sfreq"]
    usual = np.percentile([span.seconds for span in spans], 25, method="lower")
    size = int(min(usual, _SEGMENT_SECONDS) * sfreq)
    if not names or size < 32:
        return None
    return line_spectrum(_segments(spans, names, size), sfreq, names)


def _segments(spans: Sequence[_Span], names: list[str], size: int) -> Iterator[Array]:
    """Yield segments that overlap by half, from all over the spans, but no bad ones."""
    sfreq = spans[0].run.data.info["sfreq"]
    places = [
        (span, round(span.start * sfreq) + offset)
        for span in spans
        for offset in range(0, round(span.seconds * sfreq) - size + 1, size // 2)
    ]
    for span, start in places[:: len(places) // _MOST_SEGMENTS + 1]:
        data, bad = span.run.data, span.run.bad_spans * sfreq
        picks = picks_of(names, data)
        is_bad = np.any((bad[:, 0] < start + size) & (bad[:, 1] > start))
        if span.epoch is not None:
            start -= round(data.tmin * sfreq)
            for epoch in data.get_data(picks, item=[span.epoch], verbose="error"):
                yield epoch[:, start : start + size]
        elif 0 <= start <= data.n_times - size and not is_bad:
            yield data.get_data(picks, start, start + size, verbose="error")


def _spelled(spectrum: Spectrum | None) -> str:
    """List the five strongest peaks in the order of frequency, and then the mains."""
    if spectrum is None:
        return "too little usable signal for a spectrum"
    peaks = spectrum.peaks()
    lines = sorted(
        [k for k in peaks if not is_mains(k.hertz)][:5], key=lambda k: k.hertz
    )
    texts = [f"{k.hertz:.2f} Hz (SNR {k.snr:.1f} at {k.channel})" for k in lines]
    if not lines:
        texts = [f"weak evidence of {k:.2f} Hz" for k in spectrum.flickers()[:1]]
    texts += [f"{k.hertz:.0f} Hz (mains)" for k in peaks if is_mains(k.hertz)][:1]
    return ", ".join(texts) or "no narrow peak"


def _as_typed(args: argparse.Namespace) -> list[str]:
    """Return the options for reading, to be given again."""
    words = []
    for name, value in ({"events": args.events} | reading_options(args)).items():
        values = value if isinstance(value, list) else [value]
        if value is not None:
            words += [flag(name), *(str(k) for k in values if k is not True)]
    return words
