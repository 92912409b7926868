"""Recordings as amplifiers saved them decode as well as after conversion by hand."""

import shlex
from contextlib import nullcontext

import pytest

from mne_ssvep import decode
from mne_ssvep.commands import make_parser
from mne_ssvep.commands._loading import load
from tests.commands.test_inspect import proposal

MAMEM = "--freqs 33025=12 33026=10 33027=8.57 33028=7.5 33029=6.66"


@pytest.mark.parametrize(
    ("pattern", "options", "by_hand", "n_epochs"),
    [
        ("xdf-text/*.xdf", "", 9, 12),
        ("xdf-json/*.xdf", "", 12, 20),
        ("frequency-column/S01_a/*.csv", "", 39, 50),
        ("frequency-column/S03_a/*.csv", "", 48, 50),
        ("muse-lsl/*04.csv", "--freqs 1=30 2=20 --tmax 3", 31, 32),
        ("muse-lsl/*51.csv", "--freqs 1=30 2=20 --tmax 3", 32, 32),
        ("dsi/*.csv", "--file-freqs 8 12 10", 42, 42),
        ("openbci-gui/*.txt", "--file-freqs 7 12 10", 31, 50),
        ("mamem/*.mat", MAMEM, 12, 12),
    ],
)
def test_samples(pattern, options, by_hand, n_epochs, real_data):
    files = sorted(map(str, (real_data / "as-saved").glob(pattern)))
    args = make_parser().parse_args(["report", *files, *shlex.split(options)])
    cut_off = pytest.warns(RuntimeWarning, match="1 of 33 trials reach outside")
    with cut_off if pattern.endswith("51.csv") else nullcontext():
        loaded = load(args)
    assert len(loaded.epochs) == n_epochs
    result = decode(loaded.epochs, **loaded.settings)
    assert result.accuracy >= by_hand / n_epochs - 0.05


@pytest.mark.parametrize(
    ("pattern", "hertz"),
    [("mamem/*.mat", [12, 10, 8.57, 7.5, 6.66]), ("openbci-gui/*.txt", [7, 12.2, 10])],
)
def test_weak_real_responses(pattern, hertz, real_data, capsys):
    files = sorted(map(str, (real_data / "as-saved").glob(pattern)))
    _, args = proposal(capsys, *files)
    found = [float(word.split("=")[-1]) for word in args.freqs or args.file_freqs]
    assert found == pytest.approx(hertz, abs=0.07)
