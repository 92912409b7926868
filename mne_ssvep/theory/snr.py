"""The signal-to-noise ratio, from the data before and after the stimulus."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal

import mne
import numpy as np

from .._dsp.harmonics import harmonic_bases, project
from .._inputs.labels import require_event_classes
from .._inputs.recording import Recording, read_recording
from .._inputs.stimuli import Stimuli, resolve_stimuli
from .._utils.checks import check_option
from .._utils.docs import fill_doc
from .._utils.errors import UnsuitableDataError
from .._utils.types import Array, Freqs, Picks, Span
from ..lines.expected import usable_harmonics

MIN_BASELINES = 4


@fill_doc
def estimate_snr(
    epochs: mne.BaseEpochs,
    freqs: Freqs = None,
    *,
    method: Literal["harmonics", "power"] = "harmonics",
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    noise_window: Span = (None, 0),
    n_harmonics: int = 3,
    line_freq: float | Literal["auto"] | None = "auto",
) -> float:
    """Estimate the response's power over the noise's, from window and baseline.

    Parameters
    ----------
    %(epochs)s
    %(freqs)s
    method : "harmonics" | "power"
        ``"harmonics"`` compares window and baseline at the harmonics of the stimulus
        that each epoch's event names. In coloured noise it gives the SNR of the white
        noise that would hide the response as well, which is what predicts accuracy.
        ``"power"`` compares their variances, in stretches of equal length. It suits a
        response of any waveform, but also counts every other change in power, such as
        the suppression of alpha in real EEG.
    %(window)s
    %(picks)s
    noise_window : tuple of (float | None, float | None)
        The baseline, in seconds from the event, end excluded. It must be free of the
        response, and last one cycle of the slowest flicker or more; the 0.148 s of
        Nakanishi's data set are enough. ``None`` as its start is the first sample.
    %(n_harmonics)s
    %(line_freq)s

    Returns
    -------
    snr : float
        In dB, for one sample of one channel: the mean over the channels and the
        flicker epochs. In white noise both methods estimate the same number.

    See Also
    --------
    error_tradeoff, mne_ssvep.stimuli.predict_accuracy

    Notes
    -----
    A baseline of T seconds measures the noise in a band about 1/T Hz wide. With a short
    one, the alpha peak and 1/f noise leak into that band, and the estimate can be off
    by several dB.

    References
    ----------
    Saidi, Vosoughi and Atia (2018), arXiv:1801.09161; eq. 8. The paper names the
    data that it estimates the SNR from, but gives no formula.

    Examples
    --------
    >>> from mne_ssvep.theory import estimate_snr, simulate_periodic
    >>> epochs = simulate_periodic([32, 18], 576, snr=-5, rng=0)
    >>> round(estimate_snr(epochs, method="power"))
    -5
    """
    check_option(method, "method", ("harmonics", "power"))
    recording = read_recording(epochs, tmin, tmax, picks)
    source = recording.source
    stimuli = resolve_stimuli(freqs, None, source.event_id, source.sfreq)
    _check_baseline(recording, stimuli, noise_window)
    classes = require_event_classes(stimuli, source)
    shown = classes[:, np.newaxis] == np.arange(len(stimuli))  # (epochs, stimuli)
    if not shown.any():
        raise UnsuitableDataError(
            "These epochs are all rest: they hold no response to measure."
        )
    if method == "power":
        ratios = _power_ratios(recording, noise_window, shown.any(axis=1))
    else:
        usable = usable_harmonics(recording, stimuli, n_harmonics, line_freq)
        ratios = _harmonic_ratios(recording, noise_window, shown, stimuli.freqs, usable)
    if not ratios.size or ratios.mean() <= 0:
        raise UnsuitableDataError(
            f"By method={method!r} the window has no more power than the baseline, so "
            "there is no SNR in dB. Check freqs and picks, and that noise_window is "
            "free of the response."
        )
    return float(10 * np.log10(ratios.mean()))


def _power_ratios(recording: Recording, span: Span, flicker: Array) -> Array:
    """Return the SNR of each channel that is not flat, from the variances."""
    # A longer stretch holds more slow noise, which would pass for a response.
    length = min(recording.baseline_length(span), recording.layout.n_samples)
    after = np.concatenate([_variance(b.window, length) for b in recording.batches()])
    noise = _stack(_variance(data, length) for data in recording.baselines(span)).mean(
        0
    )
    return after[flicker].mean(axis=0)[noise > 0] / noise[noise > 0] - 1


def _variance(data: Array, length: int) -> Array:
    """Return the mean variance of stretches of this length that cover each row."""
    n_samples = data.shape[-1]
    starts = np.linspace(0, n_samples - length, -(-n_samples // length)).astype(int)
    return np.mean([data[..., k : k + length].var(-1, ddof=1) for k in starts], axis=0)


def _harmonic_ratios(
    recording: Recording, span: Span, shown: Array, freqs: Array, usable: Array
) -> Array:
    """Return the SNR of each channel that is not flat, from the harmonics."""
    layout = recording.layout
    times = np.arange(recording.baseline_length(span)) / layout.sfreq
    bases = harmonic_bases(freqs, usable, times)
    before = _stack(_energies(data, bases) for data in recording.baselines(span))
    # With one epoch fewer as the divisor, the inverse of this χ² has no bias.
    noise = before.sum(axis=0) / max(len(before) - 1, 1)
    alive = noise[:, :, 0].min(axis=0) > 0
    noise = np.where(noise > 0, noise, np.inf)  # (stimuli, channels, harmonics)

    bases, excess, first = harmonic_bases(freqs, usable, layout.times), 0.0, 0
    for trials in recording.batches(width=2 * usable.size):
        own = shown[first : first + len(trials)]
        relative = _energies(trials.window, bases) / noise - 1
        # A harmonic has two dimensions, each of which holds the noise's variance.
        excess += 2 * np.einsum("esch,es,sh->c", relative, own, usable)
        first += len(trials)
    return np.asarray(excess)[alive] / (shown.sum() * layout.n_samples)


def _energies(data: Array, bases: Array) -> Array:
    """Return (epochs, stimuli, channels, harmonics)."""
    squares = project(data, bases) ** 2
    return squares[..., 0::2] + squares[..., 1::2]


def _stack(batches: Iterable[Array]) -> Array:
    found = list(batches)
    if not found:
        raise UnsuitableDataError(
            "Every baseline is flat or holds NaN. Choose another noise_window."
        )
    return np.concatenate(found)


def _check_baseline(recording: Recording, stimuli: Stimuli, span: Span) -> None:
    seconds = recording.baseline_length(span) / recording.layout.sfreq
    needed = 1 / stimuli.freqs[0]
    if seconds < needed:
        raise UnsuitableDataError(
            f"The SNR needs a baseline of at least {needed:.3g} s (one cycle of "
            f"{stimuli.freqs[0]:g} Hz), and noise_window={span} holds "
            f"{seconds:.3g} s. Cut epochs that start earlier, or set noise_window to "
            "the time before the response begins, such as noise_window=(0, 0.135), or "
            "state the SNR."
        )
    if len(recording) < MIN_BASELINES:
        raise UnsuitableDataError(
            f"The SNR needs the baselines of at least {MIN_BASELINES} epochs, got "
            f"{len(recording)}. Pass single trials, not their average."
        )
