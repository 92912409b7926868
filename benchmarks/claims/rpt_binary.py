"""Saidi, Atia and Vosoughi (2017), at ICASSP and at Asilomar."""

from dataclasses import replace
from functools import partial

import mne
import numpy as np
from scipy import signal

from benchmarks.claims.measure import (
    LATENCY,
    PUBLISHED_RPT,
    TEXTBOOK_CCA,
    nakanishi,
    paired_p,
    percents,
    saidis_band,
    simulated_percent,
)
from mne_ssvep import PSDA, RPTEnergy, SinusoidML, theory

PAIRS = ((10.25, 12.75), (10.25, 14.25), (12.75, 14.25), (10.25, 12.25))


def virtual_electrode(recording):
    everything = {"virtual": list(range(len(recording.epochs.ch_names)))}
    epochs = mne.channels.combine_channels(recording.epochs, everything)
    epochs.event_id = recording.epochs.event_id
    return replace(recording, epochs=epochs)


def fft_percents(recordings, duration):
    """Return the accuracy of the papers' PSDA: the nearest bin of a 256-point FFT."""
    found = []
    for recording in recordings:
        start, sfreq = round(recording.tmin * 256), recording.epochs.info["sfreq"]
        window = recording.epochs.get_data()[
            :, 0, start : start + round(duration * 256)
        ]
        hertz, power = signal.welch(window, sfreq, "boxcar", 256)
        bins = [abs(hertz - f).argmin() for f in recording.freqs.values()]
        chosen = np.array(list(recording.freqs))[power[:, bins].argmax(axis=1)]
        found.append(100 * np.mean(chosen == recording.truth))
    return np.array(found)


def _rivals():
    return {
        "CCA": partial(percents, TEXTBOOK_CCA),
        "PSDA, 256-point FFT": fft_percents,
        "PSDA, at the stimuli": partial(percents, partial(PSDA, line_freq=None)),
    }


def _against(rows, leader):
    """Add each row's paired test against the leader, on the mean over the columns."""
    overall = {name: np.mean(list(row.values()), axis=0) for name, row in rows.items()}
    return {
        name: row
        | {"p": "" if name == leader else paired_p(overall[name], overall[leader])}
        for name, row in rows.items()
    }


def five_rules():
    """Accuracy (%) by periods and window (in samples); p is against the second row."""
    energy = partial(RPTEnergy, periods="rounded")
    rules = {
        "RPT strength": partial(percents, partial(energy, second_divisor=False)),
        "with second divisors": partial(percents, energy),
        **_rivals(),
        "ML, unknown phase": partial(percents, SinusoidML),
        "ML, no phase": partial(percents, partial(SinusoidML, phase="zero")),
    }
    rows = {name: {} for name in rules}
    # Each length is a multiple of both periods, as the paper needs.
    for pair, lengths in (((10.25, 12.75), (300, 900)), ((12.75, 14.25), (360, 900))):
        data = [virtual_electrode(r) for r in nakanishi(pair, LATENCY)]
        periods = "/".join(str(round(256 / hertz)) for hertz in pair)
        for length in lengths:
            for name, measure in rules.items():
                rows[name][f"{periods} in {length}"] = measure(data, length / 256)
    return _against(rows, "with second divisors")


def frequency_pairs():
    """Accuracy (%) by window, as the mean of the four pairs; p is against RPT."""
    pairs = [saidis_band(nakanishi(pair, 0)) for pair in PAIRS]
    pairs = [[replace(r, epochs=r.epochs.pick("Oz")) for r in data] for data in pairs]
    rows = {
        name: {
            f"{d:g} s": np.mean([measure(data, d) for data in pairs], axis=0)
            for d in (1, 1.5, 2, 3, 4)
        }
        for name, measure in (
            {"RPT": partial(percents, PUBLISHED_RPT)} | _rivals()
        ).items()
    }
    return _against(rows, "RPT")


def shared_divisors():
    """Accuracy (%) at −20 dB in simulation, by the two periods."""
    # The last pair is nearly as long as the first, but shares no divisor above 1.
    pairs = ((40, 25), (8, 10), (4, 5), (39, 25))
    return {
        f"{length} samples": {
            f"{pair[0]}, {pair[1]}": simulated_percent(
                PUBLISHED_RPT(),
                theory.simulate_periodic(pair, length, -20, n_trials=2000, rng=0),
            )
            for pair in pairs
        }
        for length in (200, 1000)
    }


TABLES = [five_rules, frequency_pairs, shared_divisors]
