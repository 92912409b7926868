"""Print the versions of Python and the packages, to paste into a bug report."""

from __future__ import annotations

import argparse
import platform
from importlib import metadata

from .. import __version__

# What the package needs, then what its extras add, as in pyproject.toml.
REQUIRED = (
    *("mne", "numpy", "scipy", "scikit-learn", "pandas", "matplotlib", "h5io", "h5py"),
    *("joblib", "lazy-loader", "openpyxl", "pooch", "pymatreader", "pyxdf", "requests"),
    *("threadpoolctl", "tqdm"),
)
OPTIONAL = ("mne-lsl", "pyglet", "mne-bids", "dask", "moabb")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options, of which there are none."""


def run(args: argparse.Namespace) -> None:
    """Print a line for each. Nothing is imported, so a broken install answers too."""
    versions = {
        "mne-ssvep": __version__,
        "Python": f"{platform.python_version()} ({platform.python_implementation()})",
        "System": platform.platform(),
    }
    versions |= {name: _installed(name) or "MISSING" for name in REQUIRED}
    versions |= {name: _installed(name) or "not installed" for name in OPTIONAL}
    for name, version in versions.items():
        print(f"{name:<15}{version}")


def _installed(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None
