"""A ``method`` or ``decoders`` argument becomes unfitted decoders."""

from __future__ import annotations

import importlib
import pkgutil
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from sklearn.base import clone

from .._inputs.source import Source
from .._inputs.stimuli import resolve_stimuli
from .._utils.checks import listing
from .base import Decoder

_OPTIONAL = ("line_freq", "n_harmonics", "noise_cov", "prior")


@cache
def decoder_classes() -> dict[str, type[Decoder]]:
    """Return the decoders of this folder; only base classes are named ...Decoder."""
    found = {
        cls.__name__: cls
        for cls in _defined_classes()
        if issubclass(cls, Decoder) and not cls.__name__.endswith("Decoder")
    }
    return dict(sorted(found.items()))


def _defined_classes() -> Iterator[type]:
    package = importlib.import_module(__name__.rpartition(".")[0])
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        for member in list(vars(importlib.import_module(module.name)).values()):
            if isinstance(member, type) and member.__module__ == module.name:
                yield member


def decoder_class(name: str) -> type[Decoder]:
    """Return the decoder of this name, in any letter case."""
    for known, found in decoder_classes().items():
        if known.lower() == name.lower():
            return found
    raise ValueError(
        f"There is no decoder {name!r}. The decoders are {listing(decoder_classes())}."
    )


def stops_itself(decoder: Any) -> bool:
    """Tell whether this wraps a decoder, and chooses each trial's length."""
    return hasattr(decoder, "predict_stop")


def core(decoder: Any) -> Any:
    """Return the decoder that has the settings and the traits."""
    return decoder.decoder if stops_itself(decoder) else decoder


def name_decoders(decoders: Any) -> dict[Any, Any]:
    """Return {name: decoder}; a list is named by its classes."""
    if isinstance(decoders, Mapping):
        named = {name: _check_decoder(value) for name, value in decoders.items()}
    else:
        items = decoders if isinstance(decoders, list | tuple) else [decoders]
        checked = [_check_decoder(item) for item in items]
        named = {type(decoder).__name__: decoder for decoder in checked}
        if len(named) < len(checked):
            twice = Counter(type(item).__name__ for item in checked).most_common(1)
            raise ValueError(
                f"decoders lists {twice[0][0]} twice. Name them: {{name: decoder}}."
            )
    if not named:
        raise ValueError("decoders is empty. Pass, for example, {'CCA': CCA(freqs)}.")
    return named


def _check_decoder(decoder: Any) -> Any:
    if isinstance(decoder, str):
        return decoder_class(decoder)()
    if isinstance(decoder, type) or not isinstance(core(decoder), Decoder):
        raise TypeError(
            "decoders holds decoders such as CCA(freqs), their names, or "
            f"online.DynamicStopping; got {decoder!r}. For a scikit-learn classifier "
            "on a decoder's scores, use ScoreClassifier."
        )
    return decoder


def make_decoder(
    method: Any, source: Source, *, lenient: bool = False, **settings: Any
) -> tuple[Decoder, str]:
    """Return a new decoder with these settings, and why ``"auto"`` chose it.

    If ``lenient``, a setting that only some decoders have is skipped by the others.
    """
    reason = ""
    if isinstance(method, str) and method == "auto":
        method, reason = choose_method(source, settings)
    if isinstance(method, str):
        method = decoder_class(method)
    if isinstance(method, type) and issubclass(method, Decoder):
        method = method()
    if not isinstance(method, Decoder):
        raise TypeError(
            "A method is 'auto', a decoder's name such as 'CCA', or a decoder; got "
            f"{method!r}."
        )
    if lenient:
        own = {
            name
            for one in _chain(with_settings(method))
            for name in one.get_params(deep=False)
        }
        if not hasattr(method, "as_prior") and _are_fitted(settings.get("prior")):
            own.discard("prior")  # fitted mixtures mean nothing to the others
        settings = {k: v for k, v in settings.items() if k in own or k not in _OPTIONAL}
    return with_settings(method, **settings), reason


def choose_method(source: Source, settings: dict[str, Any]) -> tuple[str, str]:
    """Choose a decoder without reading a label; return its name and the reason."""
    if settings.get("prior") is not None:
        return "HarmonicMixture", "HarmonicMixture was chosen because it has a prior."
    if "alpha" in settings:
        return "HarmonicGLRT", "HarmonicGLRT was chosen because it takes alpha."
    freqs, phases = settings.get("freqs"), settings.get("phases")
    if source.n_epochs == 1:
        stimuli = resolve_stimuli(freqs, phases, source.event_id, source.sfreq)
        if stimuli.sharing_a_frequency() is None:
            return "HarmonicGLRT", (
                "HarmonicGLRT was chosen because there is only one epoch."
            )
    return "HarmonicMixture", "HarmonicMixture was chosen because it is the default."


def with_settings(decoder: Any, **settings: Any) -> Any:
    """Return an unfitted copy; a wrapper hands the settings to its ``decoder``."""
    copy = clone(decoder)
    if hasattr(copy, "wrapped"):
        copy.decoder = copy.wrapped  # a wrapper that was given none has a default
    for name, value in settings.items():
        owner = setting_owner(copy, name)
        owner.set_params(**{name: value})
    return copy


def setting_owner(decoder: Any, name: str) -> Any:
    """Return the innermost decoder that has this setting."""
    for candidate in reversed(_chain(decoder)):
        if name in candidate.get_params(deep=False):
            return candidate
    raise TypeError(
        f"{type(decoder).__name__} has no setting {name!r}. Its settings are "
        f"{listing(decoder.get_params(deep=False))}."
    )


def _chain(decoder: Any) -> list[Any]:
    """Return a decoder and those that it wraps, from the outside in."""
    inner = getattr(decoder, "decoder", None)
    return [decoder] if inner is None else [decoder, *_chain(inner)]


def _are_fitted(prior: Any) -> bool:
    items = prior if isinstance(prior, list | tuple) else [prior]
    return any(isinstance(item, Decoder) for item in items)
