"""Tagging's false alarms, sensitivity, amplitudes and memory.

Run it with ``python -m benchmarks.tagging [PART ...]``. The parts are levels,
filters, power, sensitivity, amplitudes, oddball and memory; levels, sensitivity and
oddball need the real recordings. ``--update`` rewrites the tables of
doc/tagging_validation.rst. The exit status is 1 if a figure is outside its range.
"""

import argparse
import sys
import time
import tracemalloc
from collections import defaultdict
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from benchmarks.tables import choose_parts, show_part
from benchmarks.tagging_levels import FIRST, N_CHANNELS, levels
from mne_ssvep import tagging
from tests.recordings import TMIN, data_folder, load
from tests.tagging.signals import as_epochs, coloured, noise_amplitude, sines

PAGE = Path(__file__).parents[1] / "doc" / "tagging_validation.rst"


def filters():
    """False alarms of ``detect`` after a spatial filter, on noise, in percent."""
    found = defaultdict(list)
    for seed in range(30):
        mixing = np.random.default_rng(seed).standard_normal((16, 16))
        epochs = as_epochs(mixing @ coloured((15 + seed, 16, 256), seed=seed))
        for hertz in np.arange(7, 47) + 0.3:
            for name, result in (
                ("``ress``", tagging.ress(epochs, hertz)),
                ("``rca``", tagging.rca(epochs, hertz, n_components=1, **FIRST)),
            ):
                found[name].append(tagging.detect(result.epochs, hertz, **FIRST))
    tables = {name: pd.concat(parts) for name, parts in found.items()}
    rates = {
        name: 100 * (t.p < 0.05).groupby(t.test).mean() for name, t in tables.items()
    }
    worst = max(row.max() for row in rates.values())
    return {name: row.to_dict() for name, row in rates.items()}, worst < 7


def power():
    """Effects found in groups of 14, in percent."""
    rows, count = {}, 2 * N_CHANNELS  # each channel is one study
    for name, size in (("Strong responses", 10), ("Weak responses", 2)):

        def subject(seed, size=size):
            rng = np.random.default_rng([seed, size])
            sizes = size * noise_amplitude(15, 2) * rng.lognormal(0, 0.6, (count, 1))
            gains = np.tile(
                [rng.normal(1.15, 0.1, (count, 1)), 1 + 0 * sizes], (20, 1, 1)
            )
            noise = coloured((40, count, 256), seed=seed)
            return as_epochs(noise + gains * sizes * sines([(15, 1, 0)], 2), "ab")

        subjects = map(subject, range(14))
        group = tagging.measure_group(subjects, at=15, spectra=False, **FIRST)
        rows[name] = {
            f"``{value}``": 100
            * np.mean(group.contrast("a", "b", value=value).p < 0.05)
            for value in ("scaled_power", "signal_amplitude", "signal_power")
        }
    return rows, all(a > b - 1 for a, b, _ in map(dict.values, rows.values()))


def sensitivity():
    """Real responses found at the 5% level, in percent."""
    found = defaultdict(list)
    for name in TMIN:
        for recording in load(name):
            settings = {"freqs": recording.freqs, "tmin": recording.tmin}
            table = tagging.overall(recording.epochs, **settings)
            found["``overall``"] += [(name, p) for p in table.p]
            table = tagging.detect(recording.epochs, test="f", **settings)
            best = table.groupby("label").p.agg(lambda p: p.min() * p.count())
            found["``detect``, f, Bonferroni"] += [(name, p) for p in best]
    rows = {}
    for test, results in found.items():
        hits = 100 * (pd.DataFrame(results).set_index(0)[1] < 0.05)
        by_set = hits.groupby(level=0).mean()
        print(test, len(hits), by_set.round().to_dict())
        rows[test] = {"All": hits.mean(), "Mean over sets": by_set.mean()}
    return rows, min(rows["``overall``"].values()) >= 90


def amplitudes():
    """The mean amplitude in percent of the truth, by the column ``snr``."""
    rows, signal = defaultdict(dict), []
    for snr in (2, 4, 10):
        for n_epochs in (1, 16):
            truth = np.sqrt(snr - 1) * noise_amplitude(15, 8)
            noise = coloured((n_epochs, 8 * N_CHANNELS // n_epochs, 1024), seed=snr)
            epochs = as_epochs(noise + sines([(15, truth, 0)], 8))
            table = tagging.measure(epochs, 15, **FIRST)
            for column in ("signal_amplitude", "amplitude", "corrected"):
                percent = 100 * table[column].mean() / truth
                rows[f"``{column}``"][f"{snr}, n = {n_epochs}"] = percent
            signal.append(100 * table.signal_amplitude.mean() / truth)
    return rows, all(95 <= percent <= 105 for percent in signal)


def oddball():
    """The real oddball recording: p over all channels and harmonics."""
    epochs = mne.read_epochs(data_folder() / "fpvs" / "sub-01-epo.fif")
    p = tagging.overall(epochs, oddball=(6, 5)).set_index(["label", "response"]).p
    table = tagging.oddball(epochs, 6).query("response == 'oddball'")
    rows = {
        label: {
            "Base": f"{p[label, 'base']:.1g}",
            "Oddball": f"{p[label, 'oddball']:.2g}",
            "Channels with an oddball": str(own.significant.sum()),
        }
        for label, own in table.groupby("label")
    }
    right = (p < 0.05).tolist() == [True, True, False, True]
    return rows, right and rows["series2"]["Channels with an oddball"] == "0"


def memory():
    """Subjects of 64 channels × 16 min at 512 Hz (252 MB each)."""
    events = np.c_[np.arange(16), np.zeros(16, int), np.arange(16) % 2 + 1]
    info, times = mne.create_info(64, 512, "eeg"), np.arange(60 * 512) / 512

    def subject(seed):
        data = np.random.default_rng(seed).standard_normal((16, 64, len(times)))
        data += 0.1 * np.sin(2 * np.pi * 1.2 * times)
        return mne.EpochsArray(data, info, events, event_id={"a": 1, "b": 2})

    rows = {}
    for count in (1, 30):
        tracemalloc.start()
        start = time.process_time()
        group = tagging.measure_group(map(subject, range(count)), oddball=(6, 5))
        if count > 1:
            group.contrast("a", "b")
        rows[f"{count} subject{'s' * (count > 1)}"] = {
            "Peak (MB)": tracemalloc.get_traced_memory()[1] / 1e6,
            "CPU time (s)": time.process_time() - start,
        }
        tracemalloc.stop()
    one, all_of_them = (row["Peak (MB)"] for row in rows.values())
    return rows, all_of_them < 1.25 * one


def main():
    every = levels, filters, power, sensitivity, amplitudes, oddball, memory
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--update", action="store_true", help="rewrite the page too")
    arguments = parser.parse_args()
    on_real_data = "levels", "sensitivity", "oddball"
    all_met = True
    for name in choose_parts(parser, arguments.parts, parts, on_real_data):
        rows, is_met = parts[name]()
        has_table = f":name: tagging-{name}\n" in PAGE.read_text("utf-8")
        page = PAGE if arguments.update and has_table else None
        show_part("tagging", parts[name], rows, is_met, page)
        all_met &= bool(is_met)
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
