"""The manual's tables of the papers' claims."""

import pytest

from benchmarks.claims.__main__ import PAGE, render


@pytest.mark.parametrize("name", ["five-rules", "frequency-pairs"])
def test_the_quick_tables_are_up_to_date(real_data, name):
    assert render(name) in PAGE.read_text(encoding="utf-8")
