import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_ssvep import RPT
from mne_ssvep.stimuli import choose_frequencies, compare_pairs
from mne_ssvep.stimuli.choice import pair_costs
from tests.theory.white_noise import harmonic_epochs


@pytest.mark.parametrize("refresh_rate", [60, 59.94, 120, 144])
@pytest.mark.parametrize("grid", ["any", "frames", "samples"])
def test_the_set_suits_the_screen_and_avoids_the_mains(refresh_rate, grid):
    freqs = choose_frequencies(3, (7, 28), refresh_rate=refresh_rate, grid=grid)
    whole = {"any": freqs * 20, "frames": refresh_rate / freqs, "samples": 256 / freqs}
    np.testing.assert_allclose(whole[grid], whole[grid].round())
    harmonics = np.outer(freqs, [1, 2, 3])[..., np.newaxis]
    assert np.abs(harmonics - [50, 60]).min() >= 0.5
    assert not compare_pairs(freqs)["shared_harmonics"].any()


@given(st.integers(1, 15), st.floats(5, 15), st.floats(3, 14), st.floats(0.3, 5))
def test_distinct_rising_in_the_band_and_repeatable(count, low, width, duration):
    freqs = choose_frequencies(count, (low, low + width), duration=duration)
    assert len(freqs) == count and np.all(np.diff(freqs) > 0)
    assert low - 1e-6 <= freqs[0] and freqs[-1] <= low + width + 1e-6
    again = choose_frequencies(count, (low, low + width), duration=duration)
    np.testing.assert_array_equal(freqs, again)


@pytest.mark.parametrize("count", [2, 4, 5])
def test_the_search_finds_what_trying_every_set_finds(count):
    settings = {"refresh_rate": 144, "grid": "frames", "line_freq": None}
    candidates = 144 / np.arange(20, 5, -1)
    cost = pair_costs(candidates, 256, 256, 3, "frames")
    sets = itertools.combinations(range(len(candidates)), count)
    best = min(sets, key=lambda chosen: cost[np.ix_(chosen, chosen)].sum())
    found = choose_frequencies(count, (7.2, 24), **settings)
    np.testing.assert_allclose(found, candidates[list(best)])


@pytest.mark.parametrize(("count", "duration"), [(40, 1), (40, 0.5), (25, 1), (80, 2)])
def test_a_crowded_band_is_spread(count, duration):
    gaps = np.diff(choose_frequencies(count, (8, 16), duration=duration))
    assert gaps.min() > np.floor(20 * 8 / (count - 1)) / 20 - 1e-9


def test_whole_periods_share_no_divisor():
    periods = np.round(256 / choose_frequencies(5, grid="samples")).astype(int)
    assert {math.gcd(*pair) for pair in itertools.combinations(periods, 2)} == {1}
    with pytest.warns(RuntimeWarning, match="32 and 16"):
        choose_frequencies(17, grid="samples")


def test_only_the_stated_mains_are_avoided():
    settings = {"band": (19, 30), "grid": "frames"}
    assert choose_frequencies(2, line_freq=50, **settings).tolist() == [20, 30]
    with pytest.raises(ValueError, match="holds 2, of which 0"):
        choose_frequencies(2, line_freq=60, **settings)


def test_it_is_decoded_better_than_even_steps():
    def accuracy(freqs):
        epochs = harmonic_epochs(freqs, -15, 1, 1500)
        return RPT(line_freq=None).fit(epochs).score(epochs)

    assert accuracy(choose_frequencies(3, (8, 24))) > accuracy([8, 16, 24]) + 0.02


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_stimuli": 0}, "at least 1"),
        ({"n_stimuli": 10**6}, "limit of 200"),
        ({"band": (16, 8)}, "0 < low < high"),
        ({"band": 8}, "0 < low < high"),
        ({"band": (8, 40)}, "at most 30 Hz"),
        ({"band": (8, 40), "refresh_rate": 144, "sfreq": 64}, "Nyquist"),
        ({"band": (8.01, 8.02)}, "holds 0"),
        ({"n_stimuli": 6, "grid": "frames"}, "holds 4"),
        ({"grid": "pixels"}, "one of"),
        ({"line_freq": "europe"}, "line_freq"),
        ({"duration": 0}, "above 0"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(ValueError, match=message):
        choose_frequencies(**{"n_stimuli": 4} | settings)
