"""What the claims share: preprocessing, accuracy by subject, tests across subjects."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

import mne
import numpy as np
from scipy import signal, stats

from mne_ssvep import CCA, RPT
from tests.calibration import rotations
from tests.recordings import kalunga_files, load

# Every method of a table gets the same filtered data, and adds no filter of its own.
PUBLISHED_RPT = partial(RPT, periods="rounded", band=None)
TEXTBOOK_CCA = partial(CCA, line_freq=None)
LATENCY = 0.135


def uncleaned(cls):
    """Return a calibrated decoder that leaves spikes and lines in, as its rivals do."""
    return type(cls.__name__, (cls,), {"robust": False})


def with_data(recording, data, events, tmin):
    epochs = recording.epochs
    epochs = mne.EpochsArray(data, epochs.info, events, tmin, epochs.event_id)
    return replace(recording, epochs=epochs)


def filtered(recordings, *bands):
    """Apply causal Butterworth filters, each given as (edges in Hz, kind)."""
    found = []
    for recording in recordings:
        epochs, data = recording.epochs, recording.epochs.get_data()
        for edges, kind in bands:
            sections = signal.butter(
                2, edges, kind, fs=epochs.info["sfreq"], output="sos"
            )
            data = signal.sosfilt(sections, data - data[..., :1])
        found.append(with_data(recording, data, epochs.events, epochs.tmin))
    return found


def saidis_band(recordings):
    return filtered(recordings, ((4, 30), "bandpass"))


def nakanishi(hertz, tmin):
    """Return the recordings with the trials of these frequencies alone."""
    subsets = []
    for recording in load("nakanishi"):
        freqs = {label: f for label, f in recording.freqs.items() if f in hertz}
        epochs = recording.epochs[np.isin(recording.truth, list(freqs))]
        subsets.append(
            replace(recording, epochs=epochs, freqs=freqs, phases=None, tmin=tmin)
        )
    return subsets


def by_subject(name, items):
    """Group one item for each recording of a set by subject."""
    if name != "kalunga":
        return [[item] for item in items]
    subjects = defaultdict(list)
    for (raw, _), item in zip(kalunga_files(), items, strict=True):
        subjects[raw.parent].append(item)
    return list(subjects.values())


def subject_means(name, values):
    return np.array([np.mean(own) for own in by_subject(name, values)])


def percent(make, recording, duration, n_blocks=0):
    """Return one recording's accuracy: label-free, or after so many training blocks."""
    decoder, epochs = make(**recording.settings(duration)), recording.epochs
    if not n_blocks:
        return 100 * decoder.fit(recording.shuffled()).score(epochs)
    splits = rotations("nakanishi", len(epochs), n_blocks)
    return 100 * np.mean([decoder.fit(epochs[a]).score(epochs[b]) for a, b in splits])


def percents(make, recordings, duration, n_blocks=0):
    return np.array([percent(make, r, duration, n_blocks) for r in recordings])


def by_duration(make, recordings, durations, n_blocks=0):
    return {f"{d:g} s": percents(make, recordings, d, n_blocks) for d in durations}


def simulated_percent(decoder, epochs):
    return 100 * decoder.fit(epochs).score(epochs)


def spelled(p):
    return "<0.001" if p < 0.001 else f"{min(p, 1):.{3 if p < 0.1 else 2}f}"


def paired_p(first, second, n_tests=1):
    """Return the two-sided paired t-test across subjects, Bonferroni-corrected."""
    if np.allclose(first, second):
        return spelled(1)
    return spelled(n_tests * stats.ttest_rel(first, second).pvalue)


def p_row(first, second):
    """Test two rows of a table against each other, column by column."""
    return {column: paired_p(first[column], second[column]) for column in first}


def anova_p(percents):
    """Return the main effect of method in (subjects, methods[, windows]); repeated."""
    n_subjects, *levels = percents.shape
    flat = percents.reshape(n_subjects, -1)
    return spelled(mne.stats.f_mway_rm(flat, levels, effects="A")[1])


def means(rows):
    """Replace the subjects' values in each cell by their mean."""
    return {
        name: {k: v if isinstance(v, str) else np.mean(v) for k, v in row.items()}
        for name, row in rows.items()
    }
