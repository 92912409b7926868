"""A recording of the stimulus itself, to which the epochs are aligned."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from .._inputs.recording import read_recording
from .._utils.checks import is_number, listing
from .._utils.errors import UnsuitableDataError
from .._utils.log import warn
from .conditions import Condition
from .data import Signals, with_channels
from .harmonics import TagResponse
from .sinusoids import Convention, measure_sinusoids

_CLEAR = 3  # times the neighbours' power; a photodiode that sees the flicker has more


Reference: TypeAlias = str | Mapping[float, str]


@dataclass(frozen=True, eq=False)
class Photodiodes:
    """The channels that record the flickers, through the window of the data."""

    signals: Signals
    channel_of: dict[float, str]

    @classmethod
    def open(
        cls, data: Signals, reference: Reference, conditions: Sequence[Condition]
    ) -> Photodiodes:
        """Find each flicker's channel, and check that there are epochs to align."""
        for condition in conditions:
            if len(condition.epochs) < 2:
                raise UnsuitableDataError(
                    f"Coherence needs 2 epochs of {condition.label!r}, which has 1."
                )
        tags = np.unique(np.concatenate([c.flickers for c in conditions])).tolist()
        channel_of = _references(reference, tags, data.source.ch_names)
        layout = data.recording.layout
        window = layout.tmin, layout.tmax
        recording = read_recording(data.source, *window, list(channel_of.values()))
        return cls(Signals(recording), channel_of)

    def of(self, flicker: float) -> Signals:
        """Return the one channel that records this flicker."""
        row = self.signals.ch_names.index(self.channel_of[flicker])
        return Signals(with_channels(self.signals.recording, np.array([row])))

    def align(self, response: TagResponse) -> TagResponse:
        """Count each epoch's phase from that of the stimulus in that epoch.

        Harmonic k is turned by k times the phase of the photodiode's fundamental, since
        a sinusoidal tag has no harmonics itself.
        """
        flicker, diode = response.flicker, self.of(response.flicker)
        (peak,) = measure_sinusoids(
            diode,
            response.epochs,
            np.array([flicker]),
            response.lines,
            Convention.check(diode),
        )
        if not peak.power[0] > _CLEAR * np.median(peak.noise):
            warn(
                f"The channel {diode.ch_names[0]!r} shows no flicker at {flicker:g} Hz "
                f"in {response.label!r}, so coherence with it means nothing there. "
                "Check the frequency, and which stimulus the photodiode saw."
            )
        stimulus = peak.coefficients[:, 0]
        peaks = {
            k: v.rotated(k * np.angle(stimulus)) for k, v in response.peaks.items()
        }
        return replace(response, peaks=peaks, stimulus=abs(stimulus))


def open_diodes(
    data: Signals, reference: Reference | None, conditions: Sequence[Condition]
) -> Photodiodes | None:
    """Return the photodiodes, if a reference is given."""
    return None if reference is None else Photodiodes.open(data, reference, conditions)


def diode_names(reference: Reference | None) -> list[str]:
    """Return the photodiodes' channels, which are not measured as responses."""
    names = reference.values() if isinstance(reference, Mapping) else [reference]
    return [name for name in names if isinstance(name, str)]


def _references(
    reference: Any, tags: list[float], names: list[str]
) -> dict[float, str]:
    channel_of = dict.fromkeys(tags, reference)
    for tag in tags:
        if isinstance(reference, Mapping):
            near = [key for key in reference if is_number(key) and np.isclose(key, tag)]
            if not near:
                raise ValueError(
                    f"reference names no channel for {tag:g} Hz; its keys are "
                    f"{listing(reference)}, and must be the flickers in Hz."
                )
            channel_of[tag] = reference[near[0]]
        if not isinstance(channel_of[tag], str) or channel_of[tag] not in names:
            raise ValueError(
                f"reference is {channel_of[tag]!r}, which is no channel of these data. "
                f"The channels are {listing(names)}."
            )
    return channel_of
