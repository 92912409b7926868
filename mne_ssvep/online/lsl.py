"""Lab Streaming Layer: samples and markers come in, and decisions go out."""

from __future__ import annotations

import atexit
import os
import re
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import mne
import numpy as np

from .._utils.checks import listing
from .._utils.extras import import_extra
from .._utils.types import Array
from ..io.files.channels import name_channels, place_electrodes
from ..io.files.roles import roles_by_heading
from ..io.missing import spans_of
from .buffer import Messenger
from .clock import SampleClock, SampleCounter
from .markers import SESSION_END, TRIALS_STREAM, is_notice
from .packets import Packet

SILENCE_SECONDS = 2.0  # without a sample, after which the stream counts as lost
_POLL_SECONDS = 0.005
_SEARCH_SECONDS = 1.0  # the library cannot be interrupted, so it gets short turns
_GLANCE_SECONDS = 0.7  # known peers are asked only after 0.5 s
_OPEN_SECONDS = 5.0
_STIM_TYPES = ("stim", "marker", "markers", "trigger", "trg", "event", "status")
_OTHER_TYPES = ("aux", "acc", "accel", "accelerometer", "gyro", "counter", "battery")
_EXPONENTS = {"m": -3, "milli": -3, "n": -9, "nano": -9, "": 0}
_EXPONENTS |= dict.fromkeys(("u", "µ", "μ", "micro"), -6)
# An outlet can be reached only through KnownPeers once several share an address.
LOCAL_CONFIGURATION = """\
[ports]
IPv6 = disable

[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {127.0.0.1}

[lab]
KnownPeers = {127.0.0.1}

[log]
level = -3
"""


class _Outlet:
    def __init__(self, description: Any) -> None:
        self._outlet = load_lsl().StreamOutlet(description)

    @property
    def has_listener(self) -> bool:
        """Whether a program has connected to the stream."""
        return bool(self._outlet.has_consumers)

    def close(self) -> None:
        """Give the last samples time to leave; LSL drops those that have not."""
        if self.has_listener:
            time.sleep(0.2)
        del self._outlet


class MarkerOutlet(_Outlet):
    """Publishes text as an LSL marker stream."""

    def __init__(self, name: str) -> None:
        super().__init__(load_lsl().StreamInfo(name, "Markers", 1, 0.0, "string", name))

    def __call__(self, text: str, stamp: float = 0.0) -> None:
        """Send one marker, stamped now unless a time on LSL's clock is given."""
        self._outlet.push_sample([text], stamp)


class SampleOutlet(_Outlet):
    """Publishes EEG as an amplifier does."""

    def __init__(self, name: str, info: mne.Info) -> None:
        shape = info["nchan"], info["sfreq"]
        description = load_lsl().StreamInfo(name, "EEG", *shape, "float32", name)
        description.set_channel_names(info["ch_names"])
        description.set_channel_types("eeg")
        description.set_channel_units("microvolts")
        super().__init__(description)

    def send(self, volts: Array, stamps: Array) -> None:
        """Send none or several samples, (channels, samples)."""
        if len(stamps):
            self._outlet.push_chunk(np.ascontiguousarray(1e6 * volts.T, "f4"), stamps)


class MarkerInlet:
    """Listens to a marker stream, which may appear later, or go and come back.

    A thread looks for it, so that no caller waits.
    """

    def __init__(
        self, name: str, say: Messenger, found: Any = None, anywhere: bool = True
    ) -> None:
        """Unless ``anywhere``, it takes only a stream of this computer."""
        self.name, self._say, self._anywhere = name, say, anywhere
        self._inlet = None if found is None else _Inlet(found)
        self._closed = threading.Event()
        self._search = threading.Thread(target=self._keep_connected, daemon=True)
        self._search.start()

    def pull(self) -> list[tuple[float, str]]:
        """Return the stamps and the texts that have come since the last call."""
        if (inlet := self._inlet) is None or inlet.is_lost:
            return []
        samples, stamps = inlet.pull()
        if inlet.is_lost:
            self._say(f"The marker stream {self.name!r} is lost. Waiting for it.")
        if not len(stamps):
            return []
        names = _stated(inlet.description, "label")
        texts = [_marker_text(sample, names) for sample in samples]
        return list(zip(stamps.tolist(), texts, strict=True))

    def close(self) -> None:
        """Stop looking for the stream."""
        self._closed.set()
        self._search.join()

    def _keep_connected(self) -> None:
        while not self._closed.wait(10 * _POLL_SECONDS):
            if self._inlet is None:
                found = load_lsl().resolve_streams(_GLANCE_SECONDS)
                found = [one for one in found if one.name == self.name]
                here = socket.gethostname()
                found = [one for one in found if self._anywhere or one.hostname == here]
                if len(found) == 1:  # of two, either could be another user's
                    with suppress(ConnectionError):
                        self._inlet = _Inlet(found[0])
            elif self._inlet.is_lost and self._inlet.reconnect(_GLANCE_SECONDS):
                self._say(f"The marker stream {self.name!r} is back.")


class LslStream:
    """An amplifier's stream as packets in volts. It finds a lost stream again.

    Each marker of the stream ``markers`` is a trial's onset, or only ``onset_texts``.
    Without it, any markers of ``overheard`` or of this computer's ``present`` are
    passed on, and start no trial. The packets end when ``present`` does.
    """

    def __init__(
        self,
        name: str | None,
        timeout: float,
        say: Messenger,
        markers: str | None = None,
        onset_texts: Collection[str] | None = None,
        overheard: str | None = None,
        on_loss: Messenger | None = None,
    ) -> None:
        self._say, self._onset_texts = say, onset_texts if markers else ()
        self._on_loss = on_loss
        found = markers and _find(markers, timeout, sampled=False)
        self._samples = _Inlet(_find(name, timeout, sampled=True))
        self.name = self._samples.name
        self.info, self._gains = _describe(self._samples.description)
        # In a class, every computer has a stream of the usual name.
        wanted, anywhere = markers or overheard or TRIALS_STREAM, overheard is not None
        self._markers = MarkerInlet(wanted, say, found, anywhere)

    def close(self) -> None:
        """Stop listening for markers."""
        self._markers.close()

    def __iter__(self) -> Iterator[Packet]:
        clock, inlet = SampleClock(self.info["sfreq"]), self._samples
        roles = roles_by_heading(self.info["ch_names"])
        counters = [column for column, role in roles.items() if role == "counter"]
        counter = SampleCounter(clock.sfreq)
        # Until the clock has judged them; a last row tells the lost from the real ones.
        held = np.empty((len(self._gains) + 1, 0))
        marked: list[tuple[float, str]] = []
        heard, reason, latest, end = time.monotonic(), "A gap", -np.inf, np.inf
        while True:
            marked += self._markers.pull()
            end = min([end, *(at for at, text in marked if text == SESSION_END)])
            samples, stamps = inlet.pull()
            silence = time.monotonic() - heard
            is_lost = not len(stamps) and (inlet.is_lost or silence > SILENCE_SECONDS)
            runs = []
            if len(stamps):
                heard, latest = time.monotonic(), float(stamps[-1])
                steps = np.ones(len(stamps), int)
                if counters:
                    steps = counter.steps(samples[:, counters[0]])
                data, stamps = _in_place(
                    samples * self._gains, stamps, steps, clock.sfreq
                )
                held = np.hstack([held, data])
                runs = clock.push(stamps) if len(stamps) else []
            is_over = latest >= end or (is_lost and end < np.inf)
            if is_lost or is_over:
                runs += clock.flush()
            for n_missing, count in runs + [(0, 0)] * is_over:
                markers = [(clock.seconds(stamp), text) for stamp, text in marked]
                onsets = [at for at, text in markers if self._starts_a_trial(text)]
                yield from _split(
                    Packet(held[:, :count], n_missing, reason, onsets, markers)
                )
                held, reason, marked = held[:, count:], "A gap", []
            if is_over:
                return
            if len(stamps):
                continue
            if not is_lost:
                time.sleep(_POLL_SECONDS)
                continue
            if reason == "A gap":
                reason = "The stream is back after a gap"
                if self._on_loss is not None:
                    self._on_loss("the stream is lost")
                self._say(
                    f"The stream {self.name!r} is lost after "
                    f"{clock.n_samples / clock.sfreq:.2f} s. Waiting for it."
                )
            if inlet.reconnect(_SEARCH_SECONDS):
                clock.interrupt()
                self._check_unchanged()
                heard = time.monotonic()

    def _starts_a_trial(self, text: str) -> bool:
        wanted = self._onset_texts
        return not is_notice(text) if wanted is None else text in wanted

    def _check_unchanged(self) -> None:
        info, self._gains = _describe(self._samples.description)
        was, now = ((i["ch_names"], i["sfreq"]) for i in (self.info, info))
        if was != now:
            raise ValueError(
                f"The stream {self.name!r} came back with the channels "
                f"{listing(now[0])} at {now[1]:g} Hz; it had {listing(was[0])} at "
                f"{was[1]:g} Hz. Start again."
            )


def _in_place(
    samples: Array, stamps: Array, steps: Array, sfreq: float
) -> tuple[Array, Array]:
    """Return (channels + 1, samples) and their stamps, with stand-ins for lost ones.

    The last row is 0, but in a stand-in it counts the samples to the next real one.
    """
    ahead = np.repeat(steps.cumsum(), steps) - 1 - np.arange(steps.sum())
    data = np.vstack([samples.repeat(steps, axis=0).T, ahead])
    return data, stamps.repeat(steps) - ahead / sfreq


def _split(packet: Packet) -> Iterator[Packet]:
    """Turn the stand-ins of ``_in_place`` into gaps."""
    data, is_lost = packet.data[:-1], packet.data[-1] > 0
    gaps = spans_of(is_lost)
    stops = [*gaps[:, 0], len(is_lost)]  # of the real samples before and after each
    yield replace(packet, data=data[:, : stops[0]])
    for (lost, start), stop in zip(gaps, stops[1:], strict=True):
        yield Packet(data[:, start:stop], int(start - lost), "A gap in the counter")


class _Inlet:
    """A connection that reports its loss in ``is_lost``, and can be made again."""

    def __init__(self, found: Any) -> None:
        self.name, self._source_id = found.name, found.source_id
        self.is_lost = True
        try:
            self._open(found)
        except (RuntimeError, TimeoutError) as error:
            raise ConnectionError(
                f"The stream {self.name!r} was found, but could not be opened "
                f"({error}). A firewall may block its TCP port."
            ) from error

    def pull(self) -> tuple[Any, Any]:
        try:
            if not self.is_lost:
                samples, stamps = self._inlet.pull_chunk()
                return samples, stamps - self._delay
        except (RuntimeError, TimeoutError):
            self.is_lost = True
        return [], np.empty(0)

    def reconnect(self, timeout: float) -> bool:
        """Connect if the stream was started anew or this connection has broken."""
        began = time.monotonic()
        for found in load_lsl().resolve_streams(timeout, name=self.name):
            is_new = self.is_lost or found.uid != self.description.uid
            # Of two amplifiers with one name, the other must not stand in.
            if is_new and found.source_id == self._source_id:
                try:
                    self._open(found)
                except (RuntimeError, TimeoutError):
                    return False
                return True
        time.sleep(max(began + timeout / 10 - time.monotonic(), 0))
        return False

    def _open(self, found: Any) -> None:
        inlet = load_lsl().StreamInlet(
            found, recover=False, processing_flags=["clocksync"]
        )
        inlet.time_correction(_OPEN_SECONDS)  # else the first pull waits for it
        inlet.open_stream(_OPEN_SECONDS)
        self.description = inlet.get_sinfo(_OPEN_SECONDS)
        self._delay = _stated_delay(self.description)
        self._inlet, self.is_lost = inlet, False


def _find(name: str | None, timeout: float, sampled: bool) -> Any:
    """Return the stream of this name, or else the only one that holds samples."""
    lsl, deadline = load_lsl(), time.monotonic() + timeout
    while True:
        streams = lsl.resolve_streams(_SEARCH_SECONDS)
        named = [stream for stream in streams if name in (None, stream.name)]
        fitting = [s for s in named if not sampled or (s.sfreq and s.dtype != "string")]
        if len(fitting) == 1:
            return fitting[0]
        seen = listing(sorted(stream.name for stream in streams)) or "none"
        if fitting:
            raise ValueError(
                f"{len(fitting)} LSL streams fit. Name one with --stream, and give "
                f"each a name of its own. The streams are: {seen}."
            )
        if named and name is not None:
            raise ValueError(
                f"The stream {name!r} holds markers or has no steady rate, so it "
                f"cannot be decoded. The streams are: {seen}."
            )
        if time.monotonic() > deadline:
            raise TimeoutError(
                f"No LSL stream {'of samples' if name is None else repr(name)} was "
                f"found in {timeout:g} s. The streams are: {seen}. Start it, or try "
                "--replay FILE."
            )


def _describe(description: Any) -> tuple[mne.Info, Array]:
    """Return a stream's ``mne.Info``, and the factors that turn it into volts.

    The channels get the names, types and positions that its XDF file would get.
    """
    labels, names = _stated(description, "label"), _stated(description, "name")
    headings = [label or name for label, name in zip(labels, names, strict=True)]
    # As in MNE-LSL, a channel of no known type has the type of its stream.
    default = _channel_type(description.stype or "") or "eeg"
    types = [_channel_type(k) or default for k in _stated(description, "type")]
    for column, role in roles_by_heading(headings).items():
        if types[column] == default:  # some programs call every channel EEG
            types[column] = _channel_type(role) or "misc"
    names = name_channels(headings, types)
    info = mne.create_info(names, description.sfreq, types, verbose="error")
    empty = mne.io.RawArray(np.zeros((len(types), 1)), info, verbose="error")
    place_electrodes(empty)
    exponents = [_exponent(unit) for unit in _stated(description, "unit")]
    return empty.info, 10.0 ** np.array(exponents)


def _stated(description: Any, field: str) -> list[str]:
    """Return what a stream states of each channel, or empty texts."""
    if field == "name":  # some programs write it in place of the label
        channels = _xml(description).findall("desc/channels/channel")
        values = [channel.findtext("name") for channel in channels]
    else:
        getter = f"get_channel_{'name' if field == 'label' else field}s"
        values = getattr(description, getter)()
    if len(values or ()) != description.n_channels:
        return [""] * description.n_channels
    return [" ".join((value or "").split()) for value in values]


def _stated_delay(description: Any) -> float:
    """Return the seconds by which a device says that its stamps are late."""
    with suppress(ValueError):
        stated = _xml(description).findtext("desc/synchronization/offset_mean")
        if np.isfinite(delay := float(stated or 0)):
            return delay
    return 0.0


def _xml(description: Any) -> ElementTree.Element:
    with suppress(ElementTree.ParseError):
        return ElementTree.fromstring(getattr(description, "as_xml", ""))
    return ElementTree.Element("info")


def _marker_text(sample: Any, names: list[str]) -> str:
    """Return the marker's code: the channel that is named so, or else the first."""
    coded = (k for k, name in enumerate(names) if re.search("value|code", name, re.I))
    value = sample[next(coded, 0)]
    return value if isinstance(value, str) else f"{value:.10g}"


def _channel_type(stated: str) -> str | None:
    """Return MNE's name for a type, or ``None`` if it says nothing certain."""
    kind = stated.strip().lower()
    if kind in _STIM_TYPES:
        return "stim"
    if kind in _OTHER_TYPES:
        return "misc"
    return kind if kind in mne.io.get_channel_type_constants() else None


def _exponent(unit: str) -> int:
    """Read a unit such as ``uV``, or a power of ten as MNE-LSL writes it."""
    if number := re.fullmatch(r"[+-]?1?\d(\.0*)?", unit):
        return int(float(number[0]))
    volts = re.fullmatch(r"(\w*?)[ -]?v(olts?)?", unit.lower())
    return _EXPONENTS.get(volts[1], 0) if volts else 0


def confine_lsl() -> Path:
    """Keep LSL's search for streams on this machine; call it before LSL is loaded.

    LSL finds its peers by multicast and broadcast. This writes a configuration with
    machine scope, 127.0.0.1 and no IPv6, and names it in ``LSLAPICFG``, which child
    processes inherit. It is no firewall: a host that knows a port can still connect.

    Returns
    -------
    fname : pathlib.Path
        The configuration file, which is removed at exit.

    Examples
    --------
    >>> "ResolveScope = machine" in confine_lsl().read_text()
    True
    """
    current = Path(os.environ.get("LSLAPICFG", ""))
    if current.is_file() and current.read_bytes() == LOCAL_CONFIGURATION.encode():
        return current
    if {"mne_lsl", "pylsl"} & sys.modules.keys():
        raise RuntimeError(
            "LSL is loaded already, and reads its configuration once only. Call "
            "confine_lsl() before importing mne_lsl or pylsl."
        )
    descriptor, name = tempfile.mkstemp(prefix="lsl_api-", suffix=".cfg")
    with os.fdopen(descriptor, "wb") as file:
        file.write(LOCAL_CONFIGURATION.encode())
    atexit.register(Path(name).unlink, missing_ok=True)
    os.environ["LSLAPICFG"] = name
    return Path(name)


def is_lsl_configured() -> bool:
    """Tell whether the user has named a configuration of LSL."""
    return Path(os.environ.get("LSLAPICFG", "")).is_file()


def load_lsl() -> Any:
    """Return ``mne_lsl.lsl``, or say how to install it."""
    return import_extra("mne_lsl.lsl", "online", "Streaming over LSL")
