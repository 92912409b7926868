"""
.. _tut-online-decoding:

=========================
A lab class: a live BCI
=========================

The EEG arrives sample by sample. When do we know enough to act?

We design four flickers, show them, decode the EEG while it streams, and then study the
recording. A simulated subject watches the screen, so the class needs no amplifier, only
the ``present`` :ref:`extra <extras>`.
"""

# %%
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_ssvep
from mne_ssvep import online
from mne_ssvep.commands import main

mne.set_log_level("warning")
plt.style.use("tableau-colorblind10")

# %%
# Run the experiment
# ------------------
# In class, type these commands, the last two in a terminal each. Flicker can cause
# seizures, so read the warning on the screen before you press the space bar.
#
# .. code-block:: console
#
#     $ mne-ssvep design 4 --band 8 14 --labels up down left right --out stimuli.csv
#     $ mne-ssvep online --stimuli stimuli.csv --local --timeout 120 \
#           --record session_raw.fif
#     $ mne-ssvep present --stimuli stimuli.csv --simulate --snr -8 --blocks 6
#
# This page runs the same, without a window and faster than life. The two programs talk
# over Lab Streaming Layer (LSL), as a real amplifier and a real screen would.

scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)


def start(command):
    words = [sys.executable, "-m", "mne_ssvep", *command.split()]
    return subprocess.Popen(words, cwd=folder, stdout=subprocess.PIPE, text=True)


design = "design 4 --band 8 14 --labels up down left right --out"
main([*design.split(), str(folder / "stimuli.csv")])
screen = start(
    "present --stimuli stimuli.csv --simulate --snr -8 --blocks 6 --pause 3"
    " --no-window --speed 20 --seed 0"
)
live = start(
    "online --stimuli stimuli.csv --local --record session_raw.fif --timeout 60"
    " --step 0.25"
)
try:
    print(*live.communicate(timeout=600)[0].splitlines()[:8], sep="\n")
    print(screen.communicate(timeout=60)[0])
finally:
    live.kill()
    screen.kill()

# %%
# After the design come the first commands that an application would have got: a target
# when it is selected, and ``idle`` when the gaze has left it.
#
# What was recorded?
# ------------------
# The recording is an ordinary FIF file. Its annotations hold each cued trial, and each
# of the decoder's commands. We average the trials of one target, to see the signal that
# the decoder looks for.

freqs, _ = mne_ssvep.io.read_stimuli(folder / "stimuli.csv")
raw = mne.io.read_raw_fif(folder / "session_raw.fif", preload=True)
events, event_id = mne.events_from_annotations(raw, regexp="|".join(freqs))
epochs = mne.Epochs(raw, events, event_id, -1, 4, baseline=None, preload=True)

fig, (left, right) = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
trials = epochs["left"].filter(5, 40).crop(-0.5, 1).get_data("Oz", units="uV")[:, 0]
times = np.linspace(-0.5, 1, trials.shape[1])
left.plot(times, trials[0], color="grey", linewidth=0.7, label="one trial")
left.plot(times, trials.mean(axis=0), linewidth=2, label=f"mean of {len(trials)}")
left.set(xlabel="Time from the flicker's start (s)", ylabel="Oz (µV)")
left.legend(frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
for label, hertz in freqs.items():
    evoked = epochs[label].average().crop(0.2)
    spectrum = evoked.compute_psd("welch", 5, 30, picks="Oz", n_fft=972)
    power = 1e12 * spectrum.get_data()[0]
    right.plot(spectrum.freqs, power, label=f"{label}, {hertz:g} Hz")
right.set(xlabel="Frequency (Hz)", ylabel="Power of the mean (µV²/Hz)")
right.legend(frameon=False)
plt.show()

# %%
# In one trial the response is hard to see. The mean follows the flicker, from about
# 0.13 s on, and its spectrum has a line at each target's frequency and a smaller one at
# twice that. A live decoder has only the one trial.
#
# A sliding window
# ----------------
# :func:`~mne_ssvep.online.decode_raw` decodes a recording as if it were streamed, and
# compares the selections with the cues. As the command did, we let
# :class:`~mne_ssvep.HarmonicGLRT` learn the noise from a stretch without flicker, and
# score the last 2 s again and again. It never sees a label.

first = epochs.events[0, 0] / raw.info["sfreq"]
rest = raw.copy().crop(0, first)
decoder = mne_ssvep.HarmonicGLRT(freqs, tmax=2)
decoder.fit(mne.make_fixed_length_epochs(rest, 3, overlap=1.5))
raw.crop(first - 3)
result = online.decode_raw(raw, decoder, step=0.2, false_per_minute=0.5)
fig = result.plot_scores(tmax=60)
result

# %%
# The grey bars are the cued trials. A dot is a selection, and its line shows how long
# it held. A score climbs while the response fills the window, and falls only when the
# response has left it again. That lag is the price of a long window.
#
# Quick or sure?
# --------------
# Noise will win now and then. The rule adds up each target's evidence, and selects at a
# sum that noise reaches ``false_per_minute`` times a minute. We count what each rate
# gives in five minutes of a subject who looks at nothing, and what it costs in delay.

idle = mne_ssvep.simulate_raw(freqs, n_trials=1, duration=75, snr=-200, rng=0)
rows = {}
for rate in (0.2, 1, 5):
    settings = {"step": 0.25, "false_per_minute": rate}
    at_rest, cued = (online.decode_raw(one, decoder, **settings) for one in (idle, raw))
    rows[rate] = {
        "false a minute": 60 * len(at_rest.selections) / at_rest.decoded_seconds,
        "hits (%)": 100 * cued.hit_rate,
        "delay (s)": cued.delay,
    }
pd.DataFrame(rows).T.rename_axis("asked").round(1)

# %%
# Choose by what a mistake costs: a wrong letter is soon deleted, and a wrong turn of a
# wheelchair is not.
#
# Pull an electrode off
# ---------------------
# :class:`~mne_ssvep.online.SlidingDecoder` is what a program of your own would use: it
# takes chunks of any length, and returns the decisions that are due. After 20 s we turn
# the best electrode into noise.

data, oz = raw.get_data(tmax=45), raw.ch_names.index("Oz")
loose = data[oz, round(20 * raw.info["sfreq"]) :]
loose[:] = np.random.default_rng(0).normal(0, 200e-6, len(loose))

sliding = online.SlidingDecoder(
    decoder, raw.info, false_per_minute=0.5, on_message=print
)
for chunk in np.array_split(data, 100, axis=1):
    for decision in sliding.push(chunk):
        if decision.selected:
            print(f"{decision.time:5.1f} s: {decision.label}")
print("Cued:", *result.trials.query("onset < 43")["label"])

# %%
# The electrode is named, and decoding goes on with its neighbours. They see less of
# the response, so a weak trial may now be missed.
#
# Stopping early
# --------------
# If the start of each trial is known, as in a speller, the window can grow from there.
# :class:`~mne_ssvep.online.DynamicStopping` ends the trial once the best target is
# probable enough for the stated ``error_rate``, or else at ``tmax``.

growing = mne_ssvep.HarmonicGLRT(freqs, tmin=0.14, tmax=3.14)
stopping = online.DynamicStopping(growing, error_rate=0.05, step=0.25)
labels, seconds = stopping.fit_predict_stop(epochs)
is_right = [event_id[label] for label in labels] == epochs.events[:, 2]
fixed = [100 * one.score(epochs) for one in stopping.decoders_]

fig, ax = plt.subplots(figsize=(5, 3.2), layout="constrained")
ax.plot(stopping.durations_, fixed, "o-", label="fixed window")
ax.plot(seconds.mean(), 100 * is_right.mean(), "*", ms=16, label="stopping early")
ax.axhline(25, color="black", linestyle=":", label="chance")
ax.set(xlabel="Mean window (s)", ylabel="Accuracy (%)", ylim=(0, 105))
ax.legend(frameon=False)
plt.show()
scratch.cleanup()

# %%
# The curve can be drawn only afterwards, and with labels. The rule found its time
# without them. With 24 trials, one trial is 4 points of accuracy.
#
# The answer
# ----------
# Without trial markers, state how many false selections you can afford, and act when
# the evidence reaches that level. With them, let the evidence end the trial. This
# subject is simulated, and steadier than any person: :doc:`/online` has the figures for
# real EEG. For the class's report:
#
# .. code-block:: console
#
#     $ mne-ssvep report session_raw.fif --stimuli stimuli.csv
#
# Questions
# ---------
# * Run ``present`` with ``--contrast 0.5``, which is gentler on the eyes. What happens
#   to the two lines in the spectrum, and to the delay?
# * One target lies near the alpha rhythm, at 10.3 Hz. Is it hit less often?
# * With ``--free``, the simulated subject looks at your mouse. How many selections a
#   minute can you make? Does ``--tmax 1`` for ``online`` help?
