"""``LslStream`` on a stand-in for the inlet; no stream is opened."""

from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest

from mne_ssvep.io import read_raw
from mne_ssvep.online import lsl
from tests.io.xdf import Stream, write_xdf
from tests.online.amplifier import local_lsl
from tests.online.test_clock import SFREQ, sent


def stream_of(monkeypatch, chunks=(), stype="EEG", types=None, units=None, names=None):
    n_channels, chunks = len(types or units or "ab"), iter(chunks)
    inlet = SimpleNamespace(
        name="amplifier",
        is_lost=False,
        pull=lambda: next(chunks),
        description=SimpleNamespace(
            n_channels=n_channels,
            sfreq=SFREQ,
            stype=stype,
            get_channel_names=lambda: names,
            get_channel_types=lambda: types,
            get_channel_units=lambda: units,
        ),
    )
    monkeypatch.setattr(lsl, "_find", lambda *_, **__: None)
    monkeypatch.setattr(lsl, "_Inlet", lambda _: inlet)
    monkeypatch.setattr(lsl, "MarkerInlet", lambda *_: SimpleNamespace(pull=list))
    return lsl.LslStream(None, 1, print)


@pytest.mark.parametrize(
    ("stype", "types", "expected"),
    [
        ("EEG", ["ExG", "EOG", "Markers", "AUX"], ["eeg", "eog", "stim", "misc"]),
        ("ExG", ["ExG", "", None], ["eeg"] * 3),
        ("ECoG", ["signal", "ECG", "resp"], ["ecog", "ecg", "resp"]),
        ("", None, ["eeg"] * 2),
    ],
)
def test_a_channel_of_unknown_type_has_that_of_its_stream(
    monkeypatch, stype, types, expected
):
    stream = stream_of(monkeypatch, stype=stype, types=types)
    assert stream.info.get_channel_types() == expected


def test_any_unit_becomes_volts(monkeypatch):
    units = {"-9": 1e-9, "-6.0": 1e-6, "0": 1, "3": 1e3, "nV": 1e-9, "µV": 1e-6}
    units |= {"Microvolts": 1e-6, "mV": 1e-3, "volts": 1, "counts": 1, "": 1}
    chunks = [(np.ones((1, len(units))), np.zeros(1))]
    packet = next(iter(stream_of(monkeypatch, chunks, units=list(units))))
    np.testing.assert_allclose(packet.data[:, 0], list(units.values()))


def test_samples_keep_their_place_round_a_gap_among_bursts(monkeypatch):
    kept = np.delete(np.arange(3050), np.s_[1500:1550])
    samples, stamps = np.column_stack([kept, -kept]), sent(kept, 10, rate=0.99)
    chunks = zip(np.split(samples, 300), np.split(stamps, 300), strict=True)
    position = 0
    for packet in islice(stream_of(monkeypatch, chunks), 250):
        assert packet.n_missing == (50 if position == 1500 else 0)
        position += len(packet)
        count = packet.data.shape[1]
        assert packet.data[0].tolist() == list(range(position - count, position))
    assert position > 2000


@pytest.mark.parametrize("lost", [[1000], [1023, 1024, 1025], range(1500, 1800)])
def test_the_counter_shows_a_loss_that_the_stamps_hide(monkeypatch, lost):
    kept = np.delete(np.arange(3000 + len(lost)), lost)
    samples, stamps = np.column_stack([kept, kept % 256]), sent(kept, 10, rate=0.99)
    chunks = zip(np.split(samples, 300), np.split(stamps, 300), strict=True)
    position = n_missing = 0
    for packet in stream_of(monkeypatch, chunks, names=["Oz", "Counter"]):
        position, n_missing = position + len(packet), n_missing + packet.n_missing
        count = packet.data.shape[1]
        assert packet.data[0].tolist() == list(range(position - count, position))
        if position > 2500:
            break
    assert n_missing == len(lost)


@pytest.mark.parametrize(
    "channels",
    [
        [{}] * 3,
        [{"name": "Oz"}, {"name": "O1"}, {"name": "O1"}],
        [{"label": k, "type": "EEG"} for k in ("O1", "O2", "P3", "P4", "X1", "TRG")],
        [{"label": "Oz", "type": "ExG"}, {"type": "AUX"}, {"label": "HEOG"}],
        [{"type": "EEG"}, {"type": "EOG"}, {"type": "EOG"}, {"type": "EEG"}],
    ],
)
def test_a_stream_has_the_channels_of_its_xdf_file(channels, tmp_path):
    description = local_lsl().StreamInfo("a", "EEG", len(channels), 250, "float32", "a")
    group = description.desc.append_child("channels")
    values = np.random.default_rng(0).normal(0, 10, (1000, len(channels)))
    for column, channel in enumerate(channels):
        node = group.append_child("channel")
        for key, value in channel.items():
            node.append_child_value(key, value)
        values[:, column] *= channel.get("label") != "TRG"
    stream = Stream("a", "EEG", values, np.arange(1000) / 250, 250, channels=channels)
    offline = read_raw(write_xdf(tmp_path / "a.xdf", stream)).info
    live, _ = lsl._describe(description)
    assert live.ch_names == offline.ch_names
    assert live.get_channel_types() == offline.get_channel_types()
    np.testing.assert_equal(*([ch["loc"] for ch in k["chs"]] for k in (live, offline)))


def test_a_markers_code_and_a_stated_delay():
    names = ["MarkerTime", "MarkerValue", "CurrentTime"]
    assert lsl._marker_text([1.7e9, 2.0, 1.7e9], names) == "2"
    description = local_lsl().StreamInfo("a", "EEG", 1, 250, "float32", "a")
    assert lsl._stated_delay(description) == 0
    node = description.desc.append_child("synchronization")
    node.append_child_value("offset_mean", "0.0335")
    assert lsl._stated_delay(description) == 0.0335
