"""Measure the papers' claims: ``python -m benchmarks.claims``."""

import argparse
import warnings
from pathlib import Path

import mne
from threadpoolctl import threadpool_limits

from benchmarks.claims import armm, cvars, rpt_binary, rpt_detector
from benchmarks.claims.measure import means
from benchmarks.tables import render_table, replace_table
from tests.recordings import data_folder

PAGE = Path(__file__).parents[2] / "doc" / "claims.rst"
TABLES = {
    table.__name__.replace("_", "-"): table
    for paper in (rpt_detector, rpt_binary, cvars, armm)
    for table in paper.TABLES
}


def render(name):
    """Measure a table, and spell it under its function's docstring."""
    return render_table(f"claims-{name}", TABLES[name].__doc__, means(TABLES[name]()))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}")
    parser.add_argument("--update", action="store_true", help="rewrite the page too")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - TABLES.keys():
        parser.error(f"There is no table {unknown.pop()!r}; see --help.")
    if data_folder() is None:
        parser.error("Set MNE_SSVEP_TEST_DATA to the folder of real recordings.")
    mne.set_log_level("error")
    threadpool_limits(1)
    # The decoders warn of the papers' nested periods and of the recordings' artefacts.
    warnings.filterwarnings("ignore", category=RuntimeWarning)
    for name in arguments.tables or TABLES:
        table = render(name)
        print(table, flush=True)
        if arguments.update:
            page = PAGE.read_text(encoding="utf-8")
            page = replace_table(page, f"claims-{name}", table)
            PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
