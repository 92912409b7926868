"""The standard load, the clocks, and the bars that a run has missed."""

import time
import tracemalloc
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from mne_ssvep import CCA, ScoreClassifier, simulate_epochs
from mne_ssvep.decoders.registry import decoder_class

FREQS = np.round(8 + 0.2 * np.arange(40), 1)
PHASES = np.pi / 2 * (np.arange(40) % 4)
N_HARMONICS = 5
SFREQ = 250
LATENCY = 0.14


@dataclass
class Run:
    """What the command was asked for, and which bars it has found missed."""

    decoders: list  # names
    peers: list  # interpreters
    missed: list = field(default_factory=list)

    def at_most(self, what, value, bar, spec=".1f"):
        """Spell a figure, and remember it if it is over its bar."""
        return self._judge(what, f"{value:{spec}}", value <= bar, bar)

    def at_least(self, what, value, bar, spec=".1f"):
        return self._judge(what, f"{value:{spec}}", value >= bar, bar)

    def _judge(self, what, spelled, met, bar):
        if not met:
            self.missed.append(f"{what}: {spelled}, against {bar:g}")
        return spelled


def simulate(n_trials, n_samples=SFREQ, channels=9):
    """Return blocks of 40 trials that hold the decoded window and nothing else."""
    epochs = simulate_epochs(
        FREQS,
        phases=PHASES,
        n_trials=n_trials,
        duration=n_samples / SFREQ + 0.2,
        baseline=0,
        sfreq=SFREQ,
        channels=channels,
        rng=0,
    )
    return epochs.crop(LATENCY, LATENCY + n_samples / SFREQ, include_tmax=False)


@cache
def standard_load():
    """Return 200 epochs to calibrate on, and 240 others to decode."""
    epochs = simulate(11)
    return epochs[:200], epochs[200:]


def make(name, freqs=FREQS, phases=PHASES, **settings):
    """Return a decoder with five harmonics, and otherwise its defaults."""
    cls = decoder_class(name)
    if cls is ScoreClassifier:
        return cls(CCA(freqs, n_harmonics=N_HARMONICS, **settings))
    if "n_harmonics" in cls.__dataclass_fields__:
        settings = {"n_harmonics": N_HARMONICS} | settings
    return cls(freqs, phases=phases, **settings)


def fit_and_decode(decoder, epochs):
    if hasattr(decoder, "fit_predict"):
        return decoder.fit_predict(epochs)
    return decoder.fit(epochs).predict(epochs)


def seconds(work, threads=1, budget=1.0):
    """Return the least time of the runs that start within ``budget`` seconds.

    One thread is timed by its CPU time, which other programs disturb less. All
    threads, ``threads=None``, are timed by the clock.
    """
    clock = time.process_time if threads == 1 else time.perf_counter
    times = []
    with threadpool_limits(threads):
        while sum(times) < budget:
            start = clock()
            work()
            times.append(clock() - start)
    return min(times)


def seconds_and_megabytes(work):
    """Run once on one thread; return the CPU time and the peak of new memory."""
    tracemalloc.start()
    try:
        return seconds(work, budget=1e-9), tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
