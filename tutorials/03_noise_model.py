"""
.. _tut-noise-model:

======================================================
The baseline as a noise model, and what whitening buys
======================================================

What can the second before a trial tell a decoder, and how much is that worth?

Most of the EEG has nothing to do with the flicker, and neighbouring electrodes pick up
much the same of it. A decoder that knows what they share can cancel it. We learn that
from the baseline, whiten a recording step by step, and measure the gain in six subjects
of Kalunga and colleagues (2016), who looked at LEDs flickering at 13, 17 and 21 Hz.
"""

# sphinx_gallery_thumbnail_number = 2

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

from mne_ssvep import RPT, HarmonicGLRT, decode, evaluate, viz
from mne_ssvep.datasets import kalunga2016

mne.set_log_level("warning")
plt.style.use("tableau-colorblind10")

subjects = (1, 3, 5, 8, 9, 11)
recordings = {subject: kalunga2016.load_epochs(subject, run=1) for subject in subjects}
freqs = {"13Hz": 13.0, "17Hz": 17.0, "21Hz": 21.0}
epochs = recordings[3]

# %%
# The electrodes share their noise
# --------------------------------
# :class:`~mne_ssvep.RPT` is a decoder that adds up the energy at each flicker's
# harmonics. It first estimates the covariance of the channels before time 0, much as
# MNE does here, but with less weight on artefacts.

noise_cov = mne.compute_covariance(epochs.copy().apply_baseline(), tmax=0)
viz.plot_noise_covariance(noise_cov)

# %%
# On the left, every pair of electrodes is positively correlated. On the right, the
# noise is split into uncorrelated components, and the first holds most of the variance.
# Adding up the power of eight electrodes therefore counts that one component again and
# again, and all but ignores the quiet ones.
#
# Whitening, by hand
# ------------------
# With the covariance :math:`\Sigma = U \Lambda U^T`, the matrix
# :math:`W = \Lambda^{-1/2} U^T` turns the channels into those components and scales
# each to a variance of 1.

variances, directions = np.linalg.eigh(noise_cov.data)
whitener = (directions / np.sqrt(variances)).T[::-1]  # the loudest component first

baselines = epochs.get_data(tmax=0)  # (epochs, channels, samples)
baselines = np.hstack(baselines - baselines.mean(axis=2, keepdims=True))
whitened = whitener @ baselines

fig, axes = plt.subplots(1, 2, figsize=(8, 4), layout="constrained")
dots = {"marker": ".", "linestyle": "none", "markersize": 2, "alpha": 0.3}
axes[0].plot(1e6 * baselines[0], 1e6 * baselines[1], **dots)
axes[0].set(xlabel=f"{epochs.ch_names[0]} (µV)", ylabel=f"{epochs.ch_names[1]} (µV)")
axes[0].set(title="Two electrodes", xlim=(-30, 30), ylim=(-30, 30), aspect=1)
axes[1].plot(whitened[0], whitened[1], **dots)
axes[1].set(xlabel="Component 1 (SD)", ylabel="Component 2 (SD)")
axes[1].set(title="Whitened", xlim=(-5, 5), ylim=(-5, 5), aspect=1)
plt.show()

# %%
# Each dot is one sample of the baseline. On the left the cloud is long and thin: a step
# along it is common, and the same step across it is rare. On the right it is round, so
# that a distance means the same in every direction. Whitened energy measures how
# *surprising* a signal is, and not how large.
#
# What it does to the scores
# --------------------------
# To switch whitening off, we hand the decoder a covariance that says that all channels
# are equal and independent. For each flicker trial of all six subjects, we divide the
# cued LED's score by the better of the other two. Above 1, the decision is right.

independent = mne.make_ad_hoc_cov(epochs.info)


def margins(recording, **noise):
    """Return the cued stimulus's score over its best rival's, in each flicker trial."""
    result = decode(recording, freqs, method="RPT", tmin=2, tmax=4, **noise)
    scores = result.scores[result.scored]
    cued = result.truth[result.scored, np.newaxis] == result.labels
    return scores[cued] / np.where(cued, 0, scores).max(axis=1)


off = np.hstack([margins(one, noise_cov=independent) for one in recordings.values()])
on = np.hstack([margins(one) for one in recordings.values()])

fig, ax = plt.subplots(figsize=(7, 5), layout="constrained")
for name, chosen, marker in [
    ("right only with whitening", (on > 1) & (off <= 1), "^"),
    ("right only without", (on <= 1) & (off > 1), "v"),
    ("no change", (on > 1) == (off > 1), "."),
]:
    ax.loglog(off[chosen], on[chosen], marker, label=f"{name} ({chosen.sum()})")
ax.axhline(1, color="black", linewidth=0.8)
ax.axvline(1, color="black", linewidth=0.8)
ax.set(xlabel="Score ratio without whitening", ylabel="Score ratio with whitening")
for axis in (ax.xaxis, ax.yaxis):
    axis.set_ticks([0.25, 0.5, 1, 2, 4, 8], ["¼", "½", "1", "2", "4", "8"])
ax.minorticks_off()
ax.set_aspect("equal")
ax.legend(loc="lower right")
plt.show()

# %%
# Whitening rescues the trials at the upper left and loses those at the lower right,
# which are fewer. It does not make the ratios larger: the cloud is wider than it is
# tall. It makes them *steadier*, since each score now averages eight independent looks
# at the noise, and a rival wins by luck less often.
#
# What is left: colour in time
# ----------------------------
# Now compare the spectrum of the whitened baselines with that of the rest trials. The
# first flicker trial follows rest, so we leave its baseline out.

fig, ax = plt.subplots(figsize=(8, 3.2), layout="constrained")
for name, data in {
    "baselines that follow a flicker": epochs[9:].get_data(tmax=0),
    "rest trials": epochs["rest"].get_data(tmin=0),
}.items():
    power, hertz = mne.time_frequency.psd_array_welch(
        whitener @ data, epochs.info["sfreq"], fmin=2, fmax=45, n_fft=256
    )
    ax.plot(hertz, 10 * np.log10(power.mean(axis=(0, 1))), label=name)
for flicker in freqs.values():
    ax.axvline(flicker, color="grey", alpha=0.2, linewidth=6, zorder=0)
ax.set(xlabel="Frequency (Hz)", ylabel="Whitened power (dB)")
ax.legend()
plt.show()

# %%
# There are two things to see.
#
# - Neither line is flat. We whitened across channels, but slow noise and alpha are
#   still stronger than fast noise. ``RPT`` makes up for it by dividing each energy by
#   that of neighbouring frequencies. :class:`~mne_ssvep.HarmonicGLRT` goes further, and
#   also filters out what the last samples predict of the next.
# - The baselines have peaks at the flickers (shaded), most clearly at 17 and 21 Hz.
#   They still hold the last trial's response, so they are not pure noise. They are
#   also louder throughout than the rest trials, which came earlier: noise drifts.
#
# What it buys
# ------------
# Does such a baseline still help, or should the noise come from somewhere else? We try
# three sources: the baseline; the rest period that opens each run, cut into seconds;
# and the decoded windows less their likeliest response, which is what a decoder falls
# back on if the epochs have no baseline.

durations = [0.5, 1, 2, 3]
tables = []
for subject, recording in recordings.items():
    raw = kalunga2016.load_raw(subject, run=1)
    cues = raw.annotations.onset - raw.first_time
    first_flicker = cues[raw.annotations.description != "rest"][0]
    rest = mne.make_fixed_length_epochs(raw.crop(cues[0], first_flicker), preload=True)
    rest_cov = mne.compute_covariance(rest.apply_baseline((None, None)))

    decoders = {
        "no whitening": RPT(freqs, tmin=2, noise_cov=independent),
        "baseline": RPT(freqs, tmin=2),
        "rest period": RPT(freqs, tmin=2, noise_cov=rest_cov),
        "HarmonicGLRT": HarmonicGLRT(freqs, tmin=2),
    }
    fallback = {"windows": RPT(freqs, tmin=2)}
    table = pd.concat(
        [
            evaluate(recording, decoders, durations=durations),
            evaluate(recording.copy().crop(tmin=0), fallback, durations=durations),
        ]
    )
    tables.append(table.assign(subject=subject, percent=100 * table["accuracy"]))
table = pd.concat(tables)

fig, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
order = ["no whitening", "baseline", "rest period", "windows", "HarmonicGLRT"]
means = table.pivot_table("percent", "duration", "decoder")[order]
means.plot(ax=ax, style=["o-", "s--", "^--", "v--", "D-"], xticks=durations)
ax.axhline(100 / 3, color="black", linestyle=":", label="chance")
ax.set(xlabel="Window (s)", ylabel="Mean accuracy (%)", ylim=(0, 100))
ax.legend(ncols=2, loc="lower right")
plt.show()

# %%
# Whitening is the large step, and the source of the covariance (dashed lines) matters
# much less. The response is a small part of the EEG's variance, so even this baseline
# serves, and the windows themselves serve at least as well. ``HarmonicGLRT``, which
# whitens in time too and knows where the electrodes are, gains most in the shortest
# window.
#
# Not everyone gains alike, and subject 8 hardly gains from spatial whitening at all.
# Here is each subject's accuracy in percent, over the four windows. With 24 flicker
# trials each, a few points are within chance.

table.pivot_table("percent", "subject", "decoder")[order].round()

# %%
# A warning may name a line at 64 Hz, which a short window cannot tell from the third
# harmonic of 21 Hz.
#
# In your own experiment
# ----------------------
# - Keep half a second or more before each event, and the decoders whiten by themselves.
#   ``noise_window`` moves that span, and ``noise_cov`` replaces it.
# - Filter and reference the data for ``noise_cov`` exactly as you do the epochs.
# - An average reference or ICA lowers the rank. Our ``whitener`` would then divide by
#   zero; the decoders whiten within the rank that is left.
#
# Try it
# ------
# - Pass ``picks="Oz"`` to each ``RPT``. Why do its four lines become one?
# - Apply ``epochs.set_eeg_reference()`` and draw the covariance again. What is its
#   rank, and what became of the correlations?
