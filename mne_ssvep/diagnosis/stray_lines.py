"""Whether a peak away from the stated frequency is the response to a flicker.

It must be a narrow line, unlike a rhythm or the edge of a filter. It must go with the
stimulus, unlike a device's line. And no harmonic or intermodulation term of the stated
flickers may explain it.
"""

from __future__ import annotations

import numpy as np
from scipy import signal

from .._inputs.recording import Recording
from .._utils.types import Array
from ..lines.components import Component, extract_components, is_line
from ..lines.expected import SAME_BIN
from ..lines.scan import ORDERS, LineScan
from .timing import lies_in_baseline

NEAR = 0.02  # a line this near a stated frequency is that flicker, whenever it is on
_CLEAR = 5.0  # the evidence for a line that was not looked for
_MAX_ELSEWHERE = 0.4  # of its power, in the classes that do not show the flicker


def shows_flicker(
    recording: Recording, scan: LineScan, k: int, stated: Array, hertz: float
) -> bool:
    """Tell whether class ``k`` responds to a flicker at ``hertz``, not as stated."""
    shown = stated.copy()
    shown[k] = hertz
    rows, others = scan.rows_of(k), scan.rows_without(shown, k)
    new = unexplained_harmonics(scan, stated[k], hertz)
    near = abs(hertz / stated[k] - 1) < NEAR
    components = extract_components(recording, scan, {k: rows}, shown)
    if not near and (not components or components[0].order != 1):
        return False

    def goes_with_the_stimulus(component: Component) -> bool:
        if others.any():
            return scan.share(component.hertz, rows, others) < _MAX_ELSEWHERE
        return near or recording.source.pieces or not lies_in_baseline(component)

    return any(
        new[c.order - 1] and is_line(c, scan.duration) and goes_with_the_stimulus(c)
        for c in components
    )


def unexplained_harmonics(scan: LineScan, stated: float, shown: float) -> Array:
    """Tell which harmonics of a shown flicker are no other harmonics of the stated."""
    if np.isnan(stated):
        return np.ones(len(ORDERS), bool)
    nearest = np.maximum(np.round(ORDERS * shown / stated), 1)
    apart = abs(nearest * stated - ORDERS * shown) * scan.duration > SAME_BIN
    return apart | (nearest == ORDERS)


def peaks_of(scan: LineScan, spectra: Array) -> Array:
    """Return the frequencies of the clear peaks, the clearest first."""
    evidence = spectra.max(axis=0) * scan.usable
    tops = signal.find_peaks(evidence, _CLEAR, distance=4)[0]
    return scan.step * tops[np.argsort(-evidence[tops])]
