"""
.. _tut-epochs-to-report:

=========================================
An MNE workflow, from a file to a report
=========================================

Where does mne-ssvep fit into an ordinary analysis with MNE-Python?

A light that flickers at a steady rate drives the visual cortex at that rate. This is
the steady-state visual evoked potential (SSVEP). We clean a real recording with MNE,
decode which light the subject looked at, and add the results to our own report. The
subject looked at an LED that flickered at 13, 17 or 21 Hz (Kalunga and colleagues,
2016). :doc:`/start_decoding` is the short way, without cleaning.

Read and filter
---------------
"""

# sphinx_gallery_thumbnail_number = 2

import mne
import pandas as pd

import mne_ssvep
from mne_ssvep.datasets import kalunga2016

mne.set_log_level("warning")

raw_file, events_file = kalunga2016.data_path(subject=3, run=1)  # or your own files
raw = mne_ssvep.io.read_raw(raw_file).load_data()
raw.set_montage("easycap-M1")  # the file's own positions are in millimetres
raw.apply_function(lambda millivolts: millivolts * 1e-3)  # this file is not in volts
raw.info["line_freq"] = 50
uncleaned = raw.copy()

raw.filter(l_freq=1, h_freq=None)
fig = raw.compute_psd(fmax=70, n_fft=512).plot()

# %%
# ICA needs the high-pass filter. **Do not add the usual low-pass at 30 or 40 Hz**: the
# response has harmonics above it, as at 42 Hz here. The decoders leave out the mains,
# so they need no notch either.
#
# Bad channels and ICA
# --------------------
# One channel, O2, is the noisiest at high frequencies, and we mark it. As in MNE, a bad
# channel is left out of all that follows. Interpolating it would add no information.

raw.info["bads"] = ["O2"]

ica = mne.preprocessing.ICA(random_state=0).fit(raw)
sources = ica.get_sources(raw).compute_psd(picks="all", fmin=30, fmax=90)
ica.exclude = [int(sources.get_data(picks="all").mean(axis=1).argmax())]
near = {"extrapolate": "local"}  # colour only the scalp that has electrodes
figs = ica.plot_properties(
    raw, picks=ica.exclude, psd_args={"fmax": 70}, topomap_args=near
)

# %%
# We chose the component with the most power above 30 Hz. Its spectrum is nearly flat,
# it lies at the cap's edge, and it starts abruptly, all of which suggests a muscle.
# Before you remove a component, check that it has no peak at a flicker: on a small cap,
# ICA may not separate the response from an artefact.

raw = ica.apply(raw)

# %%
# Epochs and the noise covariance
# -------------------------------
# ``freqs`` maps each event's name to its flicker in Hz. The second before each cue is
# the baseline, from which MNE estimates the noise as it does for source analysis.

events = mne.read_events(events_file)
event_id = {"13Hz": 2, "17Hz": 4, "21Hz": 3}
freqs = {"13Hz": 13, "17Hz": 17, "21Hz": 21}
epochs = mne.Epochs(raw, events, event_id, tmin=-1, tmax=5, preload=True)

noise_cov = mne.compute_covariance(epochs, tmax=0)
fig = mne_ssvep.viz.plot_noise_covariance(noise_cov)

# %%
# The electrodes share much of their noise (left), so one component holds most of its
# variance (right). ICA has lowered the rank to six, and the decoders whiten within it.
#
# RPT, CCA and CVARS
# ------------------
# :func:`~mne_ssvep.decode` needs no calibration with these methods, and uses the labels
# only to compute the accuracy. The window starts at 2 s, when the gaze has reached the
# LED. Beside each result we put that of the file as it was.

window = {"tmin": 2, "tmax": 3}
as_recorded = mne.Epochs(uncleaned, events, event_id, tmin=-1, tmax=5, preload=True)

percent = {}
for method in ("RPT", "CCA", "CVARS", "auto"):
    before = mne_ssvep.decode(as_recorded, freqs, method=method, **window)
    result = mne_ssvep.decode(
        epochs, freqs, method=method, noise_cov=noise_cov, **window
    )
    percent[result.method] = 100 * before.accuracy, 100 * result.accuracy
pd.DataFrame(percent, index=["as recorded", "cleaned"]).round()

# %%
# :class:`~mne_ssvep.RPT` whitens the channels with the covariance, and measures the
# energy of all signals with a flicker's period. :class:`~mne_ssvep.CCA` and
# :class:`~mne_ssvep.CVARS` find their own spatial filter in each trial, so
# ``noise_cov`` cannot change their result. The default, ``"auto"``, is
# :class:`~mne_ssvep.HarmonicMixture`, which learns from the unlabelled recording.
#
# Cleaning helps the three classic decoders by one to three trials of the 24, and not
# the default, which models this noise itself. So few trials cannot settle that; see
# :doc:`/evaluation` for comparisons that can.
#
# Each decision comes from one score for each stimulus. These are the default's, with a
# column for each trial and a mark on the true stimulus:

fig = mne_ssvep.viz.plot_trial_scores(result)

# %%
# Your own report
# ---------------
# With ``report=``, :func:`~mne_ssvep.make_report` adds its sections to an
# :class:`mne.Report` that you have begun, and you can go on adding after it.

report = mne.Report(title="Subject 3")
report.add_figure(figs[0], title="The removed component", section="Cleaning")
mne_ssvep.make_report(
    epochs, freqs, noise_cov=noise_cov, tmin=2, tmax=5, title="SSVEP", report=report
)
report.save("ssvep_report.html", open_browser=False, overwrite=True)

# %%
# Open ``ssvep_report.html`` in a browser; :doc:`/report` describes the sections. If
# yours finds no response, go on to :ref:`tut-your-own-recording`.
#
# Try it
# ------
# - Add a low-pass at 30 Hz. Which stimulus loses most in the report's table, and why?
# - Exclude component 0, the largest, in place of the muscle. What becomes of the
#   amplitudes, and what of the accuracy?
