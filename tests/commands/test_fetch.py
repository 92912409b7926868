import io
import re

import pytest

from mne_ssvep import datasets
from mne_ssvep.commands import main
from tests.datasets.hosts import _offline as _offline
from tests.datasets.hosts import kalunga_mirror as kalunga_mirror
from tests.datasets.hosts import waits as waits
from tests.report.conftest import undrawn as undrawn


def test_the_list_has_sizes_and_terms_and_writes_nothing(capsys, tmp_path):
    assert main(["fetch"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    for dataset in map(datasets.get_dataset, datasets.list_datasets()):
        assert f"{dataset.name}: " in text and dataset.terms in text
    sizes = re.findall(r"Size ((?:over )?[\d.]+ .B)", text)
    assert sizes == ["over 64 MB", "5.3 GB", "154 MB", "3.7 GB"]
    assert not list((tmp_path / "home").iterdir())


def test_the_list_on_a_code_page_without_accents(monkeypatch):
    monkeypatch.setattr("sys.stdout", out := io.TextIOWrapper(io.BytesIO(), "cp1251"))
    assert main(["fetch"]) == 0
    out.flush()
    assert b"\\xe9" in out.buffer.getvalue()


def test_download(kalunga_mirror, capsys, tmp_path):
    command = ["fetch", "kalunga2016", "--subject", "3", "5", "--path", str(tmp_path)]
    assert main(command) == 0
    out = capsys.readouterr().out
    files = list((tmp_path / "mne-ssvep-data").rglob("*.fif"))
    assert len(files) == 8 and all(str(file) in out for file in files)
    assert datasets.kalunga2016.terms in out
    assert main(command) == 0
    assert len(kalunga_mirror.requests) == 8


def test_all_subjects_until_one_fails(kalunga_mirror, capsys):
    assert main(["fetch", "kalunga2016"]) == 1  # the mirror lacks subject 2
    out, err = capsys.readouterr()
    assert "Subject 1 is ready" in out
    assert re.search("error: Could not download subject02/.* 404 .* by hand", err)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("kalunga", "no data set 'kalunga'"),
        ("kalunga2016 --subject 1 13", "no subject 13"),
        ("--subject 1", "--subject needs a data set"),
        ("bakardjian2010", "cannot be downloaded"),
        ("wang2016 --subject 35", "S35.mat could not be reached"),
    ],
)
def test_a_mistake_gets_one_line(capsys, words, message):
    assert main(["fetch", *words.split()]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert message in line


REPORT = ["report", "--dataset", "kalunga2016", "--subject", "3", "--out"]


def test_from_nothing_to_a_report(kalunga_mirror, tmp_path, undrawn):
    assert main([*REPORT, str(tmp_path / "report.html"), "--compare", "none"]) == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "doi:10.1016/j.neucom.2016.01.007" in page and "21Hz" in page
    assert len(kalunga_mirror.requests) == 2
    assert len(list((tmp_path / "home" / "mne_data").rglob("*.fif"))) == 2


def test_no_report_without_the_files(capsys, tmp_path):
    assert main([*REPORT, str(tmp_path / "report.html")]) == 1
    assert re.search("error: Could not download .* by hand", capsys.readouterr().err)
    assert not (tmp_path / "report.html").exists()
