"""Fast periodic visual stimulation (FPVS), analysed as its papers do."""

from __future__ import annotations

from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._dsp.stats import (
    ratio,
)
from .._inputs.paradigm import check_oddball
from .._utils.checks import check_count, check_number
from .._utils.docs import fill_doc
from .._utils.types import Array, Picks
from .cautions import independent_epochs
from .conditions import By, named_by_event
from .data import Rois, Signals, open_signals
from .group_tests import response_t
from .harmonics import TagResponse
from .presence import channel_p
from .responses import checked_responses, design_conditions
from .sinusoids import Convention
from .subjects import (
    Subjects,
    check_channels,
    for_each_subject,
    warn_of_missing_conditions,
)
from .tables import Rows, stack, verdict

_METHOD = Convention("signal", n_neighbours=10, n_skip=1)
_FEWEST_TO_TRIM = 6  # neighbours


@dataclass(frozen=True, eq=False)
class FPVSResult:
    """The tables of :func:`fpvs`.

    Attributes
    ----------
    harmonics : pandas.DataFrame
        ``response``, ``harmonic``, ``frequency``, its ``z`` in the grand average over
        subjects, conditions and channels, and whether it was ``chosen``.
    subjects : pandas.DataFrame
        For each ``subject``, ``label``, ``response`` and ``channel``, the sums over the
        chosen harmonics: ``amplitude``, ``noise``, the baseline-subtracted amplitude
        ``corrected``, ``ratio`` (the papers' SNR, a ratio of amplitudes) and ``z``.
        ``p``, ``p_corrected`` and ``significant`` are those of :func:`oddball`.
    average : pandas.DataFrame
        The same for the mean of the subjects' amplitude spectra, with ``n_subjects``.
        For several subjects, ``p`` is that of :meth:`GroupResponses.average`.
    """

    harmonics: pd.DataFrame
    subjects: pd.DataFrame
    average: pd.DataFrame


@dataclass(frozen=True, eq=False)
class _Chunks:
    """The stretches of one subject's amplitude spectrum round a response."""

    subject: Any
    label: Any
    kind: str | None
    ch_names: tuple[str, ...]
    amplitudes: dict[int, Array]  # by harmonic: (channels, 1 + neighbours)
    p: Array


@fill_doc
def fpvs(
    subjects: Subjects | mne.BaseEpochs | mne.Evoked | PathLike[str],
    base: float,
    every: int = 5,
    *,
    fmax: float | None = None,
    z_threshold: float = 2.32,
    n_harmonics: int | None = None,
    by: By = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    line_freq: float | str | None = "auto",
) -> FPVSResult:
    """Analyse an oddball study by the conventions of fast periodic visual stimulation.

    The window is cut to whole oddball cycles, and each condition's sequences are
    averaged in time. The noise is the 20 bins beyond the two adjacent ones, less the
    largest and the smallest. Harmonics are chosen on the grand average, and summed.

    Parameters
    ----------
    %(subjects)s
        One subject's Epochs or file may be given without a list.
    base : float
        The rate of the stream in Hz, such as 6.
    every : int
        Which stimulus is the oddball: 5 for every fifth, or 1.2 Hz in 6 Hz.
    fmax : float | None
        The highest harmonic that is considered. ``None`` is three times ``base``.
    z_threshold : float
        Harmonics are summed up to the last whose z is above this, stopping where two
        in a row are not. The first is always summed.
    n_harmonics : int | None
        How many oddball harmonics to sum, if that was decided beforehand.
    %(by)s
    %(window)s
    %(picks)s
    %(rois)s
    %(line_freq)s

    Returns
    -------
    result : FPVSResult
        The choice of harmonics, each subject's sums and the grand average.

    Notes
    -----
    Leaving out the extreme bins and choosing the harmonics both inflate ``z``, so it is
    not a normal score. Use it to compare with the literature, and take significance
    from ``p``, which tests all harmonics up to ``fmax`` whatever was chosen.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> epochs = simulate_epochs([1.2], duration=20, n_trials=4, rng=0)
    >>> result = tagging.fpvs(epochs, 6, every=5, picks="Oz")
    >>> result.harmonics.query("chosen and response == 'oddball'").frequency.tolist()
    [1.2, 2.4, 3.6]
    """
    base, every = check_oddball((base, every))
    check_number(z_threshold, "z_threshold")
    if n_harmonics is not None:
        check_count(n_harmonics, "n_harmonics")

    def measure(epochs: Any) -> list[_Chunks]:
        data = _whole_cycles(
            open_signals(epochs, tmin, tmax, picks, rois), base / every
        )
        conditions = design_conditions(data, None, None, (base, every), by)
        conditions = independent_epochs(data, named_by_event(data.source, conditions))
        responses = checked_responses(
            data, conditions, _METHOD, line_freq, oddball=(base, every), fmax=fmax
        )
        return [_chunks(response, data.ch_names) for response in responses]

    alone = isinstance(subjects, mne.BaseEpochs | mne.Evoked | str | PathLike)
    several: Any = [subjects] if alone else subjects
    found = for_each_subject(several, measure)
    check_channels({name: own[0].ch_names for name, own in found.items()})
    warn_of_missing_conditions({k: [c.label for c in own] for k, own in found.items()})
    chunks = [replace(c, subject=name) for name, own in found.items() for c in own]
    width = min(a.shape[1] for c in chunks for a in c.amplitudes.values())

    harmonics, each, average = [], [], []
    for kind, rate in (("oddball", base / every), ("base", base)):
        own = [c for c in chunks if c.kind == kind]
        orders = sorted(set.intersection(*(set(c.amplitudes) for c in own)))
        # Each is (harmonics, channels, 1 + neighbours).
        spectra = [np.array([c.amplitudes[k][:, :width] for k in orders]) for c in own]
        z = _against_trimmed(np.mean([s.mean(axis=1) for s in spectra], axis=0))[1]
        fixed = n_harmonics if kind == "oddball" else None
        count = min(fixed or _n_significant(z > z_threshold), len(orders))
        harmonics.append(
            {"response": kind, "harmonic": orders}
            | {"frequency": np.round(rate * np.array(orders), 9), "z": z}
            | {"chosen": np.arange(len(orders)) < count}
        )
        spectra = [spectrum[:count] for spectrum in spectra]
        each += [
            {"subject": c.subject, "label": c.label, "response": kind}
            | {"channel": c.ch_names}
            | _sums(spectrum, c.p)
            for c, spectrum in zip(own, spectra, strict=True)
        ]
        for label in dict.fromkeys(c.label for c in own):
            pairs = [
                (c, s) for c, s in zip(own, spectra, strict=True) if c.label == label
            ]
            average.append({"label": label, "response": kind} | _grand_average(pairs))
    return FPVSResult(stack(harmonics), stack(each), stack(average))


def _whole_cycles(data: Signals, hertz: float) -> Signals:
    layout = data.recording.layout
    cycles = int((layout.n_samples + 0.5) * hertz / layout.sfreq)
    n_samples = min(round(cycles * layout.sfreq / hertz), layout.n_samples)
    return data.cropped(0, n_samples) if cycles else data


def _chunks(response: TagResponse, ch_names: tuple[str, ...]) -> _Chunks:
    amplitudes = {k: peak.amplitudes_by_distance for k, peak in response.peaks.items()}
    p = channel_p(list(response.peaks.values()), response.kind)
    return _Chunks(None, response.label, response.kind, ch_names, amplitudes, p)


def _against_trimmed(amplitudes: Array) -> tuple[Array, Array]:
    """Return the mean of the neighbours less their extremes, and the peak's z."""
    beside = np.sort(amplitudes[..., 1:])
    if beside.shape[-1] >= _FEWEST_TO_TRIM:
        beside = beside[..., 1:-1]
    noise = beside.mean(axis=-1)
    return noise, ratio(amplitudes[..., 0] - noise, beside.std(axis=-1, ddof=1))


def _n_significant(above: Array) -> int:
    """Count up to the last significant harmonic before two in a row that are not."""
    count = 1
    for position in np.flatnonzero(above):
        if position - count >= 2:
            break
        count = int(position) + 1
    return count


def _sums(spectrum: Array, p: Array) -> Rows:
    amplitude = spectrum[..., 0].sum(axis=0)
    noise = _against_trimmed(spectrum)[0].sum(axis=0)
    return {
        "n_harmonics": len(spectrum),
        "amplitude": amplitude,
        "noise": noise,
        "corrected": amplitude - noise,
        "ratio": ratio(amplitude, noise),
        "z": _against_trimmed(spectrum.sum(axis=0))[1],
    } | verdict(p, "fdr", 0.05)


def _grand_average(pairs: list[tuple[_Chunks, Array]]) -> Rows:
    names = list(dict.fromkeys(name for c, _ in pairs for name in c.ch_names))
    count, _, width = pairs[0][1].shape
    total, n = np.zeros((count, len(names), width)), np.zeros(len(names), int)
    p = np.full((len(pairs), len(names)), np.nan)
    for row, (chunks, spectrum) in enumerate(pairs):
        own = [names.index(name) for name in chunks.ch_names]
        total[:, own] += spectrum
        n[own] += spectrum.any(axis=(0, 2))
        p[row, own] = chunks.p
    joint = p[0] if len(pairs) == 1 else response_t(p)[1]
    mean = total / np.maximum(n, 1)[:, np.newaxis]
    return {"channel": names, "n_subjects": n} | _sums(mean, joint)
