import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_ssvep import tagging
from tests.tagging.signals import as_epochs, coloured, sines

ODD = [(1.2, 0.6, 0), (2.4, 0.5, 1), (3.6, 0.3, 2), (4.8, 0.2, 0), (7.2, 0.2, 1)]


def subject(seed, seconds=20.5):
    """The oddball response in "faces" sums to 1.8, and the base response to 3."""
    data = coloured((8, 3, round(128 * seconds)), exponent=0.5, seed=seed)
    data += sines([(6, 2, seed), (12, 1, 0)], seconds)
    data[0::2] += sines(ODD, seconds)
    return as_epochs(data, ["faces", "control"])


def test_follows_the_papers_recipe_on_the_fourier_transform():
    epochs = subject(0)
    whole = epochs["faces"].get_data()[..., : 20 * 128]  # 24 cycles of 1.2 Hz
    spectrum = 2 * abs(np.fft.rfft(whole.mean(axis=0))) / whole.shape[-1]
    steps = np.r_[0, -11:-1, 2:12]
    chunks = np.array([spectrum[:, 24 * k + steps] for k in (1, 2, 3, 4, 6)])
    noise = np.sort(chunks[..., 1:])[..., 1:-1].mean(axis=-1)
    summed = chunks.sum(axis=0)
    beside = np.sort(summed[:, 1:])[:, 1:-1]
    z = (summed[:, 0] - beside.mean(axis=1)) / beside.std(axis=1, ddof=1)

    table = tagging.fpvs(epochs, 6, n_harmonics=5).subjects
    rows = table.query("label == 'faces' and response == 'oddball'")
    # The fit takes a drift out as well, which the transform leaves in.
    assert_allclose(rows.corrected, (chunks[..., 0] - noise).sum(axis=0), rtol=0.01)
    assert_allclose(rows.z, z, rtol=0.05)


def test_a_group_chooses_its_harmonics_on_the_grand_average():
    result = tagging.fpvs(map(subject, range(6)), 6, z_threshold=3.1)
    chosen = result.harmonics.query("chosen")
    assert chosen.frequency.tolist() == [1.2, 2.4, 3.6, 4.8, 7.2, 6, 12]
    average = result.average.query("channel == '0'").set_index(["response", "label"])
    assert_allclose(average.corrected, [1.8, 0, 3, 3], atol=0.12)
    assert average.significant.tolist() == [True, False, True, True]
    assert result.subjects.subject.nunique() == average.n_subjects.min() == 6
    for table in (
        result.group.contrast("faces", "control"),
        result.group.anova("label"),
    ):
        assert table.n_harmonics.tolist() == [5] * 3 + [2] * 3
        assert table.significant.tolist() == [True] * 3 + [False] * 3


def test_a_weak_oddball_is_summed_without_bias():
    data = 12 * coloured((8, 300, 128 * 20)) + sines([*ODD, (6, 2, 0)], 20)
    table = tagging.oddball(as_epochs(data), 6).query("response == 'oddball'")
    assert table.corrected.mean() < 1
    assert_allclose(table.locked_amplitude.mean(), 1.8, rtol=0.05)


@pytest.mark.parametrize(("exponent", "seconds"), [(0, 10), (1, 10), (2, 10), (2, 5)])
def test_the_drifts_below_an_oddball_bias_nothing(exponent, seconds):
    noise = coloured((8, 200, 128 * seconds), exponent, lowest=0.05)
    table = tagging.measure(as_epochs(noise), 1.2, n_harmonics=1, line_freq=None)
    level = np.mean(table.amplitude**2)
    assert abs(table.signal_power.mean()) < 0.1 * level
    epochs = as_epochs(noise + sines([(1.2, np.sqrt(level), 0)], seconds))
    table = tagging.measure(epochs, 1.2, n_harmonics=1, line_freq=None)
    assert_allclose(table.signal_amplitude.mean(), np.sqrt(level), rtol=0.05)


def test_an_oddball_without_a_steady_phase_is_found_and_questioned():
    starts = np.random.default_rng(0).uniform(0, 2 * np.pi, (12, 1, 1))
    pulse = sines([(1.2 * k, 0.3, k * starts) for k in range(1, 5)], 10)
    epochs = as_epochs(coloured((12, 3, 1280)) + pulse)
    with pytest.warns(RuntimeWarning, match="heartbeat, if that is near 72 a minute"):
        table = tagging.oddball(epochs, 6)
    assert table.significant.tolist() == [True] * 3 + [False] * 3


def test_an_oddball_is_judged_mainly_by_its_phase():
    table = tagging.overall(subject(0), oddball=(6, 5), rois={"all": ["0", "1", "2"]})
    row = table.query("label == 'control' and response == 'oddball'").iloc[0]
    assert abs(np.log(row.p / row.p_locked)) < 0.1 < abs(np.log(row.p / row.p_power))


def test_one_file_needs_no_list(tmp_path):
    subject(0).save(path := tmp_path / "one-epo.fif")
    assert tagging.fpvs(path, 6).subjects.subject.unique().tolist() == [path.name]


@pytest.mark.parametrize("average", ["power", "signal", "fpvs"])
def test_the_three_functions_are_one_computation(average):
    epochs, columns = (
        subject(0),
        ["corrected", "z", "signal_amplitude", "n_harmonics", "p"],
    )
    expected = tagging.oddball(epochs, 6, average=average)
    group = tagging.measure_group([epochs], oddball=(6, 5), average=average)
    assert_allclose(group.to_data_frame(summed=True)[columns], expected[columns])
    contrast = tagging.contrast(
        epochs, "faces", "control", oddball=(6, 5), average=average
    )
    assert_allclose(contrast.first_signal, expected.signal_amplitude[:6])
    if average == "fpvs":
        table = expected[["label", "response", "channel"]].merge(
            tagging.fpvs(epochs, 6).subjects
        )
        assert_allclose(table[columns], expected[columns])


def test_a_window_that_is_too_short_names_the_subject():
    with pytest.raises(ValueError, match=r"Subject 'b'.*longer window"):
        tagging.fpvs({"a": subject(0), "b": subject(1, seconds=1.5)}, 6)
