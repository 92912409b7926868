"""What the screen sends over LSL, and what it hears of the decoder."""

from __future__ import annotations

import json
import time
from contextlib import ExitStack, closing, suppress
from typing import Any

from ..online.lsl import MarkerInlet, MarkerOutlet, SampleOutlet
from ..online.markers import DECISIONS_STREAM, state_stream
from ..simulation.amplifier import SimulatedAmplifier

# How long a decoder has to make itself heard, and how long if the EEG is being read.
_LEAD_IN_SECONDS, _PATIENT_SECONDS = 3.0, 8.0
_SILENCE_SECONDS = 1.0  # without a heartbeat, after which the decoder counts as gone
_LINGER_SECONDS = 30.0


class Links:
    """The trials' markers, the simulated EEG, and the decoder's state."""

    def __init__(
        self, outlet: str, feedback: str | None, amplifier: SimulatedAmplifier | None
    ) -> None:
        """``feedback`` names the decoder's outlet; ``None`` takes this computer's."""
        self._stack, self._amplifier = ExitStack(), amplifier
        self.mark = self._stack.enter_context(closing(MarkerOutlet(outlet)))
        if amplifier is not None:
            self._eeg = SampleOutlet(f"{outlet}-eeg", amplifier.info)
            self._stack.callback(self._eeg.close)
        name, anywhere = state_stream(feedback or DECISIONS_STREAM), bool(feedback)
        self._inlet = MarkerInlet(name, lambda _: None, anywhere=anywhere)
        self._stack.callback(self._inlet.close)
        self._state: dict[str, Any] = {}
        self._heard_at, self._n_forgotten = 0.0, 0
        self._asked_at: float | None = None

    @property
    def has_listener(self) -> bool:
        """Whether a program reads the simulated EEG."""
        return self._amplifier is not None and self._eeg.has_listener

    def see(self, flipped: float, light: float) -> None:
        """Let the simulated subject see a frame, and send the EEG up to its flip."""
        if self._amplifier is not None:
            self._eeg.send(*self._amplifier.see(flipped, light))

    def is_ready(self) -> bool:
        """Tell whether the lead-in is over, and any decoder has left its start."""
        self._asked_at = self._asked_at or time.monotonic()
        waited, state = time.monotonic() - self._asked_at, self._decoder().get("state")
        if state in ("idle", "selected") and self.mark.has_listener:
            return True
        patience = _PATIENT_SECONDS if self.has_listener else _LEAD_IN_SECONDS
        return waited > patience and state != "starting"

    def selection(self) -> str | None:
        """Return the label that the decoder holds, if it has selected it lately."""
        state = self._decoder()
        is_new = state.get("selections") != self._n_forgotten
        return (
            state.get("label") if state.get("state") == "selected" and is_new else None
        )

    def forget_feedback(self) -> None:
        """Stop showing what was selected so far."""
        self._n_forgotten = self._decoder().get("selections", 0)

    def close(self) -> None:
        """Let a decoder read the last simulated samples, which LSL would drop."""
        reached, until = None, time.monotonic() + _LINGER_SECONDS
        while self.has_listener and time.monotonic() < until:
            if reached == (reached := self._decoder().get("time", -1)):
                break
            time.sleep(0.5)
        self._stack.close()

    def _decoder(self) -> dict[str, Any]:
        for _, text in self._inlet.pull()[-1:]:
            with suppress(ValueError, TypeError):  # another program's stream
                self._state, self._heard_at = dict(json.loads(text)), time.monotonic()
        is_alive = time.monotonic() - self._heard_at < _SILENCE_SECONDS
        return self._state if is_alive else {}
