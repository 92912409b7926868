"""The false alarms of tagging's tests, on simulated noise and on real EEG."""

from collections import defaultdict
from itertools import chain
from unittest import mock

import mne
import numpy as np
import pandas as pd

from mne_ssvep import tagging
from mne_ssvep.tagging.group_tests import GroupTest, time_adjacency
from tests.recordings import TMIN, kalunga_files, load
from tests.tagging.signals import as_epochs, coloured, noise_amplitude, sines

COLUMNS = ["Simulated", "Simulated, 10 Hz", "Real", "Real, 9–11 Hz"]
FIRST = {"n_harmonics": 1, "line_freq": None}
CONTRASTS = ("welch", "hotelling", "t2circ")
GROUP_TESTS = ("t", "hotelling", "t2circ")
CELLS = [f"{noise}/{level}" for level in "xyz" for noise in "ab"]
N_CHANNELS = 1000  # independent, so that each is one more experiment
CAP = "Fp1 Fp2 F3 Fz F4 C3 Cz C4 P3 Pz P4 O1 Oz O2".split()  # noqa: SIM905


def uneven(shape, seed, gain=1.0):
    """Return noise with an alpha peak, whose level varies by 30% between epochs."""
    levels = np.random.default_rng([seed, 1]).lognormal(0, 0.3, (shape[0], 1, 1))
    return gain * levels * coloured(shape, seed=seed, alpha=4)


def two_conditions(hertz, n_channels, seed, n_epochs=20, locked=True, gain=1.0):
    """Return epochs "a" and "b" with one response, and 30% more noise in "b"."""
    rng = np.random.default_rng([seed, 2])
    data = uneven((2 * n_epochs, n_channels, 256), seed, gain)
    data[1::2] *= 1.3
    size = rng.lognormal(0, 0.3, n_channels) * noise_amplitude(hertz, 2)
    phases = rng.uniform(0, 2 * np.pi, (len(data), 1, 1)) * (not locked)
    return data + size[:, np.newaxis] * sines([(hertz, 1.5, phases)], 2)


def one_subject_p(epochs, hertz, **settings):
    """Yield each test for a response, with its p-values where there is none."""
    table = tagging.detect(epochs, at=hertz, **settings)
    for test, rows in table.groupby("test", sort=False):
        yield f"``detect``, {test}", rows.p


def contrast_p(epochs, hertz, **settings):
    for test in CONTRASTS:
        table = tagging.contrast(epochs, "a", "b", at=hertz, test=test, **settings)
        yield f"``contrast``, {test}", table.p
    table = tagging.coefficients(epochs, at=hertz, **settings)
    a, b = (
        rows.coefficient.to_numpy().reshape(table.channel.nunique(), -1).T
        for _, rows in table.groupby("label")
    )
    if (n := len(b) // 2) > 4:  # two quiet conditions and a noisy one
        z = np.stack([a[:n], a[n : 2 * n], b[:n]], axis=1)
        for design, repeated in (("within", True), ("between", False)):
            result = tagging.phasor_anova(z, repeated=repeated)
            yield f"``phasor_anova``, {design}", result.p


def coherence_p(epochs, hertz, seed, **settings):
    both = with_diode(epochs, hertz, seed)
    yield "``coherence``", tagging.coherence(both, "0", hertz, **settings).p


def with_diode(epochs, hertz, seed):
    """Add a photodiode whose flicker the EEG does not follow."""
    phases = np.random.default_rng([seed, 3]).random((len(epochs), 1, 1))
    diode = np.sin(2 * np.pi * (hertz * epochs.times + phases))
    eeg = epochs.get_data("eeg")
    kinds = ["misc"] + ["eeg"] * eeg.shape[1]
    info = mne.create_info(len(kinds), epochs.info["sfreq"], kinds)
    return mne.EpochsArray(np.hstack([diode, eeg]), info, tmin=epochs.tmin)


def oddball_p(epochs, base, every, fmax):
    settings = {"fmax": fmax, "line_freq": None}
    for name, table in (
        ("``oddball``", tagging.oddball(epochs, base, every, **settings)),
        ("``fpvs``", tagging.fpvs(epochs, base, every, **settings).subjects),
    ):
        yield name, table.query("response == 'oddball'").p


def simulated_p(hertz):
    """Yield each test with p-values under its null hypothesis."""
    for seed, (n_epochs, seconds) in enumerate([(8, 4), (20, 2), (12, 3), (40, 2)]):
        noise = uneven((n_epochs, N_CHANNELS, 128 * seconds), seed)
        yield from one_subject_p(as_epochs(noise), hertz, **FIRST)
        both = two_conditions(hertz, N_CHANNELS, seed, n_epochs)
        yield from contrast_p(as_epochs(both, "ab"), hertz, **FIRST)
        yield from coherence_p(as_epochs(noise), hertz, seed, **FIRST)

    for seed in range(20):  # each of 100 events is an experiment, on mixed channels
        mixing = np.eye(8) + np.random.default_rng(seed).normal(0, 0.3, (8, 8))
        noise = mixing @ uneven((1200, 8, 128 * (2 + seed % 3)), seed)
        epochs = as_epochs(noise, [str(k) for k in range(100)])
        yield "``overall``", tagging.overall(epochs, at=hertz, line_freq=None).p

    subjects = [as_epochs(two_conditions(hertz, 800, k, 8), "ab") for k in range(12)]
    yield from time_cluster_p(subjects, hertz)

    for seed in range(2):  # the fifth harmonic of 2 Hz is on the alpha peak
        noise = as_epochs(uneven((6, N_CHANNELS, 128 * 10), seed))
        yield from oddball_p(noise, *((8, 4, 16) if hertz == 10 else (6, 5, 8)))

    for seed in (0, 100):
        # The second eight subjects have 50% more noise throughout.
        subjects = (
            as_epochs(
                two_conditions(hertz, N_CHANNELS, seed + k, 8, gain=1 + k // 8 / 2),
                "ab",
            )
            for k in range(16)
        )
        group = tagging.measure_group(subjects, at=hertz, spectra=False, **FIRST)
        for test in GROUP_TESTS:
            yield f"``group_contrast``, {test}", group.contrast("a", "b", test=test).p
        yield "``compare_groups``", group.compare_groups(range(8), range(8, 16)).p
        noise = (as_epochs(uneven((8, N_CHANNELS, 384), seed + k)) for k in range(12))
        group = tagging.measure_group(noise, at=hertz, spectra=False, **FIRST)
        yield "``average`` of a group", group.average().p

    for seed in range(0, 400, 100):
        # A third of the channels have no response, and cells and groups differ in
        # noise.
        subjects = []
        for k in range(16):
            data = two_conditions(hertz, 450, seed + k, 18, gain=1 + k // 8 / 2)
            data[:, :150] = uneven((36, 150, 256), seed + k, gain=1 + k // 8 / 2)
            data[1::2, :150] *= 1.3
            subjects.append(as_epochs(data, CELLS))
        yield from factorial_p(subjects, hertz, np.arange(16) // 8)
    for seed in range(0, 300, 100):
        noise = [as_epochs(uneven((8, N_CHANNELS, 256), seed + k)) for k in range(12)]
        yield from group_coherence_p(noise, hertz)


def factorial_p(subjects, hertz, groups, **settings):
    """Yield the ANOVA's p-values, for epochs whose events are ``CELLS``."""
    by = {"noise": ["a", "b"], "level": ["x", "y", "z"]}
    group = tagging.measure_group(
        subjects, at=hertz, by=by, spectra=False, **FIRST | settings
    )
    table = group.anova(list(by), between=dict(enumerate(groups)))
    between = table.effect.str.contains("group")
    yield "``anova``, within", table.p[~between]
    yield "``anova``, between", table.p[between]


def group_coherence_p(subjects, hertz, seed=0, **settings):
    subjects = (with_diode(one, hertz, seed + k) for k, one in enumerate(subjects))
    group = tagging.measure_group(
        subjects, hertz, reference="0", spectra=False, **FIRST | settings
    )
    yield "``average`` of a group, coherence", group.average().p


def time_cluster_p(subjects, hertz):
    """Yield each channel's smallest corrected p, as if it were the only one."""
    group = tagging.measure_group(
        subjects, at=hertz, length=0.5, spectra=False, **FIRST
    )
    courses = group._courses
    n_times = courses.time.nunique()
    power = courses.scaled_power.to_numpy().reshape(len(group.subjects), 2, -1, n_times)
    for k, pair in enumerate(power.transpose(2, 1, 0, 3)):
        test = GroupTest("t", "cluster", 0.05, time_adjacency(1, n_times), 100, k)
        yield (
            "``contrast_over_time``",
            [test.run(*pair, paired=True)["p_corrected"].min()],
        )


def unflickered(recording, grid, n_harmonics=1):
    """Return the frequencies whose harmonics lie clear of all stimuli and the mains."""
    epochs = recording.epochs
    width = 1 / (epochs.tmax - recording.tmin)
    rates = [hertz for hertz in recording.freqs.values() if hertz]
    lines = np.r_[np.outer(rates, np.arange(1, 13)).ravel(), 50, 60, 100, 120]
    hertz = np.outer(grid, np.arange(1, n_harmonics + 1))
    # One bin away a response leaks little; 1% allows for a rate that is off.
    clear = abs(hertz[..., np.newaxis] - lines) >= np.maximum(width, 0.01 * lines)
    return grid[clear.all(axis=(1, 2)) & (hertz[:, -1] < 0.45 * epochs.info["sfreq"])]


def with_response(recording, hertz, seed, n_splits=1, gain=1.5):
    """Split real epochs at random into "a" and "b", and give "b" 30% more noise.

    Both then get the same response at ``hertz``, about as large as the noise there.
    Further splits become further channels.
    """
    epochs, rng = recording.epochs, np.random.default_rng([seed, round(100 * hertz)])
    table = tagging.measure(epochs, at=hertz, tmin=recording.tmin, **FIRST)
    size = table.groupby("channel", sort=False).noise.mean()
    data = epochs.get_data(size.index.tolist(), tmin=max(recording.tmin, epochs.tmin))
    data = np.hstack([rng.permutation(data) for _ in range(n_splits)])
    data[1::2] *= 1.3
    sfreq, count = epochs.info["sfreq"], np.arange(len(data))
    wave = np.sin(2 * np.pi * hertz * np.arange(data.shape[-1]) / sfreq)
    data += gain * np.outer(np.tile(size, n_splits), wave)
    info = mne.create_info(data.shape[1], sfreq, "eeg")
    events = np.c_[count, 0 * count, count % 2 + 1]
    return mne.EpochsArray(data, info, events, event_id={"a": 1, "b": 2})


def real_p(grid):
    """Yield each test with p-values at the frequencies where nothing flickered."""
    for name in TMIN:
        for recording in load(name):
            epochs, window = recording.epochs, FIRST | {"tmin": recording.tmin}
            for k, hertz in enumerate(unflickered(recording, grid)):
                yield from one_subject_p(epochs, hertz, **window)
                count = 3 if hertz in unflickered(recording, grid, 3) else 1
                settings = window | {"n_harmonics": count}
                yield "``overall``", tagging.overall(epochs, at=hertz, **settings).p
                yield from contrast_p(
                    with_response(recording, hertz, k), hertz, **FIRST
                )
                yield from coherence_p(epochs, hertz, k, **window)


def real_oddball_p(fmax):
    """Take pieces of Kalunga's recordings, whose LEDs are all above 12 Hz."""
    for path, _ in kalunga_files():
        raw = mne.io.read_raw(path, preload=True)
        pieces = mne.make_fixed_length_epochs(raw, 10, preload=True)
        for base in np.arange(5.1, 7.8, 0.22):
            for start in (0, 1):
                yield from oddball_p(pieces[start::2], base, 5, fmax)


def real_group_p(grid):
    """Take Kalunga's twelve recordings for subjects."""
    recordings, rng = load("kalunga"), np.random.default_rng(0)
    for hertz in unflickered(recordings[0], grid):
        settings = {"at": hertz, "spectra": False, **FIRST}
        subjects = [recording.epochs for recording in recordings]
        group = tagging.measure_group(subjects, tmin=TMIN["kalunga"], **settings)
        yield "``average`` of a group", group.average().p
        # The channels of a cap agree, so one photodiode is little more than one test.
        for seed in range(0, 800, 100):
            yield from group_coherence_p(subjects, hertz, seed, tmin=TMIN["kalunga"])
        subjects = [with_response(r, hertz, k, 20) for k, r in enumerate(recordings)]
        few = [epochs.copy().pick(range(32)).crop(None, 2) for epochs in subjects]
        yield from time_cluster_p(few, hertz)
        for size in (0, 1.5):
            split = [
                with_response(r, hertz, k, 8, size) for k, r in enumerate(recordings)
            ]
            for epochs in split:
                epochs.events[:, 2] = np.arange(len(epochs)) % 6 + 1
                epochs.event_id = {name: k + 1 for k, name in enumerate(CELLS)}
            yield from factorial_p(split, hertz, rng.permutation(12) // 6)
        group = tagging.measure_group(subjects, **settings)
        for test in GROUP_TESTS:
            yield f"``group_contrast``, {test}", group.contrast("a", "b", test=test).p
        for _ in range(20):
            halves = rng.permutation(len(recordings)).reshape(2, -1).tolist()
            yield "``compare_groups``", group.compare_groups(*halves).p


def cluster_p(hertz, first_seed, n_groups=600):
    """Yield the smallest corrected p-value of each simulated group of 12."""
    info = mne.create_info(CAP, 128, "eeg").set_montage("easycap-M1")
    near = mne.channels.find_ch_adjacency(info, "eeg")[0]
    mixing = np.eye(len(CAP)) + 0.3 * near.toarray()

    def subject(seed):  # the groups' caps are measured side by side
        data = two_conditions(hertz, n_groups * len(CAP), seed, 4, locked=False)
        mixed = mixing @ data.reshape(len(data), n_groups, len(CAP), -1)
        return as_epochs(mixed.reshape(data.shape), "ab")

    subjects = map(subject, range(first_seed, first_seed + 12))
    group = tagging.measure_group(subjects, at=hertz, spectra=False, **FIRST)
    power = group.to_data_frame().scaled_power.to_numpy()
    for k, pair in enumerate(power.reshape(12, 2, n_groups, -1).transpose(2, 1, 0, 3)):
        test = GroupTest("t", "cluster", 0.05, near, n_permutations=200, rng=k)
        p = test.run(*pair, paired=True)["p_corrected"]
        yield "``group_contrast``, clusters", [p.min()]


def _unchecked():
    """Skip the search for things to warn of: it is slow, and changes no p-value."""
    skipped = dict.fromkeys(["warn_of_recording", "warn_of_peaks"], lambda *_: None)
    return mock.patch.multiple("mne_ssvep.tagging.responses", **skipped)


def levels():
    """False alarms at the 5% level, in percent."""
    alpha = np.arange(9, 11.01, 0.25)
    others = np.r_[np.arange(5.3, 9, 1.1), np.arange(11.4, 42, 2.1)]
    seeds = 0, 100, 200  # 1,800 groups give a standard error of half a point
    sources = [
        [simulated_p(17), *(cluster_p(17, seed) for seed in seeds)],
        [simulated_p(10), *(cluster_p(10, seed) for seed in seeds)],
        [real_p(others), real_oddball_p(8.5), real_group_p(others)],
        [real_p(alpha), real_oddball_p(11.5), real_group_p(alpha)],
    ]
    rates = defaultdict(lambda: dict.fromkeys(COLUMNS, "–"))
    for column, parts in zip(COLUMNS, sources, strict=True):
        found = defaultdict(list)
        with _unchecked():
            for test, p in chain(*parts):
                found[test].extend(p)
        for test, p in found.items():
            p = pd.Series(p).dropna()
            rates[test][column] = 100 * np.mean(p < 0.05)
            print(
                f"{column}, {test}: {rates[test][column]:.1f}% of {len(p)}", flush=True
            )
    figures = [v for row in rates.values() for v in row.values() if v != "–"]
    return rates, all(3 <= rate <= 7 for rate in figures)
