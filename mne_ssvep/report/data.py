"""The sections on the recording: the data, the stimuli and the noise."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .. import tagging, viz
from .._utils.types import Array
from ..evaluation.decoding import DecodingResult
from .analysis import Analysis, decoder_names
from .page import Page, bullets, counted, joined, paragraphs, picture, table

_MODEL_POINTS = 100
_NOISE_ORIGINS = {
    "given": "It is the covariance that was given.",
    "baseline": "It comes from the baseline, with each epoch's mean removed.",
    "windows": "It comes from the analysed windows with the responses regressed out, "
    "as there is no baseline that is long enough.",
}


def add_data(page: Page, analysis: Analysis) -> None:
    """Describe the epochs and the stimuli."""
    source, layout = analysis.source, analysis.recording.layout
    end = source.first_time + source.n_times / source.sfreq
    epochs = f"{source.n_epochs}, from {source.first_time:.3g} to {end:.3g} s"
    if source.pieces:
        epochs = f"{counted(source.n_epochs, 'consecutive piece')} of {end:.3g} s"
    facts = {
        "Epochs": epochs,
        "Rejected": counted(source.n_rejected, "epoch") * bool(source.n_rejected),
        "Runs": "" if source.runs is None else joined(dict.fromkeys(source.runs), 20),
        "Window": f"{layout.tmin:.3g} to {layout.tmax:.3g} s",
        "Sampling\u00a0rate": f"{source.sfreq:g} Hz",
        "Channels": ", ".join(layout.ch_names),
        "Marked\u00a0bad": ", ".join(source.info["bads"]) or "none",
        "Pass\u00a0band": "{highpass:g} to {lowpass:g} Hz, as stated".format(
            **source.info
        ),
        "Mains": joined(f"{hz:g} Hz" for hz in analysis.mains) or "none stated or seen",
    }
    rows = [(name, value) for name, value in facts.items() if value]
    page.add("Recording", table(pd.DataFrame(rows), header=False))

    stimuli, classes = analysis.design.stimuli, analysis.design.classes
    if stimuli is None:
        return
    rest = ["rest"] * len(stimuli.rest[:1])
    columns = {
        "Label": pd.Series(stimuli.class_labels, dtype=object),
        "Frequency (Hz)": [f"{hertz:g}" for hertz in stimuli.freqs] + rest,
        "Epochs": [np.sum(classes == k) for k in range(len(stimuli.class_labels))],
    }
    if stimuli.phases is not None:
        columns["Phase (°)"] = [f"{d:.0f}" for d in np.rad2deg(stimuli.phases)] + rest
    page.add("Stimuli", table(pd.DataFrame(columns)))


def add_noise(page: Page, analysis: Analysis) -> None:
    """Show the spectrum, the disturbances, and the noise model that was used."""
    with page.optional("Power spectrum") as title:
        page.add(title, _power_spectrum(analysis))
    if analysis.main is not None:
        page.add("Disturbances", _disturbances(page, analysis, analysis.main))
    if (analysis.results and analysis.spatial) or "noise_cov" in analysis.settings:
        page.add("Noise covariance", _covariance(analysis))


def _power_spectrum(analysis: Analysis) -> str:
    rates = sorted(set(analysis.design.rates.values()))
    pooled = replace(analysis.source, event_id={}, event_codes=None)
    window = analysis.chosen("tmin", "tmax", "picks")
    spectrum = tagging.class_spectra(pooled, rates, **window).assign(flicker=np.nan)
    fmax = max(70, 3.3 * rates[-1])
    hertz = spectrum["frequency"].to_numpy()
    name, model = _modelled_spectrum(analysis, hertz[hertz <= fmax])
    caption = "The mean over all epochs and channels, as recorded."
    if model:
        caption += (
            f" The dashed line is the autoregressive noise model that {name} whitens "
            "with. It leaves out the responses and the disturbances."
        )
    if "levels" in model:
        caption += (
            " Dots mark the noise level at each stimulus frequency, after the decoder "
            "has corrected this model by the neighbouring frequencies."
        )
    figure = viz.plot_class_spectra(spectrum, fmax=fmax, **model, show=False)
    return picture(figure, caption)


def _modelled_spectrum(analysis: Analysis, hertz: Array) -> tuple[str, dict[str, Any]]:
    """Return the first decoder that whitens in time, and its noise spectra in dB."""
    hertz = np.linspace(hertz[0], hertz[-1], _MODEL_POINTS)
    shown = analysis.recording.layout
    for name, result in zip(
        decoder_names(analysis.results), analysis.results, strict=True
    ):
        noise, layout = result.decoder.noise_, result.decoder.layout_
        if noise is None or layout.ch_names != shown.ch_names:
            continue
        if (density := noise.spectrum_at(hertz, layout.sfreq)) is None:
            continue
        weights = (shown.scale / layout.scale) ** 2 / len(density)
        model = {"noise": pd.Series(10 * np.log10(weights @ density), hertz)}
        if noise.spectrum is not None:
            colouring = np.linalg.pinv(noise.transfers(layout.sfreq, 0))
            level = 2 * np.sum(abs(colouring) ** 2, axis=-1) @ weights / layout.sfreq
            model["levels"] = pd.Series(
                10 * np.log10(level), noise.spectrum.hertz[:, 0]
            )
        return name, model
    return "", {}


def _disturbances(page: Page, analysis: Analysis, main: DecodingResult) -> str:
    """List all that the decoder met, also what is too slight to be a finding."""
    messages = [text for _, text in main.disturbances.messages(main.epochs)]
    if not messages:
        return paragraphs(
            [f"{main.method} found no spikes, outlier epochs or steady lines."]
        )
    pairs = list(zip(decoder_names(analysis.results), analysis.results, strict=True))
    robust = [name for name, result in pairs if result.decoder.robust]
    others = [name for name, result in pairs if not result.decoder.robust]
    effect = joined(["The measures of the responses", *others])
    effect += " use the data as recorded."
    if robust:
        effect += f" Disturbances are suppressed for {joined(robust)}."
    return bullets(messages) + paragraphs([effect])


def _covariance(analysis: Analysis) -> str:
    """Draw the covariance of the first decoder that has a noise model."""
    results, without = analysis.results, []
    for name, result in zip(decoder_names(results), results, strict=True):
        if (noise := result.decoder.noise_) is None:
            without.append(name)
            continue
        caption = f"The noise covariance that {name} whitened with. "
        caption += _NOISE_ORIGINS.get(noise.covariance.origin, "")
        caption += f" {joined(without)}: no covariance is used." * bool(without)
        covariance = noise.covariance.to_mne(result.decoder.layout_)
        return picture(viz.plot_noise_covariance(covariance, show=False), caption)
    unused = (
        f"No noise covariance is used by {joined(without)}."
        if without
        else "Responses are compared with their neighbouring frequencies, so no noise "
        "covariance is used."
    )
    given = " The one that was given changes no result." * (
        "noise_cov" in analysis.settings
    )
    return paragraphs([unused + given])
