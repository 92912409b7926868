"""Bring the objects of an earlier format up to date.

Add a migration, and raise ``_storage.file.FORMAT``, when a stored attribute is renamed,
added or redefined. A new setting needs none, as an older file gets its default, and a
class that moves needs none, as files know it by a stable name.
"""

from __future__ import annotations

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._storage.state import OBSOLETE, Migration
from ..decoders.likelihood.em import Hypothesis, ResponseDensity
from ..decoders.likelihood.lines import Lines
from ..decoders.likelihood.locking import Locking
from ..decoders.likelihood.model import Member, MixtureModel, untrained_member
from ..decoders.likelihood.pattern import PatternPrior
from ..decoders.likelihood.prior import Guide
from ..noise.covariance import NoiseCovariance
from ..noise.disturbances import Disturbances
from ..noise.model import NoiseModel

_RENAMED_IN_2 = {
    "_stimuli": "stimuli_",
    "_layout": "layout_",
    "_coding": "coding_",
    "_bads": "bads_",
    "_info": "info_",
}
_MIXTURE_IN_2: dict[str, Any] = {
    "rate_factor_": 1.0,
}
_MIXTURE_IN_2 |= dict.fromkeys(["_running", "_date", "_guide", "_attention"])


_NOW_IN_THE_MODEL = {
    *("_attention", "_axes", "_components", "_date", "_design", "_guide", "_hertz"),
    *("_left_out", "_response", "_running", "_settled", "_solution", "_usable"),
    *("filters_", "free_running_", "latency_", "patterns_", "phase_locked_"),
    "rate_factor_",
}


def _from_format_1(name: str, state: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """Format 1 named classes by their module, and had no ``NoiseModel``."""
    if name.startswith("mne_ssvep."):
        return name.rpartition(".")[2], state
    if name.startswith("sklearn."):
        return name, state
    state = {_RENAMED_IN_2.get(key, key): value for key, value in state.items()}
    if "layout_" in state:
        state |= {"disturbances_": Disturbances(), "noise_": None}
    if name in ("HarmonicGLRT", "HarmonicMixture"):
        state.pop("_bases", None)
    if name == "HarmonicMixture" and "layout_" in state:
        state |= _MIXTURE_IN_2
    if "noise_cov_" in state:
        given, scale = state["noise_cov_"], state["layout_"].scale
        matrix = given.data * np.outer(scale, scale)
        state["noise_"] = NoiseModel(
            NoiseCovariance(matrix, given.nfree, "saved"),
            state.pop("_noise_filter", None),
            state.pop("_line_noise", None),
        )
    return name, state


def _from_format_2(name: str, state: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """Format 2 kept the mixture in many attributes, and knew no failing channel."""
    if name in ("Axes", "Design", "Guide", "Locking", "Solution"):
        return OBSOLETE, state
    if name == "Disturbances":
        state["failing_channels"] = {}
    if name == "SteadyLine":
        state["may_be_a_rhythm"] = not state.pop("even")
    if name in ("HarmonicGLRT", "HarmonicMixture"):
        state.pop("noise_cov_", None)
    if name == "HarmonicMixture" and "layout_" in state:
        model = _mixture_model(
            SimpleNamespace(**{k.lstrip("_"): v for k, v in state.items()})
        )
        state = {k: v for k, v in state.items() if k not in _NOW_IN_THE_MODEL}
        state["model_"] = model
    return name, state


def _mixture_model(old: Any) -> MixtureModel:
    """Return a model of one member, which gives the scores that the old one gave."""
    design, stimuli, size = old.design, old.stimuli_, len(old.components)
    lines = Lines(
        stimuli.freqs,
        stimuli.phases,
        design.orders,
        old.hertz.T,
        design.usable,
        old.layout_.duration,
        old.rate_factor_,
    )
    powers = size * np.where(design.orders > 0, 0.5 ** abs(design.orders), 0.05)
    prior, guide = PatternPrior(np.eye(size) / size, powers), None
    if (others := old.guide) is not None:
        parts = others.axes, others.strength, others.mean, others.design.usable
        guide = Guide(*parts, prior, others.beliefs)
    model = MixtureModel(
        lines,
        old.noise_,
        old.components,
        pattern=None,
        members=(untrained_member(prior, Hypothesis("untrained", lines.usable, 0.0)),),
        temper=1.0,
        guide=guide,
        in_view=old.attention,
    )
    if old.response is None:  # it was started from a prior, and not fitted
        return model
    return replace(
        model,
        members=(_member(old),),
        latency=old.latency_,
        date=old.date,
        guide_weight=0.0 if others is None else others.weight,
    )


def _member(old: Any) -> Member:
    """Give the minor axes, which had no mean and no background, a place as the main."""
    strength, response = old.axes.strength[0], old.response
    usable, locked = old.solution.design.usable, old.solution.locking
    shape, main = (1, *usable.shape, strength.shape[-1]), response.variance.shape[-1]
    mean, background = np.zeros(shape, complex), np.ones(shape)
    variance = background + strength[:, np.newaxis]
    mean[..., :main], variance[..., :main] = response.mean, response.variance
    background[..., :main] = response.background
    phase, locking = "free" if old.running is None else "running", None
    if locked is not None:
        no_terms = np.zeros((usable.shape[1], 0))
        phase, locking = "locked", Locking(locked.rotation, no_terms, 0.0, locked.share)
    return Member(
        Hypothesis(phase, usable, 0.0, locking),
        0.0,
        old.axes.vectors[0],
        strength,
        ResponseDensity(mean, variance, background),
        old.running,
    )


# MIGRATIONS[n] takes each object of a format n file to format n + 1.
MIGRATIONS: dict[int, Migration] = {1: _from_format_1, 2: _from_format_2}
