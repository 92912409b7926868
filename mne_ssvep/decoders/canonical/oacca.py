"""Online adaptive canonical correlation analysis.

References enter by their coordinates in each stimulus's orthonormal harmonic basis Q.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from ..._dsp.harmonics import harmonic_references, project
from ..._dsp.whitening import covariance_whitener, gram
from ..._inputs.recording import Recording
from ..._inputs.trials import Trials
from ..._storage.classes import stored_as
from ..._utils.checks import check_number, check_option
from ..._utils.docs import fill_doc
from ..._utils.log import log_level
from ..._utils.types import Array, Bands
from ..alignment import response_phases, turn_references
from ..correlation import squared_correlations
from ..filter_bank import WARM_UP_SECONDS, resolve_bank
from ..locking_check import warn_if_not_locked
from ..patterns import PatternsMixin, in_data_units
from ..references import HarmonicDecoder
from ..spatial import (
    activation_patterns,
    first_canonical,
    leading_filters,
    principal_whiteners,
    quadratic,
    unit,
)

# The prototype filters; with phases, also the pooled filters and their waveforms.
Adapted = tuple[Array, ...]


@dataclass(frozen=True, eq=False)
class Summary:
    """All that is needed of epochs; the axes start with (epochs, bands) or (bands,)."""

    rho: Array  # (..., stimuli), the canonical correlations
    products: Array  # (..., stimuli, channels, references), X Qᵀ
    scatter: Array  # (..., channels, channels), X Xᵀ
    whiteners: Array  # (..., rank, channels)

    def epoch(self, index: int) -> Summary:
        """Return the summary of one epoch."""
        return Summary(*(values[index] for values in vars(self).values()))


@stored_as("Lessons")
@dataclass(frozen=True, eq=False)
class Lessons:
    """What decided epochs have taught, as sums that one can be taken out of again."""

    directions: Array  # (bands, channels, channels), Σ u uᵀ of unit canonical filters
    scatter: Array  # (bands, channels, channels), Σ X Xᵀ
    products: Array  # (bands, stimuli, channels, references), Σ X Qᵀ by decision
    n_epochs: int

    @classmethod
    def none(cls, n_bands: int, bases: Array, n_channels: int) -> Lessons:
        """Return the sums over no epoch."""
        square = np.zeros((n_bands, n_channels, n_channels))
        products = np.zeros((n_bands, len(bases), n_channels, bases.shape[1]))
        return cls(square, square, products, 0)

    def plus(self, epoch: Summary, decision: int, sure: bool, sign: int = 1) -> Lessons:
        """Add an epoch, or take it out; only a ``sure`` one teaches the prototype."""
        own, directions = epoch.products[:, decision], self.directions
        if sure:
            _, mixes = first_canonical(epoch.whiteners @ own)
            filters = unit(mixes[:, np.newaxis] @ epoch.whiteners)
            directions = directions + sign * gram(filters.mT)
        products = self.products.copy()
        products[:, decision] += sign * own
        scatter = self.scatter + sign * epoch.scatter
        return Lessons(directions, scatter, products, self.n_epochs + sign)

    def prototypes(self) -> Array:
        """Return the filter most like the epochs' own, (bands, channels), or zeros."""
        eigenvalues, vectors = np.linalg.eigh(self.directions)
        return vectors[..., -1] * (eigenvalues.sum(axis=-1, keepdims=True) > 0.5)

    def pooled_cca(self, references: Array, n_samples: int) -> tuple[Array, Array]:
        """Return each band's filter and unit waveforms, by CCA over all the epochs.

        ``references`` is (bands, stimuli, references, coordinates), each at its
        response's phase. As published, they are taken to be uncorrelated.
        """
        cross = (self.products @ references.mT).sum(axis=1)
        problems = zip(gram(cross), self.scatter, strict=True)
        n_free = self.n_epochs * n_samples
        filters = np.vstack([leading_filters(*pair, n_free) for pair in problems])
        mixes = filters[:, np.newaxis] @ cross
        return filters, unit((mixes[:, np.newaxis] @ references)[..., 0, :])


def summarise(windows: list[Array], bases: Array) -> Summary:
    """Summarise the windows of each band."""
    whiteners = np.stack([principal_whiteners(window) for window in windows], axis=1)
    products = np.stack([project(window, bases) for window in windows], axis=1)
    scatter = np.stack([gram(window) for window in windows], axis=1)
    squared = squared_correlations(whiteners[:, :, np.newaxis] @ products)
    return Summary(np.sqrt(squared[..., 0]), products, scatter, whiteners)


def harmonic_coordinates(epochs: Summary, filters: Array) -> Array:
    """Return w X Qᵀ / |w X| for each band's filter, (..., bands, stimuli, references).

    Its length is the canonical correlation of the filtered epoch.
    """
    coordinates = np.einsum("bc,...bscr->...bsr", filters, epochs.products)
    length = np.sqrt(quadratic(filters, epochs.scatter))
    return coordinates / length[..., np.newaxis, np.newaxis]


class OACCA(PatternsMixin, HarmonicDecoder):
    """Online adaptive CCA, which learns spatial filters from its own decisions.

    It starts as a filter bank CCA. ``fit`` and ``partial_fit`` decide each epoch in
    turn, and learn two filters a band from it: a prototype of the epochs' canonical
    filters, and the canonical filter of all epochs against the references of the
    decided stimuli. The score adds the correlations through them to that of CCA. No
    label is read, and ``predict`` never adapts. Before any ``fit``, ``predict`` gives
    the decision of the filter bank CCA.

    With w the prototype filter and (u, v) the multi-stimulus pair, each sub-band adds::

        ρ₁(X, Y) + ρ₁(wᵀX, Y) + corr(uᵀX, vᵀY)

    Parameters
    ----------
    %(decoder)s
    %(n_harmonics)s
    %(bank)s
    latency : float | "auto"
        The delay of the response in seconds, about 0.135 if events mark the flicker's
        onset. ``"auto"`` fits it, which takes more epochs. Used only with ``phases``.
    feedback : bool
        Whether the second filter has a say in the decisions that are learned from, as
        published. A few early errors can then lock it onto the wrong stimuli for good.

    Attributes
    ----------
    %(classes_)s
    %(bands_)s
    filters_ : ndarray, shape (bands, 1 or 2, channels)
        The prototype and, with ``phases``, the multi-stimulus filter.
    %(patterns_)s
    n_epochs_ : int
        How many epochs it has adapted on.

    See Also
    --------
    FBCCA, HarmonicMixture

    Notes
    -----
    The second filter needs ``phases`` and phase-locked trials; without ``phases`` it
    is left out. The first decisions are CCA's, so OACCA cannot tell stimuli of one
    frequency apart.

    For the published protocol, pass ``feedback=True`` and ``latency=tmin``, and call
    ``predict`` and then ``partial_fit`` on each epoch in turn.

    References
    ----------
    Wong and colleagues (2022), IEEE Trans. Biomed. Eng. 69, 2018–2028.

    Examples
    --------
    >>> from mne_ssvep import OACCA, simulate_epochs
    >>> epochs = simulate_epochs([12, 15], snr=-5, rng=0)
    >>> decoder = OACCA(tmin=0.14, tmax=1.14).fit(epochs[:5])
    >>> decoder.partial_fit(epochs[5:10]).score(epochs[10:])
    1.0
    """

    n_bands: int = 5
    bands: Bands = "auto"
    latency: float | Literal["auto"] = "auto"
    feedback: bool = False

    learning = "unlabelled"
    history = WARM_UP_SECONDS
    predicts_before_fit = True

    @fill_doc
    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Adapt to more epochs, in their order; the first call is ``fit``.

        Parameters
        ----------
        %(X)s
        y : array-like | None
            Not used for learning. In the first call, it sets the coding of ``predict``.

        Returns
        -------
        self : object
            The adapted decoder.
        """
        if not self.__sklearn_is_fitted__():
            return self.fit(X, y)
        with log_level(self.verbose):
            self._adapt(self.match(X))
        return self

    @fill_doc
    def fit_predict(self, X: Any, y: Any = None) -> Array:
        """Fit, and decode each epoch with filters learned from all the others.

        Parameters
        ----------
        %(X)s
        y : array-like | None
            Not used for learning; it sets the coding of the answer.

        Returns
        -------
        labels : ndarray, shape (epochs,)
            Keys of ``freqs``, or values of ``y`` if it is given.
        """
        scores = self.fit_class_scores(X, y)
        return self.labels_of(scores.argmax(axis=1))

    def learn(self, recording: Recording) -> None:
        self.start(recording)
        self._adapt(recording)
        if self.needs_onset:
            # Choosing the best stimulus makes a weak response even of noise.
            decided = replace(recording, targets=self._decisions)
            name = type(self).__name__
            warn_if_not_locked(decided, self.stimuli_.freqs, name, least=0.7)

    def start(self, recording: Recording) -> None:
        check_option(self.feedback, "feedback", (True, False))
        if not isinstance(self.latency, str) or self.latency != "auto":
            check_number(self.latency, "latency (in seconds)", above=-1, below=1)
        self._choose_references(recording)
        self._warn_of_nested_harmonics()
        self._bank = resolve_bank(self, recording, self._usable)
        self.bands_, self.band_weights_ = self._bank.edges, self._bank.weights
        self.info_ = recording.picked_info()
        freqs, bands = self.stimuli_.freqs, range(len(self._bank))
        references = harmonic_references(freqs, self._usable, self.layout_.times)
        self._coordinates = references @ self._bases.mT
        self._phase_shifts = [
            self._bank.phase_shift(b, self._harmonics()) for b in bands
        ]
        self._lessons = Lessons.none(len(bands), self._bases, len(recording.channels))
        self._adapted = self._solve(self._lessons)

    def score_trials(self, trials: Trials) -> Array:
        return self._combine(self._summarise(trials), self._adapted)

    def fit_class_scores(self, X: Any, y: Any = None) -> Array:
        with self._fitting(X, y) as recording:
            self.learn(recording)
        scores = []
        for epoch, decision in zip(
            self._epochs(recording), self._decisions, strict=True
        ):
            others = self._lessons.plus(
                epoch, decision, self._agrees(epoch, decision), -1
            )
            scores.append(self._combine(epoch, self._solve(others)))
        return np.array(scores)

    def _adapt(self, recording: Recording) -> None:
        """Decide and learn from each epoch; bad data leave the decoder as it was."""
        lessons, decisions = self._lessons, []
        for epoch in self._epochs(recording):
            teacher = self._solve(lessons) if self.feedback else (lessons.prototypes(),)
            decision = int(self._combine(epoch, teacher).argmax())
            lessons = lessons.plus(epoch, decision, self._agrees(epoch, decision))
            decisions.append(decision)
        adapted = self._solve(lessons)
        self._lessons, self._adapted = lessons, adapted
        self._decisions, self.n_epochs_ = np.array(decisions), lessons.n_epochs
        filters = np.stack(adapted[:2], axis=1)
        scatter = lessons.scatter[:, np.newaxis]
        self.filters_, self.patterns_ = in_data_units(
            filters, activation_patterns(filters, scatter), self.layout_.scale
        )

    def _solve(self, lessons: Lessons) -> Adapted:
        if not self.needs_onset or not lessons.n_epochs:
            return (lessons.prototypes(),)
        phases = self._response_phases(lessons)
        turned = [
            turn_references(self._coordinates, phases, s) for s in self._phase_shifts
        ]
        pooled = lessons.pooled_cca(np.array(turned), self.layout_.n_samples)
        return lessons.prototypes(), *pooled

    def _response_phases(self, lessons: Lessons) -> Array:
        freqs, phases = self.stimuli_.freqs, self.stimuli_.phases
        if phases is not None and self.latency != "auto":
            return phases - 2 * np.pi * freqs * self.latency
        n_free = lessons.n_epochs * self.layout_.n_samples
        whitener = covariance_whitener(lessons.scatter[0], n_free)
        products = whitener @ lessons.products[0] @ self._coordinates.mT
        return response_phases(products, self._phase_shifts[0], freqs, phases)

    def _combine(self, epochs: Summary, adapted: Adapted) -> Array:
        """Return the weighted sum of the correlations, (..., stimuli)."""
        prototypes, *pooled = adapted
        through_prototype = harmonic_coordinates(epochs, prototypes)
        total = epochs.rho + np.linalg.norm(through_prototype, axis=-1)
        if pooled:
            filters, waveforms = pooled
            total += (harmonic_coordinates(epochs, filters) * waveforms).sum(axis=-1)
        return self._bank.weights @ total

    def _agrees(self, epoch: Summary, decision: int) -> bool:
        """Tell whether CCA alone comes to the same decision."""
        return bool((self._bank.weights @ epoch.rho).argmax() == decision)

    def _summarise(self, trials: Trials) -> Summary:
        return summarise(
            list(self._bank.split(trials.data, trials.n_history)), self._bases
        )

    def _epochs(self, recording: Recording) -> Iterator[Summary]:
        for trials in recording.batches(self.history, self.batch_width):
            yield from map(self._summarise(trials).epoch, range(len(trials)))

    @property
    def needs_onset(self) -> bool:
        return self.stimuli_.phases is not None

    def pattern_maps(self) -> tuple[Array, list[str]]:
        patterns = self.patterns_[0]
        return patterns, ["Prototype", "Multi-stimulus"][: len(patterns)]

    @property
    def batch_width(self) -> int:
        return len(self._bank) * max(super().batch_width, self.layout_.n_samples)
