"""How time and memory grow with the epochs, the samples and the channels."""

import tempfile
from functools import partial
from pathlib import Path

import mne
import numpy as np

from benchmarks.speed.measure import (
    FREQS,
    LATENCY,
    PHASES,
    SFREQ,
    fit_and_decode,
    make,
    seconds,
    seconds_and_megabytes,
    simulate,
)

MOST_GROWTH = 12
MOST_MEGABYTES = 500


def growth(run):
    """Fit and decode: how many times as long ten times the load takes."""
    standard = simulate(6)
    larger = {"2,400 epochs": simulate(60), "2,500 samples": simulate(6, 2500)}
    rows = {}
    for name in run.decoders:
        work = partial(fit_and_decode, make(name))
        unit = seconds(partial(work, standard), budget=0.5)
        rows[name] = {
            load: run.at_most(
                f"{name}, growth to {load}",
                seconds(partial(work, epochs)) / unit,
                MOST_GROWTH,
            )
            for load, epochs in larger.items()
        }
    return rows


def large(run):
    """Fit and decode 2,400 epochs × 64 channels × 5 s, which hold 1,536 MB."""
    epochs = mne.concatenate_epochs([simulate(6, 5 * SFREQ, 64)] * 10)
    rows = {name: _cost(run, name, make(name), epochs) for name in run.decoders}
    with tempfile.TemporaryDirectory() as folder:
        epochs.save(Path(folder) / "large-epo.fif")
        epochs = mne.read_epochs(Path(folder) / "large-epo.fif", preload=False)
        name = f"{run.decoders[0]}, not loaded"
        rows[name] = _cost(run, name, make(run.decoders[0]), epochs)
    return rows


def extremes(run):
    """Fit and decode 306 MEG channels at 1 kHz, and epochs of 60 s at 2,048 Hz."""
    freqs, phases = FREQS[::11], PHASES[::11]
    loads = {
        "MEG": _flicker(freqs, phases, ["mag", "grad", "grad"] * 102, 1000, 2, 10),
        "60 s": _flicker(freqs, phases, ["eeg"] * 9, 2048, 60, 3),
    }
    rows = {name: {} for name in run.decoders}
    for name, row in rows.items():
        for load, epochs in loads.items():
            work = partial(fit_and_decode, make(name, freqs, phases), epochs)
            took, megabytes = seconds_and_megabytes(work)
            row |= {f"{load}, seconds": took, f"{load}, megabytes": f"{megabytes:.0f}"}
    return rows


def _cost(run, name, decoder, epochs):
    took, megabytes = seconds_and_megabytes(partial(fit_and_decode, decoder, epochs))
    return {
        "Seconds": took,
        "Megabytes": run.at_most(f"{name}, MB", megabytes, MOST_MEGABYTES, ".0f"),
    }


def _flicker(freqs, phases, types, sfreq, duration, n_trials):
    """Return a sinusoid in white noise, for sensors that the simulator lacks."""
    rng = np.random.default_rng(0)
    shown = np.tile(np.arange(len(freqs)), n_trials)
    times = np.arange(duration * sfreq) / sfreq - LATENCY
    waves = np.sin(2 * np.pi * np.outer(freqs, times) + phases[:, np.newaxis])
    data = rng.standard_normal((len(shown), len(types), len(times)))
    data += 0.3 * rng.random((len(types), 1)) * waves[shown, np.newaxis]
    data *= [[{"eeg": 1e-5, "mag": 1e-13, "grad": 4e-12}[kind]] for kind in types]
    events = np.column_stack([len(times) * np.arange(len(shown)), 0 * shown, shown])
    event_id = {f"{hertz:g}Hz": code for code, hertz in enumerate(freqs)}
    info = mne.create_info(len(types), sfreq, types)
    return mne.EpochsArray(data, info, events, event_id=event_id)
