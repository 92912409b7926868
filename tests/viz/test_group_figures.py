"""Maps of MEG sensors, the interaction plot, and a group's time course."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mne_ssvep import tagging, viz
from tests.tagging.test_factorial import group


def test_each_type_of_meg_sensor_has_its_own_map_and_unit():
    info = mne.channels.read_meg_canonical_info("neuromag")
    sizes = np.resize([3e-12, 4e-12, 2e-13], 306)[:, np.newaxis]  # grad, grad, mag
    sizes = sizes[np.roll(range(306), info.get_channel_types().index("mag") + 1)]
    wave = np.sin(2 * np.pi * 63 * np.arange(500) / info["sfreq"])
    noise = 1e-16 * np.random.default_rng(0).standard_normal((2, 306, 500))
    table = tagging.measure(
        mne.EpochsArray(sizes * wave + noise, info), 63, n_harmonics=1
    )
    figure = viz.plot_topomaps(table, info, value="amplitude", show=False)
    tops = [ax.images[0].get_clim()[1] for ax in figure.axes if ax.images]
    assert_allclose(tops, [200, np.sqrt((30**2 + 40**2) / 2)], rtol=0.01)
    assert [ax.get_ylabel() for ax in figure.axes if not ax.images] == [
        "Magnetometers\nAmplitude (fT)",
        "Gradiometers\nAmplitude (fT/cm)",
    ]


def test_the_interaction_plot_has_intervals_within_subjects():
    table = group().to_data_frame(summed=True)
    (ax,) = viz.plot_interaction(table, "attention", show=False).axes
    wide = 1e6 * table.pivot_table(
        "signal_amplitude", "subject", "attention", sort=False
    )
    assert_allclose(ax.lines[0].get_ydata().astype(float), wide.mean())
    # With two levels, Morey's interval is that of the difference over √2.
    paired = stats.ttest_rel(wide.attended, wide.ignored).confidence_interval()
    drawn = np.ptp(ax.collections[0].get_segments()[0][:, 1])
    assert drawn == pytest.approx(np.ptp(paired) / np.sqrt(2))
    figure = viz.plot_interaction(table, ["attention", "load", "flicker"], show=False)
    assert [len(ax.containers) for ax in figure.axes] == [2, 2]


def test_the_time_course_has_bands_and_its_cluster():
    course = group().amplitude_over_time("attention")
    test = group().contrast_over_time("attended", "ignored")
    (ax,) = viz.plot_amplitude_over_time(course, contrast=test, show=False).axes
    top = max(band.get_paths()[0].vertices[:, 1].max() for band in ax.collections)
    assert top == pytest.approx(1e6 * course.ci_high.max())
    assert np.isfinite(ax.lines[-1].get_ydata()).tolist() == test.significant.tolist()
