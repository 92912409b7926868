"""The theory and the stimulus design against simulation, and against real EEG.

Run it with ``python -m benchmarks.theory``.
"""

import mne
import numpy as np
import pandas as pd

from mne_ssvep import RPT, stimuli, theory
from tests.recordings import data_folder, load
from tests.stimuli.test_accuracy import CASES, simulated_accuracy

N_TRIALS = 100_000
HARDER = {
    "forty": (np.arange(80, 160, 2) / 10, -15, 1.0, 4),
    "under two cycles": ([8, 9, 10], 0, 0.2, 1),
}
ELECTRODES = {"kalunga": "Oz", "mamem": "O1", "muse": "POz"}


def binary_test():
    examples = [
        (32, 18, 288),
        (32, 18, 500),
        (32, 18, 1152),
        (25, 15, 200),
        (25, 15, 750),
    ]
    for *periods, length in examples:
        test = theory.BinaryTest(periods, length, -15, waveforms="random", rng=0)
        null, other = test.simulate(N_TRIALS, rng=0)
        yield {
            "periods": periods,
            "L": length,
            "error": (np.mean(null > 0) + np.mean(other <= 0)) / 2,
            "exact": test.error_probability(),
            "Gaussian": test.error_probability(method="gaussian"),
            "eq. 43": theory.asymptotic_error(length, -15),
            "gap": test.bound() - np.mean(other > np.quantile(null, 0.95)),
            "exact gap": test.gap(),
            "Gaussian gap": test.gap(method="gaussian"),
            "eq. 31": theory.asymptotic_gap(length, -15),
        }


def white_noise():
    for name, case in (CASES | HARDER).items():
        freqs, snr, duration, n_channels = case
        predicted = stimuli.predict_accuracy(
            freqs, snr, duration, n_channels=n_channels
        )
        simulated = simulated_accuracy(*case, n_epochs=8000)
        yield {"case": name, "predicted": predicted, "simulated": simulated}


def chosen_sets():
    generator = np.random.default_rng(0)
    for count, band, snr in [(4, (8, 16), -15), (12, (6, 28), -12), (12, (8, 16), -12)]:
        sets = {
            "chosen": [stimuli.choose_frequencies(count, band)],
            "even steps": [np.linspace(*band, count)],
            "random": generator.uniform(*band, (20, count)),
        }
        yield {"stimuli": count, "band": band, "snr": snr} | {
            name: np.mean([stimuli.predict_accuracy(freqs, snr, 1) for freqs in own])
            for name, own in sets.items()
        }


def real_recordings():
    for name, picks in ELECTRODES.items():
        rows = []
        for recording in load(name):
            epochs, freqs, tmin = recording.epochs, recording.freqs, recording.tmin
            snr = theory.estimate_snr(
                epochs, freqs, tmin=tmin, tmax=tmin + 2, picks=picks
            )
            predicted = stimuli.predict_accuracy(
                freqs, snr, 2, sfreq=epochs.info["sfreq"], line_freq="auto"
            )
            decoder = RPT(**recording.settings(2), picks=picks).fit(epochs)
            measured = decoder.score(epochs)
            rows.append((snr, predicted, measured, abs(predicted - measured)))
        columns = ["snr", "predicted", "measured", "mean miss"]
        means = pd.DataFrame(rows, columns=columns).mean()
        yield {"set": name, "channel": picks, "recordings": len(rows), **means}


if __name__ == "__main__":
    mne.set_log_level("error")
    parts = [binary_test, white_noise, chosen_sets]
    for part in parts + [real_recordings] * (data_folder() is not None):
        table = pd.DataFrame(part()).to_string(
            index=False, float_format="{:.3g}".format
        )
        print(f"{part.__name__.replace('_', ' ').capitalize()}\n{table}\n")
