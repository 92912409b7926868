"""The options of ``report`` that ``inspect`` proposes, from the spectral peaks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from .._inputs.stimuli import frequency_in_name, is_rest
from .._utils.checks import listing
from ..io.runs import Run
from ..io.trials.rules import TrialRules
from ..io.trials.run_labels import run_labels
from ..lines.peaks import Spectrum

_SAME_HZ = 0.06
_FROM_PEAKS = (
    "The frequencies come from the peaks, so check them against the stimulus program: "
    "a peak may be a harmonic, alpha or a device's, and labels chosen from the data "
    "inflate the accuracy."
)
_UNKNOWN = "No peak shows what flickered. Replace HZ with the frequency."


@dataclass
class Proposal:
    """Options for ``report``, what to know of them, and the files if not all."""

    options: list[str]
    caveats: list[str]
    files: Sequence[str] = ()


def propose_by_marker(after: dict[str, Spectrum | None]) -> Proposal:
    """Propose a frequency for each marker."""
    if any(map(frequency_in_name, after)):
        return Proposal([], [])
    if len(after) == 1:
        (spectrum,) = after.values()
        hertz = sorted(spectrum.flickers()) if spectrum else []
        caveat = "If you know each trial's flicker, give the sequence with --order."
        words = [f"{k:.2f}" for k in hertz] or ["HZ"]
        return Proposal(
            ["--freqs", *words], [_FROM_PEAKS if hertz else _UNKNOWN, caveat]
        )
    found = dict(zip(after, _own_frequencies(list(after.values())), strict=True))
    found |= {name: "rest" for name in after if is_rest(name)}
    if set(found.values()) <= {None, "rest"}:
        words = [f"{name}={word or 'HZ'}" for name, word in found.items()]
        caveat = "Leave out the markers that start no trial."
        return Proposal(["--freqs", *words], [_UNKNOWN, caveat])
    caveats = [_FROM_PEAKS]
    if missing := [name for name, word in found.items() if word is None]:
        caveats.append(
            f"No peak follows {listing(missing, 12)}. If such a marker starts a trial, "
            "add it to --freqs with its frequency, or with rest."
        )
    words = [f"{name}={word}" for name, word in found.items() if word]
    return Proposal(["--freqs", *words], caveats)


def propose_by_file(
    runs: Sequence[Run], spectra: Sequence[Spectrum | None], needs_all: bool
) -> Proposal:
    """Propose a frequency for each file, where there are no markers to go by."""
    pieces = ["--segment", "2"] if any(run.candidates for run in runs) else []
    if run_labels(runs, TrialRules(), []) is not None:
        return Proposal(pieces, ["The files' names give the frequencies."])
    words = _own_frequencies(spectra)
    option = "--file-freqs" if len(runs) > 1 else "--freqs"
    if all(words):
        return Proposal([option, *filter(None, words), *pieces], [_FROM_PEAKS])
    if not any(words) or needs_all:
        return Proposal([option, *(k or "HZ" for k in words), *pieces], [_UNKNOWN])
    pairs = list(zip(runs, words, strict=True))
    caveat = (
        f"No peak shows what flickered in {listing(r.name for r, k in pairs if not k)}"
        ". Add each such file, with its frequency or rest in --file-freqs."
    )
    return Proposal(
        [option, *filter(None, words), *pieces],
        [_FROM_PEAKS, caveat],
        [str(run.path) for run, word in pairs if word],
    )


def _own_frequencies(spectra: Sequence[Spectrum | None]) -> list[str | None]:
    """Return each spectrum's likeliest flicker, spelled alike where they agree."""
    likeliest = [k.flickers()[:1] if k else [] for k in spectra]
    found: list[float | None] = []
    for spectrum, alone in zip(spectra, likeliest, strict=True):
        others = [k for k in spectra if k is not None and k is not spectrum]
        hertz = spectrum.flickers(others)[:1] if spectrum else []
        # Several may show one flicker, which keeps its frequency as alpha does not.
        n_alike = sum(abs(k[0] - alone[0]) < _SAME_HZ for k in likeliest if k and alone)
        if not hertz and n_alike > 1:
            hertz = alone
        same = [k for k in found if k and hertz and abs(k - hertz[0]) < _SAME_HZ]
        found.append(next(iter(same + hertz), None))
    return [f"{hertz:.2f}" if hertz else None for hertz in found]
