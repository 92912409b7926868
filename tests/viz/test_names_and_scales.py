"""What a figure calls its rows, panels and axes."""

import mne
import numpy as np
import pandas as pd
import pytest

from mne_ssvep import ARMM, simulate_epochs, tagging, theory, viz
from mne_ssvep.viz._canvas import class_name


@pytest.mark.parametrize(
    ("label", "flicker", "name"),
    [
        ("13Hz", 13, "13Hz"),
        ("6.66 Hz", 20 / 3, "6.66 Hz"),
        ("9.25Hz/90deg", 9.25, "9.25Hz/90deg"),
        ("13Hz", 17, "13Hz: 17 Hz"),
        ("13Hz", 3, "13Hz: 3 Hz"),
    ],
)
def test_a_label_stands_only_for_the_frequency_that_it_states(label, flicker, name):
    assert class_name(label, flicker) == name


def test_each_row_of_tests_names_its_frequency():
    freqs = {"13Hz": 13, "17Hz": 17}
    tests = tagging.detect(simulate_epochs(freqs, rng=0), freqs, at=[13, 17])
    ax = viz.plot_significance(tests, show=False).axes[0]
    names = [tick.get_text() for tick in ax.get_yticklabels()]
    assert names == [f"{label} at {hz} Hz" for label in freqs for hz in (13, 17)]


@pytest.mark.parametrize("name", ["class_spectra", "snr_spectra"])
def test_rest_is_called_rest_and_unlabelled_epochs_are_not(name):
    freqs = {"1": None, "2": 13, "3": 17}
    epochs = simulate_epochs(freqs, n_trials=2, rng=0)

    def titles(stated):
        table = getattr(tagging, name)(epochs, stated)
        figure = getattr(viz, f"plot_{name}")(table, show=False)
        return {ax.get_title() for ax in figure.axes}

    assert titles(freqs) == {"1: rest", "2: 13 Hz", "3: 17 Hz"}
    with pytest.warns(RuntimeWarning, match="No event matches"):
        assert titles({"x": 13, "y": 17}) == {"all epochs"}


@pytest.mark.parametrize(("unit", "factor"), [("µV", 1e12), ("V", 1)])
def test_period_strength_is_in_the_unit_squared(unit, factor):
    epochs = simulate_epochs([8], n_trials=2, rng=0)
    table = theory.period_strength(epochs, periods=[32], picks="Oz")
    figure = viz.plot_period_strength(table, unit=unit, show=False)
    expected = factor * table.groupby("period")["strength"].mean()
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), expected)
    assert figure.get_supylabel() == f"Strength ({unit}²)"


def test_armm_probabilities_fill_their_axis():
    epochs = simulate_epochs([12, 15], n_trials=2, rng=0)
    decoder = ARMM(tmin=0.2).fit(epochs)
    ax = viz.plot_armm_probabilities(decoder, epochs, show=False).axes[0]
    drawn = np.concatenate([line.get_ydata() for line in ax.lines])
    assert np.ptp(drawn) > 0.8 * np.ptp(ax.get_ylim())


def opacity_at_the_vertex(ch_names):
    info = mne.create_info(ch_names, 256, "eeg")
    table = pd.DataFrame({"label": "a", "flicker": 12, "channel": ch_names, "snr": 2.0})
    [image] = viz.plot_topomaps(table, info, show=False).axes[0].images
    alpha = image.get_alpha()
    return alpha[len(alpha) // 2, alpha.shape[1] // 2]


def test_a_map_is_blank_far_from_the_electrodes():
    ring = ["Fp1", "Fp2", "F7", "F8", "T7", "T8", "P7", "P8", "O1", "O2"]
    assert opacity_at_the_vertex(ring) == 0
    assert opacity_at_the_vertex([*ring, "Cz"]) == 1


def test_a_harmonics_marker_ends_above_its_peak():
    spectra = tagging.snr_spectra(simulate_epochs([13], snr=0, rng=0), picks="Oz")
    *markers, curve, _ = viz.plot_snr_spectra(spectra, show=False).axes[0].lines
    assert [line.get_xdata()[0] for line in markers] == [13, 26, 39]
    for line in markers:
        assert min(line.get_ydata()) > np.interp(line.get_xdata()[0], *curve.get_data())
