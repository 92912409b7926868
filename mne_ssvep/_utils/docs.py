"""Docstring entries that many functions and classes share."""

from __future__ import annotations

import inspect
import re
from typing import TypeVar

Documented = TypeVar("Documented")

ENTRIES = {
    "epochs": """\
epochs : mne.Epochs | list of mne.Epochs | mne.Evoked
    The trials, with time 0 at the event. They are not modified.""",
    "X": """\
X : mne.Epochs | list of mne.Epochs | mne.Evoked | ndarray
    The trials. An array has shape (epochs, channels, samples), and needs the
    decoder's ``sfreq``, and its ``onset`` if it starts before the flicker.""",
    "y": """\
y : array-like | None
    One label for each epoch: keys of ``freqs``, event codes, or any values that
    match the events one to one. ``predict`` returns labels of the same kind.""",
    "freqs": """\
freqs : dict | list of float | None
    Maps each label (an event name, a ``/`` tag or an event code) to its flicker
    frequency in Hz, or to ``None`` for rest. A list gives labels such as ``"9.25Hz"``.
    ``None`` reads event names that state their unit, such as ``"stim/12Hz"``.""",
    "phases": """\
phases : dict | list of float | None
    Maps the same labels to the stimulus phase in radians: φ in sin(2πft + φ), with t
    from the event. With ``freqs=None``, names such as ``"9Hz/90deg"`` give them.""",
    "window": """\
tmin : float | None
    Start of the analysis window, in seconds from the event. ``None`` is time 0, or
    the first sample if that is later.
tmax : float | None
    End of the window, exclusive: no sample at or after it is used. ``None`` is the
    end of the epoch.""",
    "picks": """\
picks : str | list | slice | None
    Channel names, types or indices. ``None`` takes the good data channels; a bad
    channel is used only if it is named.""",
    "sfreq": """\
sfreq : float | None
    The sampling rate in Hz, for data that come as an array.""",
    "onset": """\
onset : float
    For an array: the seconds from its first sample to the flicker's start, which is
    time 0. The samples before are the baseline.""",
    "verbose": """\
verbose : bool | str | int | None
    MNE's log level during the call. ``None`` leaves it as it is.""",
    "n_harmonics": """\
n_harmonics : int
    How many harmonics to use, the fundamental included; at most 100. Those at or
    above Nyquist, or above ``info["lowpass"]``, are left out.""",
    "line_freq": """\
line_freq : float | "auto" | None
    The power line (mains) frequency. Harmonics on it or its multiples are left out.
    ``"auto"`` reads it from ``info`` or detects it; ``None`` keeps all harmonics.""",
    "noise_cov": """\
noise_cov : mne.Covariance | None
    The noise covariance, as from :func:`mne.compute_covariance`. ``RPT``,
    ``HarmonicGLRT`` and ``HarmonicMixture`` whiten with it, and otherwise estimate
    one. It has no effect on the other decoders: a method that fits its own spatial
    filters, such as CCA, is invariant to whitening.""",
    "noise": """\
noise_window : tuple of (float | None, float | None) | None
    The baseline from which the noise is estimated, in seconds from the event, end
    exclusive. A start of ``None`` is the first sample, and an end of ``None`` is the
    window's start. Pass ``None`` itself if the baseline contains a response. Without
    enough baseline, the noise is the residual of the analysis windows.""",
    "classes_": """\
classes_ : ndarray
    The labels that ``predict`` can return, sorted.
freqs_ : ndarray
    The frequency of each column of ``transform``, in Hz.
ch_names_ : list of str
    The channels in use.
disturbances_ : Disturbances
    The spikes, outlier epochs and narrow-band interference that ``fit`` found.""",
    "noise_cov_": """\
noise_cov_ : mne.Covariance
    The noise covariance in use, in the units of the data.""",
    "rng": """\
rng : int | numpy.random.Generator | None
    The seed or generator of the random numbers.""",
    "axes": """\
axes : matplotlib.axes.Axes | list of matplotlib.axes.Axes | None
    Where to draw, one for each panel. ``None`` makes a new figure.
show : bool
    Whether to show the figure.""",
    "figure": """\
figure : matplotlib.figure.Figure
    The figure.""",
    "method": """\
method : str | object
    A decoder's name, such as ``"CCA"``, or a decoder, which is copied and keeps the
    settings that are not given here. ``"auto"`` chooses without using labels.""",
    "gaze_shift": """\
gaze_shift : float
    The pause between trials in seconds, for the information transfer rate (ITR). A
    selection lasts at least from the event to the window's end. Epochs cut from one
    continuous flicker get no ITR.""",
    "overwrite": """\
overwrite : bool
    Whether an existing file may be replaced.""",
    "labelled_epochs": """\
epochs : mne.Epochs | list of mne.Epochs
    The trials, whose events are the true labels. They are not modified.""",
    "decoders": """\
decoders : dict | list
    Maps a name to a decoder, an ``online.DynamicStopping`` or a scikit-learn pipeline.
    A list holds decoders or their names, such as ``"CCA"``. A pipeline gets the
    stimuli, ``tmin`` and channels of the first decoder. All are cloned.""",
    "durations": """\
durations : list of float
    The window lengths, in seconds. Each window starts at the decoder's ``tmin`` and
    replaces its ``tmax``. For ``DynamicStopping`` it is the longest allowed.""",
    "waits": """\
waits : list of float | None
    Other starts of the window to try, in seconds from the event. Any delay beyond the
    decoder's own ``tmin`` counts as selection time in the ITR.""",
    "cv": """\
cv : int | splitter | list of (train, test) | None
    The cross-validation. ``None`` is leave-one-block-out (or one group), with more than
    ten blocks joined into ten folds. A number is k-fold, stratified or by group.""",
    "groups": """\
groups : array-like | str | None
    Each epoch's run, session or trial, or the metadata's column that holds it. No
    group is split between training and test. ``None`` takes the column ``"block"``;
    without it, block k is the k-th trial of each stimulus.""",
    "with_labels": """\
with_labels : bool | list of str
    Which semi-supervised decoders, such as ``HarmonicMixture``, are given the labels
    and cross-validated: all, none, or those of these names.""",
    "adapt": """\
adapt : "offline" | "in_order" | "never" | dict
    Which other epochs an unsupervised decoder learns from before it decodes one: all
    (leave-one-out), only the earlier ones as in an online BCI, or none. A dict gives a
    value for each name. It does not affect calibrated decoders or dynamic stopping.""",
    "bank": """\
n_bands : int
    The most sub-bands of the filter bank, up to 20. Band k starts just under k times
    the lowest frequency. A band is dropped unless it holds a harmonic of every
    stimulus within the data's passband.
bands : "auto" | list of (float, float) | None
    The edges of each band in Hz, in place of the ``n_bands`` automatic ones.
    ``None`` does not filter at all.
line_freq : float | "auto" | None
    The mains frequency. The bank has a notch there, and references leave out the
    harmonics on it. ``"auto"`` reads it from ``info`` or detects it.""",
    "prior_subjects": """\
prior : list of mne.Epochs
    The labelled epochs of each other subject or session, at the same sampling rate.
    Their events must match the keys of ``freqs``. ``save`` leaves them out of the
    file, which holds only what was learned from them.""",
    "augmented": """\
method : "TRCA" | "TDCA"
    The decoder that is trained: ensemble :class:`TRCA` or :class:`TDCA`.""",
    "bands_": """\
bands_ : ndarray, shape (bands, 2)
    The edges of the bands in use, in Hz.
band_weights_ : ndarray, shape (bands,)
    The weight of each band's score: k^−1.25 + 0.25 for band k.""",
    "patterns_": """\
patterns_ : ndarray, the shape of ``filters_``
    The spatial patterns (forward model) of the filters, in the units of the data.
    Interpret these, not the filters; ``plot_patterns`` draws the first band's.""",
    "inst": """\
inst : mne.Epochs | mne.Evoked | mne.time_frequency.Spectrum
    The data, which may also be an ``EpochsSpectrum``. A spectrum is read at the nearest
    bin, has no phases, and gives amplitudes per √Hz.""",
    "at": """\
at : float | list of float | None
    The tagging frequencies, if all are shown at once. Each is measured in every
    condition, rest included. Without ``freqs``, each event is a condition.""",
    "oddball": """\
oddball : tuple of (float, int) | None
    An oddball design, in place of ``freqs`` and ``at``: the base rate in Hz and which
    stimulus is the oddball, such as ``(6, 5)``. Harmonics go up to ``n_harmonics``
    times the base rate, and a column ``response`` says ``"oddball"`` or ``"base"``.""",
    "by": """\
by : str | list | dict | None
    The conditions, in place of the events: a column of ``epochs.metadata``, a list of
    columns, a list of ``/`` tags such as ``["attended", "ignored"]``, or a dict with
    the tags of each factor, such as ``{"cue": ["left", "right"], "load": [...]}``.""",
    "subjects": """\
subjects : path-like | list | dict | generator
    A BIDS root; a folder with a file or a subfolder for each subject; or for each
    subject Epochs, a path, a list of either (the runs), or a function without
    arguments that returns Epochs. The keys of a dict name the subjects. Unless they
    are given as Epochs, each process holds one subject at a time.""",
    "workers": """\
n_jobs : int | None
    How many processes work at once, each on one thread; −1 is one for each core.
    ``None`` is one, unless a ``joblib.parallel_config`` says otherwise.
scheduler : str | None
    The address of a Dask scheduler, whose workers then do the work. They need
    this package, and the files at the same paths.""",
    "reference": """\
reference : str | dict | None
    The name of a photodiode's channel, or a dict from each flicker in Hz to the channel
    that records it. Each epoch is aligned to it, so the flicker may start at any
    phase.""",
    "value": """\
value : str | None
    The column of ``to_data_frame`` that is analysed. ``None`` is the amplitude, or the
    ``debiased`` coherence if there is a photodiode.""",
    "group_test": """\
test : "t" | "t2circ" | "hotelling"
    ``"t"`` is a t-test on each subject's ``scaled_power``, whatever the phase. The
    others compare the subjects' mean complex coefficients, and find a change of
    amplitude or of phase; they need a response with a similar phase in everyone.
summed : bool | None
    Whether the harmonics are summed, which needs ``test="t"``. ``None`` sums those of
    an oddball design, if the test allows it.
correction : "fdr" | "bonferroni" | "cluster" | None
    The correction over channels. ``"cluster"`` is the permutation test of
    :mod:`mne.stats` on the summed t or F of neighbouring channels with p < 0.05.
alpha : float
    The level below which a corrected p-value is ``significant``.
adjacency : array | sparse matrix | None
    Which channels are neighbours, for clusters. ``None`` finds them from the channels'
    positions, by :func:`mne.channels.find_ch_adjacency`.
n_permutations : int
    The number of permutations, for clusters.
rng : int | numpy.random.Generator | None
    The seed or generator of the permutations.""",
    "rois": """\
rois : dict | None
    Regions of interest, such as ``{"occipital": ["O1", "Oz", "O2"]}``; each gets the
    rows of one channel. A region may have other channels for each tag:
    ``{"contralateral": {12: ["O2", "PO8"], 17: ["O1", "PO7"]}}``. Bad channels are left
    out, and single channels get rows only if ``picks`` names them.""",
    "roi_average": """\
roi_average : "signal" | "amplitude" | None
    ``"signal"`` measures the mean signal of a region, in which channels of opposite
    phase cancel. ``"amplitude"`` measures each channel and averages the results.
    ``None`` is ``"amplitude"`` by the FPVS convention, and otherwise ``"signal"``.""",
    "convention": """\
average : "power" | "signal" | "fpvs"
    ``"power"`` averages the epochs' power, and keeps a response of any phase.
    ``"signal"`` averages the epochs first, which lowers the noise but keeps only what
    is phase-locked. ``"fpvs"`` does so too, and analyses an oddball design by all the
    conventions of :func:`~mne_ssvep.tagging.fpvs`.""",
    "average": """\
average : "power" | "signal"
    ``"power"`` averages the epochs' power, and keeps a response of any phase.
    ``"signal"`` averages the epochs first, which lowers the noise but keeps only
    what is phase-locked to the event.""",
    "neighbours": """\
n_neighbours : int | None
    How many neighbouring bins on each side estimate the noise. ``None`` spans 1 Hz,
    with at least 3 and at most 10 bins.
n_skip : int | None
    How many bins next to the peak are left out on each side. ``None`` is 1 for a
    spectrum or a window longer than 4 s, and otherwise 0.""",
    "correction": """\
correction : "fdr" | "bonferroni" | None
    The correction for multiple channels, by :func:`mne.stats.fdr_correction` or
    :func:`mne.stats.bonferroni_correction`.
alpha : float
    The level below which a corrected p-value is ``significant``.""",
}
ENTRIES["decoder"] = "\n".join(
    ENTRIES[name]
    for name in (
        "freqs",
        "phases",
        "window",
        "picks",
        "sfreq",
        "onset",
        "noise_cov",
        "verbose",
    )
)


def fill_doc(documented: Documented) -> Documented:
    """Replace each ``%(name)s`` in a docstring by the shared entry."""
    if documented.__doc__:
        documented.__doc__ = re.sub(
            r"%\((\w+)\)s",
            lambda match: ENTRIES[match[1]],
            inspect.cleandoc(documented.__doc__),
        )
    return documented
