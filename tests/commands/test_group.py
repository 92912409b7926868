"""``mne-ssvep group``, from a study's folder to its report."""

import re
from html import unescape
from pathlib import Path

import pandas as pd
import pytest

from mne_ssvep.commands import main
from tests.report.conftest import undrawn as undrawn
from tests.tagging.studies import write_bids
from tests.tagging.test_periodic_stimulation import subject as oddball_subject

ATTENTION = "--attended left=12 right=17 --by cue load --n-harmonics 1"
ATTENTION += " --rois contra@12=O2,PO8 contra@17=O1,PO7"


@pytest.fixture(scope="module")
def bids(tmp_path_factory):
    return write_bids(tmp_path_factory.mktemp("study"), 6, n=3)


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch, undrawn):
    monkeypatch.chdir(tmp_path)


def report_text():
    page = Path("ssvep-group.html").read_text("utf-8")
    page = re.sub(r"(?s)<(script|style|svg).*?</\1>", "", page)
    return " ".join(unescape(re.sub("<[^>]*>", " ", page)).split())


def test_the_attention_study(bids, capsys):
    options = f"{ATTENTION} --between group --table t.csv --trials trials.tsv"
    assert main(["group", str(bids), *options.split()]) == 0
    printed = capsys.readouterr()
    assert "warning" not in printed.err
    assert re.search(
        r"Significant: attention \(F\(1, 4\).* attention × load",
        " ".join(printed.out.split()),
    )
    table = pd.read_csv("t.csv")
    means = 1e6 * table.groupby(["attention", "load"]).signal_amplitude.mean()
    assert means.tolist() == pytest.approx([2.4, 3, 2, 2], abs=0.1)
    assert table.groupby("subject").group.first().tolist() == ["young", "old"] * 3
    assert len(pd.read_csv("trials.tsv", sep="\t").dropna(subset="rt")) == 6 * 12 * 2
    text = report_text()
    for part in (
        "contra at 12 Hz: O2, PO8; contra at 17 Hz: O1, PO7",
        "with attention and load within subjects, and group between subjects",
        "Cell means",
        "cluster-based permutation test",
    ):
        assert part in text


def test_a_factorial_report_has_effects_and_not_all_pairs(bids):
    assert main(["group", str(bids), "--at", "12", "17", "--by", "cue", "load"]) == 0
    text = report_text()
    assert "cue × load" in text and "left/high against" not in text


def test_the_oddball_study_carries_its_choice_of_harmonics():
    Path("faces").mkdir()
    for k in range(3):
        oddball_subject(k).save(f"faces/p{k}-epo.fif")
    words = "group faces --oddball 6 5 --rois back=0,1 --table t.csv"
    assert main(words.split()) == 0
    table = pd.read_csv("t.csv").query("label == 'faces' and response == 'oddball'")
    assert table.signal_amplitude.tolist() == pytest.approx([1.8] * 3, abs=0.15)
    text = report_text()
    assert "(1.2, 2.4, 3.6, 4.8 and 7.2 Hz; 6 and 12 Hz)" in text
    assert "Each channel of a region was measured" in text and "back: 0, 1" in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--at 12 --by cue laod", "Subject 'sub-01': by takes columns .*'load'"),
        ("--at 12 --rois back=O1,Ozz", "'back': picks holds 'Ozz'"),
        ("--attended left right", "LEVEL=HZ"),
        ("--oddball 6 1.2", "whole number"),
        (
            "--at 12 --task rest",
            "no recording of the task 'rest'; there are 'attention'",
        ),
        ("--at 12 --contrasts left", "in pairs"),
        ("--at 12 --table a.csv --trials a.csv", "the same file"),
        ("--at 12 --overwrite --table {}/participants.tsv", "is part of the study"),
    ],
)
def test_a_mistake_is_named(options, message, bids, capsys):
    assert main(["group", str(bids), *options.format(bids).split()]) == 1
    assert re.search(message, capsys.readouterr().err)
    assert not list(Path().iterdir())
