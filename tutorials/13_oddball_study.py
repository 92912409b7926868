"""
.. _tut-oddball-study:

================
An oddball study
================

Does the brain tell faces from other objects?

In fast periodic visual stimulation (FPVS), pictures follow each other at 6 Hz, and
every fifth one is a face. What all pictures evoke repeats at 6 Hz. What only the faces
evoke repeats at 1.2 Hz, so a response there shows that they were told apart.

**The study is simulated.** We therefore know the true response, and can see which
measures recover it.
"""

# sphinx_gallery_thumbnail_number = 4

# %%
import tempfile

import matplotlib.pyplot as plt
import mne

from mne_ssvep import io, make_group_report, simulate_study, tagging, viz

mne.set_log_level("warning")
plt.style.use("tableau-colorblind10")

# %%
# One subject
# -----------
# Ten subjects each saw six sequences of 20 s with faces, and six with scrambled faces
# as a control. The faces add an oddball response near PO8, whose five harmonics sum to
# about 2.5 µV.

scratch = tempfile.TemporaryDirectory()
study = simulate_study(scratch.name, "oddball")
epochs = io.read_trials(
    study / "sub-01_raw.fif", events=study / "sub-01_events.tsv", conditions="all"
)

# %%
# Each sequence starts at the same point of the stimulus cycle. If we fold them at the
# oddball's period and average, the steady-state waveform itself appears. Three oddball
# cycles last 2.5 s, a whole number of samples.

fig, ax = plt.subplots(figsize=(8, 2.8), layout="constrained")
for label in ("faces", "scrambled"):
    folded = epochs[label].get_data("PO8", units="uV", tmin=0).reshape(-1, 250)
    ax.plot(epochs.times[epochs.times >= 0][:250], folded.mean(axis=0), label=label)
ax.set(xlabel="Time (s); a face comes every 0.83 s", ylabel="PO8 (µV)")
ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
plt.show()

# %%
# Both waveforms follow the pictures at 6 Hz, and one has a larger wave after each face.
# A spectrum separates the two responses.

spectra = tagging.snr_spectra(epochs, 6, picks="PO8", average="signal", fmax=19)
fig, axes = plt.subplots(2, sharex=True, sharey=True, layout="constrained")
for ax, (label, rows) in zip(axes, spectra.groupby("label"), strict=True):
    ax.plot(rows.frequency, rows.snr, linewidth=0.8)
    ax.set(title=label, ylabel="SNR (power ratio)", ylim=(0, 40))
axes[1].set(xlabel="Frequency (Hz)", xticks=[1.2, 2.4, 3.6, 4.8, 6, 7.2, 12, 18])
plt.show()

# %%
# The base response at 6, 12 and 18 Hz is in both panels, and goes off the scale. Only
# the faces have peaks at the oddball's harmonics.
#
# The group: which harmonics?
# ---------------------------
# :func:`~mne_ssvep.tagging.fpvs` follows the conventions of the FPVS literature. It
# chooses the harmonics on the average over subjects, conditions and channels, so that
# the choice favours no condition.

result = tagging.fpvs(study, base=6, every=5)

harmonics = result.harmonics.query("response == 'oddball'")
fig, ax = plt.subplots(figsize=(7, 2.8), layout="constrained")
for chosen, rows in harmonics.groupby("chosen"):
    ax.bar(rows.frequency, rows.z, 0.7, label="summed" if chosen else "left out")
ax.axhline(2.32, color="black", linestyle=":", label="z = 2.32")
ax.set(xlabel="Frequency (Hz)", ylabel="z of the grand average")
ax.legend()
plt.show()

# %%
# The sum stops where two harmonics in a row are under the threshold. The gaps at 6 and
# 12 Hz belong to the base response. ``result.group`` carries this choice into every
# further step.
#
# Do the conditions differ, and where?
# ------------------------------------

contrast = result.group.contrast("faces", "scrambled", correction="cluster")
viz.plot_contrast(contrast, result.group.info)

# %%
# The dots mark a significant cluster. The base response does not differ, which argues
# against a general difference, such as one of attention.
#
# How large is the response?
# --------------------------
# The papers' baseline-subtracted amplitude, ``corrected``, takes off the whole
# amplitude of the noise. But noise adds to a response in power, not in amplitude, so
# that takes off too much. ``signal_amplitude`` has no such bias.

at_po8 = result.subjects.query("response == 'oddball' and channel == 'PO8'")
1e6 * at_po8.groupby("label")[["corrected", "signal_amplitude"]].mean()

# %%
# Report ``corrected`` to compare with earlier papers, and ``signal_amplitude`` for the
# size of the response. The report's methods paragraph lists the chosen harmonics.

make_group_report(result).save(study / "faces.html", open_browser=False)
scratch.cleanup()

# %%
# Try it
# ------
# - Pass ``rois={"right": ["P8", "PO8", "O2"]}`` to ``fpvs``. Are the same harmonics
#   chosen?
# - Pass ``tmax=5``. Why does a short window hurt the oddball response more than the
#   base response?
