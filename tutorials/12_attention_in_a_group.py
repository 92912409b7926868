"""
.. _tut-attention-in-a-group:

===========================
A factorial attention study
===========================

Does attention enlarge the response to a stimulus, and less so under a high load?

Two patches flicker side by side, the left at 12 Hz and the right at 17 Hz. A cue says
which one to attend, while a second task is easy or hard. Both responses are in every
trial, and their frequencies tell them apart.

**The study is simulated.** Attention adds 50% under low load, and 20% under high load.
"""

# sphinx_gallery_thumbnail_number = 2

# %%
import tempfile

import mne
import pandas as pd

from mne_ssvep import make_group_report, simulate_study, tagging, viz

mne.set_log_level("warning")

# %%
# The files
# ---------
# Each subject has a continuous recording and a table of events. A BIDS folder, or one
# with an ``-epo.fif`` file for each subject, would be analysed by the same code.

scratch = tempfile.TemporaryDirectory()
study = simulate_study(scratch.name, "attention", n_subjects=12)
pd.read_csv(study / "sub-01_events.tsv", sep="\t").head()

# %%
# Where are the responses?
# ------------------------
# :func:`~mne_ssvep.tagging.measure_group` reads one subject at a time. ``at`` measures
# both tags in every trial. We start at 0.5 s, when the cue has had its effect.

everywhere = tagging.measure_group(study, at=[12, 17], tmin=0.5, n_harmonics=1)
viz.plot_topomaps(everywhere.average(), everywhere.info, value="signal_amplitude")

# %%
# Each patch drives the opposite hemisphere. These maps pool all conditions, so choosing
# regions on them favours none.
#
# The ANOVA
# ---------
# ``by`` names the factors among the events' columns. ``attended`` says which tag each
# cue points to, and so turns the cue into the factor ``attention``. Each tag gets its
# own region.

group = tagging.measure_group(
    study,
    by=["cue", "load"],
    attended={"left": 12, "right": 17},
    rois={"contralateral": {12: ["PO8", "PO4", "O2"], 17: ["PO7", "PO3", "O1"]}},
    tmin=0.5,
    n_harmonics=1,
    length=0.5,
).normalize()
anova = group.anova(["attention", "load"])
anova[["effect", "F", "df1", "df2", "p", "effect_size"]]

# %%
# ``normalize`` divided the amplitudes by each subject's mean for each tag, so that
# large responders do not dominate. The interaction is significant, and the cell means
# show what it is.

cells = group.to_data_frame(summed=True)
viz.plot_interaction(cells, ["attention", "load"], unit="normalised")

# %%
# Load changes the response to the attended patch only. The bars are 95% confidence
# intervals within subjects. ``between="group"`` would add a factor from the study's
# ``participants.tsv``.
#
# When does attention act?
# ------------------------
# ``length`` also followed each tag with a sliding window of 0.5 s.

course = group.amplitude_over_time("attention")
clusters = group.contrast_over_time("attended", "ignored")
viz.plot_amplitude_over_time(course, contrast=clusters, unit="normalised")

# %%
# The baseline is near zero, because each window has its noise removed. The curves part
# round 0.5 s. The black bar is a cluster of a permutation test. Do not read its
# start as the effect's onset: each window reaches 0.25 s to either side.
#
# Single trials, and the report
# -----------------------------
# For a mixed model, ``trials`` gives a row for each trial and tag, with the events'
# columns.

group.trials()[["subject", "epoch", "flicker", "attention", "load", "signal_amplitude"]]

# %%
# One call gives a report with each subject, these figures and a methods paragraph.
# ``mne-ssvep group`` writes the same from the command line (:doc:`/start_tagging`).

make_group_report(group).save(study / "attention.html", open_browser=False)
scratch.cleanup()

# %%
# Try it
# ------
# - With four subjects, which effects are still found?
# - Leave ``normalize`` out. How do the F values change, and why?
