import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mne_ssvep import tagging
from tests.tagging.signals import as_epochs, coloured, sines

N_CHANNELS = 2000  # independent, so with three harmonics a rate is good to 0.003


@pytest.mark.parametrize(
    ("exponent", "n_epochs", "seconds", "hertz", "average"),
    [
        (1, 12, 2, 8.57, "power"),
        (2, 12, 2, 12, "power"),
        (1, 30, 1, 7.5, "power"),
        (1, 8, 2, 15, "signal"),
        (1, 1, 10, 1.2, "power"),
    ],
)
def test_false_alarms_on_coloured_noise(exponent, n_epochs, seconds, hertz, average):
    epochs = as_epochs(coloured((n_epochs, N_CHANNELS, 128 * seconds), exponent))
    table = tagging.detect(epochs, hertz, average=average, line_freq=None)
    rates = (table.p < 0.05).groupby(table.test).mean()
    assert len(rates) == (4 if n_epochs > 1 else 1)
    assert rates.between(0.04, 0.06).all(), rates
    assert table.significant.mean() < 0.001


@pytest.mark.filterwarnings("ignore:Epochs? .* outlier")
def test_false_alarms_where_a_few_epochs_are_noisy():
    data = coloured((12, N_CHANNELS, 256))
    data[:2] *= 5
    table = tagging.detect(as_epochs(data), 12, test="f", line_freq=None)
    assert 0.04 < np.mean(table.p < 0.05) < 0.06


def test_false_alarms_of_a_contrast():
    data = coloured((25, N_CHANNELS, 128)) + sines([(12, 0.3, 0)], 1)
    epochs = as_epochs(data, "ab")
    for test in ("welch", "hotelling", "t2circ"):
        table = tagging.contrast(epochs, "a", "b", 12, test=test)
        assert 0.04 < np.mean(table.p < 0.05) < 0.06, test


def test_finds_the_channel_that_responds_and_corrects_over_channels():
    data = coloured((20, 12, 256))
    data[:, 3] += sines([(11, 0.25, 1)], 2)
    data[:, 5] = 0
    settings = {"n_harmonics": 1, "correction": "bonferroni", "alpha": 0.01}
    table = tagging.detect(as_epochs(data), 11, **settings)
    assert table[table.significant].channel.tolist() == ["3"] * 4
    assert table.p.isna().tolist() == (table.channel == "5").tolist()
    assert_allclose(table.p_corrected, np.minimum(11 * table.p, 1))
    table = tagging.detect(as_epochs(data), 11, test="f", n_harmonics=1).dropna()
    assert_allclose(table.p_corrected, stats.false_discovery_control(table.p))


def test_contrasts_tell_amplitude_from_phase():
    data = 0.5 * coloured((40, 2, 256))
    data[0::2] += sines([(12, 1, 0)], 2)
    data[1::2] += [sines([(12, 0.6, 0)], 2), sines([(12, 1, 1)], 2)]
    epochs = as_epochs(data, "ab")
    welch, circular = (
        tagging.contrast(epochs, "a", "b", 12, test=test, n_harmonics=1, alpha=0.001)
        for test in ("welch", "t2circ")
    )
    assert welch.significant.tolist() == [True, False]
    assert circular.significant.all()
    assert_allclose(welch.difference, [0.4, 0], atol=0.02)


def test_refuses():
    epochs = as_epochs(coloured((3, 1, 256)), "ab")
    with pytest.raises(ValueError, match="needs 3 epochs, and 'a' has 2"):
        tagging.detect(epochs, 10, test="hotelling")
    with pytest.raises(ValueError, match="'t2circ'"):
        tagging.detect(epochs, 10, test="anova")
    with pytest.raises(ValueError, match="'fdr'"):
        tagging.detect(epochs, 10, correction="holm")
    for second, message in (("c", "have 'a', 'b'"), ("a", "twice"), ("b", "needs 2")):
        with pytest.raises(ValueError, match=message):
            tagging.contrast(epochs, "a", second, 10)


def test_the_f_test_keeps_its_level_on_the_alpha_peak():
    epochs = as_epochs(coloured((20, N_CHANNELS, 256), alpha=4))
    table = tagging.detect(epochs, 10, test="f", n_harmonics=1, line_freq=None)
    assert 0.03 < np.mean(table.p < 0.05) < 0.07


def test_more_noise_in_one_condition_is_no_difference():
    data = coloured((40, N_CHANNELS, 128)) * np.tile([1, 1.3], 20)[:, None, None]
    epochs = as_epochs(data + sines([(15, 0.05, 0)], 1), "ab")
    table = tagging.contrast(epochs, "a", "b", 15, n_harmonics=1, line_freq=None)
    assert 0.03 < np.mean(table.p < 0.05) < 0.07
    assert table.difference.mean() < -0.005  # the amplitudes with their noise do differ


@pytest.mark.parametrize("locked", [True, False])
def test_overall_finds_a_response_that_is_spread_over_channels(locked):
    phases = np.random.default_rng(0).uniform(0, 7, (40, 1, 1)) * (not locked)
    data = coloured((40, 32, 256))
    data[0::2] += sines([(15, 0.02 if locked else 0.05, phases[::2])], 2)
    table = tagging.overall(as_epochs(data, "ab"), 15, alpha=0.001)
    assert table.significant.tolist() == [True, False]
    assert (table.p_locked[0] < 0.001, table.p_power[0] < 0.001) == (locked, not locked)


def test_overall_keeps_its_level():
    mixing = np.eye(4) + np.random.default_rng(0).normal(0, 0.4, (4, 4))
    data = mixing @ coloured((8 * 300, 4, 256), alpha=4)
    epochs = as_epochs(data, [f"run {k}" for k in range(300)])
    p = tagging.overall(epochs, 10, n_harmonics=2, line_freq=None).p
    assert 0.025 < np.mean(p < 0.05) < 0.075


def test_attention_with_both_tags_in_view():
    data = coloured((20, 1, 512))
    data[0::2] += sines([(12, 1.5, 0), (12.5, 0.5, 1)], 4)
    data[1::2] += sines([(12, 1.0, 0), (12.5, 1.5, 1)], 4)
    table = tagging.attention(
        as_epochs(data, "ab"), {"a": 12, "b": 12.5}, n_harmonics=1
    )
    found = table[["attended", "ignored", "modulation"]]
    assert_allclose(found, [[1.5, 1, 0.2], [1.5, 0.5, 0.5]], atol=0.03)
    assert table.significant.all()
