"""A stated rate of false selections."""

import numpy as np
import pytest

import mne_ssvep
from mne_ssvep import CCA
from mne_ssvep.online import SlidingDecoder, decode_raw
from mne_ssvep.online.selection import CusumSelector
from tests.decoders.contract import FREQS, clean
from tests.online.streams import SFREQ, field, flicker, noise, push_all
from tests.online.test_sliding import cca, sliding


@pytest.mark.parametrize(("rate", "n_stimuli"), [(0.1, 1), (0.03, 12)])
def test_the_rate_on_the_power_of_moving_sums(rate, n_stimuli):
    """Each stimulus has its own level of noise, and a window moves on by a quarter."""
    rng, n_windows = np.random.default_rng(1), 1500
    total = rng.normal(size=(4 * n_windows + 4, n_stimuli, 6)).cumsum(axis=0)
    scores = np.sum((total[4:] - total[:-4]) ** 2, axis=2)
    scores *= rng.uniform(1, 2, n_stimuli)
    selector = CusumSelector(n_stimuli, rate / 4, 4, 1, 0)
    selector.null.restart(scores[:100], 0.25)
    found = sum(selector.update(k, row, True)[1] for k, row in enumerate(scores))
    assert 0.4 < found / (rate * n_windows) < 1.25


@pytest.mark.parametrize("name", ["CCA", "HarmonicGLRT"])
def test_a_lower_rate_selects_less_at_rest_and_later_in_a_trial(name):
    decoder, rest = getattr(mne_ssvep, name)(FREQS, tmax=1).fit(clean()), noise(300)
    counts, delays = [], []
    for rate in (6, 0.1):
        settings = {"step": 0.25, "false_per_minute": rate}
        counts.append(len(decode_raw(rest, decoder, **settings).selections))
        result = decode_raw(flicker(), decoder, **settings)
        delays.append(result.trials["delay"].mean())
    assert 10 <= counts[0] <= 40 and counts[1] <= 2 and delays[0] < delays[1] < 2
    assert result.selections["label"].tolist() == result.trials["label"].tolist()
    held_until = result.selections["time"] + result.selections["duration"]
    # A response stays in the window for 1.13 s after its flicker.
    assert np.median(held_until - result.trials["onset"] - 3) < 1.5


@pytest.mark.parametrize("freqs", [{"mid": 11}, FREQS])
def test_a_gaze_that_stays_from_the_first_sample_is_one_selection(freqs):
    raw = mne_ssvep.simulate_raw(
        [11], n_trials=1, duration=90, baseline=0, snr=0, rng=0
    )
    live = sliding(CCA(freqs, tmax=1).fit(clean()), false_per_minute=0.1)
    decisions = live.push(raw.get_data(tmax=90))
    assert field(decisions, "selected").sum() == 1
    assert set(field(decisions, "label")[8:]) == {"mid"}


def test_the_chunks_a_gap_and_the_refractory_time():
    data = flicker().get_data()
    whole, cut = (push_all(sliding(false_per_minute=1), data, [n]) for n in (9999, 37))
    assert [one.label for one in whole] == [one.label for one in cut]
    live = sliding(false_per_minute=1, on_message=lambda _: None)
    assert not live.push(data[:, : 4 * SFREQ])[-1].idle
    live.skip(10)
    assert live.push(data[:, 2 * SFREQ : 4 * SFREQ])[0].idle
    repeating = sliding(false_per_minute=1, refractory=1).push(data)
    times = field(repeating, "time")[field(repeating, "selected")]
    assert np.diff(times).min() >= 1 and len(times) > field(whole, "selected").sum()


def test_rest_only_adds_to_a_decoders_own_caution():
    decoder = mne_ssvep.HarmonicGLRT(FREQS | {"rest": None}, tmax=1, alpha=0.001)
    rest, later = np.split(noise(80).get_data(), 2, axis=1)
    live = SlidingDecoder(decoder, clean().info, step=0.25, rest=rest)
    idle = [field(one.push(later), "idle") for one in (live, sliding(live.decoder))]
    assert np.all(idle[0] >= idle[1])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"false_per_minute": 0}, "above 0"),
        ({"dwell": 2}, "takes the place"),
        ({"threshold": 0.5}, "takes the place"),
        ({"markers": True}, "sliding window"),
        ({"background": True}, "needs learn"),
    ],
)
def test_mistakes(settings, message):
    with pytest.raises(ValueError, match=message):
        sliding(cca(), **{"false_per_minute": 1} | settings)
