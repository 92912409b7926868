"""Get a published file into the data folder, whole and checked, or say why not.

``registries/<data set>.tsv`` has a row for each file and host, best host first.
"""

from __future__ import annotations

import csv
import hashlib
import logging
import os
import re
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from urllib.parse import quote

import mne
import pooch
import requests

from .._utils.advice import option
from .._utils.files import atomic_write
from .._utils.log import logger

REGISTRIES = Path(__file__).parent / "registries"
MIRROR_VARIABLE = "MNE_SSVEP_MIRROR"
TIMEOUT = 30.0  # seconds of silence from a host
WAITS = (0.0, 1.0, 2.0)  # seconds before each round of the hosts
LONGEST_WAIT = 120.0  # seconds that a busy host may ask for


class DownloadError(OSError):
    """No host delivered the file."""


class _HostError(Exception):
    """One attempt failed; if the fault is ``lasting``, another would too."""

    def __init__(self, reason: str, lasting: bool = False, wait: float = 0.0) -> None:
        super().__init__(reason)
        self.lasting = lasting
        self.wait = wait  # the seconds after which the host asks to be tried again


@dataclass(frozen=True)
class RemoteFile:
    """A published file. Its hosts may hold different bytes, each with a checksum."""

    dataset: str
    name: str
    n_bytes: int | None
    checksums: tuple[str, ...]
    urls: tuple[str, ...]

    def matches(self, path: Path) -> bool:
        """Tell whether ``path`` holds this file, as one of its hosts publishes it."""
        return path.is_file() and any(
            checksum(path, known.partition(":")[0]) == known for known in self.checksums
        )


def read_registry(dataset: str) -> dict[str, RemoteFile]:
    """Return the files of a data set by name."""
    lines = (REGISTRIES / f"{dataset}.tsv").read_text(encoding="utf-8").splitlines()
    table = (line for line in lines if not line.startswith("#"))
    hosts: dict[str, list[dict[str, str]]] = {}
    for row in csv.DictReader(table, delimiter="\t"):
        hosts.setdefault(row["name"], []).append(row)
    return {
        name: RemoteFile(
            dataset,
            name,
            int(rows[0]["bytes"]) if rows[0]["bytes"] else None,
            tuple(dict.fromkeys(row["checksum"] for row in rows)),
            tuple(row["url"] for row in rows),
        )
        for name, rows in hosts.items()
    }


def checksum(path: Path, algorithm: str) -> str:
    """Return ``algorithm:digest``; ``git-blob`` is what ``git hash-object`` prints."""
    if algorithm != "git-blob":
        return f"{algorithm}:{pooch.file_hash(str(path), algorithm)}"
    header = b"blob %d\0" % path.stat().st_size
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, lambda: hashlib.sha1(header))
    return f"{algorithm}:{digest.hexdigest()}"


def fetch(file: RemoteFile, folder: Path) -> Path:
    """Return the path of a checked copy in ``folder``, downloaded if need be."""
    target = folder / file.name
    try:
        if file.matches(target):
            return target
        damaged = target.exists()
        if damaged:
            logger.warning("%s has a wrong checksum; downloading it again.", target)
        faults = _try_hosts(file, target)
    except OSError as error:
        urls = " or ".join(_shown(url) for url in _addresses(file))
        raise OSError(
            f"Could not store {file.name} from {urls} in {folder}: {error}. Name a "
            f"folder that you can write with {option('path')} or MNE_DATA. "
            f"{_by_hand(file, target)}"
        ) from error
    if faults:
        tried = "; ".join(f"{_shown(url)} {fault}" for url, fault in faults.items())
        state = " The copy in the data folder has a wrong checksum." if damaged else ""
        raise DownloadError(
            f"Could not download {file.name} of {file.dataset}: {tried}.{state} "
            f"{_by_hand(file, target)}"
        )
    return target


def _addresses(file: RemoteFile) -> tuple[str, ...]:
    mirror = os.environ.get(MIRROR_VARIABLE, "").strip()
    if not mirror:
        return file.urls
    if not re.match(r"https?://[^/]", mirror, re.I):
        raise ValueError(
            f"{MIRROR_VARIABLE} must start with http:// or https://, got "
            f"{_shown(mirror)!r}. For files on a disk, use path= or MNE_DATA."
        )
    return (f"{mirror.rstrip('/')}/{file.dataset}/{quote(file.name)}",)


def _try_hosts(file: RemoteFile, target: Path) -> dict[str, _HostError]:
    """Ask the hosts in turn. Return each one's last fault, or none on success."""
    urls = _addresses(file)
    faults: dict[str, _HostError] = {}
    for wait in WAITS:
        asked = max((faults[url].wait for url in urls if url in faults), default=0.0)
        time.sleep(max(wait, asked))
        for url in urls:
            logger.info("Downloading %s to %s", _shown(url), target)
            try:
                _download(url, file, target)
                return {}
            except _HostError as fault:
                logger.info("%s %s.", _shown(url), fault)
                faults[url] = fault
        urls = tuple(url for url in urls if not faults[url].lasting)
        if not urls:
            break
    return faults


def _download(url: str, file: RemoteFile, target: Path) -> None:
    # pooch.retrieve knows one host and one checksum, none of them git's, and leaves
    # files that only their owner can read. So its downloader is called directly.
    downloader = pooch.HTTPDownloader(
        progressbar=_shows_progress(), chunk_size=2**16, timeout=TIMEOUT
    )
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(target, overwrite=True) as draft:
        # Even a killed process leaves no part of the file under the file's name.
        partial = draft.with_name("download.part")
        try:
            downloader(url, partial, None)
        except (requests.RequestException, ValueError) as error:
            raise _explain(error) from None
        if not file.matches(partial):
            raise _HostError(_describe_content(partial))
        partial.rename(draft)


def _explain(error: Exception) -> _HostError:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        error.response.close()
        status = error.response.status_code
        lasting = status < 500 and status not in (408, 429)
        reason = f"answered {status} {error.response.reason}"
        if wait := _retry_after(error.response):
            reason += f", and asked to wait {wait:,.0f} s"
        return _HostError(reason, lasting or wait > LONGEST_WAIT, wait)
    if isinstance(error, requests.exceptions.SSLError):
        return _HostError(f"gave no secure connection ({error})", lasting=True)
    if isinstance(error, requests.exceptions.ProxyError):
        return _HostError("could not be reached through the proxy")
    # In the middle of a file, requests reports a time-out as a ConnectionError.
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return _HostError(f"timed out after {TIMEOUT:g} s")
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return _HostError("cut the connection")
    if isinstance(error, requests.ConnectionError):
        return _HostError("could not be reached (is the network up?)")
    return _HostError(f"failed ({_shown(str(error))})", lasting=True)


def _retry_after(response: requests.Response) -> float:
    """Return the wait that a host states, in seconds or as a date (RFC 9110)."""
    stated = response.headers.get("Retry-After", "").strip()
    if re.fullmatch(r"\d{1,12}(\.\d+)?", stated, re.ASCII):
        return float(stated)
    try:
        # The host's own clock counts, as this computer's may be wrong.
        sent = response.headers.get("Date")
        now = parsedate_to_datetime(sent) if sent else datetime.now(UTC)
        return max((parsedate_to_datetime(stated) - now).total_seconds(), 0.0)
    except (ValueError, TypeError):  # no date, or one without a time zone
        return 0.0


def _describe_content(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(1024).lower()
    if b"<html" in start or b"<!doctype html" in start:
        return "sent a web page (a login or an error?), so the checksum is wrong"
    return f"sent {path.stat().st_size:,} bytes with a wrong checksum"


def _by_hand(file: RemoteFile, target: Path) -> str:
    return f"To do it by hand, get {file.urls[0]} and save it as {target}"


def _shown(text: str) -> str:
    """Keep a mirror's password out of logs and messages."""
    return re.sub(r"(?<=//)[^/\s]*@", "", text)


def _shows_progress() -> bool:
    turned_off = mne.get_config("MNE_TQDM") == "off"
    return logger.isEnabledFor(logging.INFO) and not turned_off
