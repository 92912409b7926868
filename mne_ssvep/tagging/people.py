"""Whose data these are. Trials of different people must not pass for one person's."""

from __future__ import annotations

import re
from pathlib import PurePath
from typing import Any

import mne

from .._inputs.source import Source
from .._utils.checks import listing

_COLUMNS = ("subject", "subject_id", "participant", "participant_id")
_BIDS_SUBJECT = re.compile(r"(?<![a-z])sub-[a-z0-9]+", re.I)
USE_A_GROUP = "For several subjects, use tagging.measure_group."


def person(inst: Any) -> str | None:
    """Return who was recorded, as far as ``info`` or the file's name says."""
    stated = inst.info["subject_info"] or {}
    name = " ".join(filter(None, map(stated.get, ("first_name", "last_name"))))
    if known := stated.get("his_id") or name or stated.get("id"):
        return str(known)
    return _in_file_name(getattr(inst, "filename", None))


def mixed_people(given: Any, source: Source) -> str:
    """Say that the epochs are those of several people; empty if nothing shows it."""
    if isinstance(given, Source):  # the caller has opened them, and has asked
        return ""
    items = given if isinstance(given, list | tuple) else []
    found = [[person(k) for k in items if isinstance(k, mne.BaseEpochs | mne.Evoked)]]
    if (metadata := source.metadata) is not None:
        found += [
            metadata[column].dropna().tolist()
            for column in metadata
            if str(column).lower() in _COLUMNS
        ]
        found.append([_in_file_name(name) for name in set(metadata.get("file", ()))])
    for names in found:
        if len(people := sorted({str(k) for k in names if k is not None})) > 1:
            return (
                f"These epochs are those of {len(people)} subjects "
                f"({listing(people, 4)}), and would count as trials of one. Tests over "
                f"them would find effects that are not there. {USE_A_GROUP}"
            )
    return ""


def _in_file_name(path: Any) -> str | None:
    found = _BIDS_SUBJECT.search(PurePath(str(path)).name)
    return found[0] if found else None
