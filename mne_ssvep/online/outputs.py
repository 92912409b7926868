"""Where decisions go, and the state that an application can rely on."""

from __future__ import annotations

import json
import math
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from statistics import median
from typing import Any, BinaryIO, Literal

from .._utils.checks import plain
from ..decoders.base import Decoder
from .decisions import Decision
from .packets import Packet
from .recorder import Recorder

State = Literal["starting", "idle", "selected", "fault", "ended"]

HEARTBEAT_SECONDS = 0.2
STALE_SECONDS = 0.5  # by which samples may be overdue, before that is a fault
BEHIND_SECONDS = 1.0  # of backlog, from which the user is told
_WATCH_SECONDS = 0.05


class Outputs:
    """Logs every decision, and shows and publishes each change of state.

    A watchdog thread sends the heartbeat. It also sends idle when no samples are being
    decoded, whether the amplifier or this program has stalled.
    """

    def __init__(self) -> None:
        self.log: BinaryIO | None = None
        self.publish: Callable[[str], None] | None = None
        self.publish_state: Callable[[str], None] | None = None
        self.recorder: Recorder | None = None
        self.screen = sys.stdout
        self.n_decisions = self.n_selections = 0
        self._lock = threading.RLock()
        self._live: Any = None
        self._state: State = "starting"
        self._label = self._idle_label = "idle"
        self._fault: str | None = None
        self._bad_channels: tuple[str, ...] = ()
        self._is_commanded = False  # whether the last label sent was a stimulus
        self._time = self._lag = self._beat_at = 0.0
        self._is_behind = False
        self._last_news: tuple[Any, ...] = ()
        self._heard_at: float | None = None
        self._intervals: deque[float] = deque([0.0], maxlen=20)

    def begin(self, live: Any, decoder: Decoder, each_trial: bool) -> None:
        """Leave the start; with ``each_trial``, an idle trial is news too."""
        with self._lock:
            self._live, self._decoder, self._each_trial = live, decoder, each_trial
            self._columns = [str(label) for label in decoder.stimulus_labels_]
            if rest := list(decoder.coding_.names[len(decoder.stimuli_) :]):
                self._idle_label = str(plain(rest[0]))
            self._heard_at = time.monotonic()
            self._enter("idle", self._idle_label)

    def decide(self, decision: Decision) -> None:
        """Pass one decision on."""
        label = self._idle_label if decision.idle else str(decision.label)
        scores = [s if math.isfinite(s) else None for s in decision.scores.tolist()]
        with self._lock:
            self._time, self._bad_channels = decision.time, decision.bad_channels
            turns_idle = decision.idle and (self._each_trial or self._is_commanded)
            if decision.selected or turns_idle:
                self._command(label, shown=True)
            self._is_commanded = not decision.idle
            self.n_decisions += 1
            self.n_selections += decision.selected
            self._enter("idle" if decision.idle else "selected", label)
            self._write(
                {name: plain(value) for name, value in vars(decision).items()}
                | {"scores": dict(zip(self._columns, scores, strict=True))}
            )
            if self.recorder is not None and self._each_trial:
                tmin = self._decoder.layout_.tmin
                self.recorder.mark_trial(decision.time - decision.duration - tmin)

    def timed(self, packets: Iterable[Packet], rate: float) -> Iterator[Packet]:
        """Pass on a stream of ``rate`` samples a second, and sum the backlog."""
        for packet in packets:
            began = time.monotonic()
            yield packet
            if rate < math.inf:  # a replay at full speed has no pace to keep
                self._add_lag(time.monotonic() - began - len(packet) / rate)

    def advance(self, position: float) -> None:
        """Note that the stream is decoded up to ``position``, in seconds."""
        with self._lock:
            now, self._time = time.monotonic(), position
            self._intervals.append(now - (self._heard_at or now))
            self._heard_at = now
            if self._live.fault:
                self.fail(self._live.fault)
            elif self._state == "fault":
                self._enter("idle", self._idle_label)

    def fail(self, fault: str) -> None:
        """Send idle at once, as no decision can be made."""
        with self._lock:
            if self._state != "fault":
                self._command(self._idle_label, shown=self._is_commanded)
            self._is_commanded = False
            self._enter("fault", self._idle_label, fault)

    def say(self, message: str) -> None:
        """Tell the user, and the log, of a fault or a recovery."""
        with self._lock:
            if self._live is not None and self._live.fault:
                self.fail(self._live.fault)
            self._write({"message": message, "state": self._state})
            print(f"mne-ssvep: {message}", file=sys.stderr, flush=True)

    @contextmanager
    def watched(self) -> Iterator[None]:
        """Keep the heartbeat going, and send idle however the block ends."""
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(_WATCH_SECONDS):
                self._check()

        watchdog = threading.Thread(target=watch, name="watchdog", daemon=True)
        watchdog.start()
        try:
            yield
        finally:
            ended.set()
            with self._lock:
                self._command(self._idle_label, shown=False)
                self._enter("ended", self._idle_label)
            watchdog.join()

    def _add_lag(self, seconds: float) -> None:
        self._lag = max(self._lag + seconds, 0)
        if self._lag > BEHIND_SECONDS and not self._is_behind:
            self._is_behind = True
            self.say(
                f"Decoding is {self._lag:.1f} s behind the stream at {self._time:.2f} "
                "s, so decisions come late. If that lasts, use a longer --step or "
                "fewer channels."
            )
        elif self._is_behind and not self._lag:
            self._is_behind = False
            self.say(f"Decoding has caught up at {self._time:.2f} s.")

    def _check(self) -> None:
        with self._lock:
            now = time.monotonic()
            if self._state == "ended":
                return
            # An amplifier that sends long chunks is silent between them.
            patience = STALE_SECONDS + median(self._intervals)
            is_stale = self._heard_at is not None and now - self._heard_at > patience
            if is_stale and self._state != "fault":
                self.fail("no samples are being decoded")
                self.say(f"Nothing has been decoded since {self._time:.2f} s.")
            if now - self._beat_at >= HEARTBEAT_SECONDS - _WATCH_SECONDS / 2:
                self._beat()

    def _command(self, label: str, shown: bool) -> None:
        if self.publish is not None:
            self.publish(label)
        if self.recorder is not None:
            self.recorder.mark_decision(self._time, label)
        if shown:
            print(f"{self._time:9.2f} s  {label}", file=self.screen, flush=True)

    def _enter(self, state: State, label: str, fault: str | None = None) -> None:
        self._state, self._label, self._fault = state, label, fault
        news = state, label, fault, self.n_selections, self._bad_channels
        if news != self._last_news:
            self._last_news = news
            self._beat()

    def _beat(self) -> None:
        self._beat_at = time.monotonic()
        if self.publish_state is not None:
            state = {
                "state": self._state,
                "label": self._label,
                "selections": self.n_selections,
                "time": round(self._time, 3),
                "lag": round(self._lag, 3),
                "fault": self._fault,
                "bad_channels": self._bad_channels,
            }
            self.publish_state(json.dumps(state))

    def _write(self, record: dict[str, Any]) -> None:
        if self.log is not None:
            # One write for a line, so that no interruption leaves half of one.
            self.log.write(f"{json.dumps(record)}\n".encode())
            self.log.flush()
