"""
.. _tut-without-calibration:

===========================================
Decoding without calibration, rest included
===========================================

With no labelled trial at all, can we tell which light someone looks at, and whether
they look at any?

Most decoders pick the best stimulus even when there is none. A wheelchair or a speller
must also know when to do nothing. We get that from a statistical test, and then from a
model that learns the subject's response as it goes. The data are real: two runs each of
six subjects of Kalunga and colleagues (2016), with three LEDs and rest.
"""

# sphinx_gallery_thumbnail_number = 3

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

from mne_ssvep import HarmonicGLRT, HarmonicMixture, decode, viz
from mne_ssvep.datasets import kalunga2016

mne.set_log_level("warning")
plt.style.use("tableau-colorblind10")

recordings = {
    (subject, run): kalunga2016.load_epochs(subject, run)
    for subject in (1, 3, 5, 8, 9, 11)
    for run in (1, 2)
}
freqs = {"rest": None, "13Hz": 13.0, "17Hz": 17.0, "21Hz": 21.0}
window = {"tmin": 2, "tmax": 4}
epochs = recordings[1, 1]  # a middling one; all twelve follow

# %%
# The trouble with rest
# ---------------------

result = decode(epochs, freqs, method="CCA", **window)
print(result.confusion(), *result.notes, sep="\n")

# %%
# CCA has no column for rest, so every rest trial becomes a command. We could demand a
# minimum score, but a good threshold depends on the window, the channels and the
# person, and finding it would be a calibration.
#
# A test: is it more than noise?
# ------------------------------
# :class:`~mne_ssvep.HarmonicGLRT` learns the *noise* (:ref:`tut-noise-model`), which
# takes no labels. It can then say how often noise alone would put as much energy at a
# stimulus's harmonics. One threshold on that p-value serves for everyone.

glrt = HarmonicGLRT(freqs, **window).fit(epochs)
p_values = glrt.p_values(epochs)  # (epochs, stimuli)
level = 1 - (1 - glrt.alpha) ** (1 / 3)  # so that any of three passes at alpha

fig, ax = plt.subplots(figsize=(9, 3.2), layout="constrained")
for evidence, hertz, marker in zip(
    -np.log10(p_values.T), glrt.freqs_, "os^", strict=True
):
    ax.plot(evidence, marker, label=f"{hertz:g} Hz")
ax.axhline(-np.log10(level), color="black", linestyle=":", label="threshold")
ax.axvspan(-0.5, 7.5, color="grey", alpha=0.15, label="rest trials")
ax.set(xlabel="Epoch", ylabel="−log₁₀ p", xlim=(-0.5, 31.5))
ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
plt.show()

# %%
# Each trial has three markers, and higher is stronger evidence. The decoder answers
# with the highest, or with rest if none passes the dotted line. In most flicker trials
# one marker stands clear. This subject's response to 13 Hz is weak, though, and mostly
# stays under the line.
#
# ``alpha`` moves the line. It is the share of rest trials that you accept as false
# commands. Does that promise hold on real EEG, and what does it cost?

rates = {}
for alpha in (0.01, 0.05, 0.2, 0.4):
    trials = pd.concat(
        decode(one, freqs, method="HarmonicGLRT", alpha=alpha, **window).to_data_frame()
        for one in recordings.values()
    )
    at_rest = trials["truth"] == "rest"
    rates[100 * alpha] = {
        "all trials right": 100 * trials["correct"].mean(),
        "flicker trials right": 100 * trials["correct"][~at_rest].mean(),
        "rest trials taken for flicker": 100 * (1 - trials["correct"][at_rest].mean()),
    }

fig, ax = plt.subplots(figsize=(9, 3.4), layout="constrained")
pd.DataFrame(rates).T.plot(ax=ax, style=["o-", "s-", "^-"], xticks=list(rates))
ax.axline((0, 0), slope=1, color="black", linestyle=":", label="alpha")
ax.set(xlabel="alpha (%)", ylabel="Share of the trials (%)", ylim=(0, 100))
ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
plt.show()

# %%
# In these twelve recordings the false commands stay at or below ``alpha``: the test
# errs on the side of silence. The price is missed flickers. Three trials in four hold a
# flicker here, so a lax ``alpha`` gets more trials right in all, but it would plague a
# user who mostly rests. To do better on both counts, the decoder has to know what this
# person's response looks like.
#
# Learning the response without labels
# ------------------------------------
# :class:`~mne_ssvep.HarmonicMixture` treats the recording as a mixture of four kinds of
# trial, of which rest is the one without a response. It repeats two steps:
#
# 1. From the present model, work out how likely each trial is to be of each kind.
# 2. From the trials, weighted by that, learn how strong each harmonic is and where on
#    the scalp.
#
# This is unsupervised learning by expectation–maximisation. Each trial is scored
# leave-one-out, so that a guess cannot confirm itself. It is what
# :func:`~mne_ssvep.decode` uses by default, from two epochs on.

results = [
    decode(epochs, freqs, method="HarmonicGLRT", **window),
    decode(epochs, freqs, **window),
]
fig, axes = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
for ax, result in zip(axes, results, strict=True):
    viz.plot_confusion(result, axes=ax, show=False)
    ax.set_title(f"{result.method}: {result.accuracy:.0%} right")
plt.show()

# %%
# Look at the last column: the test's errors are mostly flickers taken for rest, and the
# mixture wins some of them back. It has no ``alpha``: it picks the likeliest class, so
# it makes no promise about false commands. We can look at what it learned:

mixture = results[1].decoder
print("Locked to the cue:", mixture.phase_locked_)
mixture.plot_patterns()

# %%
# These are the maps of the harmonics, each scaled to its own peak. Trust the first
# most, as the higher harmonics are weak. These LEDs are not synchronised with the cue.
# Where a flicker is, the mixture also learns the response's phase and latency; pass
# ``phases`` if the stimuli start at different ones.
#
# Were the labels really not used? We erase them and decode again. The events keep
# their times, from which the mixture can follow an LED that runs on between trials.

events = epochs.events.copy()
events[:, 2] = 1
unlabelled = mne.EpochsArray(epochs.get_data(), epochs.info, events, epochs.tmin)
blind = decode(unlabelled, freqs, **window)
print("The same decisions:", np.array_equal(blind.predicted, results[1].predicted))

# %%
# Every recording, and new data
# -----------------------------
# One recording proves little, so on the left we decode all twelve. But there the
# mixture sees the whole run, which a live system cannot. On the right it learns from a
# few unlabelled trials, drawn at random from each subject's first run, and is tested
# on the second.

rng = np.random.default_rng(0)
whole, ahead = [], []
for (subject, run), one in recordings.items():
    other, order = recordings[subject, 2], rng.permutation(len(one))
    for method in (HarmonicGLRT, HarmonicMixture):
        decoder = method(freqs, **window)
        result = decode(one, method=decoder)
        false = 100 * np.mean(result.predicted[result.truth == "rest"] != "rest")
        whole.append((result.method, f"{subject}/{run}", 100 * result.accuracy, false))
        for count in (4, 8, 32) if run == 1 else ():
            accuracy = decoder.fit(one[np.sort(order[:count])]).score(other)
            ahead.append((result.method, count, 100 * accuracy))
whole = pd.DataFrame(whole, columns=["decoder", "recording", "percent", "false"])
ahead = pd.DataFrame(ahead, columns=["decoder", "count", "percent"])

fig, axes = plt.subplots(
    1, 2, figsize=(10, 3.6), width_ratios=[3, 2], sharey=True, layout="constrained"
)
by_recording = whole.pivot_table("percent", "recording", "decoder", sort=False)
by_recording.plot.bar(ax=axes[0], rot=0, legend=False)
axes[0].set(title="Within a run", xlabel="Subject/run", ylabel="Accuracy (%)")
by_count = ahead.pivot_table("percent", "count", "decoder")
by_count.plot(ax=axes[1], style=["o-", "s-"], xticks=by_count.index)
axes[1].set(title="Mean on the second run", xlabel="Unlabelled trials learned from")
for ax in axes:
    ax.axhline(25, color="black", linestyle=":", label="chance")
axes[1].set_ylim(0, 102)
axes[1].legend(loc="lower right", bbox_to_anchor=(1, 0.27))
plt.show()

for name, rows in whole.groupby("decoder"):
    right, false = rows["percent"].mean(), rows["false"].mean()
    print(f"{name}: {right:.0f}% right; {false:.0f}% of rest trials taken for flicker")

# %%
# The mixture is ahead in most recordings, and once it has learned from a run, its lead
# carries over to new data. With only a handful of trials it falls back to its prior,
# and is about as good as the test. Part of the lead has a price: the mixture is quicker
# to say "flicker" than a test at 5%, as the printed false commands show.
#
# One caution: these runs open with all their rest trials, so rest is confounded with
# time. In your own experiment, mix rest in.
#
# Which to use
# ------------
# - For a finished recording, call ``decode`` and let it choose.
# - To limit the rate of false commands, or to test one trial, use ``HarmonicGLRT``.
# - In a live session, let ``HarmonicMixture`` go on learning with ``partial_fit``
#   (:doc:`/online`).
#
# :doc:`/calibration_free` describes both models, and :ref:`tut-with-calibration` asks
# what labels would add.
#
# Try it
# ------
# - Take rest out of ``freqs``. How much of the gap between the two decoders remains?
# - Shorten the window to 1 s. Does the test make more false commands, or miss more?
# - Give the mixture eight labels: pass ``y`` to ``fit``, with −1 for the other trials.
