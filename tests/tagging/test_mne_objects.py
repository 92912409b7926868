"""Results as MNE's objects, on which MNE's own functions work."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from mne_ssvep import tagging
from tests.tagging.signals import SFREQ, as_epochs, coloured, sines
from tests.tagging.studies import attention_epochs

pytestmark = pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")


def epochs_with_positions():
    return attention_epochs(0).set_montage("easycap-M1")


def test_the_spectrum_is_the_periodogram():
    epochs = epochs_with_positions()
    spectrum = tagging.to_spectrum(epochs, fmin=5, fmax=40)
    hertz, density = signal.periodogram(
        epochs.get_data(tmin=0), SFREQ, detrend="linear"
    )
    assert_allclose(spectrum.freqs, hertz[10:81])
    assert_allclose(spectrum.get_data(), density.mean(axis=0)[:, 10:81], rtol=1e-6)
    snr = tagging.to_spectrum(epochs, value="snr", picks="O2")
    table = tagging.measure(epochs, 12, picks="O2", n_harmonics=1)
    assert_allclose(snr.get_data(fmin=12, fmax=12), table.snr.item(), rtol=0.05)
    spectrum.plot_topomap({"12 Hz": 12}, show=False)


def test_the_tfr_follows_an_onset_and_takes_mnes_baseline():
    tfr = tagging.to_tfr(
        epochs_with_positions()["cue == 'right'"], at=[17, 12], tmin=-1
    )
    assert isinstance(tfr, mne.time_frequency.AverageTFR)
    assert (tfr.freqs.tolist(), tfr.nave) == ([12, 17], 8)
    assert_allclose(np.diff(tfr.times), 1 / tfr.info["sfreq"])
    assert_allclose(
        tfr.copy().crop(0.3).get_data("O2")[0, 0].mean() ** 0.5, 2.4e-6, rtol=0.1
    )
    decibels = 10 * tfr.apply_baseline((None, -0.3), "logratio").crop(0.3).get_data(
        "O2"
    )
    assert decibels[0, 0].min() > 10 > 5 > abs(decibels[0, 1]).max()
    tfr.plot("O2", show=False)


def test_any_table_becomes_maps():
    epochs = epochs_with_positions()
    table = tagging.measure(epochs, at=[12, 17], by="cue", n_harmonics=1)
    maps = tagging.to_maps(table.query("channel != 'Fz'")[::-1], epochs.info, "snr")
    assert maps[-1].comment == "snr: left, 12 Hz"
    assert maps[-1].ch_names == epochs.ch_names[:-1]
    assert_allclose(maps[-1].data[:, 0], table.snr[:7])
    maps[0].plot_topomap(0, show=False)

    course = tagging.amplitude_over_time(epochs, at=12, tmin=-1)
    (evoked,) = tagging.to_maps(course, epochs.info)
    assert_allclose(evoked.times, course.time.unique(), atol=1e-6)
    assert_allclose(evoked.data.ravel(), course.signal_amplitude)

    subjects = [attention_epochs(k, n=1) for k in range(3)]
    group = tagging.measure_group(subjects, at=12, by=["cue", "load"], spectra=False)
    maps = tagging.to_maps(group.anova(["cue", "load"]), group.info, "F")
    assert [k.comment for k in maps] == [
        "F: 12 Hz, cue",
        "F: 12 Hz, load",
        "F: 12 Hz, cue:load",
    ]
    assert len(tagging.to_maps(group.to_data_frame(summed=True), group.info)) == 3 * 4
    with pytest.raises(ValueError, match="A region has no position"):
        tagging.to_maps(tagging.measure(epochs, 12, rois={"r": "O2"}), epochs.info)


def test_the_time_course_is_free_of_noise():
    data = np.tile([4, 8], 100)[:, None, None] * coloured((200, 1, 384))
    table = tagging.amplitude_over_time(
        as_epochs(data + sines([(15, 0.5, 0)], 3), "ab"), 15
    )
    means = table.groupby("label")[["signal_amplitude", "amplitude"]].mean()
    assert_allclose(means.signal_amplitude, 0.5, atol=0.05)
    assert means.amplitude["b"] > 0.7
