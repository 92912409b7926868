import mne
import numpy as np
import pandas as pd
import pytest

from mne_ssvep import viz
from mne_ssvep.evaluation.group import Study
from mne_ssvep.report.group import group_paragraphs, make_group_report
from tests.evaluation.test_group import study_of
from tests.report.reading import html

LOW = np.linspace(0.4, 0.7, 8)


def answer(study):
    return " ".join(group_paragraphs(study, study.compare()))


def test_claims_only_what_the_test_supports():
    assert "b is 10.0 points above a" in answer(study_of({"a": LOW, "b": LOW + 0.1}))
    few = answer(study_of({"a": LOW[:5], "b": LOW[:5] + 0.1}))
    assert "above" not in few and "none could be" in few
    mixed = answer(study_of({"a": LOW, "b": LOW[::-1]}))
    assert "No difference" in mixed and "none could be" not in mixed
    unlike = answer(study_of({"a": LOW, "b": LOW + 0.1}, n_epochs=[20] * 8 + [15] * 8))
    assert "above" not in unlike and "cannot be compared" in unlike


@pytest.mark.parametrize("accuracies", [{"<i>$x_$": [0.5]}, {"<i>$x_$": LOW, "b": LOW}])
def test_users_text_stays_text(accuracies, tmp_path):
    tables = [study_of(accuracies, wait=wait, note="<s>").table for wait in (0, 0.25)]
    study = Study(
        pd.concat(tables, ignore_index=True), {"<b>1": "<u>"}, {"<q>": ["s0"]}
    )
    make_group_report(study).save(tmp_path / "a.html", open_browser=False)
    page = (tmp_path / "a.html").read_text("utf-8")
    for typed in ("<i>$x_$", "<b>1", "<u>", "<q>", "<s>"):
        assert typed not in page
        assert typed.replace("<", "&lt;").replace(">", "&gt;") in page
    assert "1 s from 0.25 s" in page and ">nan" not in page


def test_figure_shows_the_means_and_each_subject():
    table = pd.concat(
        study_of({"z": LOW * duration / 2, "a": LOW}, duration=duration).table
        for duration in (2.0, 1.0)
    )
    left, middle, right = viz.plot_study(table, duration=2, show=False).axes
    assert left.lines[0].get_ydata() == pytest.approx([27.5, 55])
    assert middle.lines[1].get_ydata() == pytest.approx([33, 33])
    assert right.lines[0].get_ydata() == pytest.approx([40, 40])
    with pytest.raises(ValueError, match=r"duration must be one of 1\.0, 2\.0"):
        viz.plot_study(table, duration=3)
    with pytest.raises(TypeError, match="plot_accuracy"):
        viz.plot_study(table.drop(columns="subject"))


def test_its_sections_stay_apart_from_the_users(undrawn):
    report = mne.Report()
    report.add_html("<p>My own</p>", "Notes", section="Summary")
    make_group_report(study_of({"a": LOW, "b": LOW + 0.1}), report=report, title="BCI")
    assert "BCI: Summary" in html(report) and "BCI: Subjects" in html(report)
