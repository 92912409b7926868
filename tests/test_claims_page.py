from benchmarks.claims.__main__ import PAGE, TABLES
from benchmarks.tables import replace_table


def test_the_page_has_each_table_once():
    page = PAGE.read_text(encoding="utf-8")
    for name in TABLES:
        page = replace_table(page, f"claims-{name}", "")
    assert ".. table::" not in page
