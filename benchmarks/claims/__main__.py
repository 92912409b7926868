"""Measure the papers' claims: ``python -m benchmarks.claims``."""

import argparse
from pathlib import Path

from benchmarks.claims import armm, cvars, rpt_binary, rpt_detector
from benchmarks.claims.measure import means
from benchmarks.tables import choose_parts, render_table, update_page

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
    for name in choose_parts(parser, arguments.tables, TABLES):
        table = render(name)
        print(table, flush=True)
        if arguments.update:
            update_page(PAGE, f"claims-{name}", table)


if __name__ == "__main__":
    main()
