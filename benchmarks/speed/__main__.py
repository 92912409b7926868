"""Measure speed and memory: ``python -m benchmarks.speed``.

The exit status is 1 if a figure misses its bar.
"""

import argparse
import os
import platform
import sys
import warnings
from pathlib import Path

import matplotlib
import mne
import numpy as np
import scipy
from threadpoolctl import threadpool_info

from benchmarks.speed.jobs import job, startup, study
from benchmarks.speed.measure import Run
from benchmarks.speed.peers import peers
from benchmarks.speed.real_trca import meegkit
from benchmarks.speed.scale import extremes, growth, large
from benchmarks.speed.standard import BARS, floor
from benchmarks.tables import render_table, update_page
from mne_ssvep.decoders.registry import decoder_classes
from tests.recordings import data_folder

PAGE = Path(__file__).parents[2] / "doc" / "benchmarks.rst"
MAIN_DECODERS = [*BARS, "TRCA", "TDCA"]


def machine(run):
    """The machine."""
    processor, cpuinfo = platform.processor(), Path("/proc/cpuinfo")
    for line in cpuinfo.read_text().splitlines() if cpuinfo.exists() else ():
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    blas = next((pool for pool in threadpool_info() if pool["user_api"] == "blas"), {})
    facts = {
        "Processor": f"{processor} ({platform.machine()}), {os.cpu_count()} cores",
        "System": f"{platform.system()}, Python {platform.python_version()}",
        "Libraries": f"NumPy {np.__version__}, SciPy {scipy.__version__}, "
        f"MNE {mne.__version__}",
        "BLAS": f"{blas.get('internal_api', 'unknown')} {blas.get('version', '')}",
    }
    return {name: {"Used here": fact} for name, fact in facts.items()}


PARTS = {
    part.__name__: part
    for part in (
        *(machine, floor, peers, meegkit, startup),
        *(growth, large, extremes, job, study),
    )
}


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}")
    parser.add_argument(
        "--peers",
        nargs="+",
        default=[],
        metavar="PYTHON",
        help="the interpreters that have the peers; the first is to have meegkit",
    )
    parser.add_argument(
        "--decoders",
        nargs="+",
        choices=[*decoder_classes(), "all"],
        metavar="NAME",
        help="for floor (default: all), and for growth, large and extremes "
        f"(default: {' '.join(MAIN_DECODERS)})",
    )
    parser.add_argument("--update", action="store_true", help="rewrite the page too")
    arguments = parser.parse_args()
    lacking = {}
    if data_folder() is None:
        lacking["meegkit"] = "the real recordings, named by MNE_SSVEP_TEST_DATA"
    if not arguments.peers:
        lacking |= dict.fromkeys(("peers", "meegkit"), "--peers")
    for name in arguments.parts:
        if name not in PARTS:
            parser.error(f"There is no part {name!r}; see --help.")
        if name in lacking:
            parser.error(f"The part {name} needs {lacking[name]}.")
    if not arguments.parts:
        arguments.parts = [name for name in PARTS if name not in lacking]
        for name, need in lacking.items():
            print(f"Leaving out {name}, which needs {need}.")
    return arguments


def main():
    arguments = parse_arguments()
    matplotlib.use("agg")
    mne.set_log_level("error")
    # Among 40 stimuli, some are harmonics of others, of which the decoders warn.
    warnings.filterwarnings("ignore", ".*harmonic", RuntimeWarning)
    missed = []
    for name in arguments.parts:
        decoders = arguments.decoders or (["all"] if name == "floor" else MAIN_DECODERS)
        if "all" in decoders:
            alone = [k for k, cls in decoder_classes().items() if not cls.needs_prior]
            decoders = list(dict.fromkeys([*MAIN_DECODERS, *alone]))
        rows = PARTS[name](Run(decoders, arguments.peers, missed))
        table = render_table(f"speed-{name}", PARTS[name].__doc__, rows)
        print(table, flush=True)
        if arguments.update:
            update_page(PAGE, f"speed-{name}", table)
    for miss in missed:
        print(f"Missed: {miss}")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
