"""A failing electrode is named, and decoding goes on without it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_ssvep import CCA, OACCA, HarmonicGLRT, simulate_raw
from mne_ssvep.online import DynamicStopping, SlidingDecoder
from tests.decoders.contract import FREQS, clean, every_decoder, make
from tests.online.streams import SFREQ, field, flicker, push_all

PO3 = 1


def failing(data, fault, start=0, stop=None, rows=PO3):
    spoilt, rng = data.copy(), np.random.default_rng(0)
    part = rows, slice(round(start * SFREQ), stop and round(stop * SFREQ))
    noise = data.std() * rng.normal(size=spoilt[part].shape)
    spoilt[part] = {"NaN": np.nan, "flat": 1e-3, "noisy": 30 * noise}[fault]
    return spoilt


@every_decoder
def test_every_decoder_goes_on(cls):
    raw, decoder = flicker(), make(cls).fit(clean())
    data = failing(failing(raw.get_data(), "noisy", 5, 15), "NaN", 15)
    said = []
    live = SlidingDecoder(decoder, raw.info, markers=True, on_message=said.append)
    found = live.push(data, raw.annotations.onset)
    usual = SlidingDecoder(decoder, raw.info, markers=True).push(
        raw.get_data(), raw.annotations.onset
    )
    right = [
        sum(field(k, "label") == raw.annotations.description) for k in (usual, found)
    ]
    assert right[1] >= right[0] - 1
    assert [decision.bad_channels for decision in found] == [()] + 5 * [("PO3",)]
    assert len(said) == 1 and "'PO3' is noisy" in said[0]


@pytest.mark.parametrize("start", [0, 4])
@pytest.mark.parametrize("fault", ["NaN", "flat", "noisy"])
def test_cca_answers_as_if_it_were_dropped_and_until_it_is_back(fault, start):
    raw, said = flicker(), []
    data = failing(raw.get_data(), fault, start, 12)
    others = [name for name in raw.ch_names if name != "PO3"]
    whole, without = (
        CCA(FREQS, tmax=1, picks=picks).fit(clean()) for picks in (None, others)
    )
    found = SlidingDecoder(whole, raw.info, step=1, on_message=said.append).push(data)
    expected = [
        field(SlidingDecoder(one, raw.info, step=1).push(raw.get_data()), "scores")
        for one in (whole, without)
    ]
    expected[0][start:12] = expected[1][start:12]
    np.testing.assert_allclose(field(found, "scores"), expected[0], rtol=1e-6)
    flagged = [decision.time for decision in found if decision.artifact]
    assert flagged == [start + 1] * (fault == "noisy")
    assert fault in said[0] and "'PO3' is good again" in said[1] and len(said) == 2


@given(st.permutations(range(8)), st.sampled_from([1, 1e2, 1e-2]), st.integers(1, 4))
def test_the_right_ones_are_named_in_any_order_and_unit(order, unit, count):
    raw = flicker().crop(0, 6)
    data = unit * failing(raw.get_data(), "noisy", 3, rows=order[:count])
    live = SlidingDecoder(CCA(FREQS, tmax=1).fit(clean()), raw.info, step=1)
    named = [set(one.bad_channels) for one in push_all(live, data, (100 * count,))]
    assert named == 3 * [set()] + 3 * [{raw.ch_names[k] for k in order[:count]}]


@pytest.mark.parametrize("reference", ["as recorded", "average"])
def test_a_strong_response_is_no_failure(reference):
    raw = simulate_raw(FREQS, n_trials=2, baseline=4, snr=15, line_freq=50, rng=0)
    if reference == "average":
        raw.set_eeg_reference()
    live = SlidingDecoder(CCA(FREQS, tmax=1).fit(clean()), raw.info, step=0.3)
    assert not any(one.bad_channels for one in live.push(raw.get_data()))


def test_stopping_learning_and_rest_go_on_too():
    raw = flicker()
    data, onsets = failing(raw.get_data(), "NaN"), raw.annotations.onset
    for live in (
        DynamicStopping(make(HarmonicGLRT)).fit(clean()).start(markers=True),
        SlidingDecoder(make(OACCA), raw.info, markers=True, learn=True),
        SlidingDecoder(make(CCA), raw.info, markers=True, rest=data[:, : 8 * SFREQ]),
    ):
        found = live.push(data, onsets)
        assert [decision.bad_channels for decision in found] == 6 * [("PO3",)]
        assert live.fault is None


def test_an_amplifier_that_freezes_is_a_fault_at_once():
    data = failing(flicker().get_data(stop=4 * SFREQ), "flat", 3, rows=slice(None))
    live = SlidingDecoder(make(CCA).fit(clean()), clean().info, on_message=lambda _: 0)
    assert live.push(data)[-1].time < 3.3 and "flat" in live.fault
