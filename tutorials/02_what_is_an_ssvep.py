"""
.. _tut-what-is-an-ssvep:

=================
What an SSVEP is
=================

What does a flickering light do to the EEG, and how can we be sure that it did?

We follow one real recording from its raw trace to its spectrum, waveform, harmonics,
time course and scalp map, and end with a test.
The subject looked at an LED that flickered at 13,
17 or 21 Hz, or rested, eight times each (Kalunga and colleagues, 2016). We chose a
subject with a clear response, and show five others at the end.
"""

# sphinx_gallery_thumbnail_number = 2

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from mne_ssvep import tagging, viz
from mne_ssvep.datasets import kalunga2016

plt.style.use("tableau-colorblind10")

epochs = kalunga2016.load_epochs(subject=3, run=1)
freqs = {"rest": None, "13Hz": 13.0, "17Hz": 17.0, "21Hz": 21.0}
window = {"tmin": 2, "tmax": 5}

# %%
# The raw trace
# -------------
# Here is one second at Oz, over the visual cortex, from the first rest trial and the
# first 13 Hz trial.

fig, axes = plt.subplots(2, figsize=(9, 3.6), sharey=True, layout="constrained")
for ax, label in zip(axes, ["rest", "13Hz"], strict=True):
    trial = epochs[label][0].crop(3, 4)
    microvolts = trial.get_data("Oz", units="uV")[0, 0]
    ax.plot(trial.times, microvolts - microvolts.mean(), linewidth=1)
    ax.set(title=label, ylabel="Oz (µV)")
axes[-1].set_xlabel("Time from the cue (s)")
plt.show()

# %%
# It is hard to say which is which: the response is smaller than the ongoing EEG. But
# that background is spread over all frequencies, and the response is not.
#
# The spectrum
# ------------

viz.plot_class_spectra(tagging.class_spectra(epochs, freqs, **window), fmax=70)

# %%
# Each panel is the mean of eight trials and eight electrodes. All four share a
# background that falls with frequency, and a broad hump near 9 Hz, the alpha rhythm.
# The SSVEP is the narrow peak at the first dotted line, which moves with the flicker.
#
# The sloping background makes heights hard to compare. Dividing the power at each
# frequency by the mean of its neighbours flattens it, and gives the signal-to-noise
# ratio (SNR).

snr = tagging.snr_spectra(epochs, freqs, **window)
viz.plot_snr_spectra(snr, fmax=70, line_freq=50)

# %%
# Noise now lies near 1, and each flicker stands out. A peak is about as narrow as the
# window allows, 1/3 Hz for 3 s. A longer window spreads the noise over more bins while
# a steady response stays in one, so the SNR grows with the window.
#
# Not every peak is a response. The one at 50 Hz in the first panel is at the mains
# frequency, and the one near 9 Hz in the third is the tip of the alpha rhythm. Look
# only where the stimulus tells you to.
#
# The waveform
# ------------
# To see the response itself, we average its cycles, and the background cancels. These
# LEDs run on through the recording and are not restarted by the cue, so we sort the
# samples by their place in the cycle on the recording's own clock. Over minutes, that
# needs the rate to a thousandth of a hertz, so we take the nearby rate that fits best.
# The rest trials get the same treatment, and show how much noise alone can give.


def mean_cycle(trials, stated, n_bins=12):
    """Return the mean at POz, in µV, in each part of the flicker's cycle."""
    trials = trials.copy().filter(5, None, verbose=False).crop(**window)
    seconds = (trials.events[:, :1] / trials.info["sfreq"] + trials.times).ravel()
    microvolts = trials.get_data("POz", units="uV").ravel()
    rates = stated + np.arange(-0.03, 0.03, 0.0005)
    waves = np.exp(2j * np.pi * np.outer(rates, seconds))
    fits = abs(waves @ microvolts) + abs(waves**2 @ microvolts)  # two harmonics
    part = (seconds * rates[fits.argmax()] % 1 * n_bins).astype(int)
    return [microvolts[part == k].mean() for k in range(n_bins)]


fig, axes = plt.subplots(1, 3, figsize=(10, 3), sharey=True, layout="constrained")
for ax, label in zip(axes, ["13Hz", "17Hz", "21Hz"], strict=True):
    for name, shown, colour in [("rest", "rest", "0.7"), ("flicker", label, "C0")]:
        cycles = 3 * mean_cycle(epochs[shown], freqs[label])
        ms = (np.arange(len(cycles)) + 0.5) / len(cycles) * 3000 / freqs[label]
        ax.plot(ms, cycles, color=colour, label=name)
    ax.set(title=label, xlabel="Time (ms)")
axes[0].set_ylabel("POz (µV)")
fig.legend(*ax.get_legend_handles_labels(), loc="outside right upper")
plt.show()

# %%
# Each panel repeats the mean cycle three times. This is the steady-state response: a
# wave of one or two microvolts, hidden in a trace that is several times as large. At
# 21 Hz it has a shoulder on its way down.
#
# Harmonics and phase
# -------------------
# The response repeats with the flicker, but it is no sine wave, because the visual
# system is not linear. Any signal that repeats at f is a sum of sines at f, 2f, 3f and
# so on: the harmonics. That is why the 21 Hz spectrum has a second peak at 42 Hz.
# :func:`~mne_ssvep.tagging.measure` fits each at its exact frequency.

responses = tagging.measure(epochs, freqs, **window)
viz.plot_harmonics(responses)
at_oz = responses.query("channel == 'Oz'")
at_oz[["label", "harmonic", "frequency", "snr", "itc"]].round(2)

# %%
# On the left, each marker is an amplitude and the grey dash is the noise beside it. The
# first harmonics are the largest, the second are smaller, and the third are lost in the
# noise.
#
# On the right, the inter-trial coherence (ITC) would be 1 if the response had the same
# phase in every trial. It is mostly at the level of noise, because these LEDs are not
# synchronised with the cue. Averaging such trials, as for an evoked potential, would
# cancel the response, so the functions here average power by default. The exception
# at 42 Hz is an accident of timing: the cues are 6.5 s apart, a whole number of its
# cycles.
#
# When is it there?
# -----------------

course = tagging.amplitude_over_time(epochs, freqs, length=1.0)
viz.plot_amplitude_over_time(course, window=(2, 5))

# %%
# Each line is the amplitude at the cued frequency in a sliding window of 1 s, with the
# noise taken off, so it can fall below zero. The 17 Hz response builds up over the
# first two seconds, as the subject finds the LED, and then holds: the *steady state*.
# The other two are weaker and wander more. The shaded span is the window that we use.
#
# Where is it?
# ------------
# We map the first harmonic's ``signal_amplitude``, its amplitude with the noise
# removed.

first = responses.query("harmonic == 1")
viz.plot_topomaps(first, epochs.info, value="signal_amplitude")

# %%
# All eight electrodes lie at the back of the head, so the maps say nothing of the rest
# of the scalp. Within that patch the response peaks near the midline, at POz, and fades
# to the sides. The three maps are much alike, which lets a decoder learn one pattern
# from all the stimuli (:ref:`tut-without-calibration`).
#
# Is it more than noise?
# ----------------------
# Noise has peaks too. :func:`~mne_ssvep.tagging.overall` gives one p-value over all
# channels and harmonics. With ``at`` we test every class at all three frequencies, so
# that nine of the twelve rows are controls.

verdicts = tagging.overall(epochs, freqs, at=[13, 17, 21], **window)
verdicts.pivot(index="label", columns="flicker", values="p").map("{:.1g}".format)

# %%
# Each class responds at its own frequency, and no control does.
#
# To see which channels respond, :func:`~mne_ssvep.tagging.detect` asks how often noise
# alone would stand as far above its neighbours (the F test), or have phases that agree
# as well (Rayleigh's test).

tests = tagging.detect(epochs, freqs, at=[13, 17, 21], **window)

fig, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
viz.plot_significance(tests, test="f", axes=axes[0], show=False)
viz.plot_significance(tests, test="rayleigh", axes=axes[1], show=False)
axes[0].set(title="F test: power")
axes[1].set(title="Rayleigh test: phase", ylabel="")
plt.show()

# %%
# A dot marks p < 0.05, corrected over the channels of its row. The F test finds each
# cued frequency at every electrode, and nothing at rest. Rayleigh's test finds none of
# the three, as the ITC suggested: choose the test by how the stimulus was timed.
#
# A few cells in the control rows are marked too. With nine controls and two tests,
# about one row with a mark is expected by chance. An LED at the edge of vision can
# evoke a small response too.
#
# Is everyone like this?
# ----------------------

snr_by_subject = {}
for subject in (1, 3, 5, 8, 9, 11):
    recording = kalunga2016.load_epochs(subject, run=1)
    table = tagging.measure(recording, freqs, n_harmonics=1, **window)
    snr_by_subject[subject] = table.groupby("label")["snr"].mean()

fig, ax = plt.subplots(figsize=(7, 3), layout="constrained")
pd.DataFrame(snr_by_subject).T.plot.bar(ax=ax, rot=0)
ax.axhline(1, color="black", linestyle=":", label="noise")
ax.set(xlabel="Subject", ylabel="SNR (power ratio)")
ax.legend()
plt.show()

# %%
# Not everyone. The same LEDs give a response several times stronger in one person than
# in another, and in subjects 5 and 11 the one at 13 Hz hardly leaves the noise. These
# bars are means over electrodes; :ref:`tut-noise-model` combines them better.
# :doc:`/tagging` defines all the measures and tests.
#
# Try it
# ------
# - Shorten the window to 1 s. What happens to the height and width of the SNR peaks?
# - Pass ``average="signal"`` to ``snr_spectra``, which averages the trials first. Which
#   peak gains most, and how does that fit the ITC?
# - Repeat the F test for subject 5. Which stimuli can you still vouch for?
