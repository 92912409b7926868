"""Put the sections together."""

from __future__ import annotations

from collections.abc import Sequence

import mne

from .._utils.checks import given
from .._utils.docs import fill_doc
from .._utils.log import each_message_once, logger
from .._utils.types import EpochsLike, Freqs, LineFreq, Phases, Picks, Verbose
from ..decoders.base import Decoder
from ..tagging.photodiode import Reference
from ..tagging.regions import Rois
from .analysis import Analysis, Progress, analyse
from .data import add_data, add_noise
from .decoding import add_decoding, add_trials
from .design import Pair
from .methods import add_methods
from .page import Page, open_report
from .responses import add_responses, add_statistics
from .summary import add_summary

_SECTIONS = {
    "Summary": add_summary,
    "Responses": add_responses,
    "Statistics": add_statistics,
    "Decoding": add_decoding,
    "Trials": add_trials,
    "Noise": add_noise,
    "Data": add_data,
    "Methods": add_methods,
}


@fill_doc
def make_report(
    epochs: EpochsLike,
    freqs: Freqs = None,
    *,
    phases: Phases = None,
    method: str | Decoder = "auto",
    compare: Sequence[str | Decoder] | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    noise_cov: mne.Covariance | None = None,
    line_freq: LineFreq = "auto",
    n_harmonics: int | None = None,
    prior: Decoder | Sequence[Decoder] | None = None,
    at: Freqs = None,
    oddball: tuple[float, int] | None = None,
    by: str | Sequence[str] | None = None,
    contrasts: Sequence[Pair] | None = None,
    rois: Rois = None,
    roi_average: str | None = None,
    average: str | None = None,
    reference: Reference | None = None,
    n_jobs: int | None = None,
    title: str = "SSVEP report",
    report: mne.Report | None = None,
    verbose: Verbose = None,
) -> mne.Report:
    """Analyse a recording, and return a report that saves as one HTML file.

    With ``freqs``, each class has its own flicker, which is measured and decoded. With
    ``at`` or ``oddball``, the same frequencies are in view in every epoch: the report
    then measures and compares the conditions, and decodes nothing.

    Parameters
    ----------
    %(epochs)s
    %(freqs)s
    %(phases)s
    %(method)s
    compare : list | None
        Other decoders, or their names. ``None`` is HarmonicGLRT, RPT, CCA and CVARS,
        or TDCA where stimuli differ in phase only.
    %(window)s
    %(picks)s
    noise_cov : mne.Covariance | None
        The noise covariance, for the decoders that whiten. ``None`` leaves it to each
        decoder, which by default estimates it from the baseline.
    %(line_freq)s
    n_harmonics : int | None
        How many harmonics to measure and decode. ``None`` measures three, and leaves
        each decoder its own setting.
    prior : HarmonicMixture | list of HarmonicMixture | None
        What other subjects or sessions have taught, for a decoder that takes a prior.
    at : list of float | None
        The tagging frequencies in Hz, which are measured in every condition.
    oddball : tuple | None
        The base rate in Hz and which stimulus is the oddball, such as ``(6, 5)``.
    by : str | list of str | None
        With ``at`` or ``oddball``: a column of the metadata, or a list of ``/`` tags,
        that makes the conditions. ``None`` makes each event a condition.
    contrasts : list of tuple | None
        The pairs of conditions to compare, such as ``[("attended", "ignored")]``.
        ``None`` compares those that saw the same flicker, if there are at most 12
        pairs.
    %(rois)s
        They get a table of their own, and the conditions are compared in them.
    %(roi_average)s
    average : "power" | "signal" | "fpvs" | None
        How the epochs are averaged, as in :func:`mne_ssvep.tagging.oddball`. ``None``
        is ``"signal"`` for an oddball design, and otherwise ``"power"``.
    %(reference)s
        The report then shows and tests the coherence with it.
    n_jobs : int | None
        How many processes run the compared decoders and the shorter windows; −1 is
        one for each core. Starting them takes seconds, so it pays for large data only.
    title : str
        The title of a new report, or what the added sections' names start with.
    report : mne.Report | None
        A report to add to.
    %(verbose)s

    Returns
    -------
    report : mne.Report
        It opens with the SNR spectra, a map and a row for each stimulus, measured at
        the frequency found in the data where that is not the stated one. What the
        data do not allow, such as accuracy without labels, is left out and listed.

    See Also
    --------
    decode, diagnose, make_group_report

    Examples
    --------
    >>> from mne_ssvep import make_report, simulate_epochs
    >>> report = make_report(simulate_epochs([12], rng=0), tmin=0.2, tmax=2.2)
    >>> report.save("ssvep.html")  # doctest: +SKIP
    """
    open_report(report, title)  # a wrong one is refused before the work
    settings = given(freqs=freqs, phases=phases, tmin=tmin, tmax=tmax, picks=picks)
    settings |= given(noise_cov=noise_cov, n_harmonics=n_harmonics, prior=prior)
    settings |= given(at=at, oddball=oddball, by=by, contrasts=contrasts, n_jobs=n_jobs)
    settings |= given(rois=rois, roi_average=roi_average)
    settings |= given(average=average, reference=reference)
    if line_freq != "auto":
        settings["line_freq"] = line_freq
    with each_message_once(verbose):
        logger.info("Making the report; verbose='debug' shows each step.")
        return assemble(analyse(epochs, settings, method, compare), title, report)


def assemble(
    analysis: Analysis,
    title: str,
    report: mne.Report | None = None,
    progress: Progress = logger.debug,
) -> mne.Report:
    """Add every section to the report, or to a new one."""
    report, prefix = open_report(report, title)
    for section, add in _SECTIONS.items():
        progress(f"Drawing the section {section}")
        page = Page(report, prefix + section, analysis.cautions)
        with page.optional(f"The rest of the section {section}"):
            add(page, analysis)
    return report
