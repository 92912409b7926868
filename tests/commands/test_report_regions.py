"""``mne-ssvep report --rois`` takes regions as ``mne-ssvep group`` does."""

import pytest

from mne_ssvep import simulate_epochs, tagging
from mne_ssvep.commands import main
from mne_ssvep.report import assemble
from mne_ssvep.report.methods import repeating_code


@pytest.fixture
def epochs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    epochs = simulate_epochs([12, 17], n_trials=4, duration=2, snr=0, rng=0)
    epochs.save("a-epo.fif", fmt="double", verbose="error")
    return epochs


@pytest.fixture
def analyses(monkeypatch):
    kept = []
    monkeypatch.setattr(assemble, "_SECTIONS", {"": lambda _, one: kept.append(one)})
    return kept


def report(options):
    return main(["report", "--at", "12", "17", "--tmax", "2", *options.split()])


@pytest.mark.parametrize("average", ["signal", "amplitude"])
def test_the_regions_are_those_of_python(epochs, analyses, capsys, average):
    regions = "back=o1,Oz,O2 contra@12=O2 contra@17Hz=O1"
    assert report(f"--roi-average {average} --rois {regions} a-epo.fif") == 0
    assert "In the region contra" in capsys.readouterr().out

    rois = {"back": ["O1", "Oz", "O2"], "contra": {12.0: ["O2"], 17.0: ["O1"]}}
    expected = tagging.sum_harmonics(
        epochs, at=[12, 17], tmax=2, rois=rois, roi_average=average
    )
    found = analyses[0].responses.regions.to_data_frame(summed=True)
    assert found["channel"].tolist() == expected["channel"].tolist()
    assert found["snr"].to_numpy() == pytest.approx(expected["snr"].to_numpy())
    assert f"rois={rois!r}" in repeating_code(analyses[0])


def test_regions_go_with_decoding(epochs, analyses, capsys):
    words = "report a-epo.fif --method CCA --compare none --rois back=O1,O2 --bads O1"
    assert main(words.split()) == 0
    assert "In the region back" in capsys.readouterr().out
    assert analyses[0].responses.regions.settings["rois"] == {"back": {None: ["O2"]}}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--rois O1,O2", "write each as NAME=CHANNEL,CHANNEL"),
        ("--rois a=O1 a=O2", "names 'a' twice"),
        ("--rois a=O1 a@12=O2", "both with a tag and without"),
        ("--rois a@left=O1", "no frequency"),
        ("--rois a=O1,Q9", "In the region 'a'"),
        ("--roi-average signal", "needs --rois"),
    ],
)
def test_a_mistake_is_named(epochs, analyses, capsys, options, message):
    assert main(["report", "a-epo.fif", "--at", "12", *options.split()]) == 1
    assert message in capsys.readouterr().err
