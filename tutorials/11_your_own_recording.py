"""
.. _tut-your-own-recording:

=====================================================
Your own recording, and what if you see no response?
=====================================================

You have recorded an experiment, and the result is poor. Is the recording bad, or
the analysis?

We take a real recording as it left the lab (Kalunga and colleagues, 2016), and make
the usual mistakes on purpose. Each leaves its own trace, which
:func:`~mne_ssvep.diagnose` reads. The subject has a clear response; with a weak one,
the traces are fainter too.
"""

# sphinx_gallery_thumbnail_number = 2

# %%
import textwrap

import matplotlib.pyplot as plt
import mne

import mne_ssvep
from mne_ssvep import tagging, viz
from mne_ssvep.datasets import kalunga2016

mne.set_log_level("warning")

# %%
# From a file to epochs
# ---------------------
# The analysis needs :class:`mne.Epochs`, with time 0 at the start of the trial.
# :func:`mne_ssvep.io.read_raw` opens XDF, MATLAB and CSV files as amplifiers write
# them, and every format of MNE. Put your own file names here. If the events are in the
# recording, :func:`mne_ssvep.io.read_trials` also cuts the epochs (:doc:`/files`).

raw_file, events_file = kalunga2016.data_path(subject=3, run=1)
raw = mne_ssvep.io.read_raw(raw_file)
raw.info["line_freq"] = 50

events = mne.read_events(events_file)
event_id = {"pause": 1, "A": 2, "B": 3, "C": 4}
epochs = mne.Epochs(raw, events, event_id, tmin=-1, tmax=5, baseline=None, preload=True)
epochs

# %%
# Keep a second before the event, from which the decoders learn the noise. There is no
# need to filter, and a low-pass would remove harmonics.
#
# The file does not say what flickered. We know of three LEDs at 13, 17 and 21 Hz, and
# assume that the codes come in that order. We also want quick decisions, and take the
# first half second. This helper prints the accuracy and the findings.


def check(epochs, freqs, **window):
    """Decode and diagnose; print the outcome, and return the findings by kind."""
    result = mne_ssvep.decode(epochs, freqs, **window)
    print(f"Accuracy {result.accuracy:.0%}, where chance is {result.chance:.0%}")
    findings = mne_ssvep.diagnose(epochs, freqs, **window)
    for finding in findings:
        print("\n" + textwrap.fill(f"[{finding.severity}] {finding}", 80))
    return {finding.kind: finding for finding in findings}


freqs = {"pause": None, "A": 13, "B": 17, "C": 21}
findings = check(epochs, freqs, tmin=0, tmax=0.5)

# %%
# The accuracy is poor, and ``diagnose`` is unsure of any response. One note says that
# these values cannot be volts. The unit does not change a decision, but every amplitude
# would be wrong, so we correct it first. The factor is a guess from the size of the
# values. For your own data, look in the amplifier's manual.

epochs.apply_function(lambda millivolts: millivolts * 1e-3)

# %%
# Is the window right?
# --------------------
# Before giving up, look at the whole trial. With ``at``, the amplitude is followed at
# all three frequencies in every condition, so that nothing rests on our labels.

course = tagging.amplitude_over_time(epochs, at=[13, 17, 21], length=1, tmin=-1)
course["microvolts"] = 1e6 * course["amplitude"]

fig, axes = plt.subplots(
    2, 2, figsize=(9, 5), sharex=True, sharey=True, layout="constrained"
)
for ax, label in zip(axes.flat, event_id, strict=True):
    rows = course[course["label"] == label]
    lines = rows.pivot_table("microvolts", "time", "frequency")  # the channels' mean
    for hertz, colour in zip(lines, ["#0072B2", "#D55E00", "#009E73"], strict=True):
        ax.plot(lines[hertz], color=colour, label=f"{hertz:g} Hz")
    ax.axvspan(0, 0.5, color="grey", alpha=0.2, label="our window")
    ax.set_title(label)
axes[0, 0].legend(frameon=False, ncols=2)
fig.supxlabel("Time from the event (s)")
fig.supylabel("Amplitude (µV)")
plt.show()

# %%
# In A, B and C one line rises above the others, but only after our window, and in B
# only for a while. The early lead of 17 Hz in A and B is left over from the trial
# before, and 13 Hz is a little higher even in the pauses, because the background falls
# with frequency. Note too which line rises in B, and which in C.
#
# Here the event is a cue to look at an LED, and the gaze takes time to get there.
# **Diagnose the longest window in which the flicker is on**, even if you will decode a
# shorter one.

findings = check(epochs, freqs, tmin=0, tmax=5)

# %%
# Are the labels right?
# ---------------------
# Now there is a response, and the findings name two faults: it starts late, and two
# labels are swapped. A swap is easy to see once you know its look.

window = {"tmin": findings["late_response"].suggestion["tmin"], "tmax": 5}
spectra = tagging.snr_spectra(epochs, freqs, **window)
viz.plot_snr_spectra(spectra, fmax=45)
fig = viz.plot_confusion(mne_ssvep.decode(epochs, freqs, **window))

# %%
# The dotted lines mark where we said the peaks would be. That of A is in place, while B
# and C each peak at the other's frequency; B also at its second harmonic, 42 Hz. In the
# confusion matrix, noise would scatter the errors. These are orderly: B is taken for C,
# and C for B.
#
# A finding's ``suggestion`` holds the arguments that mend it.

freqs = findings["swapped_labels"].suggestion["freqs"]
findings = check(epochs, freqs, **window)

# %%
# In this data set, code 3 is indeed 21 Hz. **Always confirm a suggestion against the
# stimulus program.** It was chosen to fit these data, so the accuracy that follows from
# it proves nothing by itself.
#
# The warning that remains is true of the experiment: the trials follow each other so
# closely that the baseline still holds the last response. Do not measure amplitudes
# against it, and leave longer pauses next time.
#
# Are the frequencies right?
# --------------------------
# A program that counts frames for a 60 Hz screen flickers a quarter faster on a 75 Hz
# one. That did not happen here, so we plant the fault by stating frequencies that are
# too low.

too_low = {"pause": None, "A": 10.4, "B": 16.8, "C": 13.6}
viz.plot_snr_spectra(tagging.snr_spectra(epochs, too_low, **window), fmax=45)
for finding in mne_ssvep.diagnose(epochs, too_low, **window):
    if finding.kind not in findings:  # only what is new
        print(textwrap.fill(f"[{finding.severity}] {finding}", 80))

# %%
# This time each response lies a quarter above its first dotted line. One factor for all
# stimuli points to a clock: the screen's or the amplifier's. Other peaks, like that
# near 9 Hz in B, come and go with the background, which is why the finding gives a z.
#
# When there really is nothing
# ----------------------------
# For comparison, we claim that the pauses held a flicker.

pauses = epochs["pause"]
for finding in mne_ssvep.diagnose(pauses, {"pause": 13}, **window):
    print(textwrap.fill(f"[{finding.severity}] {finding}", 80))

# %%
# If you get this from the whole trial, look at the setup. Check the flicker and the
# triggers with a photodiode, and the contact of the electrodes over the visual cortex.
# Ask whether the subject looked at the stimulus. Some people respond only weakly, and
# need longer trials.
#
# From the shell
# --------------
# A report holds the same findings, with the spectra and the decoding. ``inspect`` lists
# the markers and the spectral peaks that follow each, and proposes its options.
#
# .. code-block:: console
#
#     $ mne-ssvep inspect sub_raw.fif --events sub-eve.fif
#     $ mne-ssvep report sub_raw.fif --events sub-eve.fif \
#           --freqs 1=rest 2=13 3=21 4=17 --tmin 1 --tmax 5 --out ssvep.html
#
# Summary and questions
# ---------------------
# Suspect the analysis first: the window, then the labels, then the frequencies.
# :doc:`/diagnosis` lists all findings, and how often each is missed.
#
# 1. Try ``subject=5``, whose response is weak. Which faults are still found?
# 2. Why does the accuracy after a suggested relabelling not prove the labels right?
