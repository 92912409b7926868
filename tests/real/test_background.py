"""With two stimuli, only the baseline tells a rhythm on one from a response to it."""

import numpy as np
import pytest

from benchmarks.draws import Draw, one_stimulus, rhythm
from tests.recordings import load


@pytest.mark.filterwarnings("ignore:.*cannot tell")
@pytest.mark.parametrize("situation", [rhythm, one_stimulus])
def test_a_rhythm_is_removed_and_a_prevailing_response_is_not(situation):
    draws = [
        situation(Draw(recording, 0.5), np.random.default_rng([seed, k]))
        for k, recording in enumerate(load("muse"))
        for seed in range(4)
    ]
    assert np.mean([draw.accuracy("HarmonicMixture") for draw in draws]) > 88
