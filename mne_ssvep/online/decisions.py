"""What was decided from one window."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress

from .._utils.checks import plain
from .._utils.types import Array, Label
from ..decoders.base import Decoder
from .artifacts import Artifact
from .buffer import Window

IDLE = -1  # in place of a stimulus's index


@dataclass(frozen=True, eq=False)
class Decision:
    """What was decided from one window of a stream.

    Attributes
    ----------
    time : float
        The end of the window, excluded, in seconds from the stream's first sample.
    label : str | int | None
        The attended stimulus. When idle it is the rest label of ``freqs``, or
        ``None`` if there is none.
    scores : ndarray, shape (stimuli,)
        As a row of the decoder's ``transform``.
    duration : float
        The length of the window in seconds.
    idle : bool
        Whether no stimulus is attended.
    selected : bool
        Whether a selection starts here. Act on these decisions: while the gaze
        stays, the following ones repeat the label without selecting it again.
    artifact : "spikes" | "outlier" | None
        Whether the window holds spikes or jumps, or is over 5 times as large as the
        stream's recent windows. Do not trust the decision from an outlier.
    bad_channels : tuple of str
        The electrodes that failed in this window, and were left out of the decision.
    """

    time: float
    label: Label | None
    scores: Array
    duration: float
    idle: bool
    selected: bool
    artifact: Artifact | None = None
    bad_channels: tuple[str, ...] = ()


def make_decision(
    decoder: Decoder,
    window: Window,
    scores: Array,
    stimulus: int,
    selected: bool,
    artifact: Artifact | None,
) -> Decision:
    """Put the scores of a window in users' terms."""
    names, layout = decoder.coding_.names, decoder.layout_
    idle = bool(stimulus == IDLE)
    has_rest = len(names) > len(decoder.stimuli_)
    failing = () if window.substitution is None else window.substitution.failing
    return Decision(
        time=window.stop / layout.sfreq,
        label=None if idle and not has_rest else plain(names[stimulus]),
        scores=decoder.stimulus_columns(scores[None])[0],
        duration=layout.duration,
        idle=idle,
        selected=selected,
        artifact=artifact,
        bad_channels=tuple(compress(layout.ch_names, failing)),
    )
