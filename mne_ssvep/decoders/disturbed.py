"""What a decoder does about disturbances, and about a covariance that it cannot use."""

from __future__ import annotations

from itertools import compress

import numpy as np
from mne import Covariance

from .._inputs.recording import Recording
from .._inputs.stimuli import Stimuli
from .._inputs.trials import Layout
from .._utils.advice import setting
from .._utils.checks import listing
from .._utils.log import logger, warn
from ..noise.covariance import given_covariance
from ..noise.disturbances import (
    Cleaner,
    Disturbances,
    find_disturbances,
)
from ..noise.transients import failing_channels, step_energy


def warn_of_lines(found: Disturbances, stimuli: Stimuli, name: str) -> None:
    """Say which lines on a stimulus the decoder ``name`` takes out, or leaves in."""
    _warn_of_unclear_lines(found, stimuli)
    for line in found.lines:
        if line.origin == "device" and line.label is not None:
            warn(
                f"{line.describe()} {name} filters it out. If every epoch really shows "
                f"{line.label!r}, use CCA, which removes nothing."
            )


def warn_of_failing_channels(
    recording: Recording, known: Disturbances, name: str
) -> None:
    """Name the channels that have become far noisier than they were at ``fit``."""
    cleaner = recording.layout.cleaning
    if not isinstance(cleaner, Cleaner) or cleaner.bursts is None or len(recording) < 3:
        return
    batches = recording.as_recorded().batches()
    power = np.concatenate([step_energy(trials.data) for trials in batches])
    # Twice the typical step, as that ignores the spikes which are still in these data.
    usual = (2 * cleaner.spikes.steps) ** 2 * recording.layout.n_samples
    failing = failing_channels(power, usual).sum(axis=0)
    names = compress(recording.layout.ch_names, failing)
    if new := [channel for channel in names if channel not in known.failing_channels]:
        warn(
            f"The channels {listing(new)} are far noisier than they were at fit. "
            f"{name} gives them less weight where they are. Check those electrodes."
        )


def warn_for(recording: Recording, stimuli: Stimuli, name: str) -> Disturbances:
    """Warn of the disturbances that the published decoder ``name`` leaves in."""
    found = find_disturbances(recording, stimuli, all_lines=False)
    _warn_of_unclear_lines(found, stimuli)
    kinds = {"wild_epoch", "failing_channel", *["spikes"] * found.spikes_matter}
    said = [text for kind, text in found.messages() if kind in kinds]
    said += [
        line.describe()
        for line in found.lines
        if line.harms_any_method and line.origin == "device"
    ]
    for text in said:
        warn(
            f"{text} {name} stays as published, so this may spoil its decisions. "
            "HarmonicMixture and HarmonicGLRT withstand it."
        )
    return found


def accept_unused(noise_cov: Covariance, layout: Layout, name: str) -> None:
    """Check a covariance that this method has no use for, and log why."""
    given_covariance(noise_cov, layout)
    logger.info(
        f"{setting('noise_cov')} does not change the result of %s. Spatial whitening "
        "only remixes the channels: a method that finds its own spatial filters, as "
        "CCA does, undoes any remixing, and one that reads single channels stays as "
        "published.",
        name,
    )


def _warn_of_unclear_lines(found: Disturbances, stimuli: Stimuli) -> None:
    """With one stimulus, a line that only follows the event is what was hoped for."""
    unclear = [line for line in found.lines if line.origin == "unclear"]
    for line in sorted(unclear, key=lambda line: line.hertz)[:1]:
        if len(stimuli) > 1 or line.in_baseline:
            warn(f"{line.describe()} It is left in.")
