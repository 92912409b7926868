"""How often ``diagnose`` finds a planted fault, and how often it raises a false alarm.

Run with ``python -m benchmarks.diagnosis``, or name some of its parts:
``designs``, ``untouched``, ``planted`` and ``speed``. ``-v`` names each miss.
"""

import argparse
import time
import tracemalloc
from collections import Counter

import mne
import numpy as np

from mne_ssvep import decode, diagnose, simulate_epochs
from tests.diagnosis import planting
from tests.diagnosis.designs import sound_design
from tests.diagnosis.planting import GRAVE, scaled, without_labels
from tests.recordings import TMIN, load

DURATIONS = (None, 2.0, 1.0)
FAULTS = {
    "two frequencies swapped": (planting.swapped, "swapped_labels"),
    "stated 75/60 of shown": (scaled(75 / 60), "frequency_offset"),
    "stated 60/75 of shown": (scaled(60 / 75), "frequency_offset"),
    "stated 120/60 of shown": (scaled(2), "frequency_offset"),
    "stated 60/120 of shown": (scaled(0.5), "frequency_offset"),
    "stated 15/14.9 of shown": (scaled(15 / 14.9), "frequency_offset"),
    "75/60, no labels": (without_labels(scaled(75 / 60)), "frequency_offset"),
    "no class responds": (planting.silent, "no_response"),
    "none responds, no labels": (without_labels(planting.silent), "no_response"),
    "one frequency silent": (planting.one_silent, "no_response"),
    "first 40% silent": (planting.late, "late_response"),
    "events 0.6 s late": (planting.early, "response_in_baseline"),
    "events jitter by 0.15 s": (planting.jittered, "not_phase_locked"),
}
UNTOUCHED = {
    "untouched": (planting.untouched, None),
    "untouched, no labels": (without_labels(planting.untouched), None),
}


def errors(findings):
    return {f.kind for f in findings if f.severity == "error"}


def designs(options):
    """Count the sound designs that get each kind of error or warning."""
    counts, n_accused = Counter(), 0
    for seed in range(*options.seeds):
        arguments, told = sound_design(seed)
        findings = [f for f in diagnose(**arguments) if f.severity != "note"]
        counts.update({(f.severity, f.kind) for f in findings})
        n_accused += bool(errors(findings))
        if options.verbose and (grave := [f for f in findings if f.kind in GRAVE]):
            print(seed, told, *(f"    {f.severity} {f}"[:200] for f in grave), sep="\n")
    print(f"{n_accused} of {len(range(*options.seeds))} sound designs get an error")
    for (severity, kind), count in sorted(counts.items()):
        print(f"    {severity} {kind}: {count}")


def untouched(options):
    table(UNTOUCHED, options)
    for arguments in planting.oddball_statements():
        found = [f.kind for f in diagnose(**arguments) if f.severity != "note"]
        del arguments["epochs"]
        print(f"fpvs, {arguments}: errors and warnings {found}")


def planted(options):
    table({k: v for k, v in FAULTS.items() if options.faults in k}, options)


def table(faults, options):
    recordings = [(name, r) for name in options.sets for r in load(name, rest=True)]
    print(f"Of {len(recordings)} recordings: found (got an error that was not planted)")
    print(f"{'window':26}" + "".join(f"{d or 'whole'!s:>10}" for d in DURATIONS))
    for title, (plant, kind) in faults.items():
        cells, notes = [], []
        for duration in DURATIONS[: 1 if plant is planting.early else None]:
            rng = np.random.default_rng(0)
            found = [diagnose(**plant(each, duration, rng)) for _, each in recordings]
            hits = [any(f.kind == kind for f in each) for each in found]
            wrong = [errors(each) - {kind} for each in found]
            cells.append(f"{sum(hits) if kind else '-'} ({sum(map(bool, wrong))})")
            if kind is None:
                warned = [{f.kind for f in k if f.severity == "warning"} for k in found]
                counts = Counter(name for each in warned for name in each)
                notes.append(f"    warnings, {duration or 'whole'}: {dict(counts)}")
            missed = [
                f"{name} #{k} {wrong[k] or ''}".strip()
                for k, (name, _) in enumerate(recordings)
                if wrong[k] or (kind and not hits[k])
            ]
            if options.verbose and missed:
                notes.append(f"    {duration or 'whole'}: {', '.join(missed)}")
        row = f"{title:26}" + "".join(f"{cell:>10}" for cell in cells)
        print(row, *notes, sep="\n", flush=True)


def speed(options):
    freqs, window = np.arange(8, 15.9, 0.2).round(1), {"tmin": 0.14, "tmax": 1.14}
    for n_trials in (6, 12):
        epochs = simulate_epochs(
            freqs, n_trials=n_trials, channels=64, sfreq=250, rng=0
        )
        cca = min(seconds(decode, epochs, method="CCA", **window) for _ in range(2))
        taken = seconds(diagnose, epochs, **window)
        tracemalloc.start()
        diagnose(epochs, **window)
        peak = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        print(
            f"40 classes, {len(epochs)} epochs of 1 s, 64 channels: {taken:.1f} s of "
            f"CPU, {taken / cca:.1f} times CCA's, and {peak:.0f} MB"
        )


def seconds(function, *arguments, **settings):
    start = time.process_time()
    function(*arguments, **settings)
    return time.process_time() - start


if __name__ == "__main__":
    parts = {part.__name__: part for part in (designs, untouched, planted, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seeds", nargs=2, type=int, default=(1000, 1500))
    parser.add_argument("--sets", nargs="+", default=list(TMIN), choices=list(TMIN))
    parser.add_argument("--faults", default="", help="only those with this in the name")
    parser.add_argument("-v", "--verbose", action="store_true")
    options = parser.parse_args()
    mne.set_log_level("warning")
    for name in options.parts:
        parts[name](options)
