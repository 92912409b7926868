"""
.. _tut-rapid-tagging:

==============================
Rapid invisible tagging in MEG
==============================

Where does the brain follow a flicker that is too fast to see?

A patch flickers at 63 Hz, and starts at another phase in every trial. A photodiode on
the screen records it beside the MEG. We measure the coherence with that recording,
localise the response, and test whether attention changes it.

**The study is simulated**, with one dipole in the right occipital lobe.
"""

# sphinx_gallery_thumbnail_number = 2

# %%
import tempfile

import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_ssvep import io, make_group_report, simulate_study, tagging, viz

mne.set_log_level("warning")
plt.style.use("tableau-colorblind10")

# %%
# Coherence in one subject
# ------------------------

scratch = tempfile.TemporaryDirectory()
study = simulate_study(scratch.name, "photodiode", n_subjects=7)
epochs = io.read_trials(
    study / "sub-01_raw.fif", events=study / "sub-01_events.tsv", conditions="all"
)

fig, ax = plt.subplots(figsize=(7, 2.4), layout="constrained")
ax.plot(1000 * epochs.times, epochs.get_data("MISC001")[:3, 0].T, ".-")
ax.set(xlim=(-20, 60), xlabel="Time from the event (ms)", ylabel="Photodiode")
plt.show()

# %%
# These three trials start at different phases, so their plain average would lose the
# response. Coherence asks whether a sensor keeps its phase *relative to the
# photodiode*.

table = tagging.coherence(epochs, "MISC001", at=63)
viz.plot_topomaps(table, epochs.info, value="debiased")

# %%
# Magnetometers peak on either side of the source, and gradiometers above it. The
# debiased coherence is 0 in noise, whatever the number of trials.
#
# The source
# ----------
# With ``reference``, :func:`~mne_ssvep.tagging.to_evoked` aligns the trials before it
# averages them. It returns the real and the imaginary part as two samples, and the
# covariance of the noise near 63 Hz. From there on, this is MNE's usual way; with real
# data, use the subject's own forward model.

(response,) = tagging.to_evoked(epochs["attended"], at=63, reference="MISC001")

sphere = mne.make_sphere_model((0, 0, 0.04), None)
space = mne.setup_volume_source_space(pos=10.0, sphere=(0, 0, 0.04, 0.08), exclude=20)
forward = mne.make_forward_solution(epochs.info, None, space, sphere)
noise = mne.cov.regularize(response.noise_cov, response.evoked.info, rank="full")
inverse = mne.minimum_norm.make_inverse_operator(response.evoked.info, forward, noise)
estimate = mne.minimum_norm.apply_inverse(response.evoked, inverse, method="sLORETA")

strength, places = np.hypot(*estimate.data.T), 1000 * forward["source_rr"]
peak = places[strength.argmax()]
print(f"The peak is at {peak.round()} mm, and the dipole at (20, -60, 50) mm.")

level = abs(places[:, 2] - peak[2]) < 1
fig, ax = plt.subplots(figsize=(4.6, 3.6), layout="constrained")
dots = ax.scatter(*places[level, :2].T, c=strength[level], s=170, marker="s")
ax.annotate("dipole", (20, -60), (50, -80), arrowprops={"arrowstyle": "->"})
ax.set(xlabel="Left to right (mm)", ylabel="Back to front (mm)", aspect="equal")
ax.set(xlim=(-85, 85), ylim=(-85, 85))
fig.colorbar(dots, label="sLORETA")
plt.show()

# %%
# The group
# ---------
# With a ``reference``, a group's tests are of the debiased coherence.

group = tagging.measure_group(
    study, at=63, reference="MISC001", picks="mag", n_harmonics=1, average="signal"
)
contrast = group.contrast("attended", "ignored", correction="cluster")
viz.plot_contrast(contrast, group.info, unit="coherence")

# %%
# Attention raises the coherence round the source; the dots mark a significant cluster.
# The report has these maps, each subject, and the methods.

make_group_report(group).save(study / "rapid.html", open_browser=False)
scratch.cleanup()

# %%
# Try it
# ------
# - Call ``to_evoked`` without ``reference``. Where is the peak now, and how strong?
# - Coherence cannot pass 1. Compare ``value="signal_amplitude"`` in the contrast: which
#   of the two shows the effect better at the best sensors?
