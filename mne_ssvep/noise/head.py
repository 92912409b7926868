"""Where on the sensors a visual response is expected, by MNE's forward model.

The head is a sphere, and the sources are dipoles of free orientation in the back of it.
That is crude, and may be: it is a prior, which the epochs can overrule.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import mne
import numpy as np
from scipy import special

from .._dsp.harmonics import power
from .._dsp.whitening import gram
from .._inputs.montage import are_electrodes, electrode_of, standard_montage
from .._inputs.recording import Recording
from .._utils.types import Array

_CENTRE, _RADIUS = np.array([0.0, 0.01, 0.04]), 0.095  # metres, in head coordinates
_DEPTHS = 0.05, 0.075  # metres from the centre
_SPREAD = 0.35  # radians, about the direction of Oz
_N_DIPOLES = 100
_REFERENCES = "Cz", "Fz", "TP9", "TP10"  # a recording's own is seldom stated
# The share of the expected pattern that is occipital if the model holds, and the prior
# probability that it does. The rest of the pattern may lie anywhere.
_OCCIPITAL_SHARE, _CHANCE = 0.75, 0.8
_FOCUSED_POWER = 6.0  # the response that a focused energy is best for


def occipital_covariance(recording: Recording) -> Array | None:
    """Return the covariance that occipital sources give the scaled channels.

    It is ``None`` unless two channels have a known place. A channel without one may
    hold any response, so it gets the mean variance of the others, and no covariance.
    """
    info = recording.picked_info()
    types = np.array(info.get_channel_types())
    gains = np.full((len(types), 3 * _N_DIPOLES * len(_REFERENCES)), np.nan)
    if (eeg := np.flatnonzero(types == "eeg")).size:
        places = _electrode_positions(info, eeg)
        if (known := np.isfinite(places).all(axis=1)).any():
            gains[eeg[known]] = _eeg_gains(tuple(map(tuple, places[known])))
    meg = np.flatnonzero(np.isin(types, ["mag", "grad"]))
    if meg.size and _has_helmet(info, meg):
        helmet = mne.pick_info(info, meg, verbose="error")
        gains[meg] = np.tile(_forward(helmet), len(_REFERENCES))
    placed = np.isfinite(gains).all(axis=1)
    covariance = gram(np.nan_to_num(gains) * recording.layout.scale[:, np.newaxis])
    if placed.sum() < 2 or not covariance.any():
        return None
    return covariance + np.diag(~placed * covariance.diagonal()[placed].mean())


def carried(covariance: Array, transfers: Array) -> Array:
    """Return T K Tᴴ for each transfer T, scaled to unit trace."""
    pattern = transfers @ covariance @ transfers.conj().mT
    return pattern / (np.einsum("...cc->...", pattern).real[..., None, None] + 1e-300)


def occipital_share(evidence: Callable[[float, float], float]) -> float:
    """Return the posterior share of the pattern that the head model gives.

    ``evidence`` is the epochs' log likelihood, given that share and a factor on the
    expected power of the response, which is not known either.
    """
    occipital, anywhere = (
        special.logsumexp([evidence(share, k) for k in (0.25, 1, 4)])
        for share in (_OCCIPITAL_SHARE, 0)
    )
    log_odds = special.logit(_CHANCE) + occipital - anywhere
    return _OCCIPITAL_SHARE * float(special.expit(log_odds))


def choose_focus(z: Array, occipital: Array, weights: Array) -> Array:
    """Return the F at each line that makes |F z|² the test of the expected pattern.

    ``z`` is (stimuli, lines, components, epochs), and ``weights`` (stimuli, lines) say
    how much response each line has.
    """
    shares, vectors = np.linalg.eigh(occipital)
    energy, size = power(vectors.conj().mT @ z), z.shape[2]
    powers = _FOCUSED_POWER * (weights / weights[:, :1])[..., np.newaxis]

    def strength(share: float) -> Array:
        return share * shares.clip(0) + (1 - share) / size

    def evidence(share: float, scale: float) -> float:
        response = scale * powers * strength(share)
        ratios = np.einsum("slc,slce->es", response / (1 + response), energy)
        ratios -= np.log1p(response).sum(axis=(1, 2))
        return float(special.logsumexp(ratios, axis=1).sum())

    response = _FOCUSED_POWER * strength(occipital_share(evidence))
    gains = response / (1 + response)
    gains /= gains.mean(axis=-1, keepdims=True)
    return (vectors * np.sqrt(gains)[..., np.newaxis, :]) @ vectors.conj().mT


def _electrode_positions(info: Any, picks: Array) -> Array:
    """Return those of the montage, or else of standard names; NaN where unknown."""
    places = np.array([info["chs"][k]["loc"][:3] for k in picks])
    # A montage in other units, or a flat layout, is no head.
    distance = np.linalg.norm(places - _CENTRE, axis=1) / _RADIUS
    places[~((distance > 0.6) & (distance < 1.6))] = np.nan
    names = [info.ch_names[k] for k in picks]
    if are_electrodes(names):
        for place, electrode in zip(places, map(electrode_of, names), strict=True):
            if electrode is not None and np.isnan(place).any():
                place[:] = _standard_positions()[electrode]
    return places


def _has_helmet(info: Any, picks: Array) -> bool:
    """Tell whether the sensors' places are known, and all lie outside the sources."""
    if info["dev_head_t"] is None or info["comps"]:
        return False
    frames = np.array([info["chs"][k]["loc"] for k in picks])
    to_head = info["dev_head_t"]["trans"]
    places = frames[:, :3] @ to_head[:3, :3].T + to_head[:3, 3]
    outside = np.linalg.norm(places - _CENTRE, axis=1) > _DEPTHS[1]
    return bool(np.isfinite(frames).all() and outside.all())


@cache
def _standard_positions() -> dict[str, Array]:
    montage = standard_montage()
    info = mne.create_info(montage.ch_names, 1.0, "eeg").set_montage(montage)
    return {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}


@lru_cache(maxsize=32)
def _eeg_gains(places: tuple[tuple[float, ...], ...]) -> Array:
    """Return the gains against each of the usual references, side by side."""
    everywhere = [*places, *(_standard_positions()[name] for name in _REFERENCES)]
    named = {str(k): place for k, place in enumerate(everywhere)}
    montage = mne.channels.make_dig_montage(named, coord_frame="head")
    info = mne.create_info(list(named), 1.0, "eeg")
    gains = _forward(info.set_montage(montage, verbose="error"))
    own, references = np.split(gains, [len(places)])
    return np.hstack([own - reference for reference in references])


def _forward(info: Any) -> Array:
    sources, sphere = _head()
    forward = mne.make_forward_solution(info, None, sources, sphere, verbose="error")
    return forward["sol"]["data"]


@cache
def _head() -> tuple[Any, Any]:
    rng, back = np.random.default_rng(0), _standard_positions()["Oz"] - _CENTRE
    directions = back / np.linalg.norm(back) + _SPREAD * rng.normal(
        size=(_N_DIPOLES, 3)
    )
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    places = _CENTRE + directions * rng.uniform(*_DEPTHS, (_N_DIPOLES, 1))
    dipoles = {"rr": places, "nn": directions}
    return (
        mne.setup_volume_source_space(pos=dipoles, verbose="error"),
        mne.make_sphere_model(_CENTRE, _RADIUS, verbose="error"),
    )
