import re
import tomllib

import mne

import mne_ssvep
from mne_ssvep.commands import main, versions
from tests.manual import ROOT


def printed(capsys):
    assert main(["versions"]) == 0
    return dict(line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines())


def test_every_dependency_of_a_user_is_listed(capsys):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    needed = project["dependencies"]
    for extra, added in project["optional-dependencies"].items():
        needed += [] if extra in ("doc", "lint", "test") else added
    found = printed(capsys)
    names = {re.match(r"[\w-]+", requirement)[0] for requirement in needed}
    assert set(found) == {*names, "Python", "System"}
    assert found["mne"] == mne.__version__
    assert found["mne-ssvep"] == mne_ssvep.__version__ == project["version"]


def test_an_absent_package_is_named(capsys, monkeypatch):
    monkeypatch.setattr(versions, "REQUIRED", ["absent-need"])
    monkeypatch.setattr(versions, "OPTIONAL", ["absent-extra"])
    found = printed(capsys)
    assert (found["absent-need"], found["absent-extra"]) == ("MISSING", "not installed")
