"""How benchmarks run their parts, and write their tables into the manual."""

import re
import warnings

import mne
from threadpoolctl import threadpool_limits

from tests.recordings import data_folder


def render_table(name, title, rows):
    """Spell {row: {column: value}} as a reStructuredText table."""
    columns = list(next(iter(rows.values())))
    cells = [["..", *columns]]
    for row, values in rows.items():
        spelled = (values[column] for column in columns)
        cells.append([row, *(v if isinstance(v, str) else f"{v:.1f}" for v in spelled)])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    rule = ["=" * width for width in widths]
    lines = [rule, cells[0], rule, *cells[1:], rule]
    body = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
    head = f".. table:: {title}\n   :name: {name}\n\n"
    return head + "".join(f"   {line}\n" for line in body)


def replace_table(page, name, table):
    """Return the page with its table of this name replaced."""
    pattern = rf"\.\. table:: .*\n   :name: {name}\n\n(?:   .*\n)*"
    page, count = re.subn(pattern, lambda _: table, page)
    if count != 1:
        raise ValueError(f"The page has {count} tables named {name}, not 1.")
    return page


def update_page(path, name, table):
    """Replace the table of this name in a page of the manual."""
    path.write_text(replace_table(path.read_text("utf-8"), name, table), "utf-8")


def choose_parts(parser, asked, parts, on_real_data=None):
    """Return the parts to run, and set the process up for measuring them.

    ``on_real_data`` names those that need the real recordings; by default all do.
    """
    if unknown := set(asked) - set(parts):
        parser.error(f"There is no {unknown.pop()!r}, only {', '.join(parts)}.")
    chosen = asked or list(parts)
    if data_folder() is None and set(chosen) & set(on_real_data or parts):
        parser.error("Set MNE_SSVEP_TEST_DATA to the folder of real recordings.")
    mne.set_log_level("error")
    # Of the recordings' disturbances, and of what a method cannot do.
    warnings.simplefilter("ignore", RuntimeWarning)
    threadpool_limits(1)
    return chosen


def show_part(prefix, part, rows, is_met, page=None):
    """Print a part's table under its docstring, and write it into any ``page``."""
    name = f"{prefix}-{part.__name__}"
    table = render_table(name, part.__doc__[:-1], rows)
    print(table + ("" if is_met else "THE BAR IS MISSED.\n"), flush=True)
    if page is not None:
        update_page(page, name, table)
