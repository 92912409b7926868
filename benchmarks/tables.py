"""The tables that benchmarks write into the manual."""

import re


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
