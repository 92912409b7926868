"""The base of the decoders that learn spatial filters and templates."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._inputs.recording import Recording
from ..._inputs.trials import Trials
from ..._utils.checks import check_size
from ..._utils.types import Array, Bands, LineFreq
from ..base import Decoder
from ..filter_bank import WARM_UP_SECONDS, resolve_bank
from ..locking_check import warn_if_not_locked
from ..outliers import without_outliers
from ..patterns import PatternsMixin, in_data_units
from ..references import choose_references
from ..spatial import activation_patterns
from .calibration import Calibration, calibrations


class TemplateDecoder(PatternsMixin, Decoder):
    """Averages the labelled trials in each band; a method writes ``_fit_band``."""

    n_bands: int = 5
    bands: Bands = "auto"
    line_freq: LineFreq = "auto"

    history = WARM_UP_SECONDS
    learning = "calibrated"
    reads_phase = True

    def _fit_band(self, recording: Recording, data: Calibration) -> tuple[Any, Array]:
        """Return what ``_score_band`` needs, and a filter for each stimulus."""
        raise NotImplementedError

    def _score_band(self, window: Array, band: int) -> Array:
        """Return (epochs, stimuli) for the filtered, centred windows of one band."""
        raise NotImplementedError

    def score_trials(self, trials: Trials) -> Array:
        return self._bank.weighted_sum(trials, self._score_band)

    def learn(self, recording: Recording) -> None:
        recording = self._prepare(recording)
        bands = calibrations(recording, self._bank, len(self.stimuli_))
        self._fit_bands(recording, bands)

    def _configure(self, recording: Recording) -> None:
        """Check a method's own settings, and build what they ask for."""

    def _fit_bands(self, recording: Recording, bands: Iterable[Calibration]) -> None:
        order = self.coding_.classes(len(self.stimuli_))[1]
        self._models, filters, patterns = [], [], []
        for data in bands:
            model, found = self._fit_band(recording, data)
            scatter = data.scatter.copy()
            scatter[data.counts == 0] = scatter.sum(axis=0)
            self._models.append(model)
            filters.append(found[order])
            patterns.append(activation_patterns(found, scatter)[order])
        self.filters_, self.patterns_ = in_data_units(
            np.array(filters), np.array(patterns), self.layout_.scale
        )

    def _choose_references(self, recording: Recording, n_harmonics: int) -> None:
        """Build the sines and cosines, for a method that uses them too."""
        self._usable, self._bases = choose_references(
            recording, self.stimuli_, n_harmonics, self.line_freq
        )
        self._response_phases: Array  # of the methods that lock their references

    def _prepare(self, recording: Recording, owner: Decoder | None = None) -> Recording:
        """Design the bank; return the trials to learn from, for ``owner`` or itself."""
        owner = self if owner is None else owner
        self._configure(recording)
        self._bank = resolve_bank(self, recording)
        self.bands_, self.band_weights_ = self._bank.edges, self._bank.weights
        shape = len(self._bank), len(self.stimuli_), len(recording.channels)
        check_size(
            int(np.prod(shape)) * self.layout_.n_samples,
            "The templates of {} bands, {} stimuli and {} channels".format(*shape),
            "Use fewer bands or channels, a shorter window or a lower sampling rate.",
        )
        recording = without_outliers(recording, self.stimuli_, owner.trials_needed)
        warn_if_not_locked(recording, self.stimuli_.freqs, type(owner).__name__)
        self.info_ = recording.picked_info()
        return recording

    def pattern_maps(self) -> tuple[Array, list[str]]:
        rising = np.argsort(self.freqs_, kind="stable")
        return self.patterns_[0, rising], [str(k) for k in self.classes_[rising]]

    @property
    def batch_width(self) -> int:
        return len(self.stimuli_) * len(self.layout_.ch_names)
