"""What the user says of an experiment, and the trials that follow from it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from ..._inputs.stimuli import frequency_in_name, frequency_label
from ..._utils.types import Freqs, Label
from ..events import Events
from ..runs import Run

TRUE_RATE = 0.03  # how far a flicker's measured rate may lie from its marker's
SHORTEST_FLICKER = 0.25  # a shorter event is a trigger pulse, not a trial's length


@dataclass(frozen=True)
class TrialRules:
    """What the user says of the experiment; ``read_trials`` explains each."""

    freqs: Freqs = None
    file_freqs: Sequence[float | None] | None = None
    order: Sequence[float | None] | None = None
    conditions: Sequence[Label] | Literal["all"] | None = None
    onset_marker: Label | None = None
    end_marker: Label | None = None
    tmin: float | None = None
    tmax: float | None = None
    segment: float | Literal["whole"] | None = None
    skip: float | None = None
    pulse: Sequence[int] | None = None
    photodiode: str | None = None

    @property
    def is_list(self) -> bool:
        """Whether ``freqs`` gives frequencies alone, without labels."""
        return self.freqs is not None and not hasattr(self.freqs, "items")

    @property
    def nominal(self) -> list[float]:
        """The list that labels such as ``8Hz`` came from, if all labels are such.

        A finding corrects the list ``[8, 12]`` as ``{"8Hz": 8.07, "12Hz": 12}``.
        """
        labels = list(self.freqs) if isinstance(self.freqs, Mapping) else []
        hertz = [hz for k in labels if (hz := frequency_in_name(str(k)))]
        return hertz if list(map(frequency_label, hertz)) == labels else []


@dataclass(frozen=True, eq=False)
class Selection:
    """A run's trials or blocks, and the class of each of their names."""

    run: Run
    events: Events
    classes: Mapping[str, Any]
    others: Counter[str] = field(default_factory=Counter)  # events that are no trials
    is_whole_run: bool = False
