"""Decoders start from a prior on a stream's first window, and learn between trials."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import mne
import numpy as np

from .._inputs.source import Source
from .._utils.log import gather_warnings, log_level
from .._utils.types import Array
from ..decoders.base import Decoder
from .buffer import StreamBuffer, Window, check_info
from .rest import BASELINE_SECONDS, cut_rest, shortest_rest, stated_window

# Of dynamic stopping's decoders, those that learn after one trial. They take turns, so
# that the work for a trial does not grow with the number of lengths.
UPDATES_PER_TRIAL = 2

# Told where the next window ends and whether the update is finished, it says whether to
# use the update from that window on, waiting for it if need be.
Schedule = Callable[[int, bool], bool]


def can_start_unfitted(decoder: Any, learns: bool = False) -> bool:
    """Tell whether an unfitted decoder has a prior, or can do without as it learns."""
    return (
        isinstance(decoder, Decoder)
        and not decoder.__sklearn_is_fitted__()
        and decoder.predicts_before_fit
        and (learns or getattr(decoder, "prior", None) is not None)
    )


def laid_out(decoder: Decoder, info: mne.Info) -> Decoder:
    """Return a copy that knows its channels, window and stimuli before any sample.

    It is started on white noise, which ``Learner`` replaces by the first real window.
    """
    window = stated_window(decoder)
    shape = check_info(info)["nchan"], round(shortest_rest(*window) * info["sfreq"])
    noise = np.random.default_rng(0).standard_normal(shape)
    with gather_warnings(), log_level("error"):  # the real start says what there is
        started = decoder.ready(cut_rest(noise, info, *window))
    return started.set_params(picks=started.ch_names_)


def lead_samples(decoder: Decoder) -> int:
    """Return how many samples before a window hold its trial's baseline."""
    layout = decoder.layout_
    return round((BASELINE_SECONDS + max(layout.tmin, 0)) * layout.sfreq)


class Learner:
    """Hands windows of a stream to its decoders, which change in place.

    One update is under way at a time. In the background it works on copies in a thread,
    and the decoders take the result over between two windows.
    """

    def __init__(
        self,
        buffer: StreamBuffer,
        info: mne.Info,
        n_lead: int,
        unfitted: Iterable[Decoder] = (),
        background: bool | Schedule = False,
    ) -> None:
        """``unfitted`` come from ``laid_out``; an epoch has ``n_lead`` samples more."""
        self._buffer, self._n_lead = buffer, n_lead
        self._schedule = _when_done if background is True else background or None
        self._unfitted = set(unfitted)
        self._unstarted = set(self._unfitted)
        self._lessons: dict[Decoder, list[Array]] = {}  # (channels, lead + window)
        self._update: dict[Decoder, Source] = {}
        self._learned: Future[list[Decoder]] | None = None
        layout = buffer.layout
        # A first fit also reads the channels' types, the mains and the filters.
        self._info = (
            mne.pick_info(info, buffer.channels, verbose="error")
            if self._unfitted
            else mne.create_info(list(layout.ch_names), layout.sfreq, "eeg")
        )

    def awaits_data(self, decoder: Decoder) -> bool:
        """Tell whether the decoder has seen nothing of this stream or its subject."""
        return decoder in self._unstarted

    def start(self, decoder: Decoder, epochs: Source) -> None:
        """Let such a decoder take the noise from these epochs."""
        decoder.start_on(epochs)
        self._unstarted.remove(decoder)

    def prepare(self, decoder: Decoder, window: Window) -> None:
        """Bring a decoder up to date, before it scores this window."""
        if self.awaits_data(decoder):
            self.start(decoder, self._epochs(decoder, [self._lesson(decoder, window)]))
        learned, is_due = self._learned, self._schedule
        if learned is None or is_due is None or is_due(window.stop, learned.done()):
            self._finish()

    def keep(self, decoders: Iterable[Decoder], window: Window) -> None:
        """Keep a trial for these decoders, and begin an update if none is under way."""
        for decoder in decoders:
            self._lessons.setdefault(decoder, []).append(self._lesson(decoder, window))
        if not self._update:
            self._begin()

    def use_the_pause(self) -> None:
        """Learn now, between two trials, unless a thread does it."""
        if self._learned is None:
            self._finish()

    def catch_up(self) -> None:
        """Learn all lessons that are waiting."""
        self._finish()
        while self._lessons:
            self._begin()
            self._finish()

    def _begin(self) -> None:
        neediest = sorted(self._lessons, key=lambda one: -len(self._lessons[one]))
        for decoder in neediest[:UPDATES_PER_TRIAL]:
            self._update[decoder] = self._epochs(decoder, self._lessons.pop(decoder))
        if self._schedule:
            pool = ThreadPoolExecutor(1, "learning")
            self._learned = pool.submit(self._teach, copy.deepcopy)
            pool.shutdown(wait=False)

    def _finish(self) -> None:
        if not self._update:
            return
        try:
            if self._learned is None:
                self._teach(lambda decoder: decoder)
            else:
                pairs = zip(self._update, self._learned.result(), strict=True)
                for decoder, taught in pairs:
                    decoder.__dict__ = taught.__dict__
            self._unfitted -= self._update.keys()
        finally:
            self._update, self._learned = {}, None

    def _teach(self, pupil_of: Callable[[Decoder], Any]) -> list[Decoder]:
        taught = []
        for decoder, epochs in self._update.items():
            pupil = pupil_of(decoder)
            (pupil.fit if decoder in self._unfitted else pupil.partial_fit)(epochs)
            taught.append(pupil)
        return taught

    def _lesson(self, decoder: Decoder, window: Window) -> Array:
        n_lead = min(self._n_lead, window.start - self._buffer.first)
        data = self._buffer.read(window, n_lead)
        return data[:, : n_lead + decoder.layout_.n_samples].copy()

    def _epochs(self, decoder: Decoder, lessons: list[Array]) -> Source:
        layout, n_times = decoder.layout_, min(one.shape[1] for one in lessons)
        return Source(
            [np.stack([lesson[:, -n_times:] for lesson in lessons])],
            layout.sfreq,
            layout.tmin - (n_times - layout.n_samples) / layout.sfreq,
            n_times,
            list(layout.ch_names),
            self._info,
        )


def _when_done(stop: int, is_done: bool) -> bool:
    return is_done
