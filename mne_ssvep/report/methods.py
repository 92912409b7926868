"""The last section: the methods in words, their sources, and code that repeats them."""

from __future__ import annotations

import inspect
import platform
import pprint
import re
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np

from .. import __version__
from .._utils.checks import plain
from .analysis import Analysis, decoder_names
from .comparison import GAZE_SHIFT
from .measures import ALPHA, TESTS, Responses
from .page import Page, bullets, code, counted, joined, paragraphs
from .responses import asked_for_methods

_LIBRARIES = ("mne", "numpy", "scipy", "scikit-learn")
_STATED_ELSEWHERE = ("freqs", "phases", "tmin", "tmax", "picks", "sfreq", "verbose")
_OBJECTS = ("noise_cov", "prior")
REFERENCES = {
    "mne": "MNE-Python: Gramfort and colleagues (2013), Front. Neurosci. 7, 267. "
    "doi:10.3389/fnins.2013.00267",
    "tagging": "Frequency tagging: Norcia, Appelbaum, Ales, Cottereau and Rossion "
    "(2015), J. Vis. 15(6), 4. doi:10.1167/15.6.4",
    "t2circ": "T²circ: Victor and Mast (1991), Electroencephalogr. Clin. Neurophysiol. "
    "78, 378.",
    "fdr": "False discovery rate: Benjamini and Hochberg (1995), J. R. Stat. Soc. B "
    "57, 289.",
    "cluster": "Cluster-based permutation test: Maris and Oostenveld (2007), "
    "J. Neurosci. Methods 164, 177.",
    "oddball": "Oddball design: Liu-Shuang, Norcia and Rossion (2014), "
    "Neuropsychologia 52, 57.",
    "itr": "Information transfer rate: Wolpaw, Birbaumer, McFarland, Pfurtscheller and "
    "Vaughan (2002), Clin. Neurophysiol. 113, 767. doi:10.1016/S1388-2457(02)00057-3",
}


def add_methods(page: Page, analysis: Analysis) -> None:
    """Say how it was done, what was left out, and how to do it again."""
    page.add("Methods", paragraphs(methods_paragraphs(analysis)))
    if left_out := analysis.cautions.left_out:
        reasons = (f"{part}: {why}" for part, why in left_out.items())
        page.add("Left out", bullets(reasons))
    page.add("References", bullets(_references(analysis)))
    page.add("Code that repeats the analysis", code(repeating_code(analysis)))


def repeating_code(analysis: Analysis) -> str:
    """Return Python that makes this report again."""
    arguments = analysis.settings | analysis.choices
    arguments = {
        # No literal can spell these; the command's code defines them by name.
        name: _Call(name) if name in _OBJECTS else _literal(value)
        for name, value in arguments.items()
    }
    tables = {k: arguments.pop(k) for k in ("freqs", "phases") if k in arguments}
    call = [f"{k}={k}" for k in tables] + [f"{k}={v!r}" for k, v in arguments.items()]
    yours = ", ".join(["epochs", *analysis.chosen(*_OBJECTS)])
    loading = analysis.origin.code or [f"# {yours}: what this report was made from"]
    imports = [line for line in loading if line.startswith(("import ", "from "))]
    return "\n".join(
        [
            *sorted(["import mne_ssvep", *imports], key=lambda k: (k[0] == "f", k)),
            "",
            *(
                f"{k} = {pprint.pformat(v, sort_dicts=False)}"
                for k, v in tables.items()
            ),
            *(line for line in loading if line and line not in imports),
            "report = mne_ssvep.make_report(",
            *(f"    {argument}," for argument in ["epochs", *call]),
            ")",
        ]
    )


class _Call(str):
    """Code, which ``repr`` leaves without quotes."""

    def __repr__(self) -> str:
        return str(self)


def _literal(value: Any) -> Any:
    """Return a value whose ``repr`` is code that needs only ``mne_ssvep``."""
    if isinstance(value, type):
        return value.__name__
    if hasattr(value, "get_params"):
        defaults = inspect.signature(type(value)).parameters
        changed = [
            f"{name}={name if name in _OBJECTS else repr(_literal(setting))}"
            for name, setting in value.get_params(deep=False).items()
            if repr(setting) != repr(defaults[name].default)
        ]
        return _Call(f"mne_ssvep.{type(value).__name__}({', '.join(changed)})")
    if isinstance(value, Mapping) or hasattr(value, "items"):
        return {plain(key): _literal(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        items = [_literal(item) for item in value]
        return tuple(items) if isinstance(value, tuple) else items
    return plain(value)


def methods_paragraphs(analysis: Analysis) -> list[str]:
    """Describe the data, the measures and the decoders, as a paper would."""
    texts = [_data(analysis)]
    if analysis.responses is not None:
        texts.append(_measures(analysis, analysis.responses))
    return [*texts, _decoders(analysis)]


def software() -> str:
    """Name the package and what it ran on."""
    versions = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    return f"mne-ssvep {__version__} (Python {platform.python_version()}, {versions})"


def averaging(average: str) -> str:
    """Say how the epochs were averaged, and what the SNR is."""
    averaged = (
        "The epochs of each condition were averaged in the time domain"
        if average == "signal"
        else "Power was averaged over the epochs of each condition"
    )
    return (
        f"{averaged}, and the signal-to-noise ratio (SNR) is the power at a frequency "
        "divided by the mean power of its neighbours."
    )


def _data(analysis: Analysis) -> str:
    layout, source = analysis.recording.layout, analysis.source
    window = (
        f"from {layout.tmin:.4g} to {layout.tmax:.4g} s after the "
        f"{'start of each piece' if source.pieces else 'event'}"
    )
    epochs = counted(source.n_epochs, "consecutive piece" if source.pieces else "epoch")
    bads = source.info["bads"]
    return (
        f"We analysed {epochs} of {counted(len(layout.ch_names), 'channel')}, sampled "
        f"at {layout.sfreq:g} Hz, {window} (end excluded; frequency resolution "
        f"{1 / layout.duration:.3g} Hz), with {software()}."
        + f" The channels marked bad ({joined(bads, 20)}) were left out."
        * bool(set(bads) - set(layout.ch_names))
    )


def _measures(analysis: Analysis, responses: Responses) -> str:
    design, harmonics = analysis.design, responses.harmonics
    rates = joined((f"{hertz:.4g}" for hertz in sorted(set(design.rates.values()))), 12)
    mains = joined(f"{hertz:g} Hz" for hertz in analysis.mains)
    if design.every:
        counts = harmonics.groupby("response")["frequency"].agg(["nunique", "max"])
        summed = joined(
            f"{counted(n, f'{response} harmonic')} up to {top:.4g} Hz"
            for response, n, top in counts.itertuples()
        )
        sentences = [
            f"Stimuli were shown at {design.rates['base']:.4g} Hz, and one in "
            f"{design.every} was an oddball ({design.rates['oddball']:.4g} Hz). "
            "Amplitudes were estimated by least squares at the exact frequencies, and "
            f"summed over {summed}; multiples of the base rate do not count as oddball "
            "harmonics. The baseline-subtracted amplitude is this sum minus the same "
            "sum at neighbouring frequencies, and its z-score uses their standard "
            "deviation. The noise-corrected amplitude subtracts noise power instead."
        ]
    else:
        sentences = [
            f"Sinusoids were fitted by least squares at {rates} Hz, with harmonics "
            f"up to order {harmonics['harmonic'].max()}. Amplitudes were "
            "corrected for the noise, which was estimated from neighbouring "
            "frequencies."
        ]
    sentences += [
        averaging(responses.average),
        *asked_for_methods(analysis, responses),
        f"Harmonics on the {mains} mains were left out." * bool(mains),
        (
            "The frequencies were estimated from the data, as they differed from the "
            "stated ones."
        )
        * bool(design.moved),
        "Each response was tested once, over all channels and harmonics"
        + (
            " (its power against neighbouring frequencies)"
            if analysis.source.pieces
            else " (its phase-locked part against a null of random phases, and its "
            "power against neighbouring frequencies)"
        )
        + f", with the false discovery rate over responses controlled at {ALPHA}.",
        (
            "The channel that is reported was chosen on the same data, by its SNR, "
            "which inflates that SNR a little."
        )
        * analysis.spatial,
    ]
    if responses.tests is not None:
        tests = joined(TESTS[name] for name in responses.tests["test"].unique())
        sentences.append(
            f"Single channels were also tested ({tests}), with the false discovery "
            "rate controlled over channels."
        )
    if analysis.contrasts:
        sentences.append(
            "Conditions were compared by Welch's test on the noise-corrected power of "
            "single epochs, with the false discovery rate controlled over channels and "
            "frequencies."
        )
    return " ".join(filter(None, sentences))


def _decoders(analysis: Analysis) -> str:
    described, names = [], decoder_names(analysis.results)
    for name, result in zip(names, analysis.results, strict=True):
        settings = ", ".join(
            f"{key}={'given' if key in _OBJECTS else repr(_literal(value))}"
            for key, value in result.decoder.get_params(deep=False).items()
            if key not in _STATED_ELSEWHERE and value is not None
        )
        described.append(f"{name} ({result.protocol}; {settings})")
    sentences = [f"The epochs were decoded with {main}." for main in described[:1]]
    if others := described[1:]:
        sentences.append(f"It was compared with {joined(others, len(others))}.")
    if analysis.sweep is not None:
        sentences.append(
            "Accuracies have exact 95% confidence intervals (Clopper–Pearson), and "
            "chance is the proportion of the most common class."
        )
        if not analysis.source.pieces:
            sentences.append(
                "Information transfer rates are Wolpaw's, with a gaze shift of "
                f"{GAZE_SHIFT} s; a selection lasts at least until the window's end."
            )
    return " ".join(sentences)


def _references(analysis: Analysis) -> list[str]:
    """Return the general sources, and those that each decoder's docstring gives."""
    used = ["mne"]
    if (responses := analysis.responses) is not None:
        tests = () if responses.tests is None else set(responses.tests["test"])
        used += ["tagging", *["t2circ"] * ("t2circ" in tests), "fdr"]
    used += ["oddball"] * bool(analysis.design.every)
    used += ["itr"] * (analysis.sweep is not None and not analysis.source.pieces)
    references = [REFERENCES[key] for key in used]
    for result in analysis.results:
        docstring = inspect.getdoc(type(result.decoder)) or ""
        found = re.search(r"(?s)References\n-+\n(.*?)(\n\n\w[\w ]*\n---|\Z)", docstring)
        if found:
            references.append(f"{result.method}: {' '.join(found[1].split())}")
    return list(dict.fromkeys(references))
