"""What a stretch of rest teaches: the noise, and the scores that it alone gives."""

from __future__ import annotations

from typing import Any

import mne
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.base import clone

from .._inputs.channels import DATA_TYPES
from .._inputs.source import Source
from .._inputs.stimuli import Stimuli
from .._utils.advice import setting
from .._utils.checks import check_number
from .._utils.errors import UnsuitableDataError
from .._utils.log import gather_warnings
from .._utils.types import Array
from ..decoders.base import Decoder
from .artifacts import outlier_samples
from .buffer import check_chunk, find_stream_channels
from .electrodes import mend_stretch

BASELINE_SECONDS = 1.0
MIN_WINDOWS = 3  # end to end, for a threshold
MAX_EPOCHS = 400
_OVERLAP = 5  # scored windows that cover each sample


class RestEpochs(Source):
    """Cuts of a stretch that holds no trials, so that they show only the noise."""


def rest_samples(rest: Any, info: mne.Info) -> Array:
    """Return (channels of ``info``, samples), with NaN in a recording's bad spans."""
    if not isinstance(rest, mne.io.BaseRaw):
        return check_chunk(rest, len(info["ch_names"]), "rest")
    if rest.ch_names != info["ch_names"] or rest.info["sfreq"] != info["sfreq"]:
        raise ValueError(
            f"rest has the channels {rest.ch_names} at {rest.info['sfreq']:g} Hz, and "
            f"the stream has {info['ch_names']} at {info['sfreq']:g} Hz."
        )
    return rest.get_data(reject_by_annotation="NaN", verbose="error")


def cut_rest(
    data: Array, info: mne.Info, tmin: float, tmax: float, overlap: int = 1
) -> Source:
    """Cut a stretch into epochs with a baseline, and leave out the damaged ones.

    Those with a large burst go too, if any others remain. A failing electrode is
    replaced, as on the stream. About ``overlap`` windows cover each sample.
    """
    sfreq, data = info["sfreq"], _with_electrodes_mended(data, info)
    n_window = round((tmax - tmin) * sfreq)
    first = min(round(tmin * sfreq), 0) - round(BASELINE_SECONDS * sfreq)
    n_times = round(tmin * sfreq) + n_window - first
    # A channel that is never finite is left to the decoder, which may not use it.
    finite = np.isfinite(data)
    good = np.asarray(finite[finite.any(axis=1)].all(axis=0) & finite.any())
    step = max(n_window // overlap, data.shape[1] // MAX_EPOCHS, 1)
    starts = np.arange(0, data.shape[1] - n_times + 1, step)
    starts = _avoiding(~good, starts, n_times)
    if not starts.size:
        raise UnsuitableDataError(
            f"The {data.shape[1] / sfreq:g} s of rest hold no undamaged stretch of "
            f"{n_times / sfreq:g} s, which one window and its baseline need."
        )
    signals = ~np.isin(info.get_channel_types(), ["stim", "misc"]) & finite.any(axis=1)
    signals &= ~np.isin(info["ch_names"], info["bads"])
    calm = _avoiding(outlier_samples(data[signals], sfreq), starts, n_times)
    starts = calm if calm.size else starts
    epochs = sliding_window_view(data, n_times, axis=1)[:, starts].swapaxes(0, 1)
    return RestEpochs([epochs], sfreq, first / sfreq, n_times, info["ch_names"], info)


def _with_electrodes_mended(data: Array, info: mne.Info) -> Array:
    data, names = data.astype(float), np.array(info["ch_names"])
    kinds = np.where(np.isin(names, info["bads"]), "", info.get_channel_types())
    for kind in set(DATA_TYPES).intersection(kinds):
        rows = kinds == kind
        data[rows] = mend_stretch(data[rows], names[rows].tolist(), info["sfreq"])
    return data


def _avoiding(bad: Array, starts: Array, n_times: int) -> Array:
    """Return the starts of the epochs that hold none of these samples."""
    n_bad = np.concatenate([[0], np.cumsum(bad)])
    return starts[n_bad[starts + n_times] == n_bad[starts]]


def fit_to_rest(decoder: Decoder, data: Array, info: mne.Info) -> Decoder:
    """Return a decoder whose noise is that of these samples; the given one is kept.

    One that has learned the response cannot learn it again from rest, and stays.
    """
    if not decoder.__sklearn_is_fitted__():
        require_training_free(decoder)
        return clone(decoder).fit(cut_rest(data, info, *stated_window(decoder)))
    if decoder.learning != "none":
        return decoder
    layout, channels = decoder.layout_, find_stream_channels(decoder, info)
    # The stream's buffer holds the channels in the order of the first fit.
    data, info = data[channels], mne.pick_info(info, channels, verbose="error")
    tmin, tmax = layout.tmin, layout.tmax
    fresh = clone(decoder).set_params(
        **stimulus_settings(decoder.stimuli_),
        tmin=tmin,
        tmax=tmax,
        picks=list(info["ch_names"]),
    )
    for name, default in (("noise_cov", None), ("noise_window", (None, 0))):
        if name in fresh.get_params():
            fresh.set_params(**{name: default})
    fresh.fit(cut_rest(data, info, tmin, tmax))
    # It answers in the coding of any y that the first fit got.
    fresh.use_coding(decoder.coding_)
    return fresh


def require_training_free(decoder: Decoder) -> None:
    """Refuse to teach a decoder the response from a stretch that has no trials."""
    if decoder.learning != "none":
        raise ValueError(
            f"{type(decoder).__name__} learns the response from trials, and a stretch "
            "of the stream shows only the noise. Fit it on epochs first (save it, for "
            "--decoder), give it a prior, or use a training-free decoder such as "
            "HarmonicGLRT."
        )


def stimulus_settings(stimuli: Stimuli) -> dict[str, Any]:
    """Return the ``freqs`` and ``phases`` that give these stimuli without events."""
    freqs = dict(zip(stimuli.labels, stimuli.freqs.tolist(), strict=True))
    phases = None
    if stimuli.phases is not None:
        phases = dict(zip(stimuli.labels, stimuli.phases.tolist(), strict=True))
    return {"freqs": freqs | dict.fromkeys(stimuli.rest), "phases": phases}


def stated_window(decoder: Decoder) -> tuple[float, float]:
    """Return the window of an unfitted decoder, which a stream cannot supply."""
    if decoder.tmax is None:
        raise ValueError(
            f"To start unfitted on a stream, {type(decoder).__name__} needs "
            f"{setting('tmax')}: the window is {setting('tmax')} − {setting('tmin')} "
            "seconds long."
        )
    tmin = check_number(decoder.tmin or 0.0, "tmin")
    return tmin, check_number(decoder.tmax, "tmax", above=tmin)


def shortest_rest(tmin: float, tmax: float) -> float:
    """Return the seconds of rest that it takes to learn from, with this window."""
    return BASELINE_SECONDS + abs(tmin) + MIN_WINDOWS * (tmax - tmin)


def rest_scores(decoder: Decoder, data: Array, info: mne.Info) -> tuple[Array, float]:
    """Return the scores of rest's windows, and the share of each that is new.

    A noise model explains the samples that it was fitted to better than later ones. So
    each half is scored by a model of the other, where the halves are long enough.
    """
    layout, channels = decoder.layout_, find_stream_channels(decoder, info)
    window = layout.tmin, layout.tmax
    needed = shortest_rest(*window)
    present = np.isfinite(data[channels]).mean(axis=0) >= 0.5
    usable = np.count_nonzero(present)
    if usable < round(needed * layout.sfreq):
        raise UnsuitableDataError(
            f"The idle threshold needs at least {needed:.3g} s of rest for windows of "
            f"{layout.duration:g} s, and got {usable / layout.sfreq:.3g} s."
        )
    parts = [(decoder, data)]
    has_noise_model = decoder.learning == "none" and decoder.noise_ is not None
    if has_noise_model and usable >= 2 * needed * layout.sfreq:
        halves = np.split(data, [np.flatnonzero(present)[usable // 2]], axis=1)
        with gather_warnings():  # the fit to all of it has said it all
            others = [fit_to_rest(decoder, half, info) for half in halves[::-1]]
        parts = list(zip(others, halves, strict=True))
    picked = mne.create_info(list(layout.ch_names), layout.sfreq, "eeg")
    scores = np.vstack(
        [
            one.class_scores(cut_rest(part[channels], picked, *window, _OVERLAP))
            for one, part in parts
        ]
    )
    share = max(1 / _OVERLAP, parts[0][1].shape[1] / MAX_EPOCHS / layout.n_samples)
    return scores[:, : len(decoder.stimuli_)], share


def idle_thresholds(scores: Array, alpha: float) -> Array:
    """Return a threshold for each stimulus that this share of rest's windows pass.

    Each is the same number of standard deviations above the stimulus's mean score at
    rest, as noise favours some frequencies.
    """
    mean, spread = scores.mean(axis=0), scores.std(axis=0) + 1e-300
    winners = ((scores - mean) / spread)[np.arange(len(scores)), scores.argmax(axis=1)]
    return mean + spread * np.quantile(winners, 1 - alpha)
