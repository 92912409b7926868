"""The names by which ``present`` and ``online`` find and understand each other."""

from __future__ import annotations

DECISIONS_STREAM = "mne-ssvep"
TRIALS_STREAM = "mne-ssvep-trials"

# Besides these and DROPPED_FRAMES, each trial's marker is the label of its target.
FLICKER_END = "flicker_end"
SESSION_END = "session_end"


def state_stream(decisions_stream: str) -> str:
    """Return the name of the stream with the state and the heartbeat."""
    return f"{decisions_stream}-state"


def is_notice(text: str) -> bool:
    """Tell whether a marker is a notice, which starts no trial."""
    from ..io.markers import DROPPED_FRAMES  # late, as --help reads this module

    return text in (FLICKER_END, DROPPED_FRAMES, SESSION_END)
