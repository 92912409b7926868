"""Every example of the manual, the README and the tutorials' text runs as printed."""

import re
import tomllib
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from mne_ssvep.commands import main, make_parser
from mne_ssvep.datasets import download
from tests.datasets.hosts import _offline as _offline
from tests.datasets.hosts import kalunga_mirror as kalunga_mirror
from tests.datasets.hosts import publish as publish
from tests.manual import PAGES, ROOT, TUTORIALS, commands, python_blocks
from tests.manual_files import Stream, hosted_files, show_nothing, write_inputs
from tests.report.conftest import undrawn as undrawn

# These tests run a page's Python, and check what the page says of its results.
RUN_ELSEWHERE = {
    "calibrated.rst": "online/test_pages.py",
    "conventions.rst": "evaluation/test_pages.py",
    "datasets.rst": "datasets/test_moabb_sets.py",
    "evaluation.rst": "evaluation/test_pages.py",
    "files.rst": "io/test_recordings.py",
    "formats.rst": "io/files/test_layouts.py",
    "online.rst": "online/test_pages.py",
    "report.rst": "report/test_assemble.py",
    "tagging.rst": "tagging/test_manual.py",
}
RECIPE = "start_live.rst"  # presentation/test_window.py runs it on a virtual display
# What each subcommand prints when it has done its job on the stand-in files.
SUCCESS = {
    "benchmark": r"RPT",
    "demo": r"ssvep-demo\.html",
    "design": r"Hz",
    "fetch": r"is ready|To download",
    "group": r"ANOVA of the amplitude",
    "inspect": r"mne-ssvep report",
    "present": r"Showed \d+ trials",
    "online": r"with [1-9]\d* selections",
    "report": r"\.html",
    "versions": r"numpy +\d",
}


@pytest.fixture(autouse=True)
def _sandbox(tmp_path, monkeypatch, undrawn):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setattr("webbrowser.open", mock.Mock())
    monkeypatch.setattr("webbrowser.open_new_tab", mock.Mock())


def run_python(page):
    names = {}
    for block in python_blocks(page):
        exec(block, names)
    return names


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize(
    "page",
    sorted(set(filter(python_blocks, PAGES)) - {*RUN_ELSEWHERE, "switching.rst"}),
)
def test_python(page):
    run_python(page)


@pytest.mark.parametrize(("page", "test"), RUN_ELSEWHERE.items())
def test_the_other_pages_have_a_test(page, test):
    source = (ROOT / "tests" / test).read_text("utf-8")
    assert re.search(rf'"{Path(page).stem}(\.rst)?"', source)
    assert "exec(" in source


@pytest.mark.parametrize("page", sorted(PAGES))
def test_no_example_lacks_its_language(page):
    """Such a block would escape the tests."""
    text = PAGES[page].read_text("utf-8")
    assert not re.findall(r"(?m)^(?! *\.\. ).*::$|^ *\.\. code(?:-block)?::$", text)


def test_the_other_tools_figures_are_reproduced():
    names = run_python("switching.rst")
    assert names["trca"].score(names["X"], names["y"]) == 1
    at_12_hz = "label == '12Hz' and channel == 'Oz' and frequency == 12"

    power = names["spectrum"]["12Hz"].get_data(picks="Oz").mean(axis=0)[0]
    tutorial = power[44] / power[[40, 41, 42, 46, 47, 48]].mean()  # from 1 Hz on
    assert names["spectra"].query(at_12_hz).snr.item() == pytest.approx(tutorial)

    mean = names["epochs"]["12Hz"].get_data("Oz", tmin=0).mean(axis=0)[0, :1024]
    amplitude = abs(np.fft.rfft(mean)) / 512
    beside = amplitude[[43, 44, 45, 46, 50, 51, 52, 53]]  # xstart=2, xend=5
    subtracted = amplitude[48] - beside.mean()
    letswave = [subtracted, subtracted / beside.std(ddof=1)]
    ours = names["table"].query(at_12_hz)[["corrected", "z"]].to_numpy()[0]
    np.testing.assert_allclose(ours, letswave, rtol=0.02)  # ours also fits a drift


@pytest.mark.parametrize(
    "page", sorted(set(filter(commands, PAGES | TUTORIALS)) - {RECIPE})
)
def test_commands(page, request, tmp_path, monkeypatch, capsys):
    for words in commands(page):
        # A folder such as /srv/eeg is not the test's to write.
        words = [word.lstrip("/") for word in words]
        args = make_parser().parse_args(words)
        with monkeypatch.context() as patch:
            if words[0] == "fetch" and args.dataset:
                patch.setattr(download, "REGISTRIES", download.REGISTRIES)
                files = hosted_files(args.dataset, tmp_path)
                request.getfixturevalue("publish")(args.dataset, *files)
            elif getattr(args, "dataset", None):
                request.getfixturevalue("kalunga_mirror")
            elif words[0] != "design":
                write_inputs(args)
            if words[0] == "online":
                session = "mne_ssvep.commands._session"
                patch.setattr(
                    f"{session}.LslStream", mock.Mock(return_value=Stream(args))
                )
                patch.setattr(f"{session}.MarkerOutlet", mock.Mock())
                patch.setattr(f"{session}.paced", lambda packets, rate: packets)
            if words[0] == "present":
                show_nothing(patch)
            status = main(words)
        printed = "".join(capsys.readouterr())
        assert status == 0, printed
        assert re.search(SUCCESS[words[0]], printed), printed
        if not getattr(args, "dataset", None):
            assert "mne-ssvep: warning" not in printed
        for report in Path().glob("*.html"):  # the next command may take that name
            report.unlink()


def test_the_offline_path_fetches_nothing():
    header = (ROOT / "tutorials" / "GALLERY_HEADER.rst").read_text("utf-8")
    [path] = re.findall(r"(?s)\*\*The offline path\*\*.*?\n\n", header)
    sources = [file.read_text("utf-8") for file in TUTORIALS.values()]
    labels = re.findall(r":ref:`(.*?)`", path)
    assert labels
    for label in labels:
        [source] = (text for text in sources if f".. _{label}:" in text)
        assert "datasets" not in source


def test_the_citation_describes_this_release():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = (ROOT / "CITATION.cff").read_text("utf-8").splitlines()
    facts = {"title": "name", "version": "version", "license": "license"}
    assert {f"{key}: {project[name]}" for key, name in facts.items()} <= set(lines)
