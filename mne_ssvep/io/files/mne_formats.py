"""Open one file with the reader of MNE that suits it, and mend what MNE misreads."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..._utils.log import gather_warnings, warn
from ..._utils.types import Array
from ..events import (
    FIRST_FREE_CODE,
    epoch_names,
    event_id_of,
    is_unusable,
    without_zero_decimal,
)

# A recording of several files is opened by its header.
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


def read_file(path: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Return a file's Epochs or Raw, without looking for events or BIDS sidecars."""
    return read_with(_by_format, header_file(path))


def header_file(path: Path) -> Path:
    """Return the file by which the recording is opened."""
    path = path.expanduser()
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist.")
    if path.name.lower() == "evt.bdf" and path.with_name("data.bdf").exists():
        return path.with_name("data.bdf")
    suffix = _HEADERS.get(path.suffix.lower())
    beside = path.with_suffix(suffix) if suffix else path
    return beside if beside.exists() else path


def neuracle_events(path: Path) -> Path | None:
    """Return the ``evt.bdf`` in which Neuracle keeps the events of a ``data.bdf``."""
    name, n_found = re.subn(r"data(?=\.bdf$)", "evt", path.name, flags=re.I)
    return path.with_name(name) if n_found and path.with_name(name).is_file() else None


def read_annotations(path: Path) -> mne.Annotations:
    """Read the annotations of an EDF or BDF file that may hold nothing else."""
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist.")
    try:
        return mne.read_annotations(path)
    except Exception as error:  # a damaged file fails in many ways
        raise ValueError(f"{path} could not be read as events: {error}") from error


def read_with(reader: Callable[..., Any], path: Any) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Read with MNE's warnings, such as of a truncated file, but for the idle ones.

    A file that cannot be read gets the error alone.
    """
    with gather_warnings() as messages:
        warnings.filterwarnings("ignore", ".*does not conform to MNE naming")
        warnings.filterwarnings("ignore", "(?s).*(Unable to map|participants.tsv)")
        warnings.filterwarnings("ignore", "At least one epoch has multiple events")
        warnings.filterwarnings("ignore", "The data contains 'boundary' events")
        try:
            data = reader(path, verbose="warning")
        except Exception as error:  # each of MNE's readers fails in its own way
            cause = str(error)[:240] or "it is damaged, or of another format."
            if cause.startswith("Unsupported file type"):
                cause = "it is no XDF file, array or text table, nor a format of MNE."
            raise ValueError(
                f"{path} could not be read as a recording: {cause}"
            ) from error
    for message in messages:
        warn(message)
    return data


def is_interrupted_edf(path: Path) -> bool:
    """Tell whether a file is EDF+D or BDF+D, whose records may have gaps between."""
    if path.suffix.lower() not in (".edf", ".bdf") or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(197)[192:] in (b"EDF+D", b"BDF+D")


def _by_format(path: Path, verbose: str) -> mne.io.BaseRaw | mne.BaseEpochs:
    kind = mne.what(path) if path.name.lower().endswith((".fif", ".fif.gz")) else None
    if kind == "evoked":
        return _as_epochs(mne.read_evokeds(path, verbose=verbose))
    if kind == "epochs":
        small = path.stat().st_size < 2**29  # loaded, it takes twice that
        return mne.read_epochs(path, preload=small, verbose=verbose)
    if is_interrupted_edf(path):
        return _read_interrupted_edf(path, verbose)
    try:
        raw = mne.io.read_raw(path, verbose=verbose)
    except TypeError:
        if path.suffix.lower() != ".set":
            raise
        return _read_eeglab_epochs(path, verbose)  # it holds several trials
    if path.suffix.lower() == ".set":  # for ERPLAB, a cut has the type −99
        cuts = set(raw.annotations.description) & {"-99", "-99.0"}
        raw.annotations.rename(dict.fromkeys(cuts, "boundary"))
    if events := neuracle_events(path):
        marks = read_annotations(events)
        raw.annotations.append(marks.onset, marks.duration, marks.description)
    return raw


def _as_epochs(evokeds: list[mne.Evoked]) -> mne.BaseEpochs:
    """Make an epoch of each average, with its comment as the event's name."""
    averages = [evoked for evoked in evokeds if evoked.kind == "average"]
    if len({(evoked.first, evoked.last) for evoked in averages}) != 1:
        raise ValueError("It needs averages that all span the same times.")
    names, codes = np.unique(
        [e.comment or "unnamed" for e in averages], return_inverse=True
    )
    return mne.EpochsArray(
        np.stack([evoked.data for evoked in averages]),
        averages[0].info,
        np.c_[np.arange(len(codes)), 0 * codes, codes + 1],
        averages[0].times[0],
        {name: code for code, name in enumerate(names.tolist(), 1)},
        verbose="error",
    )


def _read_eeglab_epochs(path: Path, verbose: str) -> mne.BaseEpochs:
    """Name each epoch by its event at time 0, and take the codes from the names.

    MNE joins all events of an epoch, and numbers the names as they first appear.
    """
    epochs = mne.read_epochs_eeglab(path, verbose=verbose)
    names = epoch_names(epochs)
    if any("/" in name for name in names):
        names = _time_locking_types(path, epochs.info["sfreq"])
    names = list(map(without_zero_decimal, names))
    event_id = event_id_of(names)
    if set(names) - set(event_id) or min(event_id.values()) >= FIRST_FREE_CODE:
        event_id = {name: k for k, name in enumerate(dict.fromkeys(names), 1)}
    epochs.events[:, 2] = [event_id[name] for name in names]
    epochs.event_id = event_id
    return epochs


def _time_locking_types(path: Path, sfreq: float) -> list[str]:
    from pymatreader import read_mat

    content = read_mat(path, variable_names=["EEG", "epoch"])
    epoch = content.get("EEG", content)["epoch"]
    names = []
    for types, latencies in zip(epoch["eventtype"], epoch["eventlatency"], strict=True):
        distances = np.abs(np.ravel(latencies).astype(float))  # in ms
        nearest = np.ravel(np.array(types, object))[
            distances < distances.min() + 500 / sfreq
        ]
        texts = [k if isinstance(k, str) else f"{k:.10g}" for k in nearest]
        names.append("/".join(dict.fromkeys(texts)))
    return names


def _read_interrupted_edf(path: Path, verbose: str) -> mne.io.BaseRaw:
    """Move the annotations to the samples that they belong to, and mark the gaps.

    MNE joins the records and leaves the annotations on the clock, which ran on.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"(Omitted|Limited) \d+ annotation")
        raw = mne.io.read_raw(path, verbose=verbose)
    starts, seconds = _record_times(path)
    half_sample = 0.5 / raw.info["sfreq"]
    resumed = np.flatnonzero(np.diff(starts) > seconds + half_sample) + 1
    if not resumed.size:
        return raw

    def in_data(clock: Array) -> tuple[Array, Array]:
        """Return the times in the joined records, and which lie in a gap."""
        record = np.maximum(np.searchsorted(starts, clock + half_sample) - 1, 0)
        into = clock - starts[record]
        return record * seconds + np.minimum(into, seconds), into >= seconds

    marks = mne.read_annotations(path)
    onsets, in_gap = in_data(marks.onset)
    is_bad = np.array([is_unusable(name) for name in marks.description], bool)
    lost = in_gap & ~is_bad
    if lost.any():
        warn(
            f"{lost.sum()} events of {path.name} fall where the recording was paused "
            f"and are left out; the first is {str(marks.description[lost][0])!r}."
        )
    # A trial keeps its length, so that one that a gap breaks is seen to cross it.
    ends = in_data(marks.onset + marks.duration)[0]
    durations = np.where(is_bad, ends - onsets, marks.duration)
    moved = mne.Annotations(onsets[~lost], durations[~lost], marks.description[~lost])
    moved.append(resumed * seconds, 0, "BAD boundary")
    return raw.set_annotations(moved, emit_warning=False, verbose="error")


def _record_times(path: Path) -> tuple[Array, float]:
    """Return when each data record starts, from the first, and how long one lasts.

    In EDF+, the first annotation of a record is its time.
    """
    with path.open("rb") as file:
        fixed = file.read(256)
        n_signals = int(fixed[252:256])
        fields = file.read(256 * n_signals)
        width = 3 if fixed[192:195] == b"BDF" else 2
        labels = [fields[16 * k : 16 * k + 16] for k in range(n_signals)]
        counts = fields[216 * n_signals : 224 * n_signals]
        sizes = [width * int(counts[8 * k : 8 * k + 8]) for k in range(n_signals)]
        signal = next(k for k, name in enumerate(labels) if b"DF Annotations" in name)
        header, record = 256 * (n_signals + 1), sum(sizes)
        times = []
        for start in range(header, path.stat().st_size - record + 1, record):
            file.seek(start + sum(sizes[:signal]))
            times.append(float(file.read(sizes[signal]).partition(b"\x14")[0]))
    return np.array(times) - times[0], float(fixed[244:252])
