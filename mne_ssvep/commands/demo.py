"""Simulate a recording, decode it, and write its report into the current folder."""

from __future__ import annotations

import argparse

from ._options import add_report_options, progress
from ._reporting import check_report_path, write_report

_SIMULATED = "These data are simulated: four flickers, ten trials of each."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_report_options(parser, "ssvep-demo.html")


def run(args: argparse.Namespace) -> None:
    """Run the demo."""
    check_report_path(args)
    from ..report.analysis import Origin
    from ..simulation.recordings import simulate_epochs

    progress("Simulating")
    epochs = simulate_epochs(rng=0)
    print(_SIMULATED, end="\n\n")
    code = ["epochs = mne_ssvep.simulate_epochs(rng=0)"]
    origin = Origin([_SIMULATED], code)
    window = {"tmin": 0.13, "tmax": 3.13}
    write_report(args, epochs, window, "Simulated SSVEP data", origin=origin)
