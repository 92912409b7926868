"""Measure online decoding: ``python -m benchmarks.online [PART ...]``.

The parts are stopping, sliding, latency, learning and memory. The first two need the
real recordings. ``--update`` rewrites the tables of doc/online.rst. The exit status is
1 if a bar is missed.
"""

import argparse
import platform
import sys
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy import stats

import mne_ssvep
from benchmarks.tables import choose_parts, show_part
from mne_ssvep import itr, simulate_epochs, simulate_raw
from mne_ssvep._inputs.folds import leave_each_out, repeat_numbers
from mne_ssvep.online import DynamicStopping, SlidingDecoder, decode_raw
from mne_ssvep.online.packets import Packet, paced
from tests.recordings import KALUNGA_EVENTS, kalunga_files, load

GAZE_SHIFT, LONGEST = 0.5, 3.0
SETS = ("Nakanishi", "Kalunga", "MAMEM", "Muse", "Ganglion", "DSI", "Cygnus", "Cyton")
SETS += ("OpenVEP", "Oz")
PAGE = Path(__file__).parents[1] / "doc" / "online.rst"
FORTY = list(np.round(np.arange(8, 16, 0.2), 1))


def stopping_figures(name, method, error_rates, step=0.1):
    """Return a row for each error rate. ITRs are means over the recordings.

    The fixed windows are the very decoders of the stages, and the best is the one
    length that serves the whole set best. One fit serves all error rates.
    """
    fixed, rows, cls = [], [], getattr(mne_ssvep, method)
    protocol = block_by_block if cls.learning == "calibrated" else without_labels
    for recording in load(name):
        if cls.learning != "calibrated":
            recording = by_frequency(recording)
        end = recording.epochs.tmax + 1 / recording.epochs.info["sfreq"]
        longest = min(LONGEST, np.floor(10 * (end - recording.tmin) + 1e-6) / 10)
        stopping = DynamicStopping(cls(**recording.settings(longest)), step=step)
        at_each_length, stops = protocol(stopping, recording, error_rates)
        truth, n_classes = recording.truth, len(recording.freqs)
        accuracies = np.mean(at_each_length == truth, axis=1)
        fixed.append(itr(accuracies, n_classes, stopping.durations_ + GAZE_SHIFT))
        for error_rate, (labels, seconds) in zip(error_rates, stops, strict=True):
            wrong, early = labels != truth, seconds < stopping.durations_[-1]
            rate = itr(1 - wrong.mean(), n_classes, seconds.mean() + GAZE_SHIFT)
            rows.append((error_rate, rate, early.sum(), np.sum(wrong & early)))
    totals = {"itr": "mean", "n_early": "sum", "n_early_errors": "sum"}
    table = pd.DataFrame(rows, columns=["asked", *totals])
    table = table.groupby("asked", as_index=False).agg(totals)
    table["gain"] = table["itr"] / np.mean(fixed, axis=0).max()
    return table.to_dict("records")


def by_frequency(recording):
    """Join the stimuli that only their phase tells apart, which takes labels."""
    if len(set(recording.freqs.values())) == len(recording.freqs):
        return recording
    epochs, tags = recording.epochs.copy(), [k.split("/")[0] for k in recording.truth]
    names, epochs.events[:, 2] = np.unique(tags, return_inverse=True)
    epochs.event_id = {name: code for code, name in enumerate(names.tolist())}
    freqs = {name.split("/")[0]: hertz for name, hertz in recording.freqs.items()}
    return replace(recording, epochs=epochs, freqs=freqs, phases=None)


def without_labels(stopping, recording, error_rates):
    """Return each length's labels, and each rate's ``fit_predict_stop``."""
    scores = np.array(stopping._fit(recording.shuffled(), None))
    stops = [
        stopping.set_params(error_rate=rate)._stop(
            lambda stage, epochs: scores[stage, epochs], scores.shape[1]
        )
        for rate in error_rates
    ]
    return stopping.decoders_[-1].labels_of(scores.argmax(axis=2)), stops


def block_by_block(stopping, recording, error_rates):
    """Return the same with each fifth of the blocks left out of decoder and rule."""
    blocks, parts, tested = repeat_numbers(recording.truth), [], []
    for train, test in leave_each_out(5 * blocks // (blocks.max() + 1)):
        stopping.fit(recording.epochs[train])
        epochs = recording.shuffled()[test]
        fixed = [decoder.predict(epochs) for decoder in stopping.decoders_]
        stops = [
            stopping.set_params(error_rate=rate).predict_stop(epochs)
            for rate in error_rates
        ]
        parts.append((fixed, *zip(*stops, strict=True)))
        tested.append(test)
    order = np.argsort(np.concatenate(tested))
    fixed, labels, seconds = (
        np.hstack(part)[:, order] for part in zip(*parts, strict=True)
    )
    return fixed, list(zip(labels, seconds, strict=True))


def stopping():
    """Dynamic stopping: ITR over the best fixed window's, and errors of early stops."""
    rows, gains, chances = {}, {}, []
    for method, names, step in (
        ("HarmonicMixture", SETS, 0.2),  # slow to fit
        ("HarmonicGLRT", SETS, 0.1),
        ("TRCA", ("Nakanishi", "OpenVEP", "Oz"), 0.2),  # the phase-locked sets
    ):
        for name in names:
            (row,) = stopping_figures(name.lower(), method, [0.05], step)
            gains[method, name] = row["gain"]
            n_wrong, n_early = int(row["n_early_errors"]), int(row["n_early"])
            rows[f"{method}, {name}"] = {
                "Gain": f"{row['gain']:.2f}",
                "Errors": f"{n_wrong} of {n_early}",
            }
            chances.append(stats.binom.sf(n_wrong - 1, n_early, 0.05))
    clear = min(gains["HarmonicGLRT", name] for name in ("Nakanishi", "Kalunga"))
    return rows, clear >= 1.15 and min(chances) > 0.01


def selection_figures(method, rules):
    """Return each rule's figures; each decoder is fitted on the subject's other run."""
    recordings, rows = load("kalunga", rest=True), []
    for index, (file, events) in enumerate(kalunga_files()):
        raw, other = mne.io.read_raw_fif(file, preload=True), recordings[index ^ 1]
        decoder = getattr(mne_ssvep, method)(other.freqs, tmin=2, tmax=4)
        decoder.fit(other.shuffled())
        truth = {"events": mne.read_events(events), "event_id": KALUNGA_EVENTS}
        for name, rule in rules.items():
            result = decode_raw(raw, decoder, **rule, **truth)
            rest, found = result.trials["onset"].min(), result.selections
            false = found["false_alarm"].sum(), result.decoded_seconds / 60
            at_rest = np.sum(found["time"] < rest), rest / 60
            rows.append((name, result.hit_rate, result.delay, *false, *at_rest))
    columns = ["rule", "hits", "delay", "false", "minutes", "at_rest", "rest_minutes"]
    each = pd.DataFrame(rows, columns=columns).groupby("rule", sort=False)
    table = each.mean()
    table["false"] /= table["minutes"]
    table["at_rest"] /= table["rest_minutes"]
    table["worst"] = each["hits"].min()
    return table


def sliding():
    """Selections in Kalunga's continuous recordings."""
    rules = {f"{rate} a minute": {"false_per_minute": rate} for rate in (0.5, 1)}
    rows, is_met = {}, False
    for method, own in (
        ("HarmonicMixture", rules),
        ("HarmonicGLRT", rules | {"dwell 5": {"dwell": 5}}),
        ("CCA", dict([*rules.items()][:1])),
    ):
        for name, row in selection_figures(method, own).iterrows():
            rows[f"{method}, {name}"] = {
                "Hits": f"{row['hits']:.1%}",
                "Fewest hits": f"{row['worst']:.0%}",
                "Delay (s)": f"{row['delay']:.1f}",
                "False a minute": f"{row['false']:.2f}",
                "At rest": f"{row['at_rest']:.2f}",
            }
            is_met |= name in rules and row["hits"] >= 0.92 and row["false"] <= 0.5
    return rows, is_met


def latency():
    """CPU time of one decision, in ms."""
    settings = {"n_trials": 1, "duration": 1.0, "sfreq": 250.0, "channels": 9, "rng": 0}
    epochs, raw = simulate_epochs(FORTY, **settings), simulate_raw(FORTY, **settings)
    chunks, rows = np.split(raw.get_data(stop=25 * 1020), 1020, axis=1), {}
    for method in ("CCA", "RPT", "FBCCA", "CVARS", "HarmonicGLRT", "HarmonicMixture"):
        decoder = getattr(mne_ssvep, method)(FORTY, tmax=1.0).fit(epochs)
        markers = decoder.needs_onset
        live, spent = SlidingDecoder(decoder, raw.info, step=0.1, markers=markers), []
        for index, chunk in enumerate(chunks):
            began = time.process_time()
            if live.push(chunk, index / 10 if markers else None):
                spent.append(1000 * (time.process_time() - began))
        median, slowest = np.percentile(spent, [50, 99])
        rows[method] = {"Median": median, "99th percentile": slowest}
    return rows, all(row["99th percentile"] < 10 for row in rows.values())


def learning():
    """Time of one push, in ms, while a 40-key speller learns from 40 trials."""
    settings = {"n_trials": 1, "duration": 1.0, "baseline": 0.1, "sfreq": 250.0}
    settings |= {"channels": 9, "snr": -5}
    raw, rows = simulate_raw(FORTY, **settings, rng=1), {}
    chunks = np.array_split(raw.get_data(), raw.n_times // 10, axis=1)
    for name, background in (("Between pushes", False), ("In the background", True)):
        stopping = DynamicStopping(mne_ssvep.HarmonicMixture(FORTY, tmin=0.14, tmax=1))
        stopping.fit(simulate_epochs(FORTY, **settings, rng=0))
        stopping.start(raw.info, markers=True, background=background)
        stopping.push(chunks[0][:, :0], raw.annotations.onset)
        # Without a thread, CPU time is what an idle machine's clock would show.
        spent, clock = [], time.perf_counter if background else time.process_time
        for packet in paced(map(Packet, chunks), 250 if background else np.inf):
            began = clock()
            packet.push_into(stopping)
            spent.append(1000 * (clock() - began))
        rows[name] = {
            "99th percentile": np.percentile(spent, 99),
            "Slowest": max(spent),
        }
    return rows, rows["In the background"]["Slowest"] < 1000 * GAZE_SHIFT / 2


def memory():
    """Memory beside the fitted decoders, in kB, during an hour of stream."""
    settings = {"n_trials": 3, "sfreq": 250.0, "rng": 0}
    epochs, raw = simulate_epochs(**settings), simulate_raw(**settings)
    minute, decoder = raw.get_data(stop=15_000), mne_ssvep.HarmonicGLRT(tmax=1.0)
    minute[0, 7000] = np.nan
    rows = {}
    for live in (
        SlidingDecoder(decoder.fit(epochs), raw.info, on_message=lambda _: None),
        DynamicStopping(decoder).fit(epochs).start(on_message=lambda _: None),
    ):
        sizes = []
        tracemalloc.start()
        for _ in range(60):
            for chunk in np.split(minute, 120, axis=1):
                live.push(chunk)
            sizes.append(tracemalloc.get_traced_memory()[0] / 1000)
        tracemalloc.stop()
        rows[type(live).__name__] = {f"{k} min": sizes[k - 1] for k in (5, 30, 60)}
    return rows, all(row["60 min"] - row["5 min"] < 100 for row in rows.values())


def main():
    measures = stopping, sliding, latency, learning, memory
    parts = {part.__name__: part for part in measures}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--update", action="store_true", help="rewrite the page too")
    arguments = parser.parse_args()
    chosen = choose_parts(parser, arguments.parts, parts, ("stopping", "sliding"))
    print(f"{platform.platform()}, one thread")
    all_met = True
    for name in chosen:
        rows, is_met = parts[name]()
        page = PAGE if arguments.update else None
        show_part("online", parts[name], rows, is_met, page)
        all_met &= bool(is_met)
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
