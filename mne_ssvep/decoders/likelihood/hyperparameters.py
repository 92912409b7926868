"""Every tuned number of the mixture, with its symbol in the manual.

"Gauntlet" marks a number that was chosen on random draws from the real recordings
(``benchmarks.draws``), "sets" one chosen on the whole recordings
(``benchmarks.accuracy``). The others are priors that were stated, and not tuned.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..._storage.classes import stored_as
from ...noise.head import SourcePrior
from ...noise.model import Whitening


@stored_as("RunningPriors")
@dataclass(frozen=True)
class RunningPriors:
    """Those of a phase that runs on between trials, which a fitted model keeps."""

    locked_share: float = 0.5  # of the response's power
    rate_error: float = 0.005  # the largest δ, over the rate
    seconds: float = 300.0  # over which one δ is taken to hold
    restart: float = 0.1  # that an epoch has left the others' phase
    each_runs: float = 0.8  # that one stimulus runs, over one stretch, if others do


@dataclass(frozen=True)
class Hyperparameters:
    """The mixture's priors and temperatures. Powers are in units of the noise."""

    # The noise model (sets). A longer filter cancels a response not yet found.
    whitening: Whitening = Whitening(  # noqa: RUF009  (it is frozen)
        history=0.03, coupling=0.7, line_weight=0.9, aligned=True
    )
    n_components: int = 16  # C: more cannot be learned from one recording (sets)
    prior_scatter: float = 60.0  # the weight of K in their choice; noise has 1 (sets)
    n_axes: int = 4  # A: the eigenvectors of S that are scored (gauntlet)

    # The head model: the visual cortex, then the auditory and somatosensory maxima
    sources: SourcePrior = SourcePrior(  # noqa: RUF009
        regions=("Oz", "FCz", "C5", "C6"),
        chances=(0.7, 0.1, 0.03, 0.03),
        share=0.75,
        least_coverage=0.2,
    )

    # The prior of S (gauntlet)
    power: float = 6.0  # σ₁: of the fundamental, for each second; harmonic h has σ₁ / h
    sideband_power: float = 0.3  # σ₋
    power_floor: float = 0.5  # σ₀: a line's power has the spread σ + σ₀
    saturation: float = 3.0  # σ*: a stronger line tells no more of the pattern
    pattern_variance: float = 0.5  # ρ₁: of the subject's pattern about the prior's
    line_variance: float = 0.04  # ρ₂: of a line's pattern about the subject's
    imaginary_variance: float = 0.03  # ρ₃: of its imaginary part
    novelty: float = 0.3  # ε: a line may use axes that the subject's pattern lacks
    gain_epochs: float = 3.0  # n_g: the prior weight of equal gains for all stimuli
    background_epochs: float = 40.0  # n_B: that of the noise model's own level (sets)

    # The phase-locked mean (gauntlet); the evidence chooses among the alternatives
    locked_shares: tuple[float, ...] = (0.8, 0.6, 0.92)  # λ
    smooth_shares: tuple[float, ...] = (0.5, 0.0, 0.9)  # b
    width: float = 2.0  # w, in Hz
    longest_latency: float = 0.3  # d, in seconds
    screen_power: float = 0.7  # of the first axis, in the cheap EM over all delays
    screen_epochs: float = 5.0  # the prior weight of its noise level
    running_phase: RunningPriors = RunningPriors()

    # The prior probabilities of the hypotheses
    untrained: float = 0.5  # that nothing is learned
    locked: float = 0.5  # that a learned response is phase-locked
    stated_phases: float = 0.8  # that its phases are then as stated, or else all 0
    sidebands: float = 0.2  # that an unlocked response follows the screen's sidebands
    running: float = 0.5  # that its phase runs on between the trials
    exact_rates: float = 0.9  # that the rates are as stated
    own_rate: float = 0.01  # that one stimulus leaves the factor of the others
    rate_spread: float = 0.01  # the standard deviation of κ where it is not 1
    rate_z: float = 2.5  # z_κ: the standard errors by which it must gain (gauntlet)

    # A background on the stimulus that prevails. A pair holds the probability of a
    # trait in a background, and in the response to a stimulus that most epochs show.
    background: float = 0.075  # its prior; removing a response costs most (gauntlet)
    in_baseline: tuple[float, float] = (0.98, 0.03)
    has_harmonics: tuple[float, float] = (0.05, 0.5)
    quiet_baseline: float = 1.3  # the power of a baseline without the line
    prevailing_shares: tuple[float, ...] = (0.65, 0.75, 0.85, 0.95)  # of "most epochs"

    # Flickers that are all in view, in log amplitudes
    least_attention: float = 0.05  # δ
    level_spread: float = 0.3  # how far the mₛ are expected to differ
    even_epochs: float = 2.0  # of each class, which draw their shares to equal ones

    # Other subjects (sets). They agree on the fundamental's phase, and on little else.
    views: tuple[float, ...] = (0.85, 0.1, 0.05)  # same phase, same pattern, unlike
    shared_mean: tuple[float, float] = (0.8, 0.3)  # the fundamental's, other lines'
    shared_power: float = 0.15  # of theirs, that is expected along their filters
    other_power: float = 0.05  # and anywhere
    own_pattern: float = 0.3  # the share of a user's pattern that is not theirs
    own_noise: float = 0.3  # the share of the user's noise covariance in the filters

    # Temperatures
    temper: float = 0.7  # τ: real noise strays from the model, so odds are too sure
    locked_temper: float = 0.9  # τ for a locked model, which soft guesses blur (sets)
    evidence_temper: float = 0.5  # β: leave-one-out counts each pair of epochs twice
    background_temper: float = 0.6  # τ in the choice of a background
    view_temper: float = 0.1  # β for the views of other subjects, which all fit roughly
