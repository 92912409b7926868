import numpy as np
import pandas as pd
import pytest

from mne_ssvep import simulate_epochs
from mne_ssvep.commands import main
from mne_ssvep.io.tables.stimuli import read_stimuli
from mne_ssvep.stimuli import (
    choose_frequencies,
    frame_luminance,
    predict_accuracy,
    required_duration,
)
from tests.report.conftest import undrawn as undrawn


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch, undrawn):
    monkeypatch.chdir(tmp_path)


def design(words):
    return main(["design", *words.split()])


def test_report_decodes_a_recording_by_the_designed_table(capsys):
    assert design("3 --labels =up 2 é --phase-step 90 --out s.tsv") == 0
    freqs = dict(zip(["=up", "2", "é"], choose_frequencies(3), strict=True))
    phases = dict(zip(freqs, np.deg2rad([0, 90, 180]), strict=True))
    epochs = simulate_epochs(freqs, phases=phases, n_trials=3, snr=5, duration=2, rng=0)
    epochs.save("a-epo.fif", verbose="error")
    found, found_phases = read_stimuli("s.tsv", epochs.event_id)
    assert found == freqs and found_phases == pytest.approx(phases)
    words = "report a-epo.fif --stimuli s.tsv --method CCA --compare"
    assert main(words.split()) == 0
    assert "9 of 9 epochs" in capsys.readouterr().out


def test_the_options_reach_the_choice_and_the_frames():
    options = "--band 7 20 --grid frames --refresh-rate 144 --sfreq 500 --duration 2"
    assert (
        design(f"4 {options} --line-freq 50 --out s.csv --frames f.csv --trial 3") == 0
    )
    settings = {"refresh_rate": 144, "sfreq": 500, "duration": 2, "line_freq": 50}
    expected = choose_frequencies(4, (7, 20), grid="frames", **settings)
    table = pd.read_csv("s.csv")
    assert list(table.columns) == ["label", "frequency", "phase_deg"]
    np.testing.assert_allclose(table["frequency"], expected)
    square = frame_luminance(
        expected[0], refresh_rate=144, duration=3, waveform="square"
    )
    np.testing.assert_array_equal(pd.read_csv("f.csv")[table["label"][0]], square)


def test_it_prints_the_prediction_and_writes_nothing_unasked(tmp_path, capsys):
    assert (
        design("--freqs a=10 b=20 c=rest --snr -18 --n-channels 2 --accuracy 0.8") == 0
    )
    printed = capsys.readouterr()
    settings = {"n_channels": 2, "line_freq": "auto"}
    assert f"{100 * predict_accuracy([10, 20], -18, 1, **settings):.1f}" in printed.out
    assert f"{required_duration([10, 20], -18, 0.8, **settings):.2f} s" in printed.out
    assert "Harmonic 3 of b is at 60 Hz, on the mains" in printed.err
    assert not list(tmp_path.iterdir())


def test_one_stimulus_and_overwriting(tmp_path, capsys):
    (tmp_path / "f.csv").write_text("mine")
    assert design("1 --out s.csv --frames f.csv") == 1
    assert "--overwrite" in capsys.readouterr().err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "f.csv": "mine"
    }
    assert design("1 --out s.csv --frames f.csv --overwrite") == 0
    assert len(pd.read_csv("f.csv")) == 300


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("0", "at least 1"),
        ("9 --grid frames", "holds 4"),
        ("4 --band 8 40", "at most 30 Hz"),
        ("--freqs 12 45", "at most 30 Hz"),
        ("--freqs 12 12", "twice"),
        ("--freqs 20 --sfreq 32", "Nyquist"),
        ("--freqs 12 15 --band 8 16", "not for --freqs"),
        ("2 --labels a a", "2 different labels"),
        ("2 --snr -15 --accuracy 90", "fraction"),
        ("2 --snr nan", "finite"),
        ("2 --phase-step inf", "finite"),
        ("2 --snr -15 --frames s.csv", "two files"),
        ("2 --frames f.txt", ".csv"),
    ],
)
def test_a_mistake_gets_one_line_and_no_file(words, message, tmp_path, capsys):
    assert design(f"{words} --out s.csv") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("mne-ssvep: error:") and message in line
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("words", ["", "3 --freqs 8 9", "3 --line-freq eu"])
def test_wrong_usage(words):
    with pytest.raises(SystemExit, match="2"):
        design(words)
