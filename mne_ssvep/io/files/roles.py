"""Say what each column is: by the user's word, the file, its heading or its values."""

from __future__ import annotations

import re

import numpy as np

from ..._inputs.montage import are_electrodes, bare_name, electrode_of
from ..._utils.advice import option
from ..._utils.types import Array
from ..counters import counter_step
from ..tables.cells import heading_key
from .columns import Columns, ReadOptions, Role, find_columns
from .sampling import is_clock_time

# Patterns for headings in lower-case words. The first that matches counts.
_HEADINGS: tuple[tuple[str, Role], ...] = (
    (r"(.* )?interpolated", "invalid"),
    (
        r"sync|head band on|time offset|adc status|.* (ind|valid)|validation.*"
        r"|marker ?(index|type)"
        r"|event (date|duration)|.*(battery| cq)( .*)?",
        "misc",
    ),
    (r"(sampl\w* ?(rate|freq\w*)|srate|sfreq|fs)( hz)?", "rate"),
    (r"(.* )?(time ?stamps?|times?|datetime)( .*)?|t( m?s)?|ts|sec(ond)?s?|ms", "time"),
    (
        r"(.* )?(counter|index|sequence)|idx|unnamed 0"
        r"|(samples?|packet|package)( ?(number|num|no|nr|id|count|index))?",
        "counter",
    ),
    (r".*freq.*|(.* )?hz", "frequency"),
    (
        r"(.* )?(mark(er)?s?|trig(ger)?s?|trg|ttl|labels?|annotations?)(\d+| .*)?"
        r"|status|elements|(events?|stim(ulus|uli)?|sti|class|target|condition|code|tag)"
        r"( ?(\d+|id|code|name|type|value|channel))?",
        "marker",
    ),
    (r"(.* )?[hv]?eog.*", "eog"),
    (r"(.* )?e[ck]g.*", "ecg"),
    (r"(.* )?emg.*", "emg"),
    (
        r"(acc(el\w*)?|gyro\w*|mag(net\w*)?|aux|analog|digital|other|batt\w*|temp\w*"
        r"|resp\w*|gsr|eda|ppg|plet|erg|imp(edance)?|resistance|photo\w*|diode)"
        r"[xyz]?(\d+| .*)?|not used|[xyz] dir|comments?|notes?|.*quality.*"
        r"|(trial|block|run|session|subject|participant|epoch|phase)s?( ?\w+)?"
        r"|(delta|theta|alpha|beta|gamma|pow|hsi|cq|eq|mot) .*",
        "misc",
    ),
)
# Inputs that are no scalp EEG, on a cap whose other channels have standard names.
_SPARE_INPUT = re.compile(r"CM|X\d", re.I)
_NUMBERED = re.compile(r"(ch(an(nel)?)?|e[ex]g|e|electrode)( channel)? ?\d+( .*)?")


def assign_roles(columns: Columns, options: ReadOptions) -> list[Role]:
    """Return the role of each column."""
    headings = columns.headings
    stated = {k: role for k, role in columns.roles.items() if role != "eeg"}
    roles = roles_by_heading(headings) | stated
    if any(role == "eeg" for role in columns.roles.values()) and not any(headings):
        roles |= columns.roles
    for column, role in roles.items():
        if role in ("marker", "frequency") and _varies(columns, column):
            roles[column] = "misc"  # such as a spectral peak, or a status word
    has_events = bool(
        {"marker", "frequency"} & set(roles.values())
        or columns.markers
        or columns.timed_markers
    )
    for column, heading in enumerate(headings):
        if column in roles:
            continue
        is_named = electrode_of(heading) or _NUMBERED.fullmatch(heading_key(heading))
        role = "eeg" if is_named else _role_by_values(columns, column)
        if role == "marker":
            role, has_events = "misc" if has_events else role, True
        roles[column] = role
    return _overridden([roles[k] for k in range(len(headings))], columns, options)


def roles_by_heading(headings: list[str]) -> dict[int, Role]:
    """Return the roles of the columns whose headings say that they are no EEG."""
    roles: dict[int, Role] = {}
    for column, heading in enumerate(headings):
        key = heading_key(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading))
        for pattern, role in _HEADINGS if key else ():
            if re.fullmatch(pattern, key):
                roles[column] = role
                break
    bare = [bare_name(heading).lower() for heading in headings]
    if {"x", "y", "z"} <= set(bare):  # of an accelerometer
        roles |= {k: "misc" for k, name in enumerate(bare) if name in ("x", "y", "z")}
    if {"tp9", "af7", "af8", "tp10"} <= set(bare) and len(bare) - len(roles) < 7:
        # The auxiliary input of a Muse headband is for a further electrode.
        roles = {k: role for k, role in roles.items() if bare[k] != "aux"}
    others = {k: heading for k, heading in enumerate(headings) if k not in roles}
    spare = [k for k, name in others.items() if _SPARE_INPUT.fullmatch(bare_name(name))]
    if spare and are_electrodes(list(others.values())):
        roles |= dict.fromkeys(spare, "misc")
    return roles


def is_clock(values: Array) -> bool:
    """Tell whether a column rises as time does."""
    steps = np.diff(values[:20_000])
    n_rising = np.count_nonzero(steps > 0)
    return bool(n_rising >= 12 and np.count_nonzero(steps < 0) <= 0.02 * n_rising)


def is_stepwise(values: Array) -> bool:
    """Tell whether a column holds its values, as a trigger does and no signal."""
    for part in (values[:2000], values):
        part = np.nan_to_num(part)
        if np.count_nonzero(part[1:] != part[:-1]) > 0.25 * len(part):
            return False
    return True


def _varies(columns: Columns, column: int) -> bool:
    return not is_stepwise(columns.values[column])


def _role_by_values(columns: Columns, column: int) -> Role:
    values, words = columns.values[column], columns.text.get(column)
    if words is not None and np.isnan(values).mean() > 0.5:
        if is_clock_time(words):
            return "time"
        n_changes = np.count_nonzero(words[1:] != words[:-1])
        return "marker" if 0 < n_changes <= 0.25 * len(words) else "misc"
    if np.isnan(values).all():
        return "misc"
    start = values[:20_000]
    if (start == np.round(start)).all() and counter_step(start):
        counts_rows = np.diff(start).max() <= 2 or not is_clock(start)
        if counts_rows and np.nanmax(start) < 1e9:
            return "counter"
    if is_clock(values) and not (is_stepwise(values) and np.nanmax(values) < 1e4):
        return "time"
    if is_stepwise(values):
        levels = np.unique(np.nan_to_num(values))
        if len(levels) > 1 and levels[0] >= -1 and levels[-1] < 2**17:
            # A slow sensor, such as an accelerometer, holds many small fractions.
            is_sensor = np.count_nonzero((levels < 1) & (levels % 1 > 0)) > 2
            return "misc" if is_sensor or len(levels) > 256 else "marker"
    return "eeg"


def _overridden(
    roles: list[Role], columns: Columns, options: ReadOptions
) -> list[Role]:
    """Apply the options that name columns."""
    headings, path = columns.headings, columns.path
    if options.channels is not None:
        chosen = find_columns(options.channels, headings, "channels", path)
        roles = ["misc" if role == "eeg" else role for role in roles]
        roles = ["eeg" if k in chosen else role for k, role in enumerate(roles)]
    named: dict[str, Role] = {
        "marker_column": "marker",
        "freq_column": "frequency",
        "time_column": "time",
    }
    given = {key: getattr(options, key) for key in named}
    given = {key: value for key, value in given.items() if value is not None}
    replaced = {named[key] for key in given}
    if any(str(given.get(key, "none")).lower() != "none" for key in list(named)[:2]):
        replaced |= {"marker", "frequency"}
    roles = ["misc" if role in replaced else role for role in roles]
    for keyword, wanted in given.items():
        if str(wanted).lower() == "none":
            continue
        for column in find_columns([wanted], headings, keyword, path):
            roles[column] = named[keyword]
            if keyword != "time_column" and _varies(columns, column):
                raise ValueError(
                    f"In {path}, {columns.title(column)} changes in most rows, as a "
                    f"signal does. Name another with {option(keyword)}."
                )
    return roles
