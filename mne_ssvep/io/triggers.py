"""The levels of a trigger become codes, in a stim channel and a marker column alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._utils.types import Array

PULSE_SECONDS = 0.25  # no trial is so short
_PRESS_SECONDS = 0.5
HELD_SECONDS = 1.0  # a code that stays this long states its trial's duration
_BIOSEMI_PAUSE = 1 << 16  # high when saving resumes; the trigger has the bits below


@dataclass(frozen=True, eq=False)
class Codes:
    """What a trigger sent. Times are in samples."""

    starts: Array
    lengths: Array
    values: Array
    n_settling: int  # steps that only show the lines of a code changing one by one

    @property
    def notes(self) -> list[str]:
        """What to tell of the steps that became no event."""
        note = (
            f"{self.n_settling} steps of the trigger only set or clear bits of the "
            "code beside them, and are no events."
        )
        return [note] * bool(self.n_settling)


def levels_of(values: Array) -> tuple[Array, Array, Array]:
    """Return the first sample, the length and the value of each constant stretch."""
    starts = np.r_[0, np.flatnonzero(values[1:] != values[:-1]) + 1]
    return starts, np.diff(starts, append=len(values)), values[starts]


def biosemi_trigger(status: Array) -> tuple[Array, Array]:
    """Return the trigger in BioSemi's status, and the samples that follow a pause."""
    bits = status.astype(np.int64)
    resumed = np.flatnonzero(np.diff(bits & _BIOSEMI_PAUSE) > 0) + 1
    return bits & (_BIOSEMI_PAUSE - 1), resumed


def read_trigger(values: Array, sfreq: float) -> list[Codes]:
    """Return each way to read a trigger, the likeliest first.

    One that rests at a value other than zero may have lines that are pulled up, or
    that value may mean nothing, or a class. Only the user's labels can tell.
    """
    starts, lengths, levels = levels_of(values)
    if not (levels % 1).any() and np.abs(levels).max() < 2**62:
        levels = levels.astype(np.int64)
    kinds, visits = np.unique(levels, return_counts=True)
    idle = kinds[visits.argmax()]
    rests = lengths[levels == idle].sum() > 0.75 * len(values) and len(kinds) > 1
    readings = [levels]
    if idle and len(kinds) > 1 and visits.max() >= 0.3 * len(levels):
        others = [np.where(levels == idle, 0, levels)]
        if levels.dtype.kind == "i" and kinds[0] >= 0:
            others.append(np.where(levels == 0, 0, levels ^ idle))
        others.sort(key=np.sum)  # people number their events from 1
        is_pulled_up = idle >= 128 and visits.max() > 1 and int(idle) & int(idle) >> 1
        are_pulses = np.median(lengths[levels != idle]) < PULSE_SECONDS * sfreq
        is_idle = rests or is_pulled_up or (are_pulses and visits.max() > 1)
        readings = [*others, levels] if is_idle else [levels, *others]
    return [_codes(starts, lengths, reading, sfreq) for reading in readings]


def _codes(starts: Array, lengths: Array, levels: Array, sfreq: float) -> Codes:
    sent = np.flatnonzero(levels)
    settling = np.zeros(len(sent), bool)
    if levels.dtype.kind == "i" and (np.diff(sent) == 1).any():
        lists = levels.tolist(), lengths.tolist()
        settling = np.array([_is_settling(k, *lists, sfreq) for k in sent.tolist()])
    kept = sent[~settling]
    return Codes(starts[kept], lengths[kept], levels[kept], int(settling.sum()))


def _is_settling(k: int, levels: list[int], lengths: list[int], sfreq: float) -> bool:
    """Tell whether level ``k`` only shows the lines of a code changing one by one."""

    def level(step: int) -> int:
        return levels[k + step] if 0 <= k + step < len(levels) else 0

    if lengths[k] == 1 and level(1) & level(0) == level(0) and lengths[k + 1] > 1:
        return level(-1) == 0  # the first line of a code came a sample early
    if level(0) & ~level(-1):  # a line went up
        return False
    if lengths[k] < PULSE_SECONDS * sfreq:
        # The last line of a pulse is late; but programs write a code to each sample.
        return lengths[k - 1] > 1 or (level(-2) != 0 and lengths[k - 2] > 1)
    # A button was released, and the code that was held before it goes on.
    first = k
    while first >= 2 and levels[first - 2] == level(0):
        if levels[first - 1] & level(0) != level(0):
            break
        first -= 2
    if first == k:
        return False
    from_idle = first == 0 or levels[first - 1] == 0
    # Codes that follow each other without idle may be supersets too, but last longer.
    longest = max(HELD_SECONDS * sfreq, 0.4 * (lengths[k - 2] + lengths[k]))
    return lengths[k - 1] < (longest if from_idle else _PRESS_SECONDS * sfreq)
