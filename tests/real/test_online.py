"""Live decoding of real EEG."""

import json
from concurrent.futures import ThreadPoolExecutor

import mne
import numpy as np
import pytest

import mne_ssvep
from benchmarks.online import stopping_figures
from mne_ssvep.commands import main
from mne_ssvep.online import DynamicStopping, SlidingDecoder, decode_raw
from tests.online.amplifier import Amplifier
from tests.recordings import KALUNGA_EVENTS, kalunga_files, load

pytestmark = pytest.mark.usefixtures("real_data")


def kalunga(index, method="HarmonicGLRT"):
    """Return a recording, its truth, and a decoder from the subject's other one."""
    file, events = kalunga_files()[index]
    other = load("kalunga", rest=True)[index ^ 1]
    decoder = getattr(mne_ssvep, method)(other.freqs, tmin=2, tmax=4)
    truth = {"events": mne.read_events(events), "event_id": KALUNGA_EVENTS}
    raw = mne.io.read_raw_fif(file, preload=True, verbose="error")
    return raw, truth, decoder.fit(other.shuffled())


def test_through_lsl(tmp_path):
    raw, _, decoder = kalunga(2)
    decoder.save(tmp_path / "glrt.h5")
    result = decode_raw(raw.crop(100, 160), decoder, step=0.5, false_per_minute=0.5)
    amplifier, log = Amplifier(raw.info), tmp_path / "a.jsonl"
    words = f"online --local --stream {amplifier.name} --step 0.5 --duration 60"
    words += f" --no-outlet --decoder {tmp_path / 'glrt.h5'} --log {log}"
    with ThreadPoolExecutor() as pool:
        status = pool.submit(main, words.split())
        amplifier.send(raw.get_data(), 0, raw.n_times)
        assert status.result(60) == 0
    lines = [k for k in map(json.loads, log.read_text().splitlines()) if "time" in k]
    assert [line["label"] for line in lines] == result.predicted.tolist()
    assert len(result.selections) > 5


def test_a_loose_electrode_is_named_and_costs_few_hits():
    raw, truth, decoder = kalunga(3)
    settings = {"step": 0.25, "false_per_minute": 0.5} | truth
    data, said = raw.get_data(), []
    SlidingDecoder(decoder, raw.info, step=1, on_message=said.append).push(data)
    assert not [text for text in said if "electrode" in text]
    noise = np.random.default_rng(0).normal(size=raw.n_times - 2560)
    data[5, 2560:] = 10 * data[5].std() * noise
    loose = mne.io.RawArray(data, raw.info, raw.first_samp)
    hits = [decode_raw(one, decoder, **settings).hits for one in (raw, loose)]
    assert hits[1] >= hits[0] - 1 >= 21


def test_mains_hum_makes_no_electrode_fail(real_data):
    """Three electrodes of this recording hold ten times the hum of the others."""
    raw = mne_ssvep.io.read_raw(real_data / "as-saved/xdf-json/sub01_S001_eeg.xdf")
    decoder = mne_ssvep.HarmonicGLRT([8.57, 10, 12, 15], tmax=2)
    live = SlidingDecoder(decoder, raw.info, step=1, rest=raw.copy().crop(0, 10))
    assert not any(decision.bad_channels for decision in live.push(raw.get_data()))


@pytest.mark.filterwarnings("ignore:Spikes or jumps.*stays as published")
@pytest.mark.parametrize("method", ["HarmonicGLRT", "CCA"])
def test_the_rate_of_false_selections_holds_at_rest(method):
    n_false = minutes = 0
    for index in range(0, 12, 2):
        raw, truth, decoder = kalunga(index, method)
        events = truth["events"]
        end = (events[events[:, 2] != 1][0, 0] - raw.first_samp) / raw.info["sfreq"]
        result = decode_raw(raw.crop(0, end), decoder, step=0.25, false_per_minute=1)
        n_false, minutes = n_false + len(result.selections), minutes + end / 60
    assert n_false <= minutes + 2 * np.sqrt(minutes)  # as a Poisson count scatters


def test_the_mixture_is_not_sure_of_short_windows():
    recording = load("nakanishi")[2]
    mixture = mne_ssvep.HarmonicMixture(**recording.settings(1.0))
    stopping = DynamicStopping(mixture, step=0.2)
    labels, seconds = stopping.fit_predict_stop(recording.shuffled())
    assert np.mean(labels != recording.truth) <= 0.1 and seconds.mean() < 0.9


@pytest.mark.parametrize(
    ("name", "step", "gain"),
    [("nakanishi", 0.3, 1.15), ("kalunga", 0.5, 1.15), ("muse", 0.25, 0.95)],
)
def test_stopping_beats_the_best_fixed_window(name, step, gain):
    (row,) = stopping_figures(name, "HarmonicGLRT", [0.05], step)
    assert row["gain"] >= gain


@pytest.mark.parametrize("name", ["cyton", "openvep"])
def test_stopping_keeps_its_promise_on_a_weak_response(name):
    (row,) = stopping_figures(name, "HarmonicGLRT", [0.05], step=0.3)
    assert row["n_early_errors"] <= 0.05 * row["n_early"] + 2
