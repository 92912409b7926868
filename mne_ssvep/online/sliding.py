"""A fitted decoder over a sliding buffer."""

from __future__ import annotations

import copy
from itertools import groupby
from typing import Any, Self

import mne
import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import NotFittedError

from .._inputs.recording import BATCH_VALUES
from .._utils.advice import setting
from .._utils.checks import check_count, check_number
from .._utils.types import Array
from ..decoders.base import Decoder
from .buffer import Messenger, StreamBuffer, Window
from .decisions import IDLE, Decision, make_decision
from .learning import Learner, Schedule, can_start_unfitted, laid_out, lead_samples
from .rest import cut_rest, fit_to_rest, idle_thresholds, rest_samples, rest_scores
from .selection import CusumSelector, DwellSelector, surrogate_scores


class SlidingDecoder:
    """Run a decoder over a stream, with the answers that it gives offline.

    The buffer is the decoder's window, ``tmax − tmin`` long, and moves on by ``step``:
    the N and T of Abu-Alqumsan and Peer. The scores are those of ``transform`` on the
    same window with the same samples before it, however the stream is cut into chunks.
    Only a failing electrode makes them differ: it is named, and left out.

    Parameters
    ----------
    decoder : object
        A fitted decoder; it is not changed. One with a ``prior`` may be unfitted, and
        then takes the noise from ``rest`` or from its first window. With ``rest``, a
        training-free one may be unfitted too.
    info : mne.Info
        The stream's channels and rate. Channels are matched by name.
    step : float
        The seconds between decisions, rounded to whole samples.
    false_per_minute : float | None
        The rate of false selections to allow at rest, in place of ``dwell`` and
        ``threshold``. A stimulus is then selected as early as that rate allows. It
        works with any decoder, by how the unattended stimuli score on this stream.
    dwell : int
        How many windows in a row a stimulus must win. Until then the state is idle.
    refractory : float
        The seconds after a selection in which the state is idle. If the gaze stays,
        the stimulus is then selected again.
    threshold : float | array-like | None
        The state is idle unless the winner's score is above this: one number, or one
        for each column of the scores. ``None`` leaves idling to the decoder's own
        model of rest; one that has none always names a stimulus.
    rest : mne.io.Raw | ndarray | None
        A stretch without attended flicker, for :meth:`learn_rest`.
    markers : bool
        Whether trial markers drive the decoding. Each onset given to :meth:`push` then
        gets one decision, from ``tmin`` to ``tmax`` after it, and nothing slides.
        A decoder that reads the phase of the stimulus needs this.
    learn : bool
        With ``markers``, whether a copy of the decoder learns from each trial after
        deciding it, without labels. The decoder must have ``partial_fit``.
    on_message : callable | None
        Gets a sentence when the data turn bad, and when they are good again. ``None``
        logs it as a warning of MNE's.
    background : bool
        Whether ``learn`` works in a thread, so that it never delays a decision. What
        was learned is then used once it is ready, which depends on the machine.

    Attributes
    ----------
    decoder : object
        The fitted decoder in use.
    step : float
        The step, as rounded.
    ch_names : list of str
        The channels of the stream that the decoder reads.

    See Also
    --------
    decode_raw, DynamicStopping

    References
    ----------
    Abu-Alqumsan and Peer (2016), J. Neural Eng. 13, 036005.

    Examples
    --------
    >>> from mne_ssvep import CCA, simulate_epochs
    >>> epochs = simulate_epochs([12, 15], snr=5, rng=0)
    >>> live = SlidingDecoder(CCA(tmax=2).fit(epochs), epochs.info, step=0.5)
    >>> chunk = epochs["15Hz"].get_data(tmin=0, tmax=3)[0]
    >>> [(decision.time, decision.label) for decision in live.push(chunk)]
    [(2.0, '15Hz'), (2.5, '15Hz'), (3.0, '15Hz')]
    """

    def __init__(
        self,
        decoder: Decoder,
        info: mne.Info,
        *,
        step: float = 0.1,
        false_per_minute: float | None = None,
        dwell: int = 1,
        refractory: float = 0.0,
        threshold: ArrayLike | None = None,
        rest: mne.io.BaseRaw | Array | None = None,
        markers: bool = False,
        learn: bool = False,
        on_message: Messenger | None = None,
        background: bool | Schedule = False,
    ) -> None:
        if not isinstance(decoder, Decoder):
            raise TypeError(
                f"decoder must be a decoder of mne_ssvep, such as CCA(freqs).fit("
                f"epochs); got {type(decoder).__name__}."
            )
        if rest is not None and threshold is not None:
            raise ValueError("Give threshold, or rest to learn it from, but not both.")
        if learn:
            _check_learning(decoder, markers)
        elif background:
            raise ValueError(
                "background=True says where to learn, and needs learn=True."
            )
        if false_per_minute is not None:
            _check_rate(false_per_minute, dwell, threshold, markers)
        if unfitted := can_start_unfitted(decoder, learn):
            decoder = laid_out(decoder, info)
        elif learn:
            decoder = copy.deepcopy(decoder)
        if rest is not None and not decoder.__sklearn_is_fitted__():
            decoder = fit_to_rest(decoder, rest_samples(rest, info), info)
        if not decoder.__sklearn_is_fitted__():
            raise NotFittedError(
                f"This {type(decoder).__name__} is not fitted yet: call fit(epochs) "
                "first. A training-free decoder can be given rest in place of epochs."
            )
        self.decoder, self._info = decoder, info
        self._learns, n_lead = learn, lead_samples(decoder) * (learn or unfitted)
        self._buffer = StreamBuffer(decoder, info, markers, on_message, n_lead)
        self._learner = Learner(
            self._buffer, info, n_lead, [decoder] * unfitted, background
        )
        self.ch_names = [info["ch_names"][index] for index in self._buffer.channels]
        sfreq = decoder.layout_.sfreq
        self._n_step = round(check_number(step, "step", above=0) * sfreq)
        if self._n_step < 1:
            raise ValueError(
                f"step is {step:g} s, less than one sample at {sfreq:g} Hz."
            )
        self.step = self._n_step / sfreq
        if check_number(refractory, "refractory") < 0:
            raise ValueError(f"refractory must not be negative, got {refractory}.")
        if check_count(dwell, "dwell") > 1 and markers:
            raise ValueError(
                f"{setting('dwell', dwell)} counts sliding windows, but with markers "
                "each trial has one window. Leave dwell out."
            )
        n_deaf = round(refractory * sfreq)
        self._selector: DwellSelector | CusumSelector = DwellSelector(dwell, n_deaf)
        if false_per_minute is not None:
            lengths = decoder.layout_.n_samples, self._n_step, n_deaf
            rate = false_per_minute / 60 / sfreq
            self._selector = CusumSelector(len(decoder.stimuli_), rate, *lengths)
        self._thresholds = self._checked_thresholds(threshold)
        self._overrules_rest, self._next_start = threshold is not None, 0
        if rest is not None:
            self.learn_rest(rest)

    @property
    def threshold(self) -> Array | None:
        """The idle threshold of each column of the scores, if there is one."""
        if self._thresholds is None:
            return None
        return self.decoder.stimulus_columns(self._thresholds[np.newaxis])[0]

    @property
    def fault(self) -> str | None:
        """Why the stream gives no decisions at present, or ``None`` if it is good."""
        return self._buffer.fault

    def push(self, chunk: ArrayLike, onsets: ArrayLike | None = None) -> list[Decision]:
        """Take the next samples, and return the decisions that are now due.

        Parameters
        ----------
        chunk : ndarray, shape (channels, samples)
            Any number of samples of all channels of ``info``, in the fitted unit.
        onsets : float | array-like | None
            With ``markers=True``, the onsets of new trials, in seconds from the
            stream's first sample. One may come early, or up to 2 s after its window.

        Returns
        -------
        decisions : list of Decision
            The first comes when one window is full. A window gives none if it holds a
            gap, or if most channels are flat or hold NaN or infinity.
        """
        decisions = []
        self._learner.use_the_pause()
        for _ in self._buffer.feed(chunk, onsets):
            due = self._due()
            for starts in [[start] for start in due] if self._learns else [due]:
                decisions += self._decide(starts)
        return decisions

    def skip(self, n_samples: int, reason: str | None = "A gap") -> None:
        """State that samples were lost, so that no window joins their two sides.

        Parameters
        ----------
        n_samples : int
            How many are missing. They count towards the time of later decisions.
        reason : str | None
            How the message begins, or ``None`` for no message.
        """
        self._buffer.skip(n_samples, reason)
        self._selector.interrupt()
        # The first window after the gap keeps to the grid of steps.
        behind = max(self._buffer.end - self._next_start, 0)
        self._next_start += -(-behind // self._n_step) * self._n_step

    def learn_rest(self, rest: mne.io.BaseRaw | Array, alpha: float = 0.05) -> Self:
        """Learn the noise and the idle threshold from a stretch of rest.

        A copy of a training-free decoder is fitted to it, which renews any noise model.
        A decoder that has learned the response stays, and gets only the threshold.
        That adds to a decoder's own model of rest. With ``false_per_minute`` there is
        no threshold, and the rule starts from the scores of this stretch.

        Parameters
        ----------
        rest : mne.io.Raw | ndarray, shape (channels, samples)
            The channels of ``info`` while no flicker is attended: three windows and a
            baseline at least, better a minute. It does not count as part of the stream.
        alpha : float
            The false-alarm rate: the share of its windows that pass the threshold.

        Returns
        -------
        self : SlidingDecoder
            With the new ``decoder`` and ``threshold``.
        """
        check_number(alpha, "alpha", above=0, below=1)
        data = rest_samples(rest, self._info)
        layout = self.decoder.layout_
        if self._learner.awaits_data(self.decoder):
            window = layout.tmin, layout.tmax
            self._learner.start(self.decoder, cut_rest(data, self._info, *window))
        decoder = fit_to_rest(self.decoder, data, self._info)
        scores, share = rest_scores(decoder, data, self._info)
        if isinstance(self._selector, CusumSelector):
            self._selector.null.restart(scores, share)
        else:
            self._thresholds, self._overrules_rest = (
                idle_thresholds(scores, alpha),
                False,
            )
        self.decoder = decoder
        return self

    def _checked_thresholds(self, threshold: Any) -> Array | None:
        """Return one threshold for each stimulus, in the decoder's inner order."""
        if threshold is None:
            return None
        n_stimuli = len(self.decoder.stimuli_)
        if np.shape(threshold) not in ((), (n_stimuli,)):
            raise ValueError(
                f"threshold must be one number, or one for each of the {n_stimuli} "
                f"stimuli; got shape {np.shape(threshold)}."
            )
        values = [check_number(v, "threshold") for v in np.ravel(threshold).tolist()]
        columns = self.decoder.stimulus_columns(np.arange(n_stimuli)[np.newaxis])[0]
        return np.broadcast_to(values, n_stimuli)[np.argsort(columns)]

    def _due(self) -> list[int]:
        """Return where the windows start that are newly complete."""
        buffer = self._buffer
        last = buffer.end - buffer.layout.n_samples
        if buffer.markers:
            due = [start for start in buffer.starts if start <= last]
            del buffer.starts[: len(due)]
        else:
            due = list(range(self._next_start, last + 1, self._n_step))
            self._next_start += len(due) * self._n_step
        return due

    def _decide(self, starts: list[int]) -> list[Decision]:
        buffer, n_samples = self._buffer, self._buffer.layout.n_samples
        windows = [buffer.window(start, start + n_samples) for start in starts]
        sound = [window for window in windows if window is not None]
        if sound:
            self._learner.prepare(self.decoder, sound[0])
        rows, decisions = iter(self._scores(sound)), []
        for window in windows:
            if buffer.markers or window is None:
                self._selector.interrupt()
            if window is not None:
                row, artifact = next(rows), buffer.artifact(window)
                state = self._select(window, row, trusted=artifact != "outlier")
                decisions.append(
                    make_decision(self.decoder, window, row, *state, artifact)
                )
                if self._learns and artifact != "outlier":
                    self._learner.keep([self.decoder], window)
        return decisions

    def _scores(self, windows: list[Window]) -> list[Array]:
        """Score windows together where they have the same length of history."""
        decoder, buffer, rows = self.decoder, self._buffer, []
        groups = groupby(windows, lambda window: buffer.history(decoder, window.start))
        for n_history, group in groups:
            alike = list(group)
            width = max(n_history + buffer.layout.n_samples, decoder.batch_width)
            size = max(BATCH_VALUES // (len(buffer.channels) * width), 1)
            for first in range(0, len(alike), size):
                trials = buffer.trials(decoder, alike[first : first + size])
                rows += list(decoder.score_trials(trials))
        return rows

    def _select(self, window: Window, scores: Array, trusted: bool) -> tuple[int, bool]:
        decoder, selector = self.decoder, self._selector
        if isinstance(selector, DwellSelector):
            return selector.update(window.stop, self._winner(scores))
        flickers = scores[: len(decoder.stimuli_)]
        if selector.null.is_empty:
            trials, winner = self._buffer.trials(decoder, [window]), flickers.argmax()
            selector.null.assume(surrogate_scores(decoder, trials, int(winner)))
        return selector.update(window.stop, flickers, trusted)

    def _winner(self, scores: Array) -> int:
        n_stimuli = len(self.decoder.stimuli_)
        best = int(scores[: n_stimuli if self._overrules_rest else None].argmax())
        if best == n_stimuli:
            return IDLE
        passes = self._thresholds is None or scores[best] > self._thresholds[best]
        return best if passes else IDLE


def _check_rate(rate: float, dwell: int, threshold: Any, markers: bool) -> None:
    check_number(rate, "false_per_minute", above=0)
    if dwell != 1 or threshold is not None:
        raise ValueError(
            "false_per_minute takes the place of dwell and threshold; leave them out."
        )
    if markers:
        raise ValueError(
            "false_per_minute is for a sliding window, but with markers each trial has "
            "one window. Leave it out, or use a decoder that is blind to phase."
        )


def _check_learning(decoder: Decoder, markers: bool) -> None:
    if not hasattr(decoder, "partial_fit"):
        raise ValueError(
            f"learn=True needs a decoder with partial_fit, such as HarmonicMixture or "
            f"OACCA; {type(decoder).__name__} has none."
        )
    if not markers:
        raise ValueError(
            "learn=True needs markers=True, as only markers say where a trial is."
        )
