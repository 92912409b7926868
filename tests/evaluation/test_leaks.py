import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.model_selection import LeaveOneGroupOut

from mne_ssvep import CCA, ITCCA, decode, evaluate
from mne_ssvep._inputs.folds import shared_samples
from mne_ssvep._inputs.recording import read_recording
from mne_ssvep._inputs.source import open_source
from mne_ssvep.theory import error_tradeoff
from tests.decoders.contract import clean, make, simulate


def shared(data):
    pairs = shared_samples(read_recording(open_source(data, 100), None, None, None))
    return {tuple(sorted(pair)) for pair in pairs.tolist()}


@given(st.lists(st.integers(0, 400), min_size=2, max_size=8))
def test_finds_the_cuts_that_overlap_and_no_others(starts):
    rng = np.random.default_rng(0)
    signal = rng.normal(size=(3, 460)).cumsum(axis=1)
    signal -= signal.mean(axis=0)
    cuts = np.array([signal[:, start : start + 60] for start in starts])
    cuts = (cuts + rng.normal(size=(len(starts), 3, 1))).astype(np.float32)
    assert shared(cuts) == {
        (first, second)
        for second in range(len(starts))
        for first in range(second)
        if 60 - abs(starts[first] - starts[second]) >= 9
    }


def test_clipping_is_not_sharing():
    data = np.random.default_rng(0).normal(size=(5, 2, 100))
    data[..., :30] = 4
    assert not shared(data)


def test_copies_are_refused_unless_they_stay_together():
    doubled = mne.concatenate_epochs([clean(), clean()], verbose="error")
    doubled.metadata = None
    with pytest.raises(ValueError, match="epochs 0 and 15 hold the same samples"):
        evaluate(doubled, make(ITCCA), durations=[1])
    with pytest.raises(ValueError, match="same samples"):
        decode(doubled, method=make(ITCCA))
    with pytest.raises(ValueError, match="same samples"):
        error_tradeoff(doubled, make(ITCCA), snr=0)
    groups = np.tile(clean().metadata["block"], 2)
    assert evaluate(doubled, make(ITCCA), durations=[1], groups=groups).accuracy[0] == 1


@pytest.mark.parametrize("blocks", [[1, 2, 3, 4, np.nan], ["a", "b", "c", "d", None]])
def test_an_epoch_without_a_block_is_refused(blocks):
    epochs = clean().copy()
    epochs.metadata = pd.DataFrame({"block": blocks * 3})
    with pytest.raises(ValueError, match="no value for epoch 4"):
        evaluate(epochs, make(ITCCA), durations=[1])


def test_a_splitter_that_needs_groups_gets_the_blocks():
    epochs, decoder = simulate(snr=-15), make(ITCCA)
    by_block = evaluate(epochs, decoder, durations=[1])
    given = evaluate(epochs, decoder, durations=[1], cv=LeaveOneGroupOut())
    assert given.accuracy[0] == by_block.accuracy[0] < 1


def test_copies_add_no_evidence():
    epochs, decoder = simulate(snr=-14), make(CCA)
    once, thrice = (decode(X, method=decoder) for X in (epochs, [epochs] * 3))
    assert 0.34 < once.accuracy < 1 and "overlap" not in " ".join(once.notes)
    assert thrice.interval == pytest.approx(once.interval)
    assert thrice.p_value == pytest.approx(once.p_value)
    assert "count the 45 epochs as 15 independent" in " ".join(thrice.notes)

    decoders, blocks = [decoder, make(ITCCA)], np.tile(epochs.metadata["block"], 3)
    alone = evaluate(epochs, decoders, durations=[1])
    table = evaluate([epochs] * 3, decoders, durations=[1], groups=blocks)
    columns = ["accuracy", "ci_low", "ci_high", "p"]
    pd.testing.assert_frame_equal(table[columns], alone[columns])
    assert table["note"].str.contains("overlap").all()


def test_overlapping_cuts_of_noise_are_not_above_chance():
    """Each of 4 stretches of noise is cut 21 times, so its decisions mostly agree."""
    info, rng = mne.create_info(2, 100, "eeg"), np.random.default_rng(0)
    events = np.c_[np.arange(84), np.zeros(84, int), np.repeat([1, 2, 1, 2], 21)]
    naive, reported = [], []
    for stretches in rng.normal(size=(20, 4, 2, 120)):
        cuts = [one[:, k : k + 100] for one in stretches for k in range(21)]
        epochs = mne.EpochsArray(np.array(cuts), info, events, verbose="error")
        with warnings.catch_warnings(action="ignore"):  # such cuts look like a line
            result = decode(epochs, {1: 12, 2: 17}, method="CCA")
        naive.append(stats.binom.sf(round(84 * result.accuracy) - 1, 84, 0.5))
        reported.append(result.p_value)
    assert np.mean(np.array(naive) < 0.05) > 0.15 and min(reported) > 0.05
