"""The warning about photosensitive seizures.

The figures are from Fisher et al. (2005) and Harding et al. (2005).
"""

from __future__ import annotations

from collections.abc import Iterable

from .._utils.checks import listing

MOST_PROVOCATIVE = (15.0, 25.0)  # Hz


def seizure_warning(hertz: Iterable[float]) -> list[str]:
    """Return the paragraphs to read before flickers of these frequencies are shown."""
    low, high = MOST_PROVOCATIVE
    paragraphs = [
        "Flicker can cause seizures. About 1 in 4,000 people aged 5 to 24 has "
        "photosensitive seizures. Asking is not enough: in one broadcast incident, "
        "only 24% of those affected had had a seizure before.",
        f"Flicker from 1 to 65 Hz can provoke them, and {low:g} to {high:g} Hz does so "
        "most. It is a possible hazard from 3 Hz, 20 cd/m² and 0.006 sr together, "
        "which is a square of 4.6 cm at a distance of 60 cm. So is any change to or "
        "from saturated red.",
    ]
    if risky := sorted({round(f, 2) for f in hertz if low <= f <= high}):
        paragraphs.append(
            f"These flickers lie in the most provocative range: {listing(risky, 8)} Hz."
        )
    return paragraphs
