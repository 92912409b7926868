"""Where on the sensors a response is expected, by MNE's forward model.

The head is a sphere, and the sources are dipoles of free orientation in one of a few
regions. That is crude, and may be: it is a prior, which the epochs can overrule.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import mne
import numpy as np
from scipy import special

from .._dsp.harmonics import power
from .._dsp.whitening import gram
from .._inputs.montage import are_electrodes, electrode_of, standard_montage
from .._inputs.recording import Recording, scattered
from .._utils.types import Array

_CENTRE, _RADIUS = np.array([0.0, 0.01, 0.04]), 0.095  # metres, in head coordinates
_DEPTHS = 0.05, 0.075  # metres from the centre
_SPREAD = 0.35  # radians, about the direction of a region's electrode
_N_DIPOLES = 100  # in each region
_REFERENCES = "Cz", "Fz", "TP9", "TP10"  # a recording's own is seldom stated
_N_LINES = 24  # over which a pattern is averaged; it changes little between them
_POWER_FACTORS = np.array([0.25, 1, 4])  # how strong the response is, is not known


@dataclass(frozen=True)
class SourcePrior:
    """Where the response may arise. What the chances leave is "anywhere"."""

    regions: tuple[str, ...]  # the electrode above each, the likeliest first
    chances: tuple[float, ...]
    share: float  # of the pattern that is its region's; the rest may lie anywhere
    least_coverage: float  # of a region by the sensors, over that of the best covered


@dataclass(frozen=True, eq=False)
class HeadModel:
    """The covariance that each covered region's sources give the scaled channels."""

    covariances: Array  # (regions, channels, channels)
    chances: Array
    share: float

    def weighed(
        self,
        transfers: Array,
        z: Array,
        powers: Array,
        log_likelihood: Callable[[Array], Array],
    ) -> tuple[Array, Array]:
        """Return the regions' posterior mean covariance, and its pattern in z.

        The pattern's trace is the share that is not "anywhere". ``transfers`` (lines,
        components, channels) are those that gave ``z`` (epochs, lines, stimuli,
        components), at which a response has ``powers`` (lines, stimuli).
        """
        transfers = transfers[scattered(len(transfers))[:_N_LINES]]
        each = [transfers @ one @ transfers.conj().mT for one in self.covariances]
        traces = np.einsum("rlcc->rl", each).real + 1e-300
        patterns = np.mean(np.real(each) / traces[..., None, None], axis=1)
        share, size = self.share, z.shape[-1]
        evidence = []
        for pattern in (*patterns, np.eye(size) / size):
            values, vectors = np.linalg.eigh(pattern)
            strength = share * values.clip(0) + (1 - share) / size
            response = np.multiply.outer(np.outer(_POWER_FACTORS, powers), strength)
            response = response.reshape(-1, *z.shape[1:])
            energy = power(z @ vectors).transpose(1, 2, 0, 3)
            ratios = energy @ np.moveaxis(response / (1 + response), 0, -1)
            ratios = ratios.sum(axis=0).T - np.log1p(response).sum(axis=(1, 3))[:, None]
            evidence.append(special.logsumexp(log_likelihood(ratios).sum(axis=1)))
        chances = np.r_[self.chances, 1 - self.chances.sum()]
        weights = share * special.softmax(np.log(chances) + evidence)[:-1]
        covariance = np.tensordot(weights / traces.mean(axis=1), self.covariances, 1)
        return covariance, np.tensordot(weights, patterns, 1)


def head_model(recording: Recording, prior: SourcePrior) -> HeadModel | None:
    """Return the model, or ``None`` unless two channels have a known place.

    A channel without one may hold any response, so it gets the mean variance of the
    others, and no covariance.
    """
    info, regions = recording.picked_info(), prior.regions
    types = np.array(info.get_channel_types())
    shape = len(regions), len(types), 3 * _N_DIPOLES * len(_REFERENCES)
    gains = np.full(shape, np.nan)
    if (eeg := np.flatnonzero(types == "eeg")).size:
        places = _electrode_positions(info, eeg)
        if (known := np.isfinite(places).all(axis=1)).any():
            gains[:, eeg[known]] = _eeg_gains(tuple(map(tuple, places[known])), regions)
    meg = np.flatnonzero(np.isin(types, ["mag", "grad"]))
    if meg.size and _has_helmet(info, meg):
        helmet = mne.pick_info(info, meg, verbose="error")
        gains[:, meg] = np.tile(_forward(helmet, regions), len(_REFERENCES))
    placed = np.isfinite(gains).all(axis=(0, 2))
    covariances = gram(np.nan_to_num(gains) * recording.layout.scale[:, np.newaxis])
    if placed.sum() < 2 or not covariances.any():
        return None
    for covariance in covariances:
        covariance += np.diag(~placed * covariance.diagonal()[placed].mean())
    # People put electrodes where they expect the response. And a far region gives all
    # channels one signal, which is too narrow a pattern to start from.
    contrasts = gains[:, placed] - gains[:, placed].mean(axis=1, keepdims=True)
    contrasts *= recording.layout.scale[placed, np.newaxis]
    coverage = np.sum(contrasts**2, axis=(1, 2))
    covered = coverage >= prior.least_coverage * coverage.max()
    chances = np.compress(covered, prior.chances)
    chances *= sum(prior.chances) / chances.sum()
    return HeadModel(covariances[covered], chances, prior.share)


def carried(covariance: Array, transfers: Array) -> Array:
    """Return T K Tᴴ for each transfer T, scaled to unit trace."""
    pattern = transfers @ covariance @ transfers.conj().mT
    return pattern / (np.einsum("...cc->...", pattern).real[..., None, None] + 1e-300)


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
def _eeg_gains(
    places: tuple[tuple[float, ...], ...], regions: tuple[str, ...]
) -> Array:
    """Return the gains against each of the usual references, side by side."""
    everywhere = [*places, *(_standard_positions()[name] for name in _REFERENCES)]
    named = {str(k): place for k, place in enumerate(everywhere)}
    montage = mne.channels.make_dig_montage(named, coord_frame="head")
    info = mne.create_info(list(named), 1.0, "eeg")
    gains = _forward(info.set_montage(montage, verbose="error"), regions)
    own, references = np.split(gains, [len(places)], axis=1)
    return np.dstack([own - references[:, [k]] for k in range(len(_REFERENCES))])


def _forward(info: Any, regions: tuple[str, ...]) -> Array:
    """Return the gains, (regions, channels, dipoles × orientations)."""
    sources, sphere = _head(regions)
    forward = mne.make_forward_solution(info, None, sources, sphere, verbose="error")
    return np.array(np.hsplit(forward["sol"]["data"], len(regions)))


@cache
def _head(regions: tuple[str, ...]) -> tuple[Any, Any]:
    rng, places, normals = np.random.default_rng(0), [], []
    for electrode in regions:
        outward = _standard_positions()[electrode] - _CENTRE
        directions = outward / np.linalg.norm(outward)
        directions = directions + _SPREAD * rng.normal(size=(_N_DIPOLES, 3))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        places.append(_CENTRE + directions * rng.uniform(*_DEPTHS, (_N_DIPOLES, 1)))
        normals.append(directions)
    dipoles = {"rr": np.vstack(places), "nn": np.vstack(normals)}
    return (
        mne.setup_volume_source_space(pos=dipoles, verbose="error"),
        mne.make_sphere_model(_CENTRE, _RADIUS, verbose="error"),
    )
