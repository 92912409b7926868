"""``inspect`` finds what flickered, and the command that it proposes decodes it."""

import shlex

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import signal

from mne_ssvep import decode, simulate_raw
from mne_ssvep.commands import main, make_parser
from mne_ssvep.commands._inspection import _spelled
from mne_ssvep.commands._loading import load
from mne_ssvep.commands._proposal import _own_frequencies
from mne_ssvep.lines.peaks import Spectrum, line_spectrum

SFREQ = 200
NAMES = ["O1", "O2", "Oz", "Pz"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def eeg(seed, lines=(), seconds=24, shared=0):
    """Return microvolts with a falling background, alpha, and lines in O1 and O2."""
    rng = np.random.default_rng(seed)
    white = rng.normal(size=(3, len(NAMES), seconds * SFREQ))
    alpha = signal.lfilter(*signal.iirpeak(10.5, 3, SFREQ), white[1])
    values = signal.lfilter([1], [1, -0.8], white[0]) + 6 * alpha + shared * white[2, 0]
    times = np.arange(values.shape[1]) / SFREQ
    for hertz, amplitude in dict(lines).items():
        values[:2] += amplitude * np.sin(2 * np.pi * hertz * times)
    return values


def spectrum(values):
    starts = range(0, values.shape[1] - 8 * SFREQ + 1, 4 * SFREQ)
    return line_spectrum([values[:, k : k + 8 * SFREQ] for k in starts], SFREQ, NAMES)


def proposal(capsys, *words):
    """Return what ``inspect`` prints, and the options of ``report`` in it."""
    assert main(["inspect", *words]) == 0
    out = capsys.readouterr().out
    command = shlex.split(out.split("To try:\n")[1].splitlines()[0])
    return " ".join(out.split()), make_parser().parse_args(command[1:])


def accuracy(args):
    loaded = load(args)
    return decode(loaded.epochs, method="CCA", **loaded.settings).accuracy


def test_noise_and_alpha_have_no_peak():
    spectra = [spectrum(eeg(seed, shared=seed % 3)) for seed in range(20)]
    assert sum(bool(k.peaks() or k.flickers()) for k in spectra) <= 1


def test_a_line_under_noise_that_all_channels_share():
    found = spectrum(eeg(0, {17.31: 0.6}, shared=30))
    assert [peak.hertz for peak in found.peaks()] == [pytest.approx(17.31, abs=0.03)]
    assert found.snr[np.argmax(found.evidence)].max() < 3  # no channel shows it


def test_harmonics_the_mains_and_a_shared_line_are_no_flickers():
    own = spectrum(eeg(0, {7.5: 1, 15: 2, 22.5: 1, 31.3: 5, 50: 500}))
    other = spectrum(eeg(1, {12: 1, 31.3: 5}))
    assert sorted(own.flickers()) == pytest.approx([7.5, 31.3], abs=0.03)
    assert own.flickers([other]) == pytest.approx([7.5], abs=0.03)


def test_harmonics_that_are_too_weak_alone_are_listed():
    hertz = np.arange(1, 60, 1 / 32)
    evidence = 9.0 * np.isin(hertz, [7.5, 15, 22.5])
    found = Spectrum(hertz, evidence, np.ones((len(hertz), 1)), ["Oz"])
    assert _spelled(found) == "weak evidence of 7.50 Hz"


def evidence_at(lines):
    """Return a spectrum with the given evidence, in peaks a bin wide."""
    hertz = np.arange(1, 100, 1 / 32)
    bumps = [height * np.exp(-(((hertz - k) * 8) ** 2)) for k, height in lines.items()]
    return Spectrum(hertz, sum(bumps), np.ones((len(hertz), 1)), ["Oz"])


def test_a_weak_line_counts_at_a_usual_rate_and_a_clear_one_keeps_its_own():
    assert evidence_at({9.98: 9}).flickers() == [10]
    assert evidence_at({10.4: 9}).flickers() == []
    assert evidence_at({8.06: 20}).flickers() == pytest.approx([8.06], abs=0.01)
    assert evidence_at({70.3: 90}).flickers() == []


def test_alpha_is_no_flicker_but_one_flicker_may_follow_several_markers():
    alpha = [{9.7: 30, 17: 15}, {9.6: 25}, {9.8: 20, 21: 15}, {13: 15}]
    found = _own_frequencies([evidence_at(k) for k in alpha])
    assert found == ["17.00", None, "21.00", "13.00"]
    twice = _own_frequencies([evidence_at({10: 30}), evidence_at({10: 20})])
    assert twice == ["10.00", "10.00"]
    far_stronger = _own_frequencies([evidence_at({10: 90}), evidence_at({10: 5})])
    assert far_stronger == ["10.00", None]


def test_numbered_markers(capsys):
    raw = simulate_raw({1: 8.07, 2: 13}, n_trials=4, snr=3, duration=3, rng=0)
    raw.annotations.duration[:] = 0
    raw.save("my run_raw.fif", verbose="error")
    out, args = proposal(capsys, "my run_raw.fif")
    assert "4 × '1', 4 × '2'" in out and "--tmax is a guess" in out
    found = dict(word.split("=") for word in args.freqs)
    assert [float(found[k]) for k in "12"] == pytest.approx([8.07, 13], abs=0.05)
    assert accuracy(args) == 1


def test_epochs_and_markers_that_state_their_frequency(capsys):
    raw = simulate_raw([8, 13], n_trials=2, snr=3, duration=2, rng=0)
    raw.save("a_raw.fif", verbose="error")
    mne.Epochs(raw, tmin=0, tmax=2, baseline=None, verbose="error").save("a-epo.fif")
    for name in ("a_raw.fif", "a-epo.fif"):
        _, args = proposal(capsys, name)
        assert args.freqs is None and accuracy(args) == 1


def test_one_file_for_each_flicker(capsys):
    files = {"a.csv": {8.2: 3}, "b.csv": {}, "c.csv": {14: 3}}
    for seed, (name, lines) in enumerate(files.items()):
        pd.DataFrame(eeg(seed, lines).T, columns=NAMES).to_csv(name, index=False)
    assert main(["inspect", "a.csv"]) == 1
    assert "with --sfreq." in capsys.readouterr().err

    out, args = proposal(capsys, *files, "--sfreq", "200")
    assert "24.0 s, sampled at 200 Hz" in out and "4 eeg: O1, O2, Oz, Pz" in out
    assert "No peak shows what flickered in 'b.csv'" in out
    assert list(map(float, args.file_freqs)) == pytest.approx([8.2, 14], abs=0.03)
    assert accuracy(args) == 1
    out, args = proposal(capsys, "b.csv", "--sfreq", "200")
    assert "no narrow peak" in out and args.freqs == ["HZ"]


@pytest.mark.parametrize("values", [np.zeros((4, 2000)), np.eye(4, 20)])
def test_a_flat_or_short_recording(values, capsys):
    info = mne.create_info(NAMES, SFREQ, "eeg")
    mne.io.RawArray(values, info, verbose="error").save("a_raw.fif", verbose="error")
    assert "too little usable signal" in proposal(capsys, "a_raw.fif")[0]
