"""Analysis of variance with factors within and between subjects.

Each effect within subjects is a set of orthonormal contrasts of a subject's cells. The
factors between subjects are a linear model of those, with sums of squares of type III.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special

from .._dsp.stats import moments, ratio
from .._utils.checks import listing
from .._utils.errors import UnsuitableDataError
from .._utils.types import Array
from .subjects import bare_subject, name_subjects
from .tables import Rows, channels_by_subjects

_COLUMNS = (
    "n_subjects",
    "F",
    "df1",
    "df2",
    "epsilon",
    "effect_size",
    "p_uncorrected",
    "p",
)


def mixed_anova(
    cells: Mapping[tuple[Any, ...], Array], within: Sequence[str], between: pd.DataFrame
) -> dict[str, Rows]:
    """Return each effect's columns, with a value for each channel.

    ``cells`` maps each combination of levels to (subjects, channels), and ``between``
    has a row for each subject. A subject with NaN is left out at that channel.
    """
    levels = [list(dict.fromkeys(key[k] for key in cells)) for k in range(len(within))]
    for name, stated in zip(within, levels, strict=True):
        if len(stated) < 2:
            raise UnsuitableDataError(
                f"The factor {name!r} has only the level {stated[0]!r}."
            )
    _check_crossed(within, levels, cells, "No condition has")
    values = np.stack([cells[key] for key in product(*levels)], axis=1)
    design, terms = _between_design(between)
    alike = channels_by_subjects(np.isfinite(values).all(axis=1))

    effects = {}
    for own, others in product(_subsets(within), terms):
        if not own and not others:  # the grand mean
            continue
        factors = [
            linalg.helmert(len(k)).T
            if name in own
            else np.full((len(k), 1), 1 / len(k))
            for name, k in zip(within, levels, strict=True)
        ]
        contrasts = reduce(np.kron, factors, np.ones((1, 1)))  # type: ignore[arg-type]
        # (channels, subjects, contrasts)
        scores = values.transpose(2, 0, 1) @ contrasts
        found = np.full((len(_COLUMNS), len(scores)), np.nan)
        for kept, channels in alike:
            found[0, channels] = kept.sum()
            if kept.sum() > design.shape[1] == np.linalg.matrix_rank(design[kept]):
                tested = _test(scores[channels][:, kept], design[kept], terms[others])
                found[1:, channels] = tested
        # Normalising leaves some effects with nothing but rounding error.
        spread = np.nansum(moments(scores.swapaxes(0, 1))[2], axis=-1)
        found[1:, spread < 1e-12 * np.nansum(abs(values), axis=(0, 1))] = np.nan
        effects[own + others] = dict(zip(_COLUMNS, found, strict=True))
        effects[own + others]["n_subjects"] = found[0].astype(int)
    order = [*within, *between]
    ranked = sorted(effects, key=lambda k: (len(k), [order.index(name) for name in k]))
    return {":".join(names): effects[names] for names in ranked}


def subject_factors(
    between: Any, subjects: list[Any], known: pd.DataFrame
) -> pd.DataFrame:
    """Return the level of each factor between subjects, with a row for each subject.

    ``known`` has what the study's files say of them.
    """
    if between is None:
        return pd.DataFrame(index=range(len(subjects)))
    columns = {}
    for name, levels in _by_factor(between, subjects, known).items():
        stated = {bare_subject(k): v for k, v in levels.items()}
        column = [stated.get(bare_subject(subject)) for subject in subjects]
        if blank := [k for k, v in zip(subjects, column, strict=True) if pd.isna(v)]:
            raise UnsuitableDataError(
                f"{name_subjects(blank)}: between gives no {name!r}. State it, or "
                "leave them out of the group, with exclude."
            )
        columns[str(name)] = column
    return pd.DataFrame(columns)


def _by_factor(
    between: Any, subjects: list[Any], known: pd.DataFrame
) -> dict[Any, Any]:
    """Return, for each factor, what maps the subjects to their levels."""
    if isinstance(between, pd.DataFrame):
        names = [k for k in ("subject", "participant_id") if k in between]
        return dict((between.set_index(names[0]) if names else between).items())
    if isinstance(between, pd.Series):
        return {between.name or "group": between}
    if isinstance(between, Mapping):
        if all(isinstance(v, Mapping | pd.Series) for v in between.values()):
            return dict(between)
        if not all(np.ndim(v) == 1 for v in between.values()):
            return {"group": between}
        members = [(s, group) for group, own in between.items() for s in own]
        if len(dict(members)) < len(members):
            raise ValueError("between lists a subject twice.")
        return {"group": dict(members)}
    names = [between] if isinstance(between, str) else list(between)
    if all(name in known for name in names):
        return {name: known[name] for name in names}
    if len(names) == len(subjects) > len(set(names)):
        return {"group": dict(zip(subjects, names, strict=True))}
    raise ValueError(
        "between takes columns of participants.tsv, or of the metadata that are "
        f"constant in each subject ({listing(known) or 'none here'}), or a dict from "
        f"each subject to a group; got {between!r}."
    )


def _subsets(names: Sequence[str]) -> Iterator[tuple[str, ...]]:
    return (k for size in range(len(names) + 1) for k in combinations(names, size))


def _check_crossed(
    names: Sequence[str], levels: list[list[Any]], present: Any, opening: str
) -> None:
    for key in product(*levels):
        if key not in present:
            cell = " and ".join(f"{k} {v!r}" for k, v in zip(names, key, strict=True))
            raise UnsuitableDataError(
                f"{opening} {cell}, and an ANOVA needs every cell of the design."
            )


def _between_design(
    between: pd.DataFrame,
) -> tuple[Array, dict[tuple[str, ...], Array]]:
    """Return the design matrix in sum-to-zero coding, and the columns of each term."""
    names, n = list(map(str, between)), len(between)
    codes, levels = {}, []
    for name in names:
        index, own = pd.factorize(between[name])
        if not 2 <= len(own) < n:
            raise UnsuitableDataError(
                f"The factor {name!r} has {len(own)} levels in {n} subjects. It needs "
                "two or more, and several subjects in each."
            )
        codes[name] = linalg.helmert(len(own)).T[index]
        levels.append(own.tolist())
    if names:
        present = set(between.itertuples(index=False, name=None))
        _check_crossed(names, levels, present, "No subject has")
    blocks = {
        term: reduce(
            lambda a, name: linalg.khatri_rao(a.T, codes[name].T).T,
            term,
            np.ones((n, 1)),
        )
        for term in _subsets(names)
    }
    design = np.hstack(list(blocks.values()))
    if n <= design.shape[1]:
        raise UnsuitableDataError(
            f"This ANOVA needs at least {design.shape[1] + 1} subjects, and has {n}."
        )
    owner = np.repeat(range(len(blocks)), [block.shape[1] for block in blocks.values()])
    return design, {term: owner == k for k, term in enumerate(blocks)}


def _test(scores: Array, design: Array, term: Array) -> Array:
    """Test one term of the design in (channels, subjects, contrasts)."""
    inverse = np.linalg.inv(design.T @ design)
    coefficients = inverse @ design.T @ scores
    residuals = scores - design @ coefficients
    scatter, own = residuals.mT @ residuals, coefficients[:, term]
    precision = np.linalg.inv(inverse[np.ix_(term, term)])
    effect = np.sum(own * (precision @ own), axis=(1, 2))
    error, d = np.trace(scatter, axis1=1, axis2=2), scores.shape[-1]
    df = d * term.sum(), d * (len(design) - design.shape[1])
    F = ratio(effect / df[0], error / df[1])
    # Greenhouse and Geisser's ε is 1 where all contrasts vary alike and independently.
    epsilon = (
        ratio(error**2, d * np.sum(scatter**2, axis=(1, 2))) if d > 1 else 1 + 0 * F
    )
    df1, df2 = epsilon * df[0], epsilon * df[1]
    partial_eta_squared = ratio(effect, effect + error)
    p = special.fdtrc(*df, F), special.fdtrc(df1, df2, F)
    return np.array([F, df1, df2, epsilon, partial_eta_squared, *p])
