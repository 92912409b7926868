"""Outlier epochs are left out of a calibration."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress

import numpy as np

from .._inputs.labels import UNLABELLED
from .._inputs.recording import Recording
from .._inputs.stimuli import Stimuli
from .._utils.checks import listing
from .._utils.log import warn
from .._utils.types import Array


def without_outliers(recording: Recording, stimuli: Stimuli, needed: int) -> Recording:
    """Take the labels off the epochs that cleaning has scaled down as outliers.

    Scaling alone does not protect a method that normalises each trial, or that
    measures how far each lies from the mean.
    """
    if recording.gains is None:
        return recording
    assert recording.targets is not None
    outliers = np.flatnonzero(recording.gains < 1)
    return replace(
        recording, targets=unlabel(recording.targets, outliers, stimuli, needed)
    )


def unlabel(targets: Array, outliers: Array, stimuli: Stimuli, needed: int) -> Array:
    """Return the targets without the outliers', where ``needed`` trials remain."""
    kept = targets.copy()
    kept[outliers] = UNLABELLED
    short = (
        np.bincount(kept + 1, minlength=len(stimuli) + 1)[1:][: len(stimuli)] < needed
    )
    stay = outliers[np.isin(targets[outliers], np.flatnonzero(short))]
    if stay.size:
        kept[stay] = targets[stay]
        warn(
            f"The calibration of {listing(compress(stimuli.labels, short))} includes "
            "an outlier epoch, because too few trials would remain without it. Expect "
            "errors there, and record more trials if you can."
        )
    return kept
