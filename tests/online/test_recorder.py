import errno

import mne
import numpy as np
import pytest

from mne_ssvep.online import recorder
from mne_ssvep.online.packets import Packet
from tests.online.streams import SFREQ, flicker


def test_mne_opens_the_file_after_every_packet(tmp_path):
    raw, path = flicker().crop(0, 4), tmp_path / "a_raw.fif"
    data = raw.get_data()
    data[2, 100] = np.nan
    markers = [(0.5, "左: é"), (1.0, "dropped_frames"), (1.5, "flicker_end"), (9, "x")]
    packets = [Packet(data[:, :300], markers=markers), Packet(data[:, 400:700], 100)]
    writer = recorder.Recorder(path, False, raw.info, pytest.fail)
    for _ in writer.tap([*packets, Packet(data[:, 700:710])]):
        assert 0 <= writer.n_samples - mne.io.read_raw_fif(path).n_times < SFREQ / 4
    writer.mark_decision(710 / SFREQ, "12Hz")
    writer.close()
    kept = mne.io.read_raw_fif(path)
    data[:, 300:400] = data[:, 299:300]
    np.testing.assert_array_equal(kept.get_data(), data[:, :710])
    notes = kept.annotations
    names = ["左: é", "dropped_frames", "BAD_gap", "decision.12Hz"]
    assert notes.description.tolist() == names
    np.testing.assert_allclose(notes.onset * SFREQ, [128, 256, 300, 709], atol=1e-3)
    np.testing.assert_allclose(notes.duration * SFREQ, [256, 0, 100, 0], atol=1e-3)
    assert kept.get_montage() is not None and "in the trials 1" in writer.summary()


def test_a_full_disk_leaves_what_was_written(tmp_path, monkeypatch):
    raw, path, said = flicker(), tmp_path / "a_raw.fif", []
    write_at = recorder._write_at

    def write_until_full(file, position, data):
        room = max(60_000 - position, 0)
        write_at(file, position, data[:room])
        if len(data) > room:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(recorder, "_write_at", write_until_full)
    writer = recorder.Recorder(path, False, raw.info, said.append)
    packets = map(Packet, np.split(raw.get_data(stop=2560), 10, axis=1))
    assert len(list(writer.tap(packets))) == 10
    writer.close()
    assert len(said) == 1 and "No space" in said[0]
    kept = mne.io.read_raw_fif(path).get_data()
    np.testing.assert_array_equal(kept, raw.get_data(stop=768))
