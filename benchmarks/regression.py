"""Show that a change moves no result: record them before it, and compare after.

python -m benchmarks.regression record before.joblib
python -m benchmarks.regression compare before.joblib [WORD ...]

With words, only the cases whose name holds one of them run. Only public names are used,
so the same file runs on any release.
"""

import argparse
import sys
import warnings
from functools import partial

import joblib
import mne
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import mne_ssvep
from mne_ssvep import online, stimuli, tagging, theory
from tests.recordings import Recording, load

DECODERS = (
    *("RPT", "CCA", "CVARS", "FBCCA", "MSI", "MEC", "MCC", "PSDA", "RPTEnergy"),
    *("SinusoidML", "HarmonicGLRT", "HarmonicMixture", "OACCA", "ITCCA", "ECCA"),
    *("MsetCCA", "TRCA", "TDCA", "MultiStimulus", "SSCOR", "ARMM", "CCARV"),
    "ScoreClassifier",
)


def recordings():
    freqs = {"a": 8.0, "b": 11.0, "c": 15.0, "rest": None}
    epochs = mne_ssvep.simulate_epochs(freqs, n_trials=5, snr=-8, rng=0)
    yield "simulated", Recording("", epochs, freqs, None, 0.2)
    yield "kalunga", load("kalunga", rest=True)[2]
    yield "nakanishi", load("nakanishi")[0]
    yield "muse", load("muse")[0]


def decoded(recording, method, **settings):
    settings |= recording.settings(1)
    return mne_ssvep.decode(recording.epochs, method=method, **settings).scores


def findings(recording):
    found = mne_ssvep.diagnose(recording.epochs, **recording.settings(1))
    return [(finding.kind, finding.severity, finding.message) for finding in found]


def swept(recording):
    settings = recording.settings(1)
    decoders = [getattr(mne_ssvep, k)(**settings) for k in ("CCA", "OACCA", "CCARV")]
    return mne_ssvep.evaluate(recording.epochs, decoders, durations=[0.5, 1])


def stopped(recording):
    decoder = mne_ssvep.HarmonicGLRT(**recording.settings(1))
    stopping = online.DynamicStopping(decoder, step=0.25)
    return stopping.fit_predict_stop(recording.epochs)[1]


def cases():
    for name, recording in recordings():
        for method in DECODERS:
            yield f"decode {method} {name}", partial(decoded, recording, method)
        settings = recording.settings(1)
        del settings["phases"]
        for table in (tagging.measure, tagging.detect, tagging.class_spectra):
            run = partial(table, recording.epochs, **settings)
            yield f"tagging {table.__name__} {name}", run
        yield f"diagnose {name}", partial(findings, recording)
        yield f"evaluate {name}", partial(swept, recording)
        yield f"stopping {name}", partial(stopped, recording)
    kalunga = load("kalunga")[0]
    yield "decode rounded RPT", partial(decoded, kalunga, "RPT", periods="rounded")
    yield "decode TRCA-R", partial(decoded, kalunga, "TRCA", references=True)
    yield "theory", partial(theory.estimate_snr, kalunga.epochs, tmin=1, tmax=3)
    yield "stimuli", partial(stimuli.compare_pairs, [8, 10, 12])
    yield "stimuli accuracy", partial(stimuli.predict_accuracy, [8, 10, 12], -20, 1)


def same(found, expected):
    if isinstance(expected, float):
        return same(np.array([found]), np.array([expected]))
    if isinstance(expected, pd.DataFrame):
        return all(
            k in found and same(found[k].to_numpy(), expected[k].to_numpy())
            for k in expected
        )
    if isinstance(expected, np.ndarray) and expected.dtype.kind in "fc":
        size = np.abs(expected[np.isfinite(expected)]).max(initial=0)
        return found.shape == expected.shape and np.allclose(
            found, expected, rtol=1e-7, atol=1e-9 * size, equal_nan=True
        )
    if isinstance(expected, np.ndarray):
        return np.array_equal(found, expected)
    return repr(found) == repr(expected)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("file")
    parser.add_argument("words", nargs="*", default=[""])
    args = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    results = {k: run() for k, run in cases() if any(w in k for w in args.words)}
    if args.action == "record":
        joblib.dump(results, args.file)
        return 0
    before = joblib.load(args.file)
    moved = [name for name in results if not same(results[name], before[name])]
    print(*(f"Moved: {name}" for name in moved), sep="\n")
    print(f"{len(results) - len(moved)} of {len(results)} results agree to rounding.")
    return int(bool(moved))


if __name__ == "__main__":
    sys.exit(main())
