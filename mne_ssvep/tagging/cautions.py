"""Warnings of what would make a measured amplitude or a p-value wrong."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special, stats

from .._dsp.neighbours import RESOLVED
from .._dsp.stats import (
    fisher,
    phase_locking,
    ratio,
)
from .._inputs.folds import without_shared_samples
from .._inputs.recording import Recording
from .._inputs.stimuli import resolve_stimuli
from .._utils.advice import setting
from .._utils.checks import listing
from .._utils.log import warn
from .._utils.types import Array
from ..lines.components import extract_components, is_line
from ..lines.expected import RATE_TOLERANCE
from ..lines.mains import MAINS, on_mains
from ..lines.rates import exact_rates, tune_rates
from ..lines.scan import LineScan, scan_recording
from ..noise.disturbances import find_disturbances
from .conditions import Condition
from .data import Signals, Spectra, spectrum_of, stated_line_freq, with_channels
from .harmonics import TagResponse
from .sinusoids import Convention, MeanOfChannels, Sinusoid, without_slope

_SURVEYED_CHANNELS = 8  # at most, in which lines and notches are looked for
_SURVEYED_SECONDS = 256  # in which notches are
_CLEAR_LINE = 5.0  # the scan's evidence for a line that was not looked for
_HARMFUL_BINS = 0.32  # a line this far off loses 30% of its power
_NOTCH_HZ = 1.0  # how far a notch on the mains reaches
_MAX_SEARCHED = 72  # channels; the search for disturbances grows with their cube
_MIN_INDEPENDENT = 3
_MIN_FOR_PHASE = 4  # epochs, to say that their phases do not agree
_CLEAR_ODDBALL = 1e-4  # the p-value of its power, corrected over channels


def independent_epochs(data: Signals, conditions: list[Condition]) -> list[Condition]:
    """Leave out epochs that repeat samples; a test counts each as new evidence."""
    used = np.unique(np.concatenate([c.epochs for c in conditions]))
    if len(without_shared_samples(data.recording)) == data.source.n_epochs:
        return conditions
    kept = used[without_shared_samples(data.recording.subset(used))]
    if len(kept) == len(used):
        return conditions
    thinned = [replace(c, epochs=np.intersect1d(c.epochs, kept)) for c in conditions]
    enough = all(
        len(new.epochs) >= min(len(old.epochs), _MIN_INDEPENDENT)
        for new, old in zip(thinned, conditions, strict=True)
    )
    outcome = (
        f"The tests use the {len(kept)} of {len(used)} epochs that do not overlap."
        if enough
        else "Too few would remain without them, so the p-values are too small."
    )
    warn(
        "Some epochs overlap: they hold the same samples, and are not independent. "
        f"{outcome} Cut the epochs without overlap, or shorten the window."
    )
    return thinned if enough else conditions


def warn_of_recording(
    data: Signals | Spectra, conditions: Sequence[Condition], line_freq: object
) -> None:
    """Warn of filters, the mains and disturbances that reach the flickers."""
    flickers = np.unique(np.concatenate([c.flickers for c in conditions]))
    info = data.source.info
    for name, edge, lost in (
        ("low-pass", info["lowpass"], flickers > info["lowpass"] + 1e-9),
        ("high-pass", info["highpass"], flickers < info["highpass"] - 1e-9),
    ):
        if lost.any():
            warn(
                f"{listing(flickers[lost], 6)} Hz lies outside the passband: the data "
                f"are {name} filtered at {edge:g} Hz, which weakens or removes the "
                "response. Filter less."
            )
    stated = stated_line_freq(info, line_freq)
    if (
        isinstance(stated, int | float)
        and (on := on_mains(flickers, stated, np.inf)).any()
    ):
        warn(
            f"{listing(flickers[on])} Hz lies on the {stated:g} Hz mains. Their hum "
            "passes for a response there, and a notch filter removes the response."
        )
    warn_of_notches(data, flickers)
    if isinstance(data, Signals):
        for message in _disturbances(data, flickers, conditions):
            warn(message)


def warn_of_notches(data: Signals | Spectra, hertz: Array) -> None:
    """Warn of measured frequencies that a notch filter has removed."""
    if not hertz.size:
        return
    if isinstance(data, Signals):
        recording = data.recording.sample(
            max(round(_SURVEYED_SECONDS * data.spacing), 4)
        )
        few = Signals(_spread_channels(recording, _SURVEYED_CHANNELS))
        survey = partial(spectrum_of, few, np.arange(len(recording)), "power")
        grid, power = data.remember("notches", survey)
        n_epochs = len(recording)
    else:
        n_epochs = data.source.n_epochs
        grid, power = data.hertz, data.power(np.arange(n_epochs))
    dips = partial(_dips, grid, power, n_epochs, data.spacing)
    notched = []
    for f in hertz.tolist():
        # Where notches are usual, a shallow dip is enough: a short window fills it.
        hum = _hum_near(f)
        if dips(f, 0.4, 1e-4) or (hum is not None and dips(hum, 0.85, 0.01)):
            notched.append(f"{f:g}")
    if notched:
        warn(
            f"The spectrum dips at {', '.join(notched[:6])} Hz, as it does after a "
            "notch filter, which weakens or removes the response too. Leave the filter "
            "out."
        )


def warn_of_peaks(
    data: Signals | Spectra,
    responses: list[TagResponse],
    convention: Convention,
    mains: Array,
) -> None:
    """Warn of what the spectrum shows round the responses; each kind once."""
    higher = {p.hertz for r in responses for k, p in r.peaks.items() if k > 1}
    warn_of_notches(data, np.array([f for f in sorted(higher) if _hum_near(f)]))
    messages: dict[str, str] = {}
    for response in responses:
        found = dict(_cancelling(data, response)) | dict(_steep(response))
        if isinstance(data, Spectra):
            found |= _tapers(data, response)
        elif response.kind == "oddball":
            found |= _unlocked_oddball(response)
        messages = found | messages
    if isinstance(data, Signals):
        # An oddball's base shows these faults more clearly than it does itself.
        flickers = [r for r in responses if r.kind != "oddball"]
        key = [
            (r.label, r.flicker, r.epochs.tobytes(), r.lines.tobytes())
            for r in flickers
        ]
        look = partial(_stray_lines, data, flickers, mains)
        messages |= data.remember(("lines", convention, *key), look)
    for message in messages.values():
        warn(message)


def _disturbances(
    data: Signals, flickers: Array, conditions: Sequence[Condition]
) -> Iterator[str]:
    used = np.concatenate([c.epochs for c in conditions])
    # A tag that every condition shows is as steady as a device's line, and rightly so.
    alike = all(len(c.flickers) == len(flickers) for c in conditions)
    stimuli = resolve_stimuli(flickers, None, (), data.source.sfreq)
    recording = _spread_channels(data.recording, _MAX_SEARCHED)
    found = find_disturbances(recording, stimuli, all_lines=False)
    numbers = data.source.numbers
    said = dict(found.messages(numbers))
    if np.isin(found.wild_epochs, used).any():
        yield (
            f"{said['wild_epoch']} Such an epoch dominates the noise, and lowers the "
            f"SNR. Use {setting('drop', numbers[found.wild_epochs].tolist())}."
        )
    elif found.spikes_matter and np.isin(found.spike_epochs, used).any():
        yield (
            f"{said['spikes']} They raise the noise at every frequency. Repair them, "
            "or drop those epochs."
        )
    for line in found.lines:
        on_tag = line.harmonic == 1 and line.origin != "mains"
        if on_tag and (line.in_baseline or (line.origin == "device" and not alike)):
            yield (
                f"{line.describe()} It is measured as a response, which is right only "
                "if the stimulus flickered all the time."
            )
            return


def _tapers(data: Spectra, response: TagResponse) -> Iterator[tuple[str, str]]:
    """Yield a warning if the spectrum spreads a peak over several bins."""
    peak = _by_channel(response.peaks[1])
    power, centre = data.power(response.epochs), abs(data.hertz - peak.hertz).argmin()
    best = np.nan_to_num(ratio(peak.power, peak.noise.min(axis=-1))).argmax()
    near = power[best, max(centre - 12, 0) : centre + 13]
    floor, top = np.quantile(near, 0.25), power[best, centre]
    around = power[best, max(centre - 2, 0) : centre + 3]
    spread = top > 10 * floor and top >= 0.9 * near.max() and around.sum() > 2.5 * top
    # A Hann or Hamming window leaks about a fifth into each adjacent bin only.
    if len(around) == 5:
        n, adjacent = len(response.epochs), around[[1, 3]].min()
        noise = np.median(near) * stats.gamma.isf(0.01, n) / stats.gamma.median(n)
        leaks = adjacent > max(noise, 0.13 * top, 2 * around[[0, 4]].mean())
        spread |= leaks and top > 2 * around[[1, 3]].max()
    if data.method == "multitaper" or spread:
        cause = "tapers" if data.method == "multitaper" else "taper or zero-padding"
        yield (
            "taper",
            f"This spectrum spreads a peak over several bins, by its {cause}, so "
            "amplitudes and SNRs come out too low. Pass the Epochs, or a spectrum "
            f"from method='welch' with window='boxcar' "
            "and n_fft as long as the window.",
        )


def _unlocked_oddball(response: TagResponse) -> Iterator[tuple[str, str]]:
    """Yield a warning if the oddball's power is clear, but its phases are at random."""
    if len(response.epochs) < _MIN_FOR_PHASE:
        return
    peaks = [_by_channel(peak) for peak in response.peaks.values()]
    each = [
        Sinusoid.of(p.hertz, p.beside, np.asarray(p.values), "power") for p in peaks
    ]
    p_power = np.nan_to_num([peak.f_test()[1] for peak in each], nan=1)
    row = fisher(p_power).argmin()
    if fisher(p_power)[row] * p_power.shape[1] > _CLEAR_ODDBALL:
        return
    strong = p_power[:, row] <= max(0.01, p_power[:, row].min())
    values = np.column_stack([peak.coefficients[:, row] for peak in peaks])
    if fisher(phase_locking(values[:, strong])[1]) > 0.05:
        yield (
            "unlocked",
            f"{response.label!r} has power at the oddball's harmonics, but its phase "
            "differs from epoch to epoch. Either it is the heartbeat, if that is near "
            f"{60 * response.flicker:.0f} a minute, or the epochs do not start at the "
            "same point of the oddball cycle, and averaging them loses the response.",
        )


def _cancelling(
    data: Signals | Spectra, response: TagResponse
) -> Iterator[tuple[str, str]]:
    """Yield a warning if the clear responses of a region's channels cancel."""
    region, regions = response.peaks[1], data.regions
    if regions is None or regions.average or isinstance(data, Spectra):
        return
    each = MeanOfChannels.over(_by_channel(region), regions.weights(response.flicker))
    clear = each.signal_power > 5 * each.power_error
    for row in np.flatnonzero(clear & (region.signal_power < each.signal_power / 4))[
        :1
    ]:
        yield (
            "cancel",
            f"The channels of the region {data.ch_names[row]!r} respond at "
            f"{response.flicker:g} Hz in different phases, and their mean signal has "
            "less than half their amplitude. Use "
            f"{setting('roi_average', 'amplitude')}.",
        )


def _steep(response: TagResponse) -> Iterator[tuple[str, str]]:
    """Yield a warning if the neighbours of the FPVS papers lie on a steep slope."""
    peak = _by_channel(response.peaks[1])
    if not peak.trimmed:
        return
    noise = without_slope(peak.noise, peak.beside / peak.hertz, peak.n_averaged)
    levelled = replace(peak, noise=noise)
    factor = np.median(np.nan_to_num(ratio(peak.trimmed_noise, levelled.trimmed_noise)))
    if factor > 1.4:
        yield (
            "steep",
            f"The spectrum is steep at {peak.hertz:g} Hz, and by the FPVS convention "
            "the lower neighbours overstate its noise, so corrected, z and the SNR "
            "come out too low. signal_amplitude allows for the slope.",
        )


def _stray_lines(
    data: Signals, responses: list[TagResponse], mains: Array
) -> dict[str, str]:
    """Name a response off its stated rate, and a line that is taken for noise."""
    firsts = [_by_channel(response.peaks[1]) for response in responses]
    prominence = np.max([_prominence(peak) for peak in firsts], axis=0)
    channels = np.sort(np.argsort(-prominence)[:_SURVEYED_CHANNELS])
    classes = np.full(data.source.n_epochs, -1)
    numbers: dict[bytes, int] = {}
    for response in responses:
        k = numbers.setdefault(response.epochs.tobytes(), len(numbers))
        classes[response.epochs] = k
    used = np.flatnonzero(classes >= 0)
    recording = with_channels(data.recording.subset(used), channels)
    flickers = np.array([response.flicker for response in responses])
    if recording.layout.duration * flickers.min() < 4:  # too few cycles to tell
        return {}
    scan = scan_recording(recording, classes[used], flickers, tuple(mains[:1]))
    tagged = np.unique(np.concatenate([response.lines for response in responses]))
    for response, first in zip(responses, firsts, strict=True):
        if (k := numbers[response.epochs.tobytes()]) not in scan.members:
            continue
        if rate := _other_rate(recording, scan, k, response.flicker, tagged):
            return {
                "rate": f"The response in {response.label!r} is not at the stated "
                f"{response.flicker:g} Hz but at {rate:.3f} Hz, so its amplitude "
                "comes out too low. Check the screen's refresh rate, and state the "
                "frequency that was shown."
            }
        if line := _line_in_noise(recording, scan, k, first):
            return {
                "line": f"A narrow peak at {line:.2f} Hz counts as noise beside "
                f"{first.hertz:g} Hz, and lowers the SNR there. If it is another tag, "
                "or a device's line, list it in at= too."
            }
    return {}


def _other_rate(
    recording: Recording, scan: LineScan, k: int, flicker: float, tagged: Array
) -> float | None:
    """Return the rate of class k's response, if that is harmfully far from stated."""
    duration = recording.layout.duration
    reach = int(RATE_TOLERANCE * flicker / scan.step) + 1
    tried = flicker + scan.step * np.arange(-reach, reach + 1)
    rivals = tagged[abs(tagged - flicker) > 1e-6]
    free = abs(tried[:, np.newaxis] - rivals).min(axis=1, initial=np.inf)
    tried = tried[free > np.minimum(abs(tried - flicker), 1 / scan.duration)]
    scores = scan.score(scan.of_class(k), tried).max(axis=0)
    best = tried[scores.argmax()]
    # The scan cuts a long window into pieces, in which a small error does not show.
    is_whole = duration < 1.5 * scan.duration
    if scores.max() < _CLEAR_LINE or (is_whole and best == flicker):
        return None
    rate = _exact_line(recording, scan, k, best)
    return rate if rate and abs(rate - flicker) * duration > _HARMFUL_BINS else None


def _line_in_noise(
    recording: Recording, scan: LineScan, k: int, peak: Sinusoid
) -> float | None:
    """Return the frequency of a line that dominates the neighbours of a peak."""
    uneven = np.nan_to_num(ratio(peak.noise.mean(-1), np.median(peak.noise, axis=-1)))
    hertz = peak.beside[peak.noise[uneven.argmax()].argmax()]
    if uneven.max() < 3 or scan.at(scan.of_class(k), hertz) < _CLEAR_LINE:
        return None
    line = _exact_line(recording, scan, k, hertz)
    apart = line and abs(line - peak.hertz) * recording.layout.duration >= RESOLVED
    return line if apart else None


def _exact_line(
    recording: Recording, scan: LineScan, k: int, hertz: float
) -> float | None:
    """Return the frequency of class k's line near here; None if it is a rhythm."""
    sought = np.where(np.arange(k + 1) == k, hertz, np.nan)
    members = {k: scan.members[k]}
    components = extract_components(recording, scan, members, sought)
    tuning = tune_rates(scan, components, sought)
    rate = exact_rates(recording, scan, components, sought, tuning).get(k)
    if rate is None:
        return None
    tuned = (replace(c, hertz=c.order * rate) for c in components)
    return rate if any(is_line(c, scan.duration) for c in tuned) else None


def _by_channel(peak: Sinusoid) -> Sinusoid:
    return peak.members or peak


def _spread_channels(recording: Recording, most: int) -> Recording:
    """Return the recording with at most so many channels, from all over the list."""
    count = len(recording.channels)
    kept = np.linspace(0, count - 1, min(count, most)).round().astype(int)
    return with_channels(recording, kept) if count > most else recording


def _prominence(peak: Sinusoid) -> Array:
    """Return how far each channel's largest bin stands above its typical one."""
    largest = np.maximum(peak.power, peak.noise.max(axis=-1))
    return np.nan_to_num(ratio(largest, np.median(peak.noise, axis=-1)))


def _hum_near(hertz: float) -> float | None:
    """Return the multiple of either mains frequency whose notch would reach here."""
    multiples = [line * max(round(hertz / line), 1) for line in MAINS]
    return next((f for f in multiples if abs(f - hertz) <= _NOTCH_HZ), None)


def _dips(
    grid: Array,
    power: Array,
    n_epochs: int,
    spacing: float,
    hertz: float,
    depth: float,
    level: float,
) -> bool:
    """Tell whether most channels have under ``depth`` of the power on either side."""
    offset = grid - hertz
    inner, start = max(0.25, spacing / 4), max(1.5, 2 * spacing)
    sides = [(k * offset > start) & (k * offset < 2 * start + 1) for k in (-1, 1)]
    inside = abs(offset) <= inner
    if hertz < 4 * start or not all(bins.any() for bins in (inside, *sides)):
        return False
    outside = np.min([np.median(power[:, side], axis=1) for side in sides], axis=0)
    shares = ratio(np.median(power[:, inside], axis=1), outside)
    share = np.median(np.nan_to_num(shares, nan=1))
    n_free = 2 * n_epochs * max(2 * inner / spacing, 1)
    return bool(share < depth and special.fdtr(n_free, 5 * n_free, share) < level)
