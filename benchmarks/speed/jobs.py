"""Whole jobs: starting up, a large recording, and a study on two processes."""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import mne
from joblib.externals.loky import get_reusable_executor

from benchmarks.speed.measure import FREQS, LATENCY, PHASES, SFREQ, make, seconds
from mne_ssvep import decode, make_report, run_study, simulate_epochs

JOBS = {  # and the most times as long as CCA that each should take
    "CCA": ('``decode(method="CCA")``', 1),
    "RPT": ('``decode(method="RPT")``', 2),
    "auto": ("``decode``", 8),
    "report": ("``make_report``, saved", 40),
}
LEAST_SPEED_UP = 1.6
N_SUBJECTS = 8
DESIGN = {"phases": PHASES, "n_trials": 6, "sfreq": SFREQ}


def startup(run):
    """Starting a new interpreter."""
    commands = {
        "``import mne``": ["-c", "import mne"],
        "``import mne_ssvep``": ["-c", "import mne_ssvep"],
        "``mne-ssvep --help``": ["-m", "mne_ssvep", "--help"],
    }
    took = {
        name: 1000 * min(_wall_seconds(_python, *arguments) for _ in range(10))
        for name, arguments in commands.items()
    }
    return {
        name: {"Milliseconds": run.at_most(name, ms, took["``import mne``"], ".0f")}
        for name, ms in took.items()
    }


def job(run):
    """240 epochs of 64 channels and 40 stimuli, in a window of 1 s, on one thread."""
    channels = mne.channels.make_standard_montage("biosemi64").ch_names
    epochs = simulate_epochs(FREQS, duration=1.5, channels=channels, rng=0, **DESIGN)
    settings = {"phases": PHASES, "tmin": LATENCY, "tmax": LATENCY + 1}
    with tempfile.TemporaryDirectory() as folder:

        def write():
            made = make_report(epochs, FREQS, **settings)
            made.save(Path(folder) / "r.html", open_browser=False, overwrite=True)

        took = {
            name: seconds(partial(decode, epochs, FREQS, method=name, **settings))
            for name in ("CCA", "RPT", "auto")
        } | {"report": seconds(write)}
    return {
        title: {
            "Seconds": f"{took[name]:.2f}",
            "Times CCA": run.at_most(title, took[name] / took["CCA"], most),
        }
        for name, (title, most) in JOBS.items()
    }


def study(run):
    """A study of 8 subjects, 4 decoders and 3 windows, read from files."""
    decoders = {
        name: make(name, tmin=LATENCY) for name in ("CCA", "FBCCA", "CVARS", "TRCA")
    }
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / f"sub-{k}-epo.fif" for k in range(N_SUBJECTS)]
        for rng, file in enumerate(files):
            simulate_epochs(FREQS, duration=2.5, channels=9, rng=rng, **DESIGN).save(
                file
            )

        def work(n_jobs):
            found = run_study(files, decoders, durations=[0.5, 1, 2], n_jobs=n_jobs)
            assert not found.failures, found.failures

        one, two = _wall_seconds(work, 1), _wall_seconds(work, 2)
        get_reusable_executor().shutdown()
    speed_up = run.at_least("Speed-up of n_jobs=2", one / two, LEAST_SPEED_UP, ".2f")
    return {
        "``n_jobs=1``": {"Seconds": one, "Speed-up": ""},
        "``n_jobs=2``": {"Seconds": two, "Speed-up": speed_up},
    }


def _python(*arguments):
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def _wall_seconds(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start
