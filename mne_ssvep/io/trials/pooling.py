"""Several runs become one set of epochs, on the channels that they share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..._inputs.channels import types_by_name
from ..._inputs.source import same_rate
from ..._utils.advice import option
from ..._utils.checks import listing
from ..._utils.log import warn
from ..._utils.types import Array
from ..events import distinct_codes
from ..runs import Run


def shared_info(runs: Sequence[Run]) -> mne.Info:
    """Return the first run's info, for the channels that all runs have."""
    first, infos = runs[0], [run.data.info for run in runs]
    for run in runs[1:]:
        if not same_rate(first.data.info["sfreq"], run.data.info["sfreq"]):
            raise ValueError(
                f"{first.name} is sampled at {first.data.info['sfreq']:g} Hz and "
                f"{run.name} at {run.data.info['sfreq']:g} Hz. Runs need one rate: "
                f"report them apart, or state it with {option('sfreq')} if one is "
                "wrong."
            )
    everywhere = set.intersection(*(set(info["ch_names"]) for info in infos))
    signals = [
        name
        for info in infos
        for name, kind in types_by_name(info).items()
        if kind not in ("stim", "misc")
    ]
    if lost := [name for name in dict.fromkeys(signals) if name not in everywhere]:
        if not everywhere & set(signals):
            raise ValueError(
                f"The runs share no channel: {first.name} has "
                f"{listing(first.data.ch_names, 8)}. Are they of one experiment?"
            )
        warn(f"Not every run has the channels {listing(lost, 12)}; they are left out.")
    picks = [k for k, name in enumerate(first.data.ch_names) if name in everywhere]
    info = mne.pick_info(infos[0], picks, verbose="error")
    bads = [name for other in infos for name in other["bads"] if name in everywhere]
    info["bads"] = list(dict.fromkeys(bads))
    return info


def picks_of(names: Sequence[str], data: mne.io.BaseRaw | mne.BaseEpochs) -> list[int]:
    """Return the channels' indices, as MNE refuses a name that is also a type."""
    return [data.ch_names.index(name) for name in names]


def run_columns(runs: Sequence[Run], indices: Array) -> dict[str, Any]:
    """Return the metadata that tell runs apart: ``run``, from 1, and ``file``."""
    if len(runs) == 1:
        return {}
    return {"run": indices + 1, "file": [runs[index].name for index in indices]}


def pool_epochs(runs: Sequence[Run], names: Sequence[Sequence[str]]) -> mne.BaseEpochs:
    """Join runs that are cut already, over the times they share, with these names."""
    info, parts = shared_info(runs), [run.data for run in runs]
    sfreq = info["sfreq"]
    starts = [round(epochs.tmin * sfreq) for epochs in parts]
    first = max(starts)
    n_times = min(k + len(e.times) for k, e in zip(starts, parts, strict=True)) - first
    if n_times < 2:
        raise ValueError("The Epochs of these files share no span of time.")
    data = [
        epochs.get_data(picks_of(info["ch_names"], epochs), verbose="error")[
            ..., first - start :
        ]
        for epochs, start in zip(parts, starts, strict=True)
    ]
    stated = {k: code for epochs in parts[::-1] for k, code in epochs.event_id.items()}
    wanted = {
        name: stated.get(name, int(name) if name.isdecimal() else None)
        for own in names
        for name in own
    }
    event_id = distinct_codes(wanted)
    ends = np.cumsum([0, *(e.events[:, 0].max() + len(e.times) for e in parts)])
    samples = np.concatenate(
        [e.events[:, 0] + end for e, end in zip(parts, ends, strict=False)]
    )
    codes = [event_id[name] for own in names for name in own]
    tables = [
        pd.DataFrame(index=range(len(e))) if e.metadata is None else e.metadata
        for e in parts
    ]
    indices = np.repeat(np.arange(len(parts)), [len(epochs) for epochs in parts])
    metadata = pd.concat(tables, ignore_index=True).assign(**run_columns(runs, indices))
    return mne.EpochsArray(
        np.concatenate([block[..., :n_times] for block in data]),
        info,
        np.c_[samples, np.zeros(len(codes), int), codes],
        first / sfreq,
        event_id,
        metadata=metadata if len(metadata.columns) else None,
        verbose="error",
    )
