"""Simulated frequency-tagging studies, as folders of files."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils.checks import check_count, check_option
from .._utils.docs import fill_doc
from .._utils.types import Array, Rng
from .head import eeg_info, electrode_names, pattern
from .signals import background

_PAUSE = 1.0  # seconds before each trial
_LATENCY = 0.11
_CUES = {"left": 12.0, "right": 17.0}
_OPPOSITE = {12.0: "PO8", 17.0: "PO7"}  # the electrode above each patch's response
_ATTENTION = {"low": 0.5, "high": 0.2}  # the gain of the attended tag, by the load
_BASE = {6.0: 2.0, 12.0: 1.0, 18.0: 0.4}  # Hz: µV
_ODDBALL = {1.2: 0.6, 2.4: 0.7, 3.6: 0.6, 4.8: 0.35, 7.2: 0.25}
_RAPID_HZ = 63.0
_DIPOLE = (0.02, -0.06, 0.05)  # metres, in the right occipital lobe

Experiment = tuple[mne.io.RawArray, pd.DataFrame]


@fill_doc
def simulate_study(
    folder: str | os.PathLike[str],
    design: str = "attention",
    *,
    n_subjects: int = 10,
    rng: Rng = 0,
) -> Path:
    """Write a simulated frequency-tagging study, to try an analysis on.

    Each subject gets a continuous ``sub-01_raw.fif`` with its ``sub-01_events.tsv``,
    and ``participants.tsv`` sorts them into two groups that do not differ.

    Parameters
    ----------
    folder : path-like
        A new or empty folder.
    design : "attention" | "oddball" | "photodiode"
        ``"attention"``
            EEG, with a left patch at 12 Hz and a right one at 17 Hz for 3 s. Each
            evokes about 2 µV at PO8 or PO7, after 0.11 s. From 0.5 s on, the ``cue``
            raises its side's response by half under low ``load``, and by a fifth under
            high load.
        ``"oddball"``
            EEG, with sequences of 20 s at 6 Hz. Among ``"faces"``, but not among
            ``"scrambled"`` pictures, every fifth evokes five harmonics that sum to
            about 2.5 µV at PO8.
        ``"photodiode"``
            MEG, with a 63 Hz tag of 1 s that starts at any phase and is recorded in
            ``MISC001``. A dipole at (20, −60, 50) mm follows it, 1.5 times as strongly
            when ``"attended"`` as when ``"ignored"``. The head is a sphere round
            (0, 0, 40) mm.
    n_subjects : int
        How many subjects there are. Their responses differ in size.
    %(rng)s

    Returns
    -------
    folder : pathlib.Path
        For :func:`mne_ssvep.tagging.measure_group` or ``mne-ssvep group``.

    Examples
    --------
    >>> from mne_ssvep import simulate_study
    >>> folder = simulate_study("study", "oddball")  # doctest: +SKIP
    """
    designs: dict[str, Callable[[np.random.Generator], Experiment]]
    designs = {"attention": _attention, "oddball": _oddball, "photodiode": _photodiode}
    check_option(design, "design", designs)
    count = check_count(n_subjects, "n_subjects", most=99)
    path = Path(folder).expanduser()
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise FileExistsError(f"{path} exists. Name a new or an empty folder.")
    path.mkdir(parents=True, exist_ok=True)
    names = [f"sub-{number:02}" for number in range(1, count + 1)]
    for name, own in zip(names, np.random.default_rng(rng).spawn(count), strict=True):
        raw, events = designs[design](own)
        raw.save(path / f"{name}_raw.fif", verbose="error")
        events.to_csv(path / f"{name}_events.tsv", sep="\t", index=False)
    people = {"participant_id": names, "group": np.resize(["young", "old"], count)}
    pd.DataFrame(people).to_csv(path / "participants.tsv", sep="\t", index=False)
    return path


def _attention(rng: np.random.Generator) -> Experiment:
    names, sfreq = electrode_names(24), 128.0
    cells = rng.permutation([(cue, load) for cue in _CUES for load in _ATTENTION] * 12)
    events = _events(["flicker"] * len(cells), 3.0).assign(
        cue=cells[:, 0], load=cells[:, 1]
    )
    data = 6e-6 * background(names, _length(events, sfreq), sfreq, 0.6, rng)
    size, effect = 2e-6 * rng.lognormal(0, 0.25), rng.normal(1, 0.2)
    for trial, samples, times in _trials(events, sfreq):
        for hertz, centre in _OPPOSITE.items():
            gain = effect * _ATTENTION[trial.load] * (_CUES[trial.cue] == hertz)
            wave = _waves({hertz: size}, times) * (1 + gain * (times >= 0.5))
            data[:, samples] += np.outer(pattern(names, centre, 0.045), wave)
    return _raw(data, eeg_info(names, sfreq)), events


def _oddball(rng: np.random.Generator) -> Experiment:
    names, sfreq = electrode_names(32), 100.0
    events = _events(rng.permutation(["faces", "scrambled"] * 6).tolist(), 20.0)
    data = 4e-6 * background(names, _length(events, sfreq), sfreq, 0.6, rng)
    size = 1e-6 * rng.lognormal(0, 0.15)
    for trial, samples, times in _trials(events, sfreq):
        sources = [("Oz", _BASE), *[("PO8", _ODDBALL)] * (trial.trial_type == "faces")]
        for centre, harmonics in sources:
            wave = size * _waves(harmonics, times)
            data[:, samples] += np.outer(pattern(names, centre, 0.05), wave)
    return _raw(data, eeg_info(names, sfreq)), events


def _photodiode(rng: np.random.Generator) -> Experiment:
    info, field, others = _meg_head()
    sfreq = info["sfreq"]
    events = _events(rng.permutation(["attended", "ignored"] * 15).tolist(), 1.0)
    n_samples = _length(events, sfreq)
    sensor_noise = np.where(
        np.array(info.get_channel_types()[:-1]) == "mag", 5e-14, 2e-12
    )
    brain = 5e-9 * others @ rng.standard_normal((others.shape[1], n_samples))
    brain += sensor_noise[:, np.newaxis] * rng.standard_normal(brain.shape)
    diode, size = 0.01 * rng.standard_normal(n_samples), 2e-9 * rng.lognormal(0, 0.2)
    for trial, samples, times in _trials(events, sfreq):
        phase = 2 * np.pi * (_RAPID_HZ * times + rng.random())
        diode[samples] += np.sin(phase)
        gain = size * (1.5 if trial.trial_type == "attended" else 1) * (times >= 0.05)
        delayed = np.sin(phase - 2 * np.pi * _RAPID_HZ * 0.05)
        brain[:, samples] += np.outer(field, gain * delayed)
    return _raw(np.vstack([brain, diode]), info), events


@cache
def _meg_head() -> tuple[mne.Info, Array, Array]:
    """Return the sensors, the field of the responding dipole, and those of others."""
    stated = mne.channels.read_meg_canonical_info("neuromag").to_json_dict()
    info = mne.Info.from_json_dict(stated | {"sfreq": 250.0, "lowpass": 125.0})
    shift = np.eye(4)
    shift[2, 3] = 0.04  # the helmet's centre is that of the head
    info["dev_head_t"] = mne.Transform("meg", "head", shift)
    sphere = mne.make_sphere_model((0, 0, 0.04), None, verbose="error")
    directions = np.random.default_rng(0).standard_normal((2, 60, 3))
    directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
    places = np.vstack([_DIPOLE, 0.06 * directions[0] + [0, 0, 0.04]])
    ones = np.ones(len(places))
    moments = np.vstack([[0, 0, 1], directions[1]])
    dipoles = mne.Dipole(np.arange(len(places)), places, ones, moments, ones)
    forward, _ = mne.make_forward_dipole(dipoles, sphere, info, verbose="error")
    raw = mne.io.RawArray(np.zeros((info["nchan"], 1)), info, verbose="error")
    diode = mne.create_info(["MISC001"], info["sfreq"], "misc")
    raw.add_channels([mne.io.RawArray([[0.0]], diode, verbose="error")], True)
    fields = forward["sol"]["data"]
    return raw.info, fields[:, 0], fields[:, 1:]


def _events(names: Sequence[str], duration: float) -> pd.DataFrame:
    onsets = _PAUSE + (duration + _PAUSE) * np.arange(len(names))
    return pd.DataFrame({"onset": onsets, "duration": duration, "trial_type": names})


def _length(events: pd.DataFrame, sfreq: float) -> int:
    return round(sfreq * (events["onset"].max() + events["duration"].max() + _PAUSE))


def _trials(events: pd.DataFrame, sfreq: float) -> Iterator[tuple[Any, Array, Array]]:
    """Yield each trial's row, its samples, and their seconds from its onset."""
    trial: Any
    for trial in events.itertuples():
        samples = np.arange(round(trial.duration * sfreq))
        yield trial, round(trial.onset * sfreq) + samples, samples / sfreq


def _waves(harmonics: Mapping[float, float], times: Array) -> Array:
    since = np.maximum(times - _LATENCY, 0)
    return np.sum([a * np.sin(2 * np.pi * f * since) for f, a in harmonics.items()], 0)


def _raw(data: Array, info: mne.Info) -> mne.io.RawArray:
    raw = mne.io.RawArray(data, info.copy(), verbose="error")
    raw.info["line_freq"] = 50
    return raw
