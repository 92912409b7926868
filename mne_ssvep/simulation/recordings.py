"""Simulated experiments, as ``mne.io.Raw`` and ``mne.Epochs``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._inputs.stimuli import Stimuli, resolve_stimuli
from .._utils.checks import check_count, check_number, check_size
from .._utils.docs import fill_doc
from .._utils.types import Array, Freqs, Label, Phases, Rng
from ..lines.expected import MAX_HARMONICS
from .head import OCCIPITAL, eeg_info, electrode_names
from .signals import background, harmonic_patterns, mains, response

DEFAULT_FREQS = (8.0, 11.0, 13.0, 15.0)
NOISE_VOLTS = 10e-6
_PAUSE = 0.5  # seconds between a response's end and the next baseline


@fill_doc
def simulate_raw(
    freqs: Freqs = DEFAULT_FREQS,
    *,
    phases: Phases = None,
    n_trials: int = 10,
    duration: float = 4.0,
    baseline: float = 1.0,
    sfreq: float = 256.0,
    channels: int | Sequence[str] = OCCIPITAL,
    snr: float = -10.0,
    n_harmonics: int = 3,
    latency: float = 0.13,
    phase_locked: bool = True,
    alpha_amplitude: float = 0.6,
    line_freq: float | None = None,
    rng: Rng = None,
) -> Any:
    """Simulate a continuous EEG recording of an SSVEP experiment.

    An occipital response with harmonics is added to 1/f noise of 10 µV that is
    correlated between electrodes, and to a parietal alpha rhythm.

    Parameters
    ----------
    freqs : dict | list of float
        Maps each label (a name or an event code) to its flicker in Hz, or to ``None``
        for rest. A list gives labels such as ``"9.25Hz"``.
    phases : dict | list of float | None
        Maps the same labels to radians: φ in sin(2πft + φ). ``None`` is 0 for all.
    n_trials : int
        The number of blocks. Each shows every label once, in random order.
    duration : float
        How long each flicker lasts, in seconds.
    baseline : float
        The seconds without a response that precede each trial, at least.
    sfreq : float
        The sampling rate in Hz.
    channels : int | list of str
        Names of the 10–05 system, or how many of a 64-channel cap, from the back.
    snr : float
        The response's power over that of all noise but mains, in dB, at the
        electrode where the response is largest. With the default, decoders make
        errors in windows of 1 s, and few in windows of 4 s.
    n_harmonics : int
        How many harmonics the response has; each has half the last one's amplitude.
    latency : float
        The delay of the response, in seconds.
    phase_locked : bool
        Whether each trial starts at the stimulus's phase, or at a random one.
    alpha_amplitude : float
        The amplitude of the 10.3 Hz rhythm, relative to the 1/f noise.
    line_freq : float | None
        The frequency of mains hum as large as the 1/f noise, or ``None`` for none.
    %(rng)s

    Returns
    -------
    raw : mne.io.RawArray
        In volts, with a montage. An annotation with its label spans each trial.

    See Also
    --------
    simulate_epochs

    Examples
    --------
    >>> from mne_ssvep import simulate_raw
    >>> raw = simulate_raw({"left": 12, "rest": None}, n_trials=3, rng=0)
    >>> len(raw.annotations)
    6
    """
    sfreq = check_number(sfreq, "sfreq", above=0)
    stimuli = _stimuli(freqs, phases, sfreq)
    names = electrode_names(channels)
    for name, value in (
        ("baseline", baseline),
        ("latency", latency),
        ("alpha_amplitude", alpha_amplitude),
    ):
        if check_number(value, name) < 0:
            raise ValueError(f"{name} must not be negative, got {value}.")
    n_flicker = round(check_number(duration, "duration", above=1 / sfreq) * sfreq)
    n_before, n_after = round(baseline * sfreq), round((latency + _PAUSE) * sfreq) + 2
    labels = stimuli.labels + stimuli.rest
    n_each = n_before + n_flicker + n_after
    n_samples = check_count(n_trials, "n_trials") * len(labels) * n_each
    check_size(n_samples * len(names), "The recording", "Simulate fewer trials.")

    generator = np.random.default_rng(rng)
    order = np.concatenate(
        [generator.permutation(len(labels)) for _ in range(n_trials)]
    )
    onsets = n_before + n_each * np.arange(len(order))
    data = background(names, n_samples, sfreq, alpha_amplitude, generator)
    n_harmonics = check_count(n_harmonics, "n_harmonics", most=MAX_HARMONICS)
    patterns = harmonic_patterns(names, n_harmonics)
    radians = generator.uniform(0, 2 * np.pi, len(order))
    if phase_locked:
        stated = np.zeros(len(stimuli)) if stimuli.phases is None else stimuli.phases
        radians = stated[order.clip(max=len(stimuli) - 1)]
    gains = _gains(patterns, data, stimuli.freqs, sfreq, check_number(snr, "snr"))
    samples = int(np.ceil(latency * sfreq)) + np.arange(n_flicker + 1)
    for onset, shown, phase in zip(onsets, order, radians, strict=True):
        if shown < len(stimuli):
            data[:, onset + samples] += gains[shown] * response(
                patterns, stimuli.freqs[shown], phase, samples / sfreq - latency, sfreq
            )

    info = eeg_info(names, sfreq).copy()
    if line_freq is not None:
        info["line_freq"] = check_number(line_freq, "line_freq", above=0)
        data += mains(len(names), np.arange(n_samples) / sfreq, line_freq, generator)
    info["description"] = "Simulated by mne_ssvep"
    raw = mne.io.RawArray(NOISE_VOLTS * data, info, verbose="error")
    descriptions = [str(labels[shown]) for shown in order]
    return raw.set_annotations(mne.Annotations(onsets / sfreq, duration, descriptions))


@fill_doc
def simulate_epochs(
    freqs: Freqs = DEFAULT_FREQS,
    *,
    duration: float = 4.0,
    baseline: float = 1.0,
    **settings: Any,
) -> Any:
    """Simulate the epochs of an SSVEP experiment.

    Parameters
    ----------
    freqs : dict | list of float
        Maps each label (a name or an event code) to its flicker in Hz, or to ``None``
        for rest. A list gives labels such as ``"9.25Hz"``.
    duration : float
        How long each flicker lasts, in seconds. The epochs end with it.
    baseline : float
        How long before the flicker the epochs start, in seconds.
    **settings
        Any other argument of :func:`simulate_raw`, such as ``phases``, ``n_trials``,
        ``snr`` and ``rng``.

    Returns
    -------
    epochs : mne.EpochsArray
        In volts, with a montage, the labels as event names, and a ``block`` column
        in the metadata.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs
    >>> simulate_epochs([12, 15], n_trials=5, rng=0).event_id
    {'12Hz': 1, '15Hz': 2}
    """
    raw = simulate_raw(freqs, duration=duration, baseline=baseline, **settings)
    sfreq = raw.info["sfreq"]
    event_id = _event_id(_stimuli(freqs, None, sfreq))
    onsets = np.round(raw.annotations.onset * sfreq).astype(int)
    codes = [event_id[name] for name in raw.annotations.description]
    samples = np.arange(-round(baseline * sfreq), round(duration * sfreq) + 1)
    return mne.EpochsArray(
        raw.get_data()[:, onsets[:, np.newaxis] + samples].swapaxes(0, 1).copy(),
        raw.info,
        np.column_stack([onsets, np.zeros_like(onsets), codes]),
        samples[0] / sfreq,
        event_id,
        metadata=pd.DataFrame({"block": np.arange(len(onsets)) // len(event_id) + 1}),
        verbose="error",
    )


def _stimuli(freqs: Freqs, phases: Phases, sfreq: float) -> Stimuli:
    return resolve_stimuli(DEFAULT_FREQS if freqs is None else freqs, phases, (), sfreq)


def _event_id(stimuli: Stimuli) -> dict[str, int]:
    """Keep labels that are codes, and count the names from 1 around them."""
    labels: tuple[Label, ...] = stimuli.labels + stimuli.rest
    free = (code for code in range(1, len(labels) + 1) if code not in labels)
    return {str(k): k if isinstance(k, int) else next(free) for k in labels}


def _gains(
    patterns: Array, noise: Array, freqs: Array, sfreq: float, snr: float
) -> Array:
    """Return the factor that gives each stimulus's response the stated SNR."""
    present = np.outer(np.arange(1, patterns.shape[1] + 1), freqs) < sfreq / 2
    power = patterns**2 @ present / 2  # (channels, stimuli)
    noise_power = noise.var(axis=1)[power.argmax(axis=0)]
    return np.sqrt(10 ** (snr / 10) * noise_power / power.max(axis=0))
