from benchmarks.speed.__main__ import PAGE, PARTS
from benchmarks.speed.measure import Run
from benchmarks.tables import replace_table


def test_the_page_has_a_table_for_each_part():
    page = PAGE.read_text(encoding="utf-8")
    for name in PARTS:
        page = replace_table(page, f"speed-{name}", "")
    assert ".. table::" not in page


def test_a_missed_bar_is_remembered():
    run = Run([], [])
    assert run.at_most("time", 6.0, 6) == run.at_least("ratio", 6.0, 6) == "6.0"
    assert not run.missed
    assert run.at_most("time", 6.1, 6) == "6.1"
    assert run.at_least("ratio", 5.9, 6) == "5.9"
    assert run.missed == ["time: 6.1, against 6", "ratio: 5.9, against 6"]
