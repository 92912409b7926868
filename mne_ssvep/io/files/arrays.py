"""A file's array of samples becomes ``Columns``, or Epochs if its trials are cut.

The other variables may state the rate, the channels' names and the events.
"""

from __future__ import annotations

import re
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from ..._inputs.montage import are_electrodes
from ..._utils.advice import option
from ..._utils.types import Array
from ..events import event_id_of, is_unusable, without_zero_decimal
from ..markers import Marker, hertz_name
from .axes import Axes, UnknownAxesError, checked_axes, likely_axes, spelled_shape
from .channels import check_ch_names, in_volts, is_flat, mark_flat, place_electrodes
from .columns import MIN_SAMPLES, Columns, ReadOptions, find_columns, volts_in
from .roles import is_clock, is_stepwise, roles_by_heading
from .variables import read_variables

_RATE = re.compile(r"f_?s|s_?r(ate)?|sfreq|fsample|rate|sampl\w*(rate|freq\w*)")
_NAMES = re.compile(r"labels?|(ch|chan|channel|electrode)s?_?(names?|labels?)?|names")
_SAMPLES = re.compile(r"eeg|data|x|y|signals?|trials?|epochs")
_LABELS = re.compile(r"y|labels?|targets?|class(es)?|conditions?|codes?|stim(uli)?")
_FREQS = re.compile(r"(stim\w*|target_?)?freq(s|uency|uencies)?")


def read_arrays(
    path: Path, container: str, options: ReadOptions
) -> Columns | tuple[mne.BaseEpochs, list[str]]:
    """Read the array that is named, or else the only large one."""
    stored = read_variables(path, container)
    variables = {name: np.squeeze(value) for name, value in stored.items()}
    name = _samples_name(variables, options.variable, path)
    array, where = variables.pop(name), f"{path}"
    where += f" (variable {name!r})" * (path.suffix.lower() != ".npy")
    if options.axes is None and array.ndim > 2:
        freqs = [v for v in _named(variables, _FREQS) if _is_numeric(v) and v.ndim == 1]
        names = options.ch_names if options.channels is None else None
        known = (k for n in array.shape if (k := _texts(variables, _NAMES, n)))
        names = names or next(filter(are_electrodes, known), None)
        n_targets = len(freqs[0]) if freqs else None
        likely = likely_axes(array, len(names) if names else None, n_targets)
        raise UnknownAxesError(where, array.shape, likely, _rate(variables) is not None)
    origin = f"{'an' if container == 'HDF5' else 'a'} {container} file"
    if options.axes is None:
        matrix = np.atleast_2d(array)
        matrix = matrix.T if matrix.shape[0] > matrix.shape[1] else matrix
        return _columns(matrix, name, variables, path, origin)
    if len(options.axes) != array.ndim:
        array = stored[name]  # with its axes of length 1
    axes = checked_axes(options.axes, array.shape, where)
    if not {"trial", "target"} & set(axes):
        matrix = np.atleast_2d(array if axes[-1] == "time" else array.T)
        return _columns(matrix, name, variables, path, origin)
    note = (
        f"{path.name} was read as {origin} of cut trials: "
        f"{', '.join(f'{n} {k}s' for n, k in zip(array.shape, axes, strict=True))}."
    ).replace(" times", " samples")
    epochs, notes = _epochs(array, axes, variables, path, options)
    return epochs, [note, *notes]


def _epochs(
    array: Array,
    axes: Axes,
    variables: dict[str, Array],
    path: Path,
    options: ReadOptions,
) -> tuple[mne.BaseEpochs, list[str]]:
    """Return an epoch for each trial or target, block after block."""
    kind = "target" if "target" in axes else "trial"
    absent = tuple(name for name in ("block", "channel") if name not in axes)
    order = [(axes + absent).index(name) for name in ("block", kind, "channel", "time")]
    data = np.array(
        array.reshape(array.shape + (1,) * len(absent)).transpose(order),
        float,
        order="C",
    )
    n_blocks, n_each, n_channels, n_times = data.shape
    data = data.reshape(-1, n_channels, n_times)
    if (sfreq := options.sfreq or _rate(variables)) is None:
        raise ValueError(
            f"{path} states no sampling rate. Give it in Hz with {option('sfreq')}."
        )
    onset = options.onset or 0.0
    if not 0 <= onset < (n_times - 1) / sfreq:
        raise ValueError(
            f"{option('onset')} is the seconds from the first sample to the flicker's "
            f"start, and a trial lasts {n_times / sfreq:g} s; got {onset:g}."
        )
    notes = [
        f"The sampling rate is {sfreq:g} Hz, as "
        f"{'given' if options.sfreq else 'the file states'}.",
        f"The flicker starts {onset:g} s after each trial's first sample"
        + (
            ", as given."
            if options.onset is not None
            else f". If it starts later, say when with {option('onset')}."
        ),
    ]
    info, eeg = _info(variables, n_channels, sfreq, path, options)
    # The trials end to end, as far as needed to judge the channels.
    sampled = np.hstack(list(data[:: len(data) // 16 + 1]))
    flat = [k for k in eeg if is_flat(np.nan_to_num(sampled[k]))]
    if not (live := [k for k in eeg if k not in flat]):
        raise ValueError(f"Every EEG channel of {path} is flat or empty.")
    scales, note = in_volts(sampled, live, _units(variables, n_channels), options.volts)
    data *= np.where(np.isin(np.arange(n_channels), eeg), scales, 1)[:, None]
    notes.append(note)

    names = _trial_names(variables, kind, n_each, info.ch_names, notes) * n_blocks
    event_id = event_id_of(names)
    starts = np.arange(len(names)) * n_times + round(onset * sfreq)
    metadata = pd.DataFrame({kind: np.tile(np.arange(n_each), n_blocks) + 1})
    if "block" in axes:
        metadata["block"] = np.repeat(np.arange(n_blocks), n_each) + 1
    epochs = mne.EpochsArray(
        data,
        info,
        np.c_[starts, 0 * starts, [event_id[name] for name in names]],
        -round(onset * sfreq) / sfreq,
        event_id,
        metadata=metadata,
        verbose="error",
    )
    notes += mark_flat(epochs, [info.ch_names[k] for k in flat])
    return epochs, notes + place_electrodes(epochs)


def _info(
    variables: dict[str, Array],
    count: int,
    sfreq: float,
    path: Path,
    options: ReadOptions,
) -> tuple[mne.Info, list[int]]:
    """Return the channels of cut trials, and which of them are EEG."""
    names = _texts(variables, _NAMES, count) or []
    if len(set(filter(None, names))) < count:
        names = [f"ch{k + 1}" for k in range(count)]
    eeg = sorted(set(range(count)) - roles_by_heading(names).keys())
    if options.channels is not None:
        eeg = sorted(set(find_columns(options.channels, names, "channels", path)))
    if options.ch_names is not None:
        others = [name for k, name in enumerate(names) if k not in eeg]
        check_ch_names(options.ch_names, [names[k] for k in eeg], others)
        for k, name in zip(eeg, options.ch_names, strict=True):
            names[k] = name
    kinds = ["eeg" if k in eeg else "misc" for k in range(count)]
    return mne.create_info(names, sfreq, kinds, verbose="error"), eeg


def _trial_names(
    variables: dict[str, Array],
    kind: str,
    count: int,
    channels: list[str],
    notes: list[str],
) -> list[str]:
    """Name the trials by a variable with a value for each, or targets by number."""
    for pattern in (_FREQS, _LABELS)[: 1 if kind == "target" else 2]:
        for name, value in variables.items():
            if value.shape != (count,) or not pattern.fullmatch(_last_part(name)):
                continue
            if not _is_numeric(value):
                names = [str(text).strip() for text in value]
            elif pattern is _FREQS:
                names = [hertz_name(k) if k > 0 else "rest" for k in value.tolist()]
            else:
                names = [f"{number:.10g}" for number in value.astype(float)]
            are_usable = names != channels and all(
                k and not is_unusable(k) for k in names
            )
            if are_usable and (kind == "trial" or len(set(names)) == count):
                notes.append(f"The {kind}s are named by the variable {name!r}.")
                return names
    return [str(k + 1) for k in range(count)] if kind == "target" else ["trial"] * count


def _columns(
    matrix: Array, name: str, variables: dict[str, Array], path: Path, origin: str
) -> Columns:
    n_channels, n_samples = matrix.shape
    headings = _texts(variables, _NAMES, n_channels) or [""] * n_channels
    vectors = {
        key.rpartition(".")[2]: value
        for key, value in variables.items()
        if _is_numeric(value) and value.shape == (n_samples,)
        if is_clock(value.astype(float)) or is_stepwise(value)
    }
    columns = Columns(
        path,
        origin,
        np.vstack([matrix, *vectors.values()], dtype=float)
        if vectors
        else np.asarray(matrix, float),
        headings + list(vectors),
        sfreq=_rate(variables),
        volts=_units(variables, n_channels),
    )
    columns.notes.append(
        f"The samples are the variable {name!r}, {n_channels} columns by {n_samples}. "
        f"Name another with {option('variable')}."
    )
    source, columns.markers = _events(variables, n_samples, int("MATLAB" in origin))
    if columns.markers:
        columns.notes.append(f"The markers come from the variable {source!r}.")
    return columns


def _is_numeric(value: Array) -> bool:
    return value.dtype.kind in "fiub"


def _samples_name(variables: dict[str, Array], wanted: str | None, path: Path) -> str:
    arrays = {
        name: value.size
        for name, value in variables.items()
        if _is_numeric(value)
        and value.size
        and max(value.shape, default=0) >= MIN_SAMPLES
        if value.ndim > 2 or value.size <= 2048 * max(value.shape)
    }
    largest = max((value.size for value in variables.values()), default=0)
    likely = [name for name, size in arrays.items() if size > largest / 2]
    usual = [name for name in likely if _SAMPLES.fullmatch(_last_part(name))]
    if wanted is not None and (name := wanted.strip("/").replace("/", ".")) in arrays:
        return name
    if wanted is None and len(usual or likely) == 1:
        return (usual or likely)[0]
    by_size = sorted(variables, key=lambda name: -variables[name].size)
    found = ", ".join(
        f"{name!r} ({spelled_shape(variables[name].shape).replace(' ', '')})"
        for name in by_size[:12]
    )
    which = "single array" if wanted is None else f"array {wanted!r}"
    raise ValueError(
        f"{path} has no {which} of channels and samples among its variables: "
        f"{found or 'none'}. Name it with {option('variable')}, and the rate with "
        f"{option('sfreq')}."
    )


def _last_part(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _named(variables: dict[str, Array], pattern: re.Pattern[str]) -> list[Array]:
    return [v for name, v in variables.items() if pattern.fullmatch(_last_part(name))]


def _units(variables: dict[str, Array], count: int) -> dict[int, float]:
    """Return the volts in each channel's unit, as stated for each or for all."""
    pattern = re.compile("units?")
    units = (
        _texts(variables, pattern, count)
        or (_texts(variables, pattern, 1) or []) * count
    )
    return {k: volts for k, unit in enumerate(units) if (volts := volts_in(unit))}


def _texts(
    variables: dict[str, Array], pattern: re.Pattern[str], count: int
) -> list[str] | None:
    """Return a variable that has a text for each channel."""
    for value in _named(variables, pattern):
        # BETA has a row for each channel, which ends with its name.
        texts = (value[:, -1] if value.ndim == 2 else value.ravel()).tolist()
        if len(texts) == count and all(isinstance(text, str) for text in texts):
            return [text.strip() for text in texts]
    return None


def _rate(variables: dict[str, Array]) -> float | None:
    def first(pattern: re.Pattern[str]) -> float:
        values = [v for v in _named(variables, pattern) if _is_numeric(v) and v.size]
        return next((float(v.flat[0]) for v in values if (v == v.flat[0]).all()), 0.0)

    rate = first(_RATE)
    if not rate and (seconds := first(re.compile("duration"))):
        rate = first(re.compile("samples")) / seconds  # of a record, in an EDF header
    return rate if 1 < rate < 1e6 else None


def _events(
    variables: dict[str, Array], n_samples: int, first: int
) -> tuple[str, list[Marker]]:
    """Read EEGLAB's or BNCI's lists of events, or a matrix with a row for each.

    Samples count from ``first``.
    """
    for name, value in variables.items():
        stem, _, last = name.rpartition(".")
        if last == "latency" and stem.endswith("event") and f"{stem}.type" in variables:
            samples, codes = value.ravel(), variables[f"{stem}.type"].ravel()
            codes = np.array(["boundary" if k == -99 else k for k in codes.tolist()])
        elif last == "trial" and (labels := f"{name[:-5]}y") in variables:  # BNCI's
            stem, samples, codes = name, value.ravel(), variables[labels].ravel()
        elif re.fullmatch("events?|markers?|triggers?", last.lower()) and (
            found := _event_columns(value, n_samples)
        ):
            stem, (samples, codes) = name, found
        else:
            continue
        if _is_numeric(samples) and len(samples) == len(codes):
            return stem, [
                Marker(
                    float(sample),
                    without_zero_decimal(str(code)),
                    miss=0.0 if -1 < sample < n_samples else np.inf,
                )
                for sample, code in zip(
                    samples - float(first), codes.tolist(), strict=True
                )
                if np.isfinite(sample) and str(code).strip()
            ]
    return "", []


def _event_columns(events: Array, n_samples: int) -> tuple[Array, Array] | None:
    """Return the column of samples, which rises farthest, and the column of codes."""
    if not _is_numeric(events) or events.ndim != 2 or not 1 < min(events.shape) <= 5:
        return None
    rows = events.astype(float) if events.shape[1] <= 5 else events.T.astype(float)
    whole = [column for column in rows.T if (column == np.round(column)).all()]
    rising = [
        c for c in whole if (np.diff(c) >= 0).all() and 0 <= c[0] < c[-1] <= n_samples
    ]
    samples = max(rising, key=np.ptp, default=None)
    if samples is None or np.ptp(samples) < 4 * len(samples):
        return None
    others = [column for column in whole if column is not samples and column.any()]
    varied = [c for c in others if np.ptp(c) and (np.diff(c) != 1).any()]
    codes = next(iter(varied or others[::-1]), None)
    return None if codes is None else (samples, codes)
