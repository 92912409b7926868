"""Rows get their true sample numbers, whatever happened to them on the way."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_ssvep.io.timeline import fit_timeline

UNIX = 1.7e9
N = 12_000


def stamped(kind, rng, sfreq=250.0, size=12):
    """Return the stamps of N samples, as each kind of program gives them."""
    rows = np.arange(N)
    packets = rows // size
    if kind == "computed":
        return UNIX + rows / sfreq
    if kind == "rounded":
        return np.round(UNIX + rows / sfreq, 3)
    if kind == "packets":  # stamped on arrival, and counted back within a packet
        return UNIX + rows / sfreq + rng.uniform(0, 3 / sfreq, N)[packets]
    if kind == "bursts":
        return UNIX + (packets + 1) * size / sfreq + rng.exponential(1e-3, N)[packets]
    return UNIX + rows / sfreq + rng.normal(0, 2 / sfreq, N)  # each sample on its own


def damaged(fault, rng, size=12):
    """Return the sample that each row holds."""
    packets = list(np.arange(N).reshape(-1, size))
    hit = np.sort(rng.choice(np.arange(20, len(packets) - 20, 3), 30, replace=False))
    for k in hit[::-1]:
        kind = rng.choice(["lost", "twice", "late"]) if fault == "all" else fault
        if kind == "lost":
            del packets[k : k + rng.integers(1, 3)]
        elif kind == "twice":
            packets.insert(k, packets[k])
        elif kind == "late":
            packets[k : k + 2] = packets[k + 1], packets[k]
    return np.concatenate(packets)


def assert_numbered(timeline, truth):
    is_copy = np.ones(len(truth), bool)
    is_copy[np.unique(truth, return_index=True)[1]] = False
    assert_array_equal(timeline.samples, np.where(is_copy, -1, truth))
    assert not len(timeline.breaks)


@pytest.mark.parametrize("fault", ["none", "lost", "twice", "late", "all"])
@pytest.mark.parametrize("kind", ["computed", "rounded", "packets", "bursts"])
@pytest.mark.parametrize("has_counter", [False, True])
def test_packets_that_are_lost_repeated_or_late(kind, fault, has_counter):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        truth, signal = damaged(fault, rng), rng.normal(size=N)
        timeline = fit_timeline(
            len(truth),
            stamps=stamped(kind, rng, 256.3)[truth],
            counter=truth % 256.0 if has_counter else None,
            signals=[signal[truth]],
        )
        assert_numbered(timeline, truth)
        assert timeline.sfreq == pytest.approx(256.3, rel=1e-4)


@pytest.mark.parametrize("fault", ["lost", "twice", "late", "all"])
@pytest.mark.parametrize(
    "count",
    [
        lambda n: n,
        lambda n: n % 256,
        lambda n: 2 * n % 256,
        lambda n: n // 2 % 256,
        lambda n: n // 12,
        lambda n: np.where(n // 2 % 101, n // 2 % 101 + 100, 0),
    ],
    ids=["plain", "byte", "in twos", "pairs", "packets", "Ganglion"],
)
def test_a_counter_alone(count, fault):
    rng = np.random.default_rng(0)
    truth, signal = damaged(fault, rng), rng.normal(size=N)
    counter = count(truth).astype(float)
    timeline = fit_timeline(len(truth), counter=counter, signals=[signal[truth]])
    assert_numbered(timeline, truth)


@pytest.mark.parametrize("every", [4, 12, 16])
@pytest.mark.parametrize("source", ["stamps", "counter"])
def test_every_nth_sample_lost(source, every):
    truth = np.flatnonzero(np.arange(N + 1) % every != every - 1)
    given = {"stamps": UNIX + truth / 250, "counter": truth % 256.0}[source]
    assert_numbered(fit_timeline(len(truth), **{source: given}), truth)


@pytest.mark.parametrize("n_lost", [200, 256, 259, 1000])
def test_stamps_count_the_turns_of_the_counter(n_lost):
    truth = np.delete(np.arange(N), np.s_[6000 : 6000 + n_lost])
    stamps = stamped("bursts", np.random.default_rng(0))[truth]
    timeline = fit_timeline(len(truth), stamps=stamps, counter=truth % 256.0)
    assert_numbered(timeline, truth)
    assert timeline.losses.tolist() == [[6000, n_lost]]


@pytest.mark.parametrize("sfreq", [125, 250, 800, 1000])
@pytest.mark.parametrize("size", [1, 2, 12, 120])
@pytest.mark.parametrize("kind", ["rounded", "packets", "bursts", "each"])
def test_jitter_is_no_loss_and_a_pause_is_a_break(kind, size, sfreq):
    for pause in (0, 300, -300):
        stamps = stamped(kind, np.random.default_rng(size), sfreq * 1.002, size)
        stamps[6000:] += pause
        timeline = fit_timeline(N, stamps=stamps)
        assert_array_equal(timeline.samples, np.arange(N))
        assert timeline.breaks.tolist() == [6000] * bool(pause)
        assert timeline.sfreq == pytest.approx(sfreq * 1.002, rel=1e-3)


@pytest.mark.parametrize("sfreq", [128, 250, 256.1, 512, 1000])
@pytest.mark.parametrize(("size", "tick"), [(1, 1 / 64), (20, 0.03), (12, 0.0075)])
def test_the_ticks_of_a_clock_or_a_radio_are_no_loss(size, tick, sfreq):
    packets = np.arange(N) // size
    delays = np.random.default_rng(0).exponential(0.003 * (size > 1), N)[packets]
    stamps = np.ceil(((packets + 1) * size / sfreq + delays) / tick) * tick
    timeline = fit_timeline(N, stamps=stamps)
    assert_numbered(timeline, np.arange(N))
    assert timeline.sfreq == pytest.approx(sfreq, rel=1e-3)


def test_a_stall_is_made_up_and_so_no_loss():
    stamps = stamped("bursts", np.random.default_rng(0))
    for start in (3000, 7000, N - 60):
        stamps[start:] = np.maximum(stamps[start:], stamps[start] + 0.8)
    assert_numbered(fit_timeline(N, stamps=stamps), np.arange(N))


def test_rare_losses_among_stamps_that_each_jitter():
    rng = np.random.default_rng(0)
    truth = np.flatnonzero(~np.isin(np.arange(N) // 12, [90, 300, 530, 700, 850, 960]))
    stamps = truth / 250 + rng.normal(0, 0.001, len(truth))
    assert_numbered(fit_timeline(len(truth), stamps=stamps), truth)


def test_shuffled_rows():
    truth = np.random.default_rng(0).permutation(N)
    assert_numbered(fit_timeline(N, stamps=truth / 250), truth)


def test_a_coarse_or_flat_signal_has_no_copies():
    rng = np.random.default_rng(0)
    for signal in (np.zeros(N), rng.integers(0, 9, N), np.arange(N) % 25):
        given = {"stamps": stamped("bursts", rng), "counter": np.arange(N) // 2 % 256.0}
        assert_numbered(fit_timeline(N, signals=[signal], **given), np.arange(N))


@pytest.mark.parametrize("step", [0.4, 3, 6, 20])
@pytest.mark.parametrize("markers_too", [False, True])
def test_markers_keep_their_samples_where_the_clock_steps_back(step, markers_too):
    true = np.arange(N) / 250
    stamps, at = true - step * (true >= 26), np.arange(250, N, 1000)
    timeline = fit_timeline(N, stamps=stamps)
    assert_allclose(timeline.steps_back, [(6500, step)], atol=1e-6)
    samples, misses = timeline.sample_at((stamps if markers_too else true)[at])
    assert_allclose(samples, at, atol=0.01)
    assert not misses.any()


@pytest.mark.parametrize("jitter", [0, 0.004])
def test_markers_follow_a_pace_that_wanders(jitter):
    true = 100 + np.cumsum(np.repeat([0.0107, 0.0108], N // 2))
    stamps = true + np.random.default_rng(0).normal(0, jitter, N)
    at = np.arange(200, N, 400)
    assert_allclose(fit_timeline(N, stamps=stamps).sample_at(true[at])[0], at, atol=1)


@pytest.mark.parametrize("n_rows", [0, 1, 2, 3, 13, 40])
@pytest.mark.parametrize("kind", ["computed", "packets", "bursts"])
def test_the_first_rows_of_a_stream(kind, n_rows):
    stamps = stamped(kind, np.random.default_rng(0))[:n_rows]
    assert_numbered(fit_timeline(n_rows, stamps=stamps, sfreq=250), np.arange(n_rows))
