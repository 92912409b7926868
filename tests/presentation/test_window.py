"""``present`` on a virtual display, whose pixels are read back."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import mne
import numpy as np
import pandas as pd
import pytest

from mne_ssvep.commands import main
from tests.manual import commands
from tests.online.amplifier import local_lsl, unique
from tests.presentation.display import virtual_display
from tests.report.conftest import undrawn as undrawn

# In the pictures, which keep every fourth pixel: a point of each of four targets that
# no letter covers, and one of the photodiode's patch.
TARGETS, PATCH = ([14, 14, 41, 41], [20, 60, 20, 60]), (2, 2)


@contextmanager
def presenting(folder, words, **variables):
    local_lsl()
    pytest.importorskip("pyglet")
    call = [sys.executable, "-m", "tests.presentation.display", folder, *words]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with (
        virtual_display(folder) as env,
        subprocess.Popen(call, env=env | variables, cwd=folder, **pipes) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


def test_the_manuals_recipe(tmp_path, monkeypatch, capsys, undrawn):
    monkeypatch.chdir(tmp_path)
    design, online, present, report = commands("start_live.rst")
    assert main(design) == 0
    # A shorter session, with streams that no other test can take for its own.
    trials, decisions = unique("trials"), unique("decisions")
    present += f"--outlet {trials} --feedback {decisions} --no-vsync --blocks 1".split()
    shorter = "--snr 0 --seed 0 --photodiode --log f.csv"
    present += shorter.split()
    online += f"--outlet {decisions} --stream {trials}-eeg".split()
    online += f"--record-markers {trials} --log live.jsonl --duration 90".split()
    with presenting(tmp_path, present) as process, ThreadPoolExecutor() as pool:
        status = pool.submit(main, online)
        while not (status.done() or (tmp_path / "session_raw.fif").exists()):
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.1)
        (tmp_path / "go").touch()
        printed = process.communicate(timeout=120)[0]
        assert process.returncode == 0 and status.result(60) == 0, printed
    assert "1 in 4,000" in printed and "Showed 4 trials" in printed

    seen, flips = np.load("seen.npz"), pd.read_csv("f.csv")
    table, images = pd.read_csv("stimuli.csv"), seen["images"].astype(int)
    assert np.all(images[: seen["pressed"][0]] == images[0]) and images[0].any()
    assert np.all(images[..., 0] <= images[..., 1:].min(axis=-1))  # nothing is red
    shown = images[np.searchsorted(seen["times"], flips["time"] - 1e-6), ..., 1]
    light = (1 + np.sin(np.outer(flips["frame"], table["frequency"]) * np.pi / 30)) / 2
    np.testing.assert_allclose(shown[:, *TARGETS], 255 * light ** (1 / 2.2), atol=0.51)
    cued = [table["label"].tolist().index(label) for label in flips["label"]]
    np.testing.assert_array_equal(
        shown[:, *PATCH], shown[:, *TARGETS][np.arange(len(cued)), cued]
    )
    assert np.any((images[..., 1] == 200) & (images[..., 2] == 0))  # the feedback

    notes = mne.io.read_raw_fif("session_raw.fif").annotations
    marked = notes[np.isin(notes.description, table["label"])]
    firsts = flips.groupby("trial").first()
    assert marked.description.tolist() == firsts["label"].tolist()
    np.testing.assert_allclose(
        np.diff(marked.onset), np.diff(firsts["time"]), atol=0.006
    )

    def decided(name):
        lines = map(json.loads, (tmp_path / name).read_text().splitlines())
        return [(k["time"], k["label"], k["selected"]) for k in lines if "time" in k]

    selected = [label for _, label, is_new in decided("live.jsonl") if is_new]
    assert selected == firsts["label"].tolist()
    replay = "online --stimuli stimuli.csv --replay session_raw.fif --speed inf"
    assert main([*replay.split(), "--no-outlet", "--log", "again.jsonl"]) == 0
    assert decided("again.jsonl") == decided("live.jsonl")
    assert main(report) == 0
    assert "in 4 of 4 epochs" in " ".join(capsys.readouterr().out.split())
    assert (tmp_path / "ssvep-report.html").exists()


def test_one_key_stops_the_flicker(tmp_path):
    (tmp_path / "go").touch()
    words = f"present --freqs 8 9 11 13 --free --no-vsync --outlet {unique('trials')}"
    words += f" --feedback {unique('none')} --contrast 0.5 --gamma 1"
    with presenting(tmp_path, words.split(), STOP_AFTER="220") as process:
        assert process.wait(60) == 0, process.stdout.read()
    seen = np.load(tmp_path / "seen.npz")
    greys, stop = seen["images"][:, *TARGETS, 1], seen["pressed"][1]
    before = greys[stop - 25 : stop]
    assert 64 <= before.min() < 70 and 185 < before.max() <= 191
    assert not greys[stop + 1 :].any()


def test_a_screen_without_a_vertical_sync_is_refused(tmp_path):
    words = f"present --freqs 8 9 --outlet {unique('trials')}"
    with presenting(tmp_path, words.split()) as process:
        printed = process.communicate(timeout=60)[0]
    assert process.returncode == 1 and "no steady vertical sync" in printed
