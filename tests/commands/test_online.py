import json
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import groupby

import mne
import numpy as np
import pytest

import mne_ssvep
from mne_ssvep import CCA, simulate_raw
from mne_ssvep.commands import main
from mne_ssvep.online import DynamicStopping, confine_lsl, decode_raw
from tests.decoders.contract import FREQS, clean, make
from tests.manual_files import WRITERS
from tests.online.amplifier import Amplifier, local_lsl, unique, wait_until
from tests.online.streams import SFREQ, flicker

REPLAY = "online --replay a_raw.fif --speed inf --no-outlet"
FLICKERS = "--freqs low=8 mid=11 high=15"


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    flicker().save(folder / "a_raw.fif", fmt="double")
    CCA(FREQS, tmax=1.0).fit(clean()).save(folder / "cca.h5")
    return folder


@pytest.fixture(autouse=True)
def _confined_in_a_folder(inputs, tmp_path, monkeypatch):
    confine_lsl()
    monkeypatch.chdir(tmp_path)
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)


def run(words):
    return main(words.split())


def records(path, key="scores"):
    """Return the log's whole lines that have this key."""
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [record for record in map(json.loads, lines) if key in record]


def assert_same_decisions(logged, result):
    assert [record["label"] for record in logged] == result.predicted.tolist()
    np.testing.assert_allclose([record["time"] for record in logged], result.times)
    scores = [[record["scores"][name] for name in result.labels] for record in logged]
    np.testing.assert_allclose(scores, result.scores, rtol=1e-6, atol=1e-9)


def test_replay_with_a_saved_decoder(tmp_path, capsys):
    raw = flicker()
    raw.annotations.append(10, 0.5, "BAD_cable")
    raw.save("a_raw.fif", fmt="double", overwrite=True)
    assert (
        run(f"{REPLAY} --decoder cca.h5 --threshold 0.8 --dwell 2 --log a.jsonl") == 0
    )
    decoder = mne_ssvep.read_decoder("cca.h5")
    result = decode_raw(raw, decoder, threshold=0.8, dwell=2)
    assert_same_decisions(records(tmp_path / "a.jsonl"), result)
    out, err = capsys.readouterr()
    shown = [line.split()[-1] for line in out.splitlines()]
    assert shown[::2] == result.selections["label"].tolist()
    assert set(shown[1::2]) == {"idle"}
    assert (
        "bad span at 10.00 s" in err
        and len(records(tmp_path / "a.jsonl", "message")) == 2
    )


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--method CCA --false-per-minute 0.1",
        "--rest 12",
        "--dwell 10",
        "--method cca --tmax 1 --rest 12 --dwell 8",
        "--markers --tmin 0.2",
        "--markers --tmin 0.2 --error-rate 0.01",
        "--markers --onsets low mid high --error-rate 0.001 --tmin 0.2",
    ],
)
def test_replay_with_freqs(options, capsys):
    raw = simulate_raw(FREQS, n_trials=1, duration=3, baseline=12, snr=3, rng=0)
    raw.save("a_raw.fif", overwrite=True)
    assert run(f"{REPLAY} {FLICKERS} {options} --log -") == 0
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    selected = [line["label"] for line in lines if line["selected"]]
    assert selected == list(raw.annotations.description)


def test_a_stimulus_table_and_stopping_without_markers(tmp_path, capsys):
    (tmp_path / "s.csv").write_text("label;frequency\nlow;8\nmid;11,0\nhigh;15 Hz\n")
    assert run(f"{REPLAY} --stimuli s.csv --error-rate 0.001 --tmin 0.5") == 0
    assert set(capsys.readouterr().out.split()[2::3]) >= set(FREQS)


def test_replay_with_a_saved_stopping_rule(tmp_path, capsys):
    trca = make(mne_ssvep.TRCA, n_bands=1)
    stopping, raw = DynamicStopping(trca, step=0.5).fit(clean()), flicker()
    stopping.save("stop.h5")
    for option, rate in (("", 0.05), ("--error-rate 1e-9", 1e-9)):
        words = f"--decoder stop.h5 --markers {option} --log a.jsonl --overwrite"
        assert run(f"{REPLAY} {words}") == 0
        stopping.set_params(error_rate=rate).start(markers=True)
        expected = stopping.push(raw.get_data(), raw.annotations.onset)
        logged = [(one["time"], one["label"]) for one in records(tmp_path / "a.jsonl")]
        assert logged == [(one.time, one.label) for one in expected] and logged
    assert run(f"{REPLAY} --decoder stop.h5 --markers --refractory 1") != 0
    assert "holds a DynamicStopping" in capsys.readouterr().err


@pytest.mark.parametrize("options", ["", "--error-rate 0.01 --step 0.5"])
def test_with_a_prior_the_first_trial_is_decided(options, tmp_path, capsys):
    make(mne_ssvep.HarmonicMixture).fit(clean()).as_prior().save("prior.h5")
    words = f"{REPLAY} {FLICKERS} --prior prior.h5 --markers --tmin 0.2 --tmax 1.7"
    assert run(f"{words} {options} --log a.jsonl") == 0
    labels = [record["label"] for record in records(tmp_path / "a.jsonl")]
    assert labels == list(flicker().annotations.description)
    for mistake in ("--method CCA", "--log prior.h5 --overwrite"):
        assert run(f"{words} {mistake}") != 0
        assert "--prior" in capsys.readouterr().err


def test_replay_keeps_the_pace_and_works_without_lsl(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "mne_lsl.lsl", None)
    began = time.monotonic()
    assert run("online --replay a_raw.fif --decoder cca.h5 --duration 2 --speed 4") == 0
    assert time.monotonic() - began >= 0.5
    err = capsys.readouterr().err
    assert "pip install" in err and "after 10 decisions" in err


@pytest.mark.skipif(sys.platform == "win32", reason="sends signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_however_it_ends_the_log_and_the_record_are_whole(name, tmp_path):
    options = "--decoder cca.h5 --step 0.05"
    words = (
        f"-m mne_ssvep {REPLAY} {options} --speed 4 --log a.jsonl --record b_raw.fif"
    )
    log = tmp_path / "a.jsonl"
    with subprocess.Popen(
        [sys.executable, *words.split()],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job inherits SIGINT ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_until(lambda: any(record["time"] > 4 for record in records(log)))
            process.send_signal(getattr(signal, name))
            err = process.communicate(timeout=30)[1]
        finally:
            process.kill()
    if name != "SIGKILL":
        assert process.returncode == 0 and "Ended after" in err
    assert log.read_text().endswith("}\n") and "Traceback" not in err
    kept, raw = mne.io.read_raw_fif("b_raw.fif"), flicker()
    assert records(log)[-1]["time"] - 0.3 < kept.times[-1] < 25
    np.testing.assert_array_equal(kept.get_data(), raw.get_data(stop=kept.n_times))
    first = raw.annotations.description[0]
    assert kept.annotations.description[:2].tolist() == [first, f"decision.{first}"]


def test_a_gap_nan_and_a_lost_stream(tmp_path):
    raw, log = flicker(), tmp_path / "a.jsonl"
    data, amplifier = raw.get_data(), Amplifier(raw.info)
    data[:, 8 * SFREQ] = np.nan
    words = f"online --stream {amplifier.name} --decoder cca.h5 --step 0.25 --no-outlet"
    words += " --dwell 1 --record b_raw.fif"
    with ThreadPoolExecutor() as pool:
        status = pool.submit(run, f"{words} --duration 20 --log a.jsonl")
        try:
            amplifier.send(data, 0, 4 * SFREQ)
            amplifier.send(data, 4 * SFREQ + 2, 12 * SFREQ)
            wait_until(lambda: any(record["time"] == 12 for record in records(log)))
            amplifier.switch_off()
            wait_until(lambda: "is lost" in log.read_text())
        finally:
            amplifier.switch_on()
            amplifier.send(data, 15 * SFREQ, 20 * SFREQ)
        assert status.result(60) == 0
    raw.annotations.append([4, 8, 12], [2 / SFREQ, 0, 3], "BAD_")
    decoder = mne_ssvep.read_decoder("cca.h5")
    before = [record for record in records(log) if record["time"] <= 12]
    assert_same_decisions(
        before, decode_raw(raw.copy().crop(0, 12), decoder, step=0.25)
    )
    # A new connection measures the clocks anew, which can shift it by a few samples.
    after, offline = records(log)[len(before) :], decode_raw(raw, decoder, step=0.25)
    assert len(after) >= 16 and after[0]["time"] >= 16
    nearest = [abs(offline.times - record["time"]).argmin() for record in after]
    assert np.mean(offline.predicted[nearest] == [r["label"] for r in after]) >= 0.8
    said = [record["message"] for record in records(log, "message")]
    said = [text for text in said if not text.startswith(("Nothing", "CCA has no"))]
    expected = ["2 samples", "good again", "NaN", "good again", "lost", "back", "good"]
    assert all(part in text for part, text in zip(expected, said, strict=True))
    assert_replayed_alike("--decoder cca.h5 --step 0.25 --dwell 1", tmp_path)


def assert_replayed_alike(options, folder):
    """A replay of b_raw.fif gives the decisions of a.jsonl."""
    assert run(f"{REPLAY} {options} --replay b_raw.fif --log b.jsonl") == 0
    live, again = (records(folder / name) for name in ("a.jsonl", "b.jsonl"))
    assert live
    for one, other in zip(live, again, strict=True):
        assert one == other | {"scores": pytest.approx(other["scores"], rel=1e-6)}


def test_the_application_gets_idle_and_a_heartbeat():
    raw, outlet = flicker(), unique("out")
    amplifier, heard = Amplifier(raw.info), {"": [], "-state": []}
    words = f"online --stream {amplifier.name} --decoder cca.h5 --outlet {outlet}"

    def last_state():
        for name, inlet in inlets.items():
            with suppress(RuntimeError):  # the outlet is gone
                heard[name] += [text for (text,) in inlet.pull_chunk()[0]]
        return json.loads(heard["-state"][-1])["state"] if heard["-state"] else None

    with ThreadPoolExecutor() as pool:
        status, lsl = pool.submit(run, f"{words} --duration 9"), amplifier.lsl
        try:
            inlets = {
                name: lsl.StreamInlet(lsl.resolve_streams(30, name=outlet + name)[0])
                for name in heard
            }
            for inlet in inlets.values():
                inlet.open_stream(10)
            amplifier.send(raw.get_data(), 0, 4 * SFREQ)  # it stops in a trial
            wait_until(lambda: last_state() == "fault" and len(heard[""]) > 1)
            wait_until(lambda: last_state() and heard[""][-1] == "idle")
            n_beats = len(heard["-state"])
            wait_until(lambda: last_state() and len(heard["-state"]) > n_beats + 2)
        finally:
            amplifier.send(raw.get_data(), 4 * SFREQ, 9 * SFREQ)
        wait_until(lambda: last_state() == "ended" and heard[""][-1] == "idle")
        assert status.result(60) == 0
    first, second = raw.annotations.description[:2]
    changes = [label for label, _ in groupby(heard[""])]
    assert changes[-4:] == [first, "idle", second, "idle"]
    states = [json.loads(text) for text in heard["-state"]]
    assert {k["label"] for k in states if k["state"] != "selected"} == {"idle"}
    assert states[-1]["selections"] == 2


def test_a_replay_learns_where_the_session_did(tmp_path, monkeypatch, capsys):
    """The session's first update is held back until three trials are decided."""
    make(mne_ssvep.HarmonicMixture).fit(clean()).as_prior().save("prior.h5")
    options = f"{FLICKERS} --prior prior.h5 --markers --tmin 0.2 --tmax 1.7"
    fit, log = mne_ssvep.HarmonicMixture.fit, tmp_path / "a.jsonl"

    def slow_fit(decoder, epochs):
        wait_until(lambda: len(records(log)) >= 3)
        return fit(decoder, epochs)

    with monkeypatch.context() as patch:
        patch.setattr(mne_ssvep.HarmonicMixture, "fit", slow_fit)
        assert run(f"{REPLAY} {options} --speed 12 --record b_raw.fif --log {log}") == 0
    notes = mne.io.read_raw_fif("b_raw.fif").annotations
    updates = notes.onset[notes.description == "decoder.update"]
    assert updates[0] > records(log)[2]["time"]
    assert_replayed_alike(options, tmp_path)


def test_it_says_when_it_falls_behind(capsys, monkeypatch):
    monkeypatch.setattr("mne_ssvep.online.outputs.BEHIND_SECONDS", 0)
    assert run(f"{REPLAY} --decoder cca.h5 --duration 3") == 0
    assert "behind" not in capsys.readouterr().err
    assert run(f"{REPLAY} --decoder cca.h5 --duration 3 --speed 1e6") == 0
    assert capsys.readouterr().err.count("s behind the stream") == 1


@pytest.mark.parametrize("suffix", [".csv", ".xdf"])
def test_replay_reads_what_report_reads(suffix, tmp_path, capsys):
    raw = simulate_raw(FREQS, n_trials=1, duration=3, baseline=8, snr=3, rng=0)
    WRITERS[suffix](raw, tmp_path / f"a{suffix}")
    assert run(f"{REPLAY} {FLICKERS} --replay a{suffix} --picks 5 Oz O2") == 0
    assert capsys.readouterr().out.split()[2::6] == list(raw.annotations.description)


def test_a_decoder_that_cannot_idle_says_so(capsys):
    assert run(f"{REPLAY} --decoder cca.h5 --dwell 3 --duration 2") == 0
    assert "CCA has no model of rest" in capsys.readouterr().err


@pytest.mark.parametrize(("name", "start"), [("a_raw.fif", 0), ("a.csv", 25)])
def test_an_electrode_that_holds_nan(name, start, tmp_path, capsys):
    raw = simulate_raw(FREQS, n_trials=1, duration=3, baseline=8, snr=3, rng=0)
    raw["PO3", start * SFREQ :] = np.nan
    WRITERS[(tmp_path / name).suffix](raw, tmp_path / name)
    assert run(f"{REPLAY} {FLICKERS} --replay {name}") == 0
    out, err = capsys.readouterr()
    assert out.split()[2::6] == list(raw.annotations.description)
    assert "'PO3' holds NaN" in err or "bad channels 'PO3'" in err


def test_lsl_markers_drive_a_decoder_that_needs_the_phase(tmp_path):
    raw, decoder = flicker(), make(mne_ssvep.TRCA).fit(clean())
    decoder.save("trca.h5")
    amplifier, name = Amplifier(raw.info), unique("trials")
    lsl = amplifier.lsl
    markers = lsl.StreamOutlet(lsl.StreamInfo(name, "Markers", 1, 0, "string", name))
    words = f"online --stream {amplifier.name} --markers {name} --onsets go --no-outlet"
    with ThreadPoolExecutor() as pool:
        status = pool.submit(
            run, f"{words} --decoder trca.h5 --duration 30 --log a.jsonl"
        )
        try:
            assert markers.wait_for_consumers(30)
            for onset in raw.annotations.onset:
                markers.push_sample(["cue"], amplifier.origin + onset - 1)
                markers.push_sample(["go"], amplifier.origin + onset)
        finally:
            amplifier.send(raw.get_data(), 0, raw.n_times)
        assert status.result(60) == 0
    assert_same_decisions(records(tmp_path / "a.jsonl"), decode_raw(raw, decoder))


def test_a_stream_that_is_not_there(capsys):
    local_lsl()
    assert run(f"online --stream {unique('none')} --timeout 0.1 --freqs 12 15") == 1
    assert "--replay" in capsys.readouterr().err


def test_confining_too_late_is_refused(monkeypatch):
    local_lsl()
    monkeypatch.delenv("LSLAPICFG")
    with pytest.raises(RuntimeError, match="loaded already"):
        confine_lsl()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "--freqs"),
        ("--freqs 8 --decoder cca.h5", "own settings"),
        ("--freqs 8 200", "Nyquist"),
        ("--freqs 8 11 --method TRCA", "--decoder"),
        ("--freqs 8 11 --method HarmonicMixture", "learns the response from trials"),
        ("--freqs 8 11 --tmax 100", "stream ended"),
        ("--freqs 8 11 --tmin 2 --tmax 1", "tmax"),
        ("--freqs 8 11 --rest 4", "at least 7 s"),
        ("--freqs 8 11 --error-rate 5", "fraction"),
        ("--freqs 8 11 --error-rate 0.1 --dwell 3", "cannot go with"),
        ("--freqs 8 11 --error-rate 0.1 --method CCA", "probabilities"),
        ("--freqs 8 11 --markers", "--onsets"),
        ("--freqs 8 11 --markers name", "no name"),
        ("--freqs 8 11 --onsets go", "needs --markers"),
        ("--freqs 8 11 --false-per-minute 0", "above 0"),
        ("--freqs 8 11 --false-per-minute 1 --dwell 3", "cannot go with"),
        ("--freqs 8 11 --record a.edf", "writes FIF"),
        ("--freqs 8 11 --record a_raw.fif", "--overwrite"),
        ("--freqs 8 11 --record a_raw.fif --overwrite", "choose another"),
        ("--freqs 8 11 --speed 0", "--speed"),
        ("--freqs 8 11 --step nan", "finite"),
        ("--freqs 8 11 --replay no_raw.fif", "no_raw.fif"),
        ("--freqs 8 11 --replay a-epo.fif", "raw recording"),
        ("--decoder a_raw.fif", "not a decoder"),
        ("--decoder trca.h5", "--markers"),
        ("--decoder cca.h5 --log cca.h5", "--overwrite"),
        ("--decoder cca.h5 --log a_raw.fif --overwrite", "choose another"),
    ],
)
def test_a_mistake_gets_one_line_and_no_log(words, message, tmp_path, capsys):
    clean()[:1].save("a-epo.fif")
    if "trca" in words:
        make(mne_ssvep.TRCA).fit(clean()).save("trca.h5")
    assert run(f"{REPLAY} --log a.jsonl {words}") == 1
    last = capsys.readouterr().err.splitlines()[-1]
    assert last.startswith("mne-ssvep: error:") and message in last
    assert not (tmp_path / "a.jsonl").exists()
