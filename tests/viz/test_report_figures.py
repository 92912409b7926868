from functools import cache

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest

from mne_ssvep import RPT, decode, evaluate, tagging, viz
from mne_ssvep.viz.scalp import mappable
from tests.decoders.contract import WINDOW, simulate

LABEL = r"<b>$\x$</b>"
FREQS = {LABEL: 8.0, "_b": 11.0, "pause": None}


@cache
def epochs():
    return simulate(FREQS)


@cache
def table(function):
    return getattr(tagging, function)(epochs(), FREQS, **WINDOW)


@cache
def result():
    return decode(epochs(), FREQS, method="RPT", **WINDOW)


# Each figure's first argument, and how many panels it has.
FIGURES = {
    "class_spectra": (lambda: table("class_spectra"), 3),
    "snr_spectra": (lambda: table("snr_spectra"), 3),
    "topomaps": (lambda: table("sum_harmonics"), 2),
    "harmonics": (lambda: table("measure"), 2),
    "significance": (lambda: table("detect"), 1),
    "amplitude_over_time": (lambda: table("amplitude_over_time"), 1),
    "ress_patterns": (lambda: table("ress"), 2),
    "noise_covariance": (lambda: result().decoder.noise_cov_, 2),
    "accuracy": (lambda: evaluate(epochs(), {LABEL: RPT(FREQS)}, durations=[1]), 2),
    "confusion": (result, 1),
    "trial_scores": (result, 1),
    "score_distributions": (result, 1),
}


@pytest.mark.parametrize("name", FIGURES)
def test_draws_labelled_panels_into_the_users_axes(name):
    plot, (data, count) = getattr(viz, f"plot_{name}"), FIGURES[name]
    figure, axes = plt.subplots(1, count, squeeze=False)
    assert plot(data(), axes=axes, show=False) is figure
    figure.draw_without_rendering()  # fails if a label is taken for mathematics
    assert all(ax.has_data() for ax in axes.flat) and len(plt.get_fignums()) == 1
    assert figure.axes[-1].get_ylabel()  # of the panel, or of its colour bar
    with pytest.raises(ValueError, match=f"needs {count} axes"):
        plot(data(), axes=[axes[0, 0]] * 9, show=False)


@pytest.mark.parametrize("name", list(FIGURES)[:6])
def test_the_wrong_table_is_refused(name):
    with pytest.raises(ValueError, match="needs a table from tagging"):
        getattr(viz, f"plot_{name}")(pd.DataFrame({"label": [1]}), show=False)


def test_topomaps_share_a_scale_in_microvolts():
    summed = table("sum_harmonics")
    figure = viz.plot_topomaps(summed, epochs().info, value="amplitude", show=False)
    *maps, bar = figure.axes
    top = 1e6 * summed["amplitude"].max()
    assert [ax.images[0].get_clim() for ax in maps] == [(0, pytest.approx(top))] * 2
    assert bar.get_ylabel() == "Amplitude (µV)"


def test_amplitude_over_time_is_the_channels_mean_in_microvolts():
    course = table("amplitude_over_time")
    ax = viz.plot_amplitude_over_time(course, window=(0, 1), show=False).axes[0]
    own = course.query("label == '_b'").pivot(index="time", columns="channel")
    np.testing.assert_allclose(
        ax.lines[1].get_ydata(), 1e6 * own["signal_amplitude"].mean(axis=1)
    )
    assert [name.get_text() for name in ax.get_legend().texts][1:] == [
        "_b: 11 Hz",
        "window",
    ]


def test_the_mains_do_not_set_the_scale_of_the_snr():
    spectra = table("snr_spectra")
    humming = spectra.assign(
        snr=spectra["snr"].mask(spectra["frequency"].round() == 50, 1e6)
    )
    figure = viz.plot_snr_spectra(humming, fmax=60, line_freq=50, show=False)
    assert 1 < figure.axes[0].get_ylim()[1] / spectra["snr"].max() < 1.1


def test_an_oddball_design_has_a_map_of_each_response():
    stream = simulate([1.2], duration=10, n_trials=1)
    figure = viz.plot_topomaps(tagging.oddball(stream, 6), stream.info, show=False)
    titles = {ax.get_title().split()[-1] for ax in figure.axes[:-1]}
    assert titles == {"oddball", "base"}


def test_without_positions_there_are_bars():
    summed = table("sum_harmonics")
    ax = viz.plot_topomaps(summed, show=False).axes[0]
    own = summed[summed["label"] == LABEL]
    assert [bar.get_height() for bar in ax.patches] == own["snr"].tolist()


def test_long_channel_names_leave_room_for_the_panels():
    for name, function in (("topomaps", "sum_harmonics"), ("significance", "detect")):
        renamed = table(function).assign(channel=lambda t: t["channel"] + "w" * 60)
        figure = getattr(viz, f"plot_{name}")(renamed, show=False)
        figure.draw_without_rendering()  # warns if the layout collapses
        assert figure.axes[0].get_position().height > 0.15


def test_the_titles_of_many_spectra_stay_clear_of_the_panels():
    one = table("snr_spectra").query("label == '_b'")
    many = pd.concat(one.assign(label=k) for k in range(17))
    axes = viz.plot_snr_spectra(many, show=False).axes
    assert axes[4].get_tightbbox().y1 < axes[0].get_window_extent().y0
    assert axes[-1].get_tightbbox().y0 > 0


def test_standard_names_give_positions_that_a_file_lacks_or_misstates():
    names = ["EEG Oz-Ref", "O1.", "o2", "POz", "PO3", "PO4", "aux"]
    info = mne.create_info(names, 100, "eeg")
    assert mappable(info, names)["ch_names"] == names[:6]
    for index, channel in enumerate(info["chs"]):
        channel["loc"][:3] = index, -110, 15  # millimetres
    assert mappable(info, names)["chs"][0]["loc"][1] == pytest.approx(-0.09, abs=0.02)
    biosemi = [f"{row}{number}" for row in "ABC" for number in range(1, 33)]
    assert mappable(mne.create_info(biosemi, 100, "eeg"), biosemi) is None


def test_score_distributions_split_the_scores():
    ax = viz.plot_score_distributions(result(), show=False).axes[0]
    steps, names = ax.get_legend_handles_labels()
    assert names == ["target (10)", "non-target (10)", "rest (10)"]
    means = []
    for step in steps:
        share, edges, _ = step.get_data()
        assert share.sum() == pytest.approx(100)
        means.append(np.average(edges[1:], weights=share))
    assert means[0] > 3 * max(means[1:])


def test_significance_marks_the_significant_cells():
    tests = table("detect")
    ax = viz.plot_significance(tests, test="t2circ", harmonic=3, show=False).axes[0]
    chosen = tests.query("test == 't2circ' and harmonic == 3")["significant"]
    rows, columns = np.nonzero(chosen.to_numpy().reshape(2, -1))
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), np.c_[columns, rows])
