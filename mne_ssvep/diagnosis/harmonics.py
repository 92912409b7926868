"""Harmonics that fall on the mains or on each other, and how a message names them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from .._inputs.recording import Recording
from .._inputs.stimuli import Stimuli, frequency_in_name
from .._utils.types import Array, Label
from ..lines.mains import on_mains
from .finding import Finding, some

N_HARMONICS = 3  # the decoders' default


def mains_overlap(
    recording: Recording, stimuli: Stimuli, mains: tuple[float, ...]
) -> Iterator[Finding]:
    """Yield a finding for each mains frequency that a harmonic falls on."""
    hertz, held = _harmonics(recording, stimuli)
    for line in mains:
        struck = np.argwhere(held & on_mains(hertz, line, recording.layout.duration))
        if not struck.size:
            continue
        told = [
            f"{harmonic_name(stimuli, k, order + 1)} ({hertz[k, order]:g} Hz)"
            for k, order in struck
        ]
        advice = (
            "A flicker at the mains frequency cannot be told from the hum: choose "
            "another."
            if 0 in struck[:, 1]
            else "The measures and the default decoder leave such harmonics out. A "
            "notch filter would remove the response along with the hum."
        )
        yield Finding(
            "mains_overlap",
            f"The {line:g} Hz mains or one of its harmonics falls on {some(told)}, so "
            f"hum can be mistaken for a response. {advice}",
            tuple(dict.fromkeys(stimuli.labels[k] for k in struck[:, 0])),
            frequencies=tuple(np.unique(hertz[tuple(struck.T)]).tolist()),
        )


def shared_harmonics(recording: Recording, stimuli: Stimuli) -> Iterator[Finding]:
    """Yield a finding if stimuli of different frequencies have a harmonic in common."""
    hertz, held = _harmonics(recording, stimuli)
    _, distinct = np.unique(stimuli.freqs, return_index=True)
    terms = sorted(
        (hertz[k, order], k, order + 1)
        for k in distinct
        for order in np.flatnonzero(held[k]).tolist()
    )
    # 6.66 and 10 Hz are meant to meet at 20 Hz; the margin allows for such rounding.
    pairs = [
        (one, other)
        for one, other in pairwise(terms)
        if other[0] - one[0] < 0.035 and one[2] != other[2]
    ]
    if pairs:
        labels = stimuli.labels
        told = [
            f"{at:g} Hz is {harmonic_name(stimuli, j, m)} and "
            f"{harmonic_name(stimuli, k, n)}"
            for (at, j, m), (_, k, n) in pairs
        ]
        yield Finding(
            "shared_harmonics",
            f"Some stimuli share a harmonic: {some(told, '; ')}. A response there "
            "may come from either stimulus, so leave it out of sums and contrasts. "
            "A decoder may confuse them more often. In a new design, avoid frequencies "
            "in the ratios 1:2, 1:3 and 2:3.",
            tuple(dict.fromkeys(labels[term[1]] for pair in pairs for term in pair)),
            frequencies=tuple(float(one[0]) for one, _ in pairs),
        )


def class_name(label: Label) -> str:
    """Name a class in a sentence, where a bare number would be misread."""
    return f"class {label!r}" if str(label).lstrip("-").isdigit() else repr(label)


def harmonic_name(stimuli: Stimuli, k: int, order: int) -> str:
    """Name a harmonic of flicker ``k``, with its rate unless the label states that."""
    name = class_name(stimuli.labels[k])
    if frequency_in_name(str(stimuli.labels[k])) is None:
        name = f"the {stimuli.freqs[k]:g} Hz flicker of {name}"
    return f"harmonic {order} of {name}"


def _harmonics(recording: Recording, stimuli: Stimuli) -> tuple[Array, Array]:
    """Return the frequencies (stimuli, harmonics), and which the data hold."""
    hertz = np.outer(stimuli.freqs, np.arange(1, N_HARMONICS + 1))
    return hertz, (hertz < recording.layout.sfreq / 2) & (hertz <= recording.lowpass)
