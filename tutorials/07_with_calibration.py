"""
.. _tut-with-calibration:

==================================
With calibration: how many trials?
==================================

How many labelled trials must we record before a calibrated decoder pays off?

A calibrated decoder first watches the subject look at known stimuli.
:class:`~mne_ssvep.TRCA` and :class:`~mne_ssvep.TDCA` learn the response's waveform and
its place on the head. :class:`~mne_ssvep.ARMM` learns only its spectrum, and makes do
with one channel. We draw a learning curve for each, on the recordings of Kalunga and
colleagues (2016).
"""

# sphinx_gallery_thumbnail_number = 2

# %%
import textwrap
import warnings

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_ssvep
from mne_ssvep import tagging, viz
from mne_ssvep.datasets import kalunga2016

mne.set_log_level("warning")
plt.style.use("tableau-colorblind10")

# %%
# A template needs phase-locked trials
# ------------------------------------
# TRCA and TDCA average the trials of a stimulus into a template. The response survives
# that only if the flicker starts at the same phase after every event. In these
# recordings the event is a cue to look at one of three LEDs, which flicker all the
# time. TRCA notices that, and warns:

flickers = ["13Hz", "17Hz", "21Hz"]
cued = kalunga2016.load_epochs(subject=3, run=2)[flickers]

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    result = mne_ssvep.decode(cued, method="TRCA", tmin=2, tmax=3)
print(textwrap.fill(str(caught[0].message), 80))
print(f"TRCA: {result.accuracy:.0%}, where chance is {result.chance:.0%}")

# %%
# No number of trials would mend that. If you plan to use templates, send the trigger
# with the flicker's first frame.
#
# Here we can make up for it. An LED keeps time, so we move each event to the nearest
# whole cycle of its LED, counted from the start of the recording. That takes the true
# rates, to a thousandth of a hertz. These are the ones at which the trials' phases
# agree best, in the other subjects too. The move reads the label, so it stands in for a
# better trigger, and is no way to decode.

freqs = {"13Hz": 12.989, "17Hz": 17.0177, "21Hz": 21.0499}
raw = kalunga2016.load_raw(subject=3, run=2)
events = cued.events.copy()
for label, hertz in freqs.items():
    own = events[:, 2] == cued.event_id[label]
    period = raw.info["sfreq"] / hertz
    events[own, 0] = np.round(period * np.round(events[own, 0] / period))
locked = mne.Epochs(raw, events, cued.event_id, -1, 5, baseline=None, preload=True)

fig, axes = plt.subplots(
    1, 2, figsize=(8, 4), subplot_kw={"projection": "polar"}, layout="constrained"
)
examples = {"From the cue": cued, "From a whole cycle": locked}
for ax, (name, epochs) in zip(axes, examples.items(), strict=True):
    table = tagging.coefficients(epochs, freqs, tmin=2, picks="Oz", n_harmonics=1)
    fourier = 1e6 * table.query("label == '17Hz'")["coefficient"].to_numpy()
    mean = fourier.mean()
    ax.plot(np.angle(fourier), np.abs(fourier), "o", label="one trial")
    ax.plot([np.angle(mean)] * 2, [0, np.abs(mean)], linewidth=3, label="their mean")
    ax.set_yticks(ax.get_yticks()[1::2])
    ax.set_title(f"{name}: 17 Hz at Oz (µV)")
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
plt.show()

# %%
# A dot's angle is the phase of one trial, and its distance from the centre is the
# amplitude. From the cue, the trials point every way, so their mean is short. Moved by
# 30 ms at most, the same trials keep to one side, and their mean is twice as long. That
# is rougher than a true trigger, so we silence the warning, which would come again.

warnings.filterwarnings("ignore", "The training trials are not phase-locked")

# %%
# The learning curve
# ------------------
# A *block* is one trial of each stimulus. :func:`~mne_ssvep.evaluate_calibration`
# trains on some blocks, tests on all the others, and repeats that from several starts.
# We add :class:`~mne_ssvep.ECCA`, which joins the template with sines and cosines. Two
# decoders that get no labels are the baselines: the training-free
# :class:`~mne_ssvep.FBCCA`, and the unsupervised :class:`~mne_ssvep.HarmonicMixture`,
# which learns from the whole recording (:ref:`tut-without-calibration`).

settings = {"freqs": freqs, "tmin": 2}
decoders = [
    mne_ssvep.TRCA(**settings),
    mne_ssvep.TDCA(**settings),
    mne_ssvep.ECCA(**settings),
    mne_ssvep.FBCCA(**settings),
    mne_ssvep.HarmonicMixture(**settings),
]
table = mne_ssvep.evaluate_calibration(
    locked, decoders, durations=[1], n_blocks=[1, 2, 3, 5, 7], with_labels=False
)


def plot_learning_curves(table, styles, title):
    """Draw the mean accuracy of each decoder against the amount of training."""
    curves = 100 * table.pivot_table("accuracy", "n_blocks", "decoder", sort=False)
    curves = curves.sort_index()[table["decoder"].unique()]
    _, ax = plt.subplots(figsize=(8, 3.8), layout="constrained")
    curves.plot(ax=ax, style=styles)
    ax.axhline(100 * table["chance"].mean(), color="k", linestyle=":", label="chance")
    ax.set(xlabel="Training trials of each stimulus", ylabel="Accuracy (%)")
    ax.set(title=title, ylim=(0, 102))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    plt.show()
    return curves.round()


plot_learning_curves(
    table, ["o-", "s-", "^-", "--", "-."], "Subject 3: 3 stimuli, 8 channels, 1 s"
)

# %%
# TRCA and TDCA start at two trials, because they learn from what trials have in common.
# Both rise with more of them. ECCA starts high, since its sines need no training, and
# gains little. One of the 24 trials is worth four points, so small steps mean nothing.
#
# None of them beats FBCCA here, although this subject has a clear response.
# Three LEDs that lie 4 Hz apart are easy to tell by frequency alone. Templates pay off
# where stimuli crowd and differ in phase, as in a speller; :doc:`/choosing` has the
# learning curves of two.
#
# What was learned
# ----------------
# TRCA learns one spatial filter for each stimulus. Its *pattern* shows where on the
# head the filtered signal lies. We draw one line for each stimulus, after two blocks
# and after all eight.


def first_blocks(epochs, count):
    """Return the first trials of each stimulus."""
    return [epochs[label][trial] for label in flickers for trial in range(count)]


fig, axes = plt.subplots(1, 2, figsize=(9, 3), sharey=True, layout="constrained")
for ax, n_blocks in zip(axes, [2, 8], strict=True):
    trca = mne_ssvep.TRCA(**settings, tmax=4).fit(first_blocks(locked, n_blocks))
    patterns = trca.patterns_[0]  # the first filter band: (stimuli, channels)
    patterns = patterns * np.sign(patterns.sum(axis=1, keepdims=True))
    patterns /= np.linalg.norm(patterns, axis=1, keepdims=True)
    ax.plot(trca.ch_names_, patterns.T, ".-", label=flickers)
    ax.set(title=f"{n_blocks} blocks", xlabel="Channel")
axes[0].set_ylabel("Pattern, scaled to length 1")
axes[1].legend(frameon=False)
plt.show()

# %%
# After two blocks the three patterns disagree: some filters have found mostly noise.
# After eight they agree, and peak at POz. Patterns like those on the left are a hint to
# calibrate for longer.
#
# One channel: AR-MM
# ------------------
# The autoregressive multiple model (AR-MM) method of Zerafa and colleagues (2020) reads
# no phase, so it takes the trials as they were cued. It chooses one electrode, or one
# pair, on the training trials. For each stimulus it then fits a model that predicts the
# next sample from the last twenty. We train on two trials of each stimulus in the
# subject's first run, and test on the second.

armm = mne_ssvep.ARMM(tmin=2, tmax=4)
armm.fit(first_blocks(kalunga2016.load_epochs(subject=3, run=1), 2))
print(f"Channel: {' − '.join(armm.bipolar_)}. Second run: {armm.score(cued):.0%}")

fig, (left, right) = plt.subplots(1, 2, figsize=(11, 3.6), layout="constrained")
viz.plot_armm_spectra(armm, axes=left, show=False)
viz.plot_armm_probabilities(armm, cued["17Hz"], axes=right, show=False)
right.set_title("The first 17 Hz trial of the second run")
plt.show()

# %%
# On the left, each model resonates at its stimulus and the harmonics. On the right, the
# models compete to predict a new trial. Mind the narrow axis: one sample says very
# little, and all probabilities stay near one third. But the 17 Hz model keeps a small
# lead, and the mean over the window decides.
#
# Subject 3 is an easy case. For the learning curve we take the first run of six
# subjects, and compare with two decoders that need no calibration:
# :class:`~mne_ssvep.PSDA` at Oz, and :class:`~mne_ssvep.HarmonicGLRT` on all channels.
# With ``rule="rmse"`` the least prediction error wins, which works from one trial on.

decoders = {
    "AR-MM": mne_ssvep.ARMM(tmin=2, rule="rmse"),
    "PSDA at Oz": mne_ssvep.PSDA(tmin=2, picks="Oz"),
    "HarmonicGLRT, 8 channels": mne_ssvep.HarmonicGLRT(tmin=2),
}
tables = [
    mne_ssvep.evaluate_calibration(
        kalunga2016.load_epochs(subject)[flickers],
        decoders,
        durations=[2],
        n_blocks=[1, 2, 4, 6],
        n_rotations=4,
    )
    for subject in (1, 3, 5, 8, 9, 11)
]
plot_learning_curves(
    pd.concat(tables), ["o-", "--", "-."], "Mean of 6 subjects, 3 stimuli, 2 s"
)

# %%
# AR-MM is well above PSDA from the first trial, and then rises only a little. The
# contest is not even: AR-MM searched eight electrodes for its channel, while PSDA was
# given Oz. The fair rival is the decoder that has all eight, and no calibration.
#
# The answer
# ----------
# * Templates need a trigger that is locked to the flicker, and then five blocks or
#   more. With few stimuli that lie far apart, they may never pay off.
# * With one channel, AR-MM needs a few trials of each stimulus.
# * In either case, first see how far you get without calibration.
#
# To find your own number, record a long pilot and see where its curve flattens.
# :doc:`/calibrated` also has the methods that shorten the calibration with other
# subjects' data, and :doc:`/paper_decoders` describes AR-MM.
#
# Questions
# ---------
# * Round the rates in ``freqs`` to two decimals. What becomes of the phases, and why?
# * Draw the first learning curve for a speller: ``nakanishi2015.load_epochs(1)``, with
#   ``tmin=0.135`` and no ``freqs``. After how many blocks does TRCA pass FBCCA?
# * Add :class:`~mne_ssvep.SAME`, which gives TRCA artificial trials. How many real
#   blocks are they worth?
