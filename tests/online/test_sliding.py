import tracemalloc
from functools import cache

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.exceptions import NotFittedError

import mne_ssvep
from mne_ssvep import CCA, RPT
from mne_ssvep.online import SlidingDecoder
from mne_ssvep.online.decisions import IDLE
from mne_ssvep.online.selection import DwellSelector
from tests.decoders.contract import (
    FREQS,
    assert_same_scores,
    clean,
    every_decoder,
    make,
    simulate,
)
from tests.online.streams import SFREQ, field, flicker, noise, push_all


@cache
def cca():
    return CCA(FREQS, tmax=1.0).fit(clean())


def sliding(decoder=None, **settings):
    return SlidingDecoder(decoder or cca(), clean().info, **{"step": 0.25} | settings)


def as_epoch(decoder, raw, time):
    """Return everything up to a decision's time, as an epoch that ends with it."""
    data = raw.get_data(stop=round(time * SFREQ))
    end = decoder.layout_.tmin + decoder.layout_.duration
    return mne.EpochsArray(data[np.newaxis], raw.info, tmin=end - time, verbose="error")


def assert_push_equals_batch(decoder):
    raw, markers = flicker().crop(0, 15), decoder.needs_onset
    live = sliding(decoder, step=1.25, markers=markers)
    if markers:
        live.push(raw.get_data()[:, :0], raw.annotations.onset)
    decisions = push_all(live, raw.get_data(), (1, 0, 37, 700))
    assert len(decisions) == (3 if markers else 11)
    for decision in decisions:
        epoch = as_epoch(decoder, raw, decision.time)
        assert_same_scores(decision.scores, decoder.transform(epoch)[0], 1e-8)
        assert decision.label == decoder.predict(epoch)[0]


@every_decoder
def test_push_equals_batch(cls):
    assert_push_equals_batch(make(cls).fit(clean()))


def test_push_equals_batch_with_a_filter():
    assert_push_equals_batch(make(RPT, periods="rounded").fit(clean()))


@given(st.lists(st.integers(0, 600), max_size=5), st.integers(1, 5000))
def test_the_chunks_do_not_matter(sizes, last):
    data = flicker().get_data(stop=4500)
    whole, cut = sliding().push(data), push_all(sliding(), data, [*sizes, last])
    np.testing.assert_array_equal(field(cut, "time"), field(whole, "time"))
    np.testing.assert_allclose(field(cut, "scores"), field(whole, "scores"))


def test_the_first_decision_comes_when_a_window_is_full():
    live, data = sliding(step=0.1), flicker().get_data()
    assert live.step == 26 / SFREQ
    assert live.push(data[:, :255]) == []
    assert field(live.push(data[:, 255:256]), "time").tolist() == [1.0]
    assert live.push(data[:, 256:281]) == []
    assert field(live.push(data[:, 281:282]), "time").tolist() == [282 / SFREQ]


def test_a_step_longer_than_the_window():
    decisions = push_all(sliding(step=3), flicker().get_data(stop=8 * SFREQ))
    assert field(decisions, "time").tolist() == [1, 4, 7]


def test_channels_by_name_and_the_chunk_is_not_kept():
    raw = flicker().crop(0, 4)
    expected = field(sliding().push(raw.get_data()), "scores")
    info = mne.create_info(["aux", *raw.ch_names[::-1]], SFREQ, "eeg")
    live, reused, found = SlidingDecoder(cca(), info, step=0.25), None, []
    reused = np.full((len(info["ch_names"]), 64), np.nan)
    for start in range(0, 4 * SFREQ, 64):
        reused[1:] = raw.get_data()[::-1, start : start + 64]
        found += live.push(reused)
    np.testing.assert_allclose(field(found, "scores"), expected)


def test_a_decoder_fitted_on_an_array_with_its_own_coding():
    epochs = clean()
    decoder = CCA({1: 8.0, 2: 11.0, 3: 15.0}, tmax=1.0, sfreq=SFREQ)
    decoder.fit(epochs.get_data(), epochs.events[:, 2])
    (decision,) = sliding(decoder).push(epochs["high"].get_data(tmin=0.5)[0, :, :256])
    assert decision.label == 3 and type(decision.label) is int


def test_dwell_and_refractory_by_hand():
    def states(winners, dwell, refractory):
        selector = DwellSelector(dwell, refractory)
        updates = [
            selector.update(stop, IDLE if name == "-" else ord(name))
            for stop, name in enumerate(winners)
        ]
        return "".join(
            "-" if state == IDLE else chr(state - 32 * new) for state, new in updates
        )

    # A capital is a selection.
    assert states("aab-bbb", 1, 0) == "AaB-Bbb"
    assert states("aabaaaa-aaa", 3, 0) == "-----Aa---A"
    assert states("aaaaaaaaabb", 2, 3) == "-A---A----B"


def test_threshold_dwell_and_refractory_on_a_stream():
    raw = flicker(rest=True)
    decoder = CCA(FREQS | {"rest": None}, tmax=1.0).fit(clean())
    decisions = sliding(decoder, threshold=0.8, dwell=2).push(raw.get_data())
    shown = [name for name in raw.annotations.description if name != "rest"]
    assert [d.label for d in decisions if d.selected] == shown
    assert {d.label for d in decisions if d.idle} == {"rest"}
    repeating = sliding(threshold=0.8, refractory=1).push(raw.get_data())
    times = [d.time for d in repeating if d.selected]
    assert np.diff(times).min() == 1 and len(times) >= 2 * len(shown)
    assert {d.label for d in repeating if d.idle} == {None}


def test_thresholds_follow_the_columns():
    live = sliding(threshold=[0.8, 2.0, 2.0])
    assert live.threshold.tolist() == [0.8, 2.0, 2.0]
    assert {d.label for d in live.push(flicker().get_data())} == {None, "high"}
    assert cca().classes_[0] == "high"


@pytest.mark.parametrize("name", ["CCA", "RPT", "HarmonicGLRT"])
def test_rest_sets_the_false_alarms(name):
    decoder = getattr(mne_ssvep, name)(FREQS, tmax=1.0).fit(clean())
    before = decoder.transform(clean())
    # A louder day, on which the fitted noise no longer holds.
    rest, later = np.split(5 * noise(240).get_data(), 2, axis=1)
    live = sliding(decoder).learn_rest(rest, alpha=0.1)
    assert 0.05 < 1 - field(live.push(later), "idle").mean() < 0.18
    assert {d.label for d in live.push(5 * flicker().get_data())} == {None, *FREQS}
    np.testing.assert_array_equal(decoder.transform(clean()), before)
    if name == "RPT":
        ratio = np.trace(live.decoder.noise_cov_.data) / np.trace(
            decoder.noise_cov_.data
        )
        assert 15 < ratio < 45


def test_rest_fits_a_new_decoder_and_keeps_a_coding():
    rest = noise(20)
    rest.set_annotations(mne.Annotations([3], [1], "BAD_blink"))
    live = sliding(RPT(FREQS, tmax=1), rest=rest)
    assert {d.label for d in live.push(flicker().get_data())} == {None, *FREQS}
    coded = RPT(FREQS, tmax=1).fit(clean(), 10 * clean().events[:, 2])
    live = sliding(coded, rest=rest)
    assert {d.label for d in live.push(flicker().get_data())} == {None, 10, 20, 30}


@pytest.mark.parametrize("name", ["RPT", "HarmonicGLRT"])
def test_rest_with_the_channels_in_another_order(name):
    decoder, found = getattr(mne_ssvep, name)(FREQS, tmax=1.0).fit(clean()), []
    for order in (clean().ch_names, clean().ch_names[::-1]):
        raw, rest = (one.reorder_channels(order) for one in (flicker(), noise(10)))
        live = SlidingDecoder(decoder, raw.info, step=2, rest=rest)
        found.append(field(live.push(raw.get_data()), "scores"))
    assert_same_scores(*found)


@pytest.mark.parametrize("name", ["HarmonicMixture", "OACCA", "TRCA"])
def test_rest_cannot_teach_the_response(name):
    with pytest.raises(ValueError, match="Fit it on epochs first"):
        sliding(getattr(mne_ssvep, name)(FREQS, tmax=1), rest=noise(10))


def test_a_decoder_that_needs_the_phase():
    decoder, raw = make(mne_ssvep.TRCA).fit(simulate()), flicker()
    with pytest.raises(ValueError, match="trial markers"):
        sliding(decoder)
    said = []
    live = sliding(decoder, markers=True, on_message=said.append)
    data, onsets = raw.get_data(), raw.annotations.onset
    (decision,) = live.push(data[:, : 5 * SFREQ]) + live.push(data[:, :0], onsets[0])
    assert decision.label == raw.annotations.description[0] and decision.selected
    assert decision.time == pytest.approx(onsets[0] + 1.7, abs=1 / SFREQ)
    assert live.push(data[:, 5 * SFREQ :]) == [] and not said
    assert live.push(data[:, :0], onsets[1]) == []
    assert "gets no decision" in said[0]


def test_markers_that_never_come_are_pointed_out():
    said = []
    assert (
        push_all(sliding(markers=True, on_message=said.append), noise(40).get_data())
        == []
    )
    assert len(said) == 1 and "No trial marker" in said[0]


@pytest.mark.parametrize("fault", ["NaN", "infinity", "gap", "long gap"])
def test_a_damaged_window_gives_no_decision(fault):
    data, said = flicker().get_data(stop=12 * SFREQ), []
    expected = sliding().push(data)
    start, stop = 1000, 2000 if fault == "long gap" else 1003
    live = sliding(on_message=said.append)
    if "gap" in fault:
        found = push_all(live, data[:, :start])
        live.skip(stop - start)
        found += push_all(live, data[:, stop:])
    else:
        data[2:, start:stop] = np.nan if fault == "NaN" else np.inf
        found = push_all(live, data)
    kept = [d for d in expected if not start < d.time * SFREQ < stop + SFREQ]
    np.testing.assert_array_equal(field(found, "time"), field(kept, "time"))
    np.testing.assert_allclose(field(found, "scores"), field(kept, "scores"))
    assert len(said) == 2 and fault.split()[-1] in said[0] and "good again" in said[1]


def test_a_gap_spoils_its_trial_only():
    raw = flicker()
    data, onsets = raw.get_data(), raw.annotations.onset
    live = sliding(markers=True, on_message=lambda _: None)
    found = live.push(data[:, :500], onsets)
    live.skip(2000)
    found += live.push(data[:, 2500:])
    np.testing.assert_allclose(field(found, "time"), onsets[2:] + 1, atol=1e-5)
    assert field(found, "label").tolist() == list(raw.annotations.description[2:])


def test_a_flat_stream_and_other_units_are_pointed_out():
    said = []
    live = sliding(on_message=said.append)
    assert live.push(np.full((len(clean().ch_names), 600), 3)) == []
    assert live.push(1e6 * flicker().get_data(stop=600))
    assert "flat" in said[0] and "good again" in said[1] and "units" in said[2]


def test_memory_stays_flat_over_an_hour():
    minute = noise(60).get_data()
    live, sizes = sliding(step=5), []
    tracemalloc.start()
    for _ in range(60):
        push_all(live, minute, (512,))
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[5] < minute.nbytes / 10


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: sliding(CCA(FREQS)), NotFittedError, "not fitted"),
        (lambda: sliding("CCA"), TypeError, "decoder of mne_ssvep"),
        (lambda: sliding(step=0), ValueError, "step"),
        (lambda: sliding(step=1e-4), ValueError, "one sample"),
        (lambda: sliding(dwell=0), ValueError, "dwell"),
        (lambda: sliding(dwell=2, markers=True), ValueError, "one window"),
        (lambda: sliding(refractory=-1), ValueError, "refractory"),
        (lambda: sliding(threshold=[1, 2]), ValueError, "3 stimuli"),
        (lambda: sliding(threshold=np.nan), ValueError, "finite"),
        (lambda: sliding(threshold=1, rest=noise(9)), ValueError, "not both"),
        (lambda: sliding(rest=noise(3)), ValueError, "at least 4 s"),
        (lambda: sliding(CCA(FREQS), rest=noise(9)), ValueError, "needs tmax"),
        (lambda: sliding().push(flicker().get_data().T), ValueError, "Transpose"),
        (lambda: sliding().push(flicker().get_data()[0]), ValueError, "shape"),
        (lambda: sliding().push(flicker().get_data() * 1j), TypeError, "real"),
        (lambda: sliding().push(flicker().get_data(), 1.0), ValueError, "markers=True"),
        (
            lambda: sliding(markers=True).push(flicker().get_data(), np.nan),
            ValueError,
            "finite times",
        ),
        (lambda: SlidingDecoder(cca(), flicker()), TypeError, "mne.Info"),
        (
            lambda: SlidingDecoder(cca(), mne.create_info(clean().ch_names, 250)),
            ValueError,
            "250 Hz.*256 Hz",
        ),
        (
            lambda: SlidingDecoder(cca(), mne.create_info(["Oz"], SFREQ)),
            ValueError,
            "lack the channels",
        ),
    ],
)
def test_mistakes(call, error, message):
    with pytest.raises(error, match=message):
        call()
