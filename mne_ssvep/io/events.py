"""The events of a raw recording, from its annotations or its stim channel."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import mne
import numpy as np

from .._inputs.channels import types_by_name
from .._utils.types import Array
from .markers import Marker, interpret
from .triggers import HELD_SECONDS, Codes, biosemi_trigger, read_trigger

# Names without a number of their own get codes that nobody types by accident.
FIRST_FREE_CODE = 100_001
STIM_CHANNEL = "the stim channel"
_NUMBERED = re.compile(r"(?:(?:Stimulus/)?S *)?(\d{1,9})(?:\.0+)?", re.ASCII)
# EEGLAB's cut, whose duration is that of the data already removed, and BrainVision's
# mark of a pause. Both are points in time.
_BREAK = re.compile(r"(.*/)?boundary$|new segment(/|$)", re.I)
_UNUSABLE = re.compile(rf"bad|edge boundary$|{_BREAK.pattern}", re.I)
BAD_MISSING = "BAD_missing"


@dataclass(frozen=True, eq=False)
class Events:
    """Everything that is marked in a recording, whether or not it is a trial."""

    origin: str  # for messages, such as "the annotations"
    onsets: Array  # in seconds from the first sample of the data
    durations: Array  # in seconds; 0 where unknown
    names: list[str]
    codes: Sequence[int | None] | None = None  # where the file states them
    notes: Sequence[str] = ()  # what was assumed in reading them

    def __post_init__(self) -> None:
        points = [bool(_BREAK.match(name)) for name in self.names]
        object.__setattr__(self, "durations", np.where(points, 0.0, self.durations))

    @property
    def unusable(self) -> Array:
        """Which events mark bad data or a discontinuity."""
        return np.array([is_unusable(name) for name in self.names], bool)

    @property
    def bad_spans(self) -> Array:
        """The start and end of each unusable event, in seconds, (spans, 2)."""
        return np.c_[self.onsets, self.onsets + self.durations][self.unusable]

    @property
    def own_codes(self) -> list[int | None]:
        """Each event's stated code, else the number that its name is, else None."""
        stated = self.codes or [None] * len(self.names)
        return [
            _number_in(name) if code is None else code
            for name, code in zip(self.names, stated, strict=True)
        ]

    @property
    def event_id(self) -> dict[str, int]:
        """A code for each name that marks no bad data."""
        pairs = zip(self.names, self.own_codes, strict=True)
        return distinct_codes({k: code for k, code in pairs if not is_unusable(k)})

    def renamed(self, names: Mapping[str, str]) -> Events:
        """Return the events with these names changed, and their codes kept."""
        return replace(
            self, names=[names.get(k, k) for k in self.names], codes=self.own_codes
        )

    def subset(self, rows: Array) -> Events:
        """Return the events at these indices."""
        codes = self.own_codes
        return Events(
            self.origin,
            self.onsets[rows],
            self.durations[rows],
            [self.names[row] for row in rows],
            [codes[row] for row in rows],
            self.notes,
        )

    def shifted(self, seconds: float) -> Events:
        """Return the events later by this much, but for the marks of bad data."""
        return replace(self, onsets=self.onsets + seconds * ~self.unusable)

    def markers(self, sfreq: float) -> list[Marker]:
        """Return the events as markers, whose times are in samples."""
        return [
            Marker(onset * sfreq, name, duration * sfreq, code=code)
            for onset, name, duration, code in zip(
                self.onsets, self.names, self.durations, self.own_codes, strict=True
            )
        ]

    def interpreted(self, sfreq: float) -> Events:
        """Return the events with JSON read, and with the onsets and ends they state."""
        markers, notes = interpret(self.markers(sfreq), None)
        if not notes:
            return self
        return Events(
            self.origin,
            np.array([marker.onset for marker in markers]) / sfreq,
            np.array([marker.duration for marker in markers]) / sfreq,
            [marker.name for marker in markers],
            [marker.code for marker in markers],
            [*self.notes, *notes],
        )


def is_unusable(name: str) -> bool:
    """Tell whether an event of this name marks bad data or a discontinuity."""
    return bool(_UNUSABLE.match(name))


def natural_order(name: str) -> str:
    """Return a key to sort ``run9`` before ``run10``, and ``8.57`` before ``8.6``."""
    return re.sub(r"(?<![\d.])\d+", lambda digits: digits[0].zfill(12), name)


def distinct_codes(wanted: Mapping[str, int | None]) -> dict[str, int]:
    """Give each name the code that it wants, or a free one if it has none."""
    event_id: dict[str, int] = {}
    taken = set()
    free = max([FIRST_FREE_CODE - 1, *filter(None, wanted.values())]) + 1
    for position, name in enumerate(sorted(wanted)):
        code = wanted[name]
        event_id[name] = free + position if code is None or code in taken else code
        taken.add(event_id[name])
    return event_id


def event_id_of(names: Iterable[str]) -> dict[str, int]:
    """Give a code to each name that marks no bad data; a number is its own code."""
    return distinct_codes({k: _number_in(k) for k in names if not is_unusable(k)})


def without_zero_decimal(name: str) -> str:
    """Spell a code that was stored as a float, such as ``"2.0"``, as the integer."""
    return re.sub(r"^(\d+)\.0$", r"\1", name.strip())


def epoch_names(epochs: mne.BaseEpochs) -> list[str]:
    """Return the name of each epoch's event."""
    by_code = {code: str(name) for name, code in epochs.event_id.items()}
    return [by_code[code] for code in epochs.events[:, 2]]


def joined_event_id(parts: Iterable[Mapping[str, int]]) -> dict[str, int]:
    """Join several ``event_id``; a name keeps its first code, unless another has it."""
    return distinct_codes({k: v for part in list(parts)[::-1] for k, v in part.items()})


def annotated_events(raw: mne.io.BaseRaw) -> Events:
    """Return the annotations."""
    annotations = raw.annotations
    return Events(
        "the annotations",
        annotations.onset - raw.first_time,
        np.nan_to_num(annotations.duration),
        [str(description).strip() for description in annotations.description],
    )


def numbered_events(
    origin: str, samples: Array, codes: Array, raw: mne.io.BaseRaw
) -> Events:
    """Wrap MNE's events, whose samples count from the start of the acquisition."""
    return Events(
        origin,
        (samples - raw.first_samp) / raw.info["sfreq"],
        np.zeros(len(samples)),
        [str(code) for code in codes.tolist()],
        codes.tolist(),
    )


def triggered_events(raw: mne.io.BaseRaw) -> Events:
    """Return the codes that the stim channel sends, and BioSemi's pauses."""
    return trigger_readings(raw)[0]


def trigger_readings(raw: mne.io.BaseRaw) -> list[Events]:
    """Return each way to read the stim channel, the likeliest first."""
    sfreq, pauses = raw.info["sfreq"], []
    channels: list[list[Codes]] = []
    for name in _stim_channels(raw):
        index = raw.ch_names.index(name)  # MNE would refuse the name "stim"
        values = _trigger_values(raw.get_data([index], verbose="error")[0])
        if values.dtype.kind == "i" and is_biosemi_status(raw, name):
            values, resumed = biosemi_trigger(values)
            pauses += resumed.tolist()
        channels.append(read_trigger(values, sfreq))
    return [
        _trigger_events([own[min(k, len(own) - 1)] for own in channels], pauses, sfreq)
        for k in range(max(map(len, channels), default=1))
    ]


def is_biosemi_status(raw: mne.io.BaseRaw, name: str) -> bool:
    """Tell whether a stim channel has the amplifier's state above its 16 bits."""
    return name == "Status" or str(raw.filenames[0]).lower().endswith(".bdf")


def _stim_channels(raw: mne.io.BaseRaw) -> list[str]:
    """Choose as ``mne.find_events`` does: the sum of all lines, if there is one."""
    if "stim" not in raw:
        return []
    for name in (mne.get_config("MNE_STIM_CHANNEL"), "STI101", "STI 014"):
        if name in raw.ch_names:
            return [name]
    kinds = types_by_name(raw.info).items()
    return [name for name, kind in kinds if kind == "stim"]


def _trigger_values(samples: Array) -> Array:
    """Return integers, unless the channel holds fractions such as 8.57 steadily."""
    values = np.abs(np.round(np.nan_to_num(samples, posinf=0, neginf=0), 4))
    fractions = values[values % 1 > 0]
    steady = np.count_nonzero(np.diff(fractions)) <= len(fractions) / 10
    return values if len(fractions) > 1 and steady else values.astype(np.int64)


def _trigger_events(channels: list[Codes], pauses: list[int], sfreq: float) -> Events:
    sent = sorted(
        {
            code
            for own in channels
            for code in zip(own.starts, own.lengths, own.values, strict=True)
        }
    )
    seconds = np.array([length / sfreq for _, length, _ in sent] + [0] * len(pauses))
    return Events(
        STIM_CHANNEL,
        np.array([start for start, _, _ in sent] + pauses) / sfreq,
        np.where(seconds >= HELD_SECONDS, seconds, 0),
        [f"{value:.10g}" for _, _, value in sent] + ["boundary"] * len(pauses),
        [*(int(value) for _, _, value in sent), *[None] * len(pauses)],
        [note for own in channels for note in own.notes],
    )


def _number_in(name: str) -> int | None:
    match = _NUMBERED.fullmatch(name)
    return int(match[1]) if match else None
