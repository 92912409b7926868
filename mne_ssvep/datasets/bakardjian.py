"""The recordings of Bakardjian and colleagues (2010), from the user's own copy."""

from __future__ import annotations

import re
from pathlib import Path

import mne
import numpy as np

from .._utils.advice import option
from .._utils.types import Array
from .base import Dataset, Folder, data_root
from .epochs import epochs_from_trials, make_info, read_mat

_FILE_NAME = re.compile(r"SSVEP_(8|14|28)Hz_Trial(\d+)_SUBJ(\d+)\.mat", re.I)
_ONSET, _OFFSET = 5 * 256, 20 * 256


class Bakardjian2010(Dataset):
    """One flicker at a time for 15 s, in a file for each trial. Not downloaded.

    No address or checksum of these files can be verified. ``path`` is the folder that
    holds your copy, at any depth. The epochs run from −5 to 15 s, and ``block`` is the
    trial's number. The frequencies are nominal; text files that come with the data
    give the precise ones.
    """

    name = "bakardjian2010"
    summary = "4 subjects, 8, 14 and 28 Hz, 128 channels"
    subjects = (1, 2, 3, 4)
    occipital_channels = ("A15", "A21", "A23", "A28")  # O1, POz, Oz, O2
    latency = 0.14  # typical; none is published
    window = (0.14, 15.0)
    line_freq = 50.0  # RIKEN is in eastern Japan
    citation = (
        "Bakardjian H, Tanaka T, Cichocki A (2010). Neurosci Lett 469(1): 34-38. "
        "doi:10.1016/j.neulet.2009.11.039"
    )
    terms = (
        "Copyright RIKEN-LABSP and H. Bakardjian. Publications must cite the paper, "
        "and commercial use needs permission. Ask Hovagim Bakardjian for the files: "
        "http://www.bakardjian.com/work/ssvep_data_Bakardjian.html"
    )

    _hertz = (8.0, 14.0, 28.0)

    def _file_names(self, subject: int) -> list[str]:
        return []

    def _get_files(self, subject: int, path: Folder) -> list[Path]:
        folder = self.folder() if path is None else data_root(path)
        found: dict[tuple[int, int], Path] = {}
        for file in sorted(folder.rglob("*")):
            if _FILE_NAME.fullmatch(file.name) and _numbers(file)[2] == subject:
                hertz, trial, _ = _numbers(file)
                if found.setdefault((trial, hertz), file) != file:
                    raise ValueError(
                        f"{found[trial, hertz]} and {file} are the same trial. Name a "
                        "folder that holds one copy of the data."
                    )
        if not found:
            raise FileNotFoundError(
                f"{folder} holds no file such as SSVEP_8Hz_Trial1_SUBJ{subject}.MAT, "
                f"and {self.name} cannot be downloaded. Put your copy there, or name "
                f"its folder with {option('path')}. {self.terms}"
            )
        return [found[key] for key in sorted(found)]

    def _read_epochs(self, files: list[Path], subject: int) -> mne.BaseEpochs:
        eeg = np.array([_read_trial(file) for file in files])
        hertz, blocks, _ = np.array([_numbers(file) for file in files]).T
        codes = np.array([self._hertz.index(hz) + 1 for hz in hertz])
        montage = mne.channels.make_standard_montage("biosemi128")
        info = make_info(self, montage.ch_names, 256.0, montage)
        return epochs_from_trials(self, subject, eeg, info, _ONSET, codes, blocks)


def _numbers(file: Path) -> list[int]:
    """Return the Hz, trial and subject that a file's name states."""
    return [int(digits) for digits in _FILE_NAME.findall(file.name)[0]]


def _read_trial(file: Path) -> Array:
    eeg = np.asarray(read_mat(file, "EEGdata"))
    if eeg.ndim != 2 or len(eeg) != 128 or eeg.shape[1] < _OFFSET:
        raise ValueError(
            f"{file} holds an array of shape {eeg.shape}, where 128 channels by at "
            f"least {_OFFSET} samples are expected. Use the files as published."
        )
    return eeg[:, :_OFFSET]


bakardjian2010 = Bakardjian2010()
