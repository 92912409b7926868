"""Decode a whole ``Raw`` as if it were streamed, and judge the selections."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._inputs.labels import UNLABELLED, classes_of_codes
from .._inputs.stimuli import Stimuli
from .._utils.advice import setting
from .._utils.checks import check_number, listing
from .._utils.docs import fill_doc
from .._utils.log import log_level
from .._utils.types import Array, Verbose
from ..decoders.base import Decoder
from ..io.events import Events, annotated_events, numbered_events, triggered_events
from .buffer import PIECE_SAMPLES
from .decisions import Decision
from .learning import can_start_unfitted, laid_out
from .packets import bad_spans, raw_packets
from .sliding import SlidingDecoder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@fill_doc
def decode_raw(
    raw: mne.io.BaseRaw,
    decoder: Decoder,
    *,
    step: float = 0.1,
    false_per_minute: float | None = None,
    dwell: int = 1,
    refractory: float = 0.0,
    threshold: ArrayLike | None = None,
    rest: tuple[float, float] | mne.io.BaseRaw | Array | None = None,
    events: Array | None = None,
    event_id: Mapping[str, int] | None = None,
    duration: float | None = None,
    markers: bool | None = None,
    learn: bool = False,
    verbose: Verbose = None,
) -> ContinuousResult:
    """Decode a continuous recording as :class:`SlidingDecoder` would live.

    No window that touches a ``BAD_`` annotation is decoded. The true events judge the
    selections, and give the onsets where ``markers`` is set; no decoder sees a label.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. It is read in pieces, and not changed.
    decoder : object
        A fitted decoder, or one with a ``prior``; it is not changed. With ``rest``, a
        training-free one may be unfitted.
    step : float
        The seconds between decisions, rounded to whole samples.
    false_per_minute : float | None
        The rate of false selections to allow at rest, in place of ``dwell`` and
        ``threshold``.
    dwell : int
        How many windows in a row a stimulus must win.
    refractory : float
        The seconds after a selection in which the state is idle.
    threshold : float | array-like | None
        The score to exceed, as for :class:`SlidingDecoder`.
    rest : tuple of float | mne.io.Raw | ndarray | None
        A stretch from which to learn the noise and the idle threshold: (start, end) in
        seconds of ``raw``, or another recording.
    events : ndarray, shape (events, 3) | None
        The true events. ``None`` takes the annotations, or else the stim channel.
    event_id : dict | None
        Maps names to the codes of ``events``, if the labels are names.
    duration : float | None
        How long each flicker lasts, in seconds. ``None`` takes each annotation's own
        duration, or else the time to the next trial.
    markers : bool | None
        Whether to decode once a trial, in place of sliding. ``None`` does so for a
        decoder that reads the phase of the stimulus.
    learn : bool
        Whether to learn from each trial after deciding it, which needs markers.
    %(verbose)s

    Returns
    -------
    result : ContinuousResult
        The scores over time, the selections as annotations, and hits, delay and
        false alarms.

    Examples
    --------
    >>> from mne_ssvep import CCA, simulate_epochs, simulate_raw
    >>> decoder = CCA(tmax=1).fit(simulate_epochs([12, 15], rng=0))
    >>> raw = simulate_raw([12, 15], n_trials=3, snr=5, rng=1)
    >>> result = decode_raw(raw, decoder, false_per_minute=0.5)
    >>> result.hits, len(result.trials)
    (6, 6)
    """
    if not isinstance(raw, mne.io.BaseRaw):
        raise TypeError(
            f"raw must be an mne.io.Raw, got {type(raw).__name__}. For Epochs, use "
            "mne_ssvep.decode."
        )
    if markers is None:
        markers = learn or _needs_onset(decoder, raw.info)
    with log_level(verbose):
        live = SlidingDecoder(
            decoder,
            raw.info,
            step=step,
            false_per_minute=false_per_minute,
            dwell=dwell,
            refractory=refractory,
            threshold=threshold,
            rest=_stretch(raw, rest) if _is_span(rest) else rest,
            markers=markers,
            learn=learn,
        )
        decoder = live.decoder
        truth = true_trials(raw, decoder.stimuli_, events, event_id, duration)
        if markers and not len(truth.onsets):
            raise ValueError(
                f"{type(decoder).__name__} is to be driven by trial markers, but no "
                f"annotation or event of raw matches a key of {setting('freqs')}. "
                "Pass events."
            )
        spans = bad_spans(raw, live.ch_names)
        onsets = truth.onsets.tolist() if markers else []
        packets = raw_packets(raw, spans, onsets, PIECE_SAMPLES)
        decisions = [found for packet in packets for found in packet.push_into(live)]
    seconds = (raw.n_times - sum(b - a for a, b in spans)) / raw.info["sfreq"]
    if not decisions:
        raise ValueError(
            f"No window of {decoder.layout_.duration:g} s could be decoded: the "
            f"recording has {seconds:g} s outside bad spans, and NaN spoils a window."
        )
    return summarise(raw, live, decisions, truth, seconds, markers)


def _needs_onset(decoder: Any, info: mne.Info) -> bool:
    if can_start_unfitted(decoder):
        return laid_out(decoder, info).needs_onset
    is_fitted = isinstance(decoder, Decoder) and decoder.__sklearn_is_fitted__()
    return is_fitted and decoder.needs_onset


def _is_span(rest: Any) -> bool:
    return isinstance(rest, tuple | list | np.ndarray) and np.ndim(rest) == 1


def _stretch(raw: mne.io.BaseRaw, span: Any) -> Any:
    length = raw.n_times / raw.info["sfreq"]
    times = [check_number(time, "rest") for time in span]
    if len(times) != 2 or not 0 <= times[0] < times[1] <= length:
        raise ValueError(
            f"rest must be (start, end) within the recording's {length:g} s; got "
            f"{span}."
        )
    start, stop = raw.time_as_index(times, use_rounding=True)
    return raw.get_data(None, start, stop, "NaN", verbose="error")


@dataclass(frozen=True, eq=False, repr=False)
class ContinuousResult:
    """The decisions over a recording. Times are seconds from its first sample.

    Attributes
    ----------
    times : ndarray, shape (decisions,)
        The end of each window.
    scores : ndarray, shape (decisions, stimuli)
        The scores over time.
    predicted : ndarray, shape (decisions,)
        The label of each decision; when idle, that of rest or ``None``.
    labels, freqs : ndarray, shape (stimuli,)
        The label and the frequency in Hz of each column of ``scores``.
    annotations : mne.Annotations
        One for each selection, for as long as it held; ``raw.set_annotations`` takes
        them as they are.
    trials : pandas.DataFrame
        The true flicker trials that could be decoded: ``onset``, ``duration``,
        ``label``, ``hit`` and ``delay``. A trial is hit if its stimulus is decided on
        from a window that overlaps it; the delay runs from its onset to then.
    selections : pandas.DataFrame
        The ``time``, ``duration`` and ``label`` of each selection. If there are true
        events, ``false_alarm`` tells that its window overlaps no trial of that label.
    decoded_seconds : float
        The length of the recording without its bad spans.
    method : str
        The decoder's name.
    step : float | None
        The seconds between decisions, or ``None`` if the trials drove them.
    threshold : ndarray | None
        The idle threshold of each column.
    artifacts : ndarray, shape (decisions,)
        ``"spikes"``, ``"outlier"`` or ``None`` for each window.
    """

    times: Array
    scores: Array
    predicted: Array
    labels: Array
    freqs: Array
    annotations: mne.Annotations
    trials: pd.DataFrame
    selections: pd.DataFrame
    decoded_seconds: float
    method: str
    step: float | None
    threshold: Array | None
    artifacts: Array | None = None

    @property
    def hits(self) -> int:
        """How many of ``trials`` were hit."""
        return int(self.trials["hit"].sum())

    @property
    def hit_rate(self) -> float | None:
        """The fraction of ``trials`` that were hit; ``None`` without any."""
        return self.hits / len(self.trials) if len(self.trials) else None

    @property
    def delay(self) -> float | None:
        """The median seconds from a trial's onset to its hit; ``None`` without any."""
        return float(self.trials["delay"].median()) if self.hits else None

    @property
    def false_alarms_per_minute(self) -> float | None:
        """Wrong selections in a decoded minute; ``None`` without true events."""
        if "false_alarm" not in self.selections:
            return None
        return float(60 * self.selections["false_alarm"].sum() / self.decoded_seconds)

    def to_data_frame(self) -> pd.DataFrame:
        """Return a row for each decision.

        Returns
        -------
        decisions : pandas.DataFrame
            ``time``, ``predicted`` and ``score_<label>`` for each stimulus.
        """
        columns = [f"score_{label}" for label in self.labels]
        first = pd.DataFrame({"time": self.times, "predicted": self.predicted})
        return first.join(pd.DataFrame(self.scores, columns=columns))

    def plot_scores(self, **settings: Any) -> Figure:
        """Draw the scores under the true stimulus.

        Parameters
        ----------
        **settings
            Those of :func:`mne_ssvep.viz.plot_scores_over_time`.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ..viz.online import plot_scores_over_time

        return plot_scores_over_time(self, **settings)

    def __repr__(self) -> str:
        parts = [f"{self.method}, {len(self.selections)} selections"]
        if len(self.trials):
            parts.append(f"{self.hits} of {len(self.trials)} trials hit")
        if self.delay is not None:
            parts.append(f"median delay {self.delay:.2f} s")
        if self.false_alarms_per_minute is not None:
            parts.append(f"{self.false_alarms_per_minute:.1f} false alarms a minute")
        return f"<ContinuousResult | {', '.join(parts)}>"


def summarise(
    raw: mne.io.BaseRaw,
    live: SlidingDecoder,
    decisions: list[Decision],
    truth: TrueTrials,
    seconds: float,
    markers: bool,
) -> ContinuousResult:
    """Collect the decisions; ``seconds`` of the recording were decoded."""
    decoder = live.decoder
    times = np.array([decision.time for decision in decisions])
    predicted = np.array([decision.label for decision in decisions], object)
    selected = np.array([decision.selected for decision in decisions])
    trials, right = _judge(decoder, truth, times, predicted, markers)
    selections = pd.DataFrame(
        {
            "time": times[selected],
            "duration": _held_for(decisions),
            "label": predicted[selected],
        }
    )
    if len(truth.onsets):
        selections["false_alarm"] = ~right[selected]
    # Without a date, set_annotations counts from the first sample by itself.
    origin = raw.info["meas_date"]
    annotations = mne.Annotations(
        times[selected] + (0.0 if origin is None else raw.first_time),
        selections["duration"].to_numpy(),
        [str(label) for label in predicted[selected]],
        origin,
    )
    return ContinuousResult(
        times=times,
        scores=np.array([decision.scores for decision in decisions]),
        predicted=predicted,
        labels=decoder.stimulus_labels_,
        freqs=decoder.freqs_,
        annotations=annotations,
        trials=trials,
        selections=selections,
        decoded_seconds=seconds,
        method=type(decoder).__name__,
        step=None if markers else live.step,
        threshold=live.threshold,
        artifacts=np.array([decision.artifact for decision in decisions], object),
    )


def _judge(
    decoder: Decoder, truth: TrueTrials, times: Array, predicted: Array, markers: bool
) -> tuple[pd.DataFrame, Array]:
    """Return the table of trials, and which decisions name a stimulus that was on."""
    layout, rows = decoder.layout_, []
    right = np.zeros(len(times), bool)
    for onset, end, index in zip(truth.onsets, truth.ends, truth.classes, strict=True):
        first, last = onset, end + layout.duration
        if markers:  # only the trial's own window
            own = onset + layout.tmin + layout.duration
            first, last = own - 1 / layout.sfreq, own + 1 / layout.sfreq
        within = np.flatnonzero((times > first + 1e-9) & (times < last - 1e-9))
        # Windows that only reach back into a trial do not show that it was decodable.
        decodable = within.size and (markers or times[within[0]] <= end)
        if index < len(decoder.stimuli_):
            label = decoder.coding_.names[index]
            hits = within[predicted[within] == label]
            right[hits] = True
            delay = times[hits[0]] - onset if hits.size else np.nan
            if decodable or hits.size:
                rows.append((onset, end - onset, label, bool(hits.size), delay))
    columns = ["onset", "duration", "label", "hit", "delay"]
    return pd.DataFrame(rows, columns=columns), right


def _held_for(decisions: list[Decision]) -> Array:
    """Return the seconds from each selection to the last decision that repeats it."""
    spans: list[list[float]] = []
    for decision in decisions:
        if decision.selected:
            spans.append([decision.time, decision.time])
        elif not decision.idle:
            spans[-1][1] = decision.time
    return np.array([last - first for first, last in spans], float)


@dataclass(frozen=True, eq=False)
class TrueTrials:
    """The events that a label of ``freqs`` names, in seconds from the first sample."""

    onsets: Array
    ends: Array
    classes: Array  # indices, as in ``Stimuli``


def true_trials(
    raw: mne.io.BaseRaw,
    stimuli: Stimuli,
    events: Array | None = None,
    event_id: Mapping[str, int] | None = None,
    duration: float | None = None,
) -> TrueTrials:
    """Take the trials from ``events``, else the annotations, else a stim channel."""
    length = raw.n_times / raw.info["sfreq"]
    if events is None:
        trials = matching_trials(annotated_events(raw), stimuli, length)
        if not len(trials.onsets):
            trials = matching_trials(
                _named(triggered_events(raw), event_id), stimuli, length
            )
    else:
        marks = _named(_given_events(events, raw), event_id)
        trials = matching_trials(marks, stimuli, length)
        if not len(trials.onsets):
            raise ValueError(
                f"No key of {setting('freqs')} ({listing(stimuli.class_labels)}) "
                "matches an event within the recording. The events are "
                f"{listing(marks.event_id)}: use their codes as the keys, or name "
                "them with event_id."
            )
    onsets, ends = trials.onsets, trials.ends
    if duration is not None:
        ends = onsets + check_number(duration, "duration", above=0)
    following = np.append(onsets, length)[1:]
    return replace(trials, ends=np.where(ends > onsets, ends, following))


def _given_events(events: Any, raw: mne.io.BaseRaw) -> Events:
    is_array = isinstance(events, np.ndarray) and events.dtype.kind in "iu"
    if not is_array or events.shape[1:] != (3,):
        raise TypeError(
            "events must be an integer array of shape (events, 3), as mne.read_events "
            f"returns; got {type(events).__name__} of shape {np.shape(events)}."
        )
    events = events[np.argsort(events[:, 0], kind="stable")]
    return numbered_events("events", events[:, 0], events[:, 2], raw)


def _named(marks: Events, event_id: Mapping[str, int] | None) -> Events:
    names = {str(code): str(name) for name, code in (event_id or {}).items()}
    return replace(marks, names=[names.get(name, name) for name in marks.names])


def matching_trials(marks: Events, stimuli: Stimuli, length: float) -> TrueTrials:
    """Return the events within ``length`` seconds that a label names."""
    event_id = marks.event_id
    by_code = classes_of_codes(stimuli, event_id)
    by_name = {name: by_code.get(code, UNLABELLED) for name, code in event_id.items()}
    classes = np.array([by_name.get(name, UNLABELLED) for name in marks.names], int)
    kept = (classes != UNLABELLED) & (marks.onsets > -1e-6) & (marks.onsets < length)
    onsets = marks.onsets[kept]
    return TrueTrials(onsets, onsets + marks.durations[kept], classes[kept])
