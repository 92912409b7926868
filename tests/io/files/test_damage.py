"""A damaged, cut-off or foreign file is read in part or refused in one line."""

import os
import re
import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_ssvep.io import read_raw, read_stimuli
from mne_ssvep.io.files import columns
from tests.io.files import writers

N_MUTATIONS = int(os.environ.get("MNE_SSVEP_FUZZ", 8))  # of each layout
OF_NUMPY = re.compile("(overflow|underflow|invalid value|divide by zero) encountered")
INSERTS = [
    *(b",", b"\t", b";", b'"', b"\n", b"\r", b"\0", b"#", b"%", b"-", b":", b" "),
    *(b"nan", b"inf", b"1e308", b"-1e308", b"9" * 30, b"{", b"\xff\xfe", "µ".encode()),
]


def refusal(path, **settings):
    with pytest.raises(ValueError) as caught:
        read_raw(path, **settings)
    message = str(caught.value)
    assert path.name in message and "\n" not in message
    return message


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        # Half of the changes fall in the first bytes, which say how to read the rest.
        at = rng.integers(min(len(content), rng.choice([600, len(content)])) + 1)
        span = slice(at, at + rng.choice([1, 4, 60, 5000]))
        match rng.integers(6):
            case 0:
                del content[at:]
            case 1:
                del content[span]
            case 2:
                content[span] = rng.bytes(len(content[span]))
            case 3:
                content[at:at] = content[span]
            case _:
                content[at : at + rng.integers(2)] = INSERTS[rng.integers(len(INSERTS))]
    return bytes(content)


@pytest.mark.parametrize("write", writers.LAYOUTS)
def test_fuzzing_gives_a_recording_or_one_line(write, tmp_path):
    path = write(tmp_path).path
    content = path.read_bytes()
    for seed in range(N_MUTATIONS):
        rng = np.random.default_rng([seed, writers.LAYOUTS.index(write)])
        path.write_bytes(mutated(content, rng))
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                raw = read_raw(path)
                assert np.isfinite(raw.get_data()).all(), seed
        except ValueError as error:
            assert path.name in str(error) and "\n" not in str(error), (seed, error)
        else:
            assert not [k for k in caught if OF_NUMPY.match(str(k.message))], seed


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # about the damage
@pytest.mark.parametrize("name", ["stimuli.csv", "stimuli.xlsx", "run_Marker.csv"])
def test_fuzzing_the_small_tables(name, tmp_path):
    recording, path = writers.mentalab(tmp_path).path, tmp_path / name
    stimuli = pd.DataFrame({"label": ["a", "b"], "Hz": [8.57, 12], "phase": ["0", "π"]})
    if name.startswith("stimuli"):
        (stimuli.to_csv if name.endswith("csv") else stimuli.to_excel)(
            path, index=False
        )
    content = path.read_bytes()
    for seed in range(3 * N_MUTATIONS):
        path.write_bytes(mutated(content, np.random.default_rng(seed)))
        try:
            if name.startswith("stimuli"):
                freqs, _ = read_stimuli(path)
                assert all(f is None or 0 < f < np.inf for f in freqs.values()), seed
            else:
                assert read_raw(recording).n_times == 2000, seed
        except ValueError as error:
            assert name in str(error) and "\n" not in str(error), (seed, error)


@pytest.mark.parametrize("write", [writers.muse, writers.openbci_6, writers.xdf])
def test_a_cut_off_recording_is_read_up_to_the_cut(write, tmp_path):
    saved = write(tmp_path)
    content = saved.path.read_bytes()
    end = content.find(b"\n", len(content) * 3 // 4) + 20
    saved.path.write_bytes(content[:end])
    with pytest.warns(RuntimeWarning, match="is cut off"):
        values = 1e6 * read_raw(saved.path).get_data("eeg")
    assert values.shape[1] > 1200
    assert_allclose(values, saved.microvolts[:, : values.shape[1]], atol=0.01)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", b"", "is empty"),
        ("a.csv", b"time,O1,O2\n", "no columns of numbers"),
        ("a.csv", b"label,frequency\nleft,12\nright,15\n", "only 2 rows"),
        ("a.csv", b"<!DOCTYPE html>\n<html>Please log in</html>", "<!DOCTYPE html>"),
        ("a.csv", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "is not text"),
        ("a.xdf", b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        ("a.xdf", b"%PDF-1.4\n", "is no XDF file"),
        ("a.xdf", b"XDF:\x04\xff\xff\0\0\x01\0<info>", "cut off before its first"),
        ("a.mat", b"MATLAB 5.0 MAT-file", "damaged, cut off"),
        ("a.xlsx", b"PK\x03\x04 and no more", "xlsx workbook"),
        ("a.edf", b"0       X", "could not be read"),
        ("a.fif", b"not a recording", "could not be read"),
        ("a.docx", b"\0\1\2\3", "nor a format of MNE"),
    ],
)
def test_foreign_files(name, content, cause, tmp_path):
    (tmp_path / name).write_bytes(content)
    assert cause in refusal(tmp_path / name)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1.7e9,1,2,3,4,5,0,8,9", "line 1001 has 9 cells"),
        ("1.7e9,1,#REF!,3,4,5,0", "line 1001: '#REF!' in the column 'AF7'"),
        ("\0" * 50, "line 1001 holds zero bytes"),
    ],
)
def test_a_damaged_line_is_named(line, cause, tmp_path):
    path = writers.muse(tmp_path).path
    lines = path.read_text().splitlines()
    path.write_text("\n".join([*lines[:1000], line, *lines[1001:]]))
    assert cause in refusal(path)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # MNE's, about the same cut
@pytest.mark.parametrize("name", ["a_raw.fif", "a.edf", "a.set"])
def test_a_cut_off_file_of_mne_is_refused_or_can_be_read(name, tmp_path):
    info = mne.create_info(writers.NAMES, 250, "eeg")
    raw, path = mne.io.RawArray(1e-6 * writers.eeg(8, 250), info), tmp_path / name
    (raw.save if name.endswith("fif") else raw.export)(path)
    content = path.read_bytes()
    for share in (0.08, 0.6):
        path.write_bytes(content[: int(share * len(content))])
        try:
            values = read_raw(path).get_data()
        except ValueError as error:
            assert name in str(error) and "\n" not in str(error)
        else:
            assert_allclose(values, raw.get_data()[:, : values.shape[1]], atol=1e-8)


def test_a_matlab_file_with_a_wrong_type_code(tmp_path):
    path = writers.gtec_mat(tmp_path).path
    content = bytearray(path.read_bytes())
    assert content[176] == 9  # doubles; on 8, which is unused, SciPy would crash
    content[176] = 8
    path.write_bytes(content)
    assert "is not as its header says" in refusal(path)


@pytest.mark.parametrize(
    "write", [writers.muse, writers.xdf, writers.gtec_mat, writers.matlab_7_3]
)
def test_the_limit_on_values(write, tmp_path, monkeypatch):
    assert columns.MAX_VALUES > 2 * 3600 * 1000 * 64
    monkeypatch.setattr(columns, "MAX_VALUES", 5000)
    assert "past the limit of 5,000" in refusal(write(tmp_path).path)
