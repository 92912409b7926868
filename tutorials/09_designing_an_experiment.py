"""
.. _tut-designing-an-experiment:

======================================================
Designing an experiment: frequencies and trial length
======================================================

Which frequencies should flicker, and for how long?

We plan an experiment with four targets on a 60 Hz screen. We choose the frequencies,
take the signal-to-noise ratio (SNR) from real pilot recordings, predict the trial's
length, and write the files that the presentation program and the analysis need.

.. warning::

    Flicker can cause seizures in people with photosensitive epilepsy. No choice on this
    page is known to be safe. Screen your participants, as your ethics board requires.
"""

# sphinx_gallery_thumbnail_number = 3

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_ssvep
from mne_ssvep import stimuli, theory
from mne_ssvep.datasets import kalunga2016

mne.set_log_level("warning")
plt.style.use("tableau-colorblind10")

# %%
# Which frequencies?
# ------------------
# A response holds the flicker's frequency and its multiples, the harmonics. Two stimuli
# are confused if those lie closer than the window can resolve: about 1/T Hz for T
# seconds. We compare two tempting sets with the one that
# :func:`~mne_ssvep.stimuli.choose_frequencies` finds for a window of 1 s.

designs = {
    "divisors of 60": [10, 15, 20, 30],
    "close together": [12, 12.25, 12.5, 12.75],
    "chosen": stimuli.choose_frequencies(4, band=(12, 22), refresh_rate=60, duration=1),
}

fig, axes = plt.subplots(3, figsize=(9, 5.5), sharex=True, layout="constrained")
for ax, (name, design) in zip(axes, designs.items(), strict=True):
    for row, hertz in enumerate(design):
        ax.bar(hertz * np.arange(1, 4), 0.8, width=1, bottom=row - 0.4, color="C0")
    for mains in (50, 60):
        ax.axvline(mains, color="C1", linestyle=":")
    ax.set_yticks(range(4), [f"{hertz:g} Hz" for hertz in design])
    ax.set(title=name, xlim=(5, 95))
ax.set_xlabel("Frequency (Hz); the dotted lines are the mains")
plt.show()

# %%
# Each row is a stimulus with three harmonics, drawn as wide as 1 s can resolve. Look
# for marks above one another. The divisors of 60 are easy to show on a screen, but they
# share 20, 30 and 60 Hz, and the last is also the mains in many countries. The close
# set blurs into one. The chosen set avoids both faults.
#
# :func:`~mne_ssvep.stimuli.compare_pairs` gives the overlap as a number from 0 to 1:

stimuli.compare_pairs(designs["divisors of 60"], duration=1).round(2)

# %%
# The search has no model of the EEG. We gave it a band that starts above most of the
# alpha rhythm, whose power a decoder can mistake for a response.
#
# How strong is the response?
# ---------------------------
# That depends on your stimulus and your subjects, so record a pilot. Here six subjects
# of Kalunga and colleagues (2016) stand in for one. They looked at LEDs of 13, 17 and
# 21 Hz. We estimate each one's SNR at Oz in the first run, and predict the accuracy at
# that electrode. The second run tells whether to trust the prediction.

durations = [0.5, 1, 1.5, 2, 3]
rpt = mne_ssvep.RPT(tmin=2, picks="Oz")
snrs = pd.Series(name="SNR (dB)", dtype=float)

fig, axes = plt.subplots(
    2, 3, figsize=(9, 5), sharex=True, sharey=True, layout="constrained"
)
for ax, subject in zip(axes.flat, (1, 3, 5, 8, 9, 11), strict=True):
    pilot = kalunga2016.load_epochs(subject, run=1)
    snr = snrs[subject] = theory.estimate_snr(pilot, tmin=2, tmax=5, picks="Oz")
    predicted = [stimuli.predict_accuracy([13, 17, 21], snr, d) for d in durations]
    ax.plot(durations, 100 * np.array(predicted), label="predicted from run 1")

    later = kalunga2016.load_epochs(subject, run=2)
    table = mne_ssvep.evaluate(later, [rpt], durations=durations)
    ax.plot(durations, 100 * table["accuracy"], "o", label="measured in run 2")
    ax.vlines(durations, 100 * table["ci_low"], 100 * table["ci_high"], color="C1")
    ax.axhline(100 / 3, color="black", linestyle=":", label="chance")
    ax.set(title=f"Subject {subject}: {snr:.1f} dB", ylim=(0, 103))
axes[0, 1].legend(frameon=False, loc="lower right", fontsize="small")
fig.supxlabel("Window (s)")
fig.supylabel("Accuracy at Oz (%), 95% interval")
plt.show()

# %%
# The prediction assumes white noise and a steady response, and is a rough guide. It
# mostly lies within the intervals, which are wide with 24 trials. It underrates subject
# 3, and is optimistic at some of the longer windows of subjects 9 and 11. Above all,
# people differ: 3 dB less is half the power, and needs twice the window.
#
# The SNR is measured against the baseline. In these recordings the baseline often holds
# a response too, which can lower the estimate. Leave longer pauses in your own pilot.
#
# How long?
# ---------
# Now we predict for our own three designs, at the pilot's median SNR. The right panel
# shows the information transfer rate (ITR), with 1 s between trials for the gaze to
# shift and the response to start.

durations = np.geomspace(0.25, 10, 14)
fig, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for (name, design), style in zip(designs.items(), ["s-", "^-", "o-"], strict=True):
    accuracy = np.array(
        [stimuli.predict_accuracy(design, snrs.median(), d) for d in durations]
    )
    left.plot(durations, 100 * accuracy, style, markersize=4, label=name)
    right.plot(
        durations, mne_ssvep.itr(accuracy, 4, durations + 1), style, markersize=4
    )
left.axhline(25, color="black", linestyle=":", label="chance")
left.set(xlabel="Window (s)", ylabel="Predicted accuracy (%)", ylim=(0, 102))
right.set(xlabel="Window (s)", ylabel="Predicted ITR (bits/min)", ylim=(0, None))
left.legend(frameon=False)
plt.show()

# %%
# The two faults act differently. The close set loses much in short windows, and catches
# up at 4 s, which resolves its steps of 0.25 Hz. Shared harmonics cost little, but no
# window resolves them, so the divisors of 60 stay behind. Neither matters as much as
# the window's length.
#
# Accuracy keeps rising, but the ITR has a peak, past which the extra seconds cost more
# than they bring. A speller wants that peak. An experiment usually wants a stated
# accuracy, in its weaker subjects too:

labels = ["up", "down", "left", "right"]
freqs = dict(zip(labels, designs["chosen"], strict=True))
for who, snr in snrs.agg(["max", "median", "min"]).items():
    one, three = (
        stimuli.required_duration(freqs, snr, accuracy=0.9, n_channels=n)
        for n in (1, 3)
    )
    print(
        f"{who:6} {snr:.1f} dB: 90% in {one:4.1f} s, or {three:.1f} s with 3 channels"
    )

# %%
# These are windows; add the response's latency to get the trial. They are long, because
# they hold for a single electrode. Further channels help, though the three here have
# independent noise, which neighbouring electrodes do not. To see what a whole cap and a
# better decoder give, run :func:`~mne_ssvep.evaluate` on the pilot.
#
# From frequencies to frames
# --------------------------
# A screen changes only once a frame. A flicker that is just on or off is regular only
# if its period is a whole number of frames. With grey levels, the screen can sample a
# sine of any frequency below half its rate.

hertz = freqs["left"]
fig, axes = plt.subplots(2, figsize=(9, 3.6), sharex=True, layout="constrained")
for ax, waveform in zip(axes, ["square", "sine"], strict=True):
    frames = stimuli.frame_table(
        freqs, refresh_rate=60, duration=0.6, waveform=waveform
    )
    ax.bar(frames["time"], frames["left"], width=0.9 / 60, align="edge")
    ax.set(title=f"{hertz:g} Hz as a {waveform} wave", ylabel="Luminance")
ax.set_xlabel("Time (s); one bar is one frame")
plt.show()

# %%
# The square wave's flashes last one frame or two, and the pauses vary too. That adds
# other frequencies to the light. The sine looks uneven, but holds only its own
# frequency below half the refresh rate. Its values are linear in light, so apply your
# screen's gamma correction. Give the measured refresh rate: frames made for 60 Hz and
# shown at 75 Hz flicker 25% too fast.
#
# Last, we write the stimulus table, which ``mne-ssvep present`` shows and ``report``
# reads. A presentation program of your own can take the frames, and must send the
# table's labels as its events.

with tempfile.TemporaryDirectory() as folder:
    frames = stimuli.frame_table(freqs, refresh_rate=60, duration=6)
    frames.to_csv(Path(folder) / "frames.csv", index=False)
    path = stimuli.write_stimuli(Path(folder) / "stimuli.csv", freqs | {"pause": None})
    print(path.read_text())

# %%
# The answer
# ----------
# Keep the frequencies and their harmonics 1/T apart and off the mains, and let a pilot
# set the length. One command does the same from a shell (:doc:`/stimuli`):
#
# .. code-block:: console
#
#     $ mne-ssvep design 4 --band 12 22 --refresh-rate 60 --snr -21 \
#           --labels up down left right --out stimuli.csv --frames frames.csv
#
# Questions
# ---------
# - Choose twelve stimuli in the same band. How much longer must the window be for 90%?
# - At which window does the ITR peak if the gaze shift takes 0.5 s instead of 1 s?
