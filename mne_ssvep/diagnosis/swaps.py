"""The search for classes that respond at each other's frequencies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

from .._inputs.recording import Recording
from .._utils.types import Array
from ..lines.scan import LineScan
from .stray_lines import shows_flicker

_MIN_GAIN = 2.0  # standard deviations, beyond what the choice of frequency explains
_MAX_OWN = 0.7  # of the evidence at the other frequency


@dataclass(frozen=True, eq=False)
class Swap:
    """A better assignment of the stated frequencies to the classes."""

    freqs: Array  # for each class; NaN is rest
    before: Array  # each class's evidence at its stated frequency
    after: Array  # and at the new one


def find_swap(recording: Recording, scan: LineScan, freqs: Array) -> Swap | None:
    """Return the best assignment, if it is clearly better; NaN in ``freqs`` is rest."""
    distinct, column = np.unique(freqs, return_inverse=True)
    flickers = np.isfinite(distinct)
    present = np.isin(np.arange(len(freqs)), list(scan.members))
    scores = np.zeros((len(freqs), len(distinct)))
    for k in np.flatnonzero(present).tolist():
        scores[k, flickers] = scan.score(scan.of_class(k), distinct[flickers]).max(0)
    # The best of many frequencies looks this good by chance.
    toll = np.sqrt(2 * np.log(len(distinct))) + 0.7
    moves = (column[:, np.newaxis] != column) * np.where(present, toll, 1e-3)[:, None]
    chosen = column[linear_sum_assignment(scores[:, column] - moves, maximize=True)[1]]

    links = np.zeros((len(distinct),) * 2, bool)
    links[column, chosen] = True
    ring = connected_components(links, directed=False)[1][column]
    rows = np.arange(len(freqs))
    before, after = scores[rows, column], scores[rows, chosen]
    for each in np.unique(ring[chosen != column]):
        moved = (ring == each) & (chosen != column) & present
        gain = np.sum((after - before - toll)[moved]) / np.sqrt(moved.sum())
        better = (
            gain >= _MIN_GAIN and before[moved].sum() <= _MAX_OWN * after[moved].sum()
        )
        # Two flickers bear each other out. One alone may be a rhythm or a device.
        clear = np.flatnonzero(moved & (after - before > _MIN_GAIN) & flickers[chosen])
        if not better or not (
            len(set(chosen[clear])) > 1
            or any(
                shows_flicker(recording, scan, k, freqs, distinct[chosen[k]])
                for k in clear.tolist()
            )
        ):
            chosen[ring == each] = column[ring == each]
    if np.array_equal(chosen, column):
        return None
    return Swap(distinct[chosen], before, scores[rows, chosen])
