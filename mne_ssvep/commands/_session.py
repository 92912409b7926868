"""The work of ``online``: connect, set a decoder up, and pass its decisions on."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from .._inputs.stimuli import resolve_stimuli
from .._utils.checks import given, listing
from .._utils.files import check_output
from .._utils.log import log_level
from ..decoders.base import Decoder
from ..decoders.registry import decoder_class
from ..io.files.columns import ReadOptions
from ..io.tables.stimuli import read_stimuli
from ..online.buffer import require_markers
from ..online.learning import Schedule, laid_out
from ..online.lsl import LslStream, MarkerOutlet, confine_lsl, is_lsl_configured
from ..online.markers import state_stream
from ..online.outputs import Outputs
from ..online.packets import Packet, limited, opening, paced
from ..online.recorder import Recorder
from ..online.replay import Replay
from ..online.rest import (
    cut_rest,
    require_training_free,
    shortest_rest,
    stated_window,
    stimulus_settings,
)
from ..online.sliding import SlidingDecoder
from ..online.stages import gives_odds
from ..online.stopping import DynamicStopping
from ..saved.reading import read_decoder
from ._options import flag, parse_freqs, progress, read_priors, reading_options
from ._signals import ending_on_signals

WINDOW_SECONDS = 2.0


def run_session(args: argparse.Namespace, default_rate: float) -> None:
    """Decode until the stream ends or the user interrupts."""
    outputs = Outputs()
    with log_level("error"), ExitStack() as stack:
        method = _new_decoder(args) if args.decoder is None else _saved_decoder(args)
        decoder = (
            method.decoders_[-1] if isinstance(method, DynamicStopping) else method
        )
        if args.local or (args.replay and not (args.no_outlet or is_lsl_configured())):
            confine_lsl()
        stack.enter_context(ending_on_signals())
        try:
            info, packets, replay = _open_input(args, decoder, outputs, stack)
            if args.record is not None:
                recorder = Recorder(args.record, args.overwrite, info, outputs.say)
                outputs.recorder = stack.enter_context(closing(recorder))
                packets = recorder.tap(packets)
            packets = outputs.timed(packets, (args.speed or 1.0) * info["sfreq"])
            _open_outlets(args, outputs, stack)
            with outputs.watched():
                shared = {
                    "markers": args.markers is not None,
                    "on_message": outputs.say,
                    "background": _schedule(args, replay, outputs.recorder),
                }
                rule = _selection_rule(args, default_rate)
                live, longest, packets = _go_live(
                    args, method, info, packets, rule, shared
                )
                # Only now, so that a mistake above leaves no empty log.
                _open_log(args, outputs, stack)
                progress("Decoding; Ctrl-C ends it")
                outputs.begin(live, longest, args.markers is not None)
                _decode(live, packets, outputs, info["sfreq"])
        except KeyboardInterrupt:
            pass
    print(
        f"Ended after {outputs.n_decisions} decisions, with {outputs.n_selections} "
        "selections.",
        file=sys.stderr,
    )
    if outputs.recorder is not None:
        print(outputs.recorder.summary(), file=sys.stderr)


def _decode(
    live: SlidingDecoder | DynamicStopping,
    packets: Iterable[Packet],
    outputs: Outputs,
    sfreq: float,
) -> None:
    n_samples = 0
    for packet in packets:
        for decision in packet.push_into(live):
            outputs.decide(decision)
        n_samples += len(packet)
        outputs.advance(n_samples / sfreq)


def _saved_decoder(args: argparse.Namespace) -> Decoder | DynamicStopping:
    saved = read_decoder(args.decoder)
    if not isinstance(saved, DynamicStopping):
        if args.error_rate is not None:
            raise ValueError(
                f"--error-rate cannot go with --decoder {args.decoder}, which has one "
                "window. Save a DynamicStopping of that decoder instead."
            )
        require_markers(saved, args.markers is not None)
        return saved
    for name in ("dwell", "refractory", "threshold", "rest", "false_per_minute"):
        if getattr(args, name) is not None:
            raise ValueError(
                f"{flag(name)} cannot go with --decoder {args.decoder}: it holds a "
                "DynamicStopping, where the evidence decides."
            )
    for decoder in saved.decoders_:
        require_markers(decoder, args.markers is not None)
    return saved.set_params(**given(error_rate=args.error_rate))


def _new_decoder(args: argparse.Namespace) -> Decoder:
    """Return an unfitted decoder that can idle."""
    default = "HarmonicMixture" if args.prior else "HarmonicGLRT"
    cls = decoder_class(args.method or default)
    if args.prior and not hasattr(cls, "as_prior"):
        raise ValueError(
            f"--prior is for HarmonicMixture, not {cls.__name__}. Leave --method out."
        )
    if cls.needs_prior:
        raise ValueError(
            f"{cls.__name__} learns from other subjects' epochs. Fit it in Python, "
            "save it, and pass the file with --decoder."
        )
    if cls.learning == "calibrated":
        raise ValueError(
            f"{cls.__name__} learns from labelled trials. Fit it on a recording, save "
            "it, and pass the file with --decoder."
        )
    if args.error_rate is not None and not gives_odds(cls):
        raise ValueError(
            f"--error-rate needs probabilities, and {cls.__name__} gives none. Leave "
            "--method out."
        )
    if args.stimuli is None:
        stimuli = resolve_stimuli(parse_freqs(args.freqs), None, (), np.inf)
    else:
        table, radians = read_stimuli(args.stimuli)
        stimuli = resolve_stimuli(table, radians, (), np.inf)
    settings = stimulus_settings(stimuli)
    if not stimuli.rest and args.markers is None:  # in a marked trial, one is attended
        settings["freqs"] = {"idle": None} | settings["freqs"]
    if args.prior:
        settings["prior"] = read_priors(args.prior)
    tmin = args.tmin or 0.0
    tmax = tmin + WINDOW_SECONDS if args.tmax is None else args.tmax
    decoder = cls(**settings, tmin=tmin, tmax=tmax, picks=args.picks)
    # Without a prior, only dynamic stopping learns, from the trials that markers show.
    if not args.prior and (args.error_rate is None or args.markers is None):
        require_training_free(decoder)
    return decoder


def _open_input(
    args: argparse.Namespace, decoder: Decoder, outputs: Outputs, stack: ExitStack
) -> tuple[mne.Info, Iterable[Packet], Replay | None]:
    packets: Iterable[Packet]
    replay = None
    if args.replay is not None:
        progress(f"Replaying {args.replay.name}")
        replay = Replay(args.replay, args.events, ReadOptions(**reading_options(args)))
        onsets = [] if args.markers is None else replay.onsets(decoder, args.onsets)
        info, rate = replay.info, (args.speed or 1.0) * replay.info["sfreq"]
        packets = paced(replay.packets(decoder, onsets), rate)
    else:
        progress("Looking for the LSL stream")
        marking = args.markers, args.onsets, args.record_markers
        stream = LslStream(
            args.stream, args.timeout, outputs.say, *marking, outputs.fail
        )
        info, packets = stream.info, stack.enter_context(closing(stream))
        progress(
            f"Reading {stream.name!r}: {info['nchan']} channels at {info['sfreq']:g} Hz"
        )
    if info["bads"] and args.decoder is None and not args.picks:
        progress(f"Leaving out the bad channels {listing(info['bads'], 8)}")
    if args.picks:  # a number that is no channel's name counts them from 0
        names = info["ch_names"]
        picks = [int(k) if k.isdigit() and k not in names else k for k in args.picks]
        decoder.set_params(picks=picks)
    if args.duration is not None:
        packets = limited(packets, round(args.duration * info["sfreq"]))
    scaled = (replace(packet, data=args.scale * packet.data) for packet in packets)
    return info, scaled, replay


def _open_outlets(args: argparse.Namespace, outputs: Outputs, stack: ExitStack) -> None:
    if args.no_outlet:
        return
    try:
        outputs.publish, outputs.publish_state = (
            stack.enter_context(closing(MarkerOutlet(name)))
            for name in (args.outlet, state_stream(args.outlet))
        )
    except ImportError as error:  # a replay is worth trying without LSL
        outputs.say(f"No markers are published. {error}")


def _open_log(args: argparse.Namespace, outputs: Outputs, stack: ExitStack) -> None:
    if args.log == "-":
        outputs.log, outputs.screen = sys.stdout.buffer, sys.stderr
    elif args.log is not None:
        path = check_output(args.log, args.overwrite)
        outputs.log = stack.enter_context(path.open("wb"))


def _schedule(
    args: argparse.Namespace, replay: Replay | None, recorder: Recorder | None
) -> Schedule:
    """Use an update when it is ready, or where the replayed session used it."""

    def is_due(stop: int, is_done: bool) -> bool:
        due = is_done or args.speed == np.inf
        if replay is not None and replay.updates:
            due = stop in replay.updates
        if due and recorder is not None:
            recorder.mark_update(stop)
        return due

    return is_due


def _selection_rule(args: argparse.Namespace, default_rate: float) -> dict[str, Any]:
    rule = given(dwell=args.dwell, threshold=args.threshold)
    if not rule and args.markers is None:
        rule = {"false_per_minute": args.false_per_minute or default_rate}
    return rule | given(refractory=args.refractory)


def _go_live(
    args: argparse.Namespace,
    method: Decoder | DynamicStopping,
    info: mne.Info,
    packets: Iterable[Packet],
    rule: dict[str, Any],
    shared: dict[str, Any],
) -> tuple[SlidingDecoder | DynamicStopping, Decoder, Iterable[Packet]]:
    """Learn what is to be learned from the first seconds.

    Return what decides, its decoder of the longest window, and the rest of the stream.
    """
    markers = shared["markers"]
    if isinstance(method, DynamicStopping):
        method.start(info, learn=markers, **shared)
        return method, method.decoders_[-1], packets
    rest: Any = None
    needs_fit = args.decoder is None and not args.prior
    if args.decoder is None:
        window = stated_window(method)
        resolve_stimuli(method.freqs, method.phases, (), info["sfreq"])
    if args.rest is not None or needs_fit:
        seconds = args.rest or shortest_rest(*window)
        advice = ": look away from the flickers" if args.rest else ""
        progress(f"Learning the noise from the first {seconds:g} s{advice}")
        rest, packets = opening(packets, max(round(seconds * info["sfreq"]), 1))
    if args.error_rate is not None:
        stopping = DynamicStopping(method, error_rate=args.error_rate, step=args.step)
        if needs_fit:
            stopping.fit(cut_rest(rest, info, *window))
        longest = stopping.decoders_[-1] if needs_fit else laid_out(method, info)
        return stopping.start(info, learn=markers, **shared), longest, packets
    if args.rest is None and needs_fit:
        method.fit(cut_rest(rest, info, *window))
    learns = markers and bool(args.prior)
    shared["background"] = learns and shared["background"]
    sliding = SlidingDecoder(
        method,
        info,
        step=args.step,
        rest=None if args.rest is None else rest,
        learn=learns,
        **rule,
        **shared,
    )
    can_idle = sliding.decoder.models_rest or sliding.threshold is not None
    if not (can_idle or markers or "false_per_minute" in rule):
        shared["on_message"](
            f"{type(method).__name__} has no model of rest, so with --dwell alone it "
            "selects while nothing is attended. To let it idle, leave --dwell out."
        )
    return sliding, sliding.decoder, packets
