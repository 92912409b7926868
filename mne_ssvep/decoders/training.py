"""What ``fit`` asks of the stimuli and the labels, before any method sees them."""

from __future__ import annotations

from itertools import compress

import numpy as np

from .._inputs.labels import UNLABELLED, describe_events, stimuli_with_epochs
from .._inputs.source import Source
from .._inputs.stimuli import Stimuli
from .._utils.advice import setting
from .._utils.checks import listing
from .._utils.errors import UnsuitableDataError
from .._utils.log import warn
from .._utils.types import Array
from .coding import Coding


class TooFewTrialsError(UnsuitableDataError):
    """A calibrated decoder lacks trials of a stimulus."""


def require_distinct_frequencies(stimuli: Stimuli, name: str) -> None:
    """Refuse stimuli that the phase-blind decoder ``name`` cannot tell apart."""
    if (pair := stimuli.sharing_a_frequency()) is not None:
        first, second = (stimuli.labels[index] for index in pair)
        raise UnsuitableDataError(
            f"{first!r} and {second!r} both flicker at {stimuli.freqs[pair[0]]:g} Hz, "
            f"and {name} is blind to phase. HarmonicMixture (given phases) and the "
            "calibrated TRCA, TDCA, ECCA and ITCCA can tell them apart. If they are "
            f"one stimulus, give {setting('freqs')} one key that matches both, such "
            "as a shared tag."
        )


def without_emptied_stimuli(
    stimuli: Stimuli, coding: Coding, targets: Array, source: Source, name: str
) -> tuple[Stimuli, Coding, Array]:
    """Go on without a stimulus whose epochs were all dropped; renumber the others."""
    kept = stimuli_with_epochs(stimuli, source)
    kept |= np.isin(np.arange(len(kept)), targets)
    if kept.all():
        return stimuli, coding, targets
    warn(
        f"No epoch of {listing(compress(stimuli.labels, ~kept))} is left, so {name} "
        "is calibrated on the other stimuli and can only predict those."
    )
    classes = np.append(kept, True)  # rest stays
    return (
        stimuli.only(kept),
        Coding(tuple(compress(coding.names, classes))),
        np.append(np.cumsum(classes) - 1, UNLABELLED)[targets],
    )


def require_trials(
    stimuli: Stimuli, targets: Array, needed: int, source: Source, name: str
) -> None:
    """Refuse a calibration with fewer than ``needed`` trials of any stimulus."""
    counts = np.bincount(targets[targets >= 0], minlength=len(stimuli))[: len(stimuli)]
    if counts.min() < needed:
        have = [
            f"{stimuli.labels[index]!r} has {counts[index]}"
            for index in np.argsort(counts, kind="stable")[:40]
        ]
        raise TooFewTrialsError(
            f"{name} needs at least {needed} calibration trial{'s' * (needed > 1)} of "
            f"each stimulus: {', '.join(have)}. {describe_events(source)} Record more, "
            "or use a decoder that needs none, such as HarmonicMixture."
        )
