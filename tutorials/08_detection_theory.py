"""
.. _tut-detection-theory:

================================================
Detection theory: ROC, the bound, the trade-off
================================================

How well can two flickers be told apart, and how well could they be at best?

In white noise the errors of the Ramanujan periodicity transform (RPT) detector can be
calculated (Saidi, Vosoughi and Atia, 2018). We measure one subject's signal-to-noise
ratio (SNR), calculate what the detector should do at that SNR, and compare it with what
it does on that EEG and with an ideal detector. Then we see what more stimuli cost.
"""

# sphinx_gallery_thumbnail_number = 2

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np
from sklearn.metrics import auc, roc_curve

import mne_ssvep
from mne_ssvep import tagging, theory, viz
from mne_ssvep.datasets import kalunga2016

mne.set_log_level("warning")
plt.style.use("tableau-colorblind10")

# %%
# Two hypotheses and one number
# -----------------------------
# A subject of Kalunga and colleagues (2016) looks at an LED of 13 Hz or of 17 Hz. Call
# the first :math:`H_0` and the second :math:`H_1`. The theory needs whole periods, and
# resampled to 13 × 17 = 221 Hz, the two repeat every 17 and every 13 samples. The
# detector projects a window :math:`y` on the signals of each period, and takes the
# difference of the energies:
#
# .. math:: \ell(y) = \lVert A_{13}\, y \rVert^2 - \lVert A_{17}\, y \rVert^2 .
#
# It answers :math:`H_1` if :math:`\ell` exceeds a threshold. We take windows of 1 s at
# Oz. All that the theory needs from the recording is the SNR of one sample. In white
# noise, :math:`L` samples lift a sinusoid's bin above its neighbours by
# :math:`L \cdot \mathrm{SNR} / 2`, so we read it off the spectrum at three harmonics.

sfreq, periods = 221, (17, 13)
runs = [kalunga2016.load_epochs(subject=3, run=run) for run in (1, 2)]
epochs = mne.concatenate_epochs([run["13Hz", "17Hz"] for run in runs], verbose="error")
epochs.pick("Oz").resample(sfreq)

peaks = tagging.measure(epochs, tmin=2, tmax=5)
lift = (peaks["snr"] - 1).groupby(peaks["label"]).sum().mean()
snr = round(10 * np.log10(2 * lift / (3 * sfreq)), 1)
print(f"The response has {snr} dB, or {10 ** (snr / 10):.1%}, of the noise's power")
test = theory.BinaryTest(periods, n_samples=sfreq, snr=snr)
fig = viz.plot_densities(test, rng=0)

# %%
# The histograms are of white noise that was drawn for the purpose: a formula can be
# checked only on data that meet its assumptions, and it takes thousands of trials. The
# exact densities follow them, and a Gaussian comes close. Where the two densities
# overlap, no threshold can be right every time.
#
# The densities do not cross at 0. The signals of period 17 span 4 more dimensions than
# those of period 13, and each dimension collects one unit of noise. That shifts both
# densities to the left, so a threshold of 0 favours the longer period:

for threshold in (0, 13 - 17):
    false_alarm, detection = test.rates(threshold)
    print(
        f"Threshold {threshold:3}: {false_alarm:.0%} false alarms, "
        f"{1 - detection:.0%} misses, {test.error_probability(threshold):.0%} errors"
    )

# %%
# The ROC
# -------
# A *false alarm* answers :math:`H_1` when :math:`H_0` is true, and a *detection*
# answers it rightly. Lowering the threshold raises both. The receiver operating
# characteristic (ROC) draws one against the other, for every threshold.
# We add the curve of the recording itself, from three windows of each trial.

statistic, is_h1 = [], []
for start in (2, 3, 4):
    rpt = mne_ssvep.RPT(tmin=start, tmax=start + 1, periods="rounded", band=None)
    scores = rpt.fit_transform(epochs)
    statistic.extend(scores[:, 1] - scores[:, 0])
    is_h1.extend(epochs.events[:, 2] == epochs.event_id["17Hz"])

fig = viz.plot_roc(test, n_trials=0, show=False)
fig.axes[0].plot(*roc_curve(is_h1, statistic)[:2], "k", label="this subject's EEG")
fig.axes[0].legend(frameon=False, loc="lower right", fontsize="small")
plt.show()
print(f"At 5% false alarms, RPT detects {test.detection_probability(0.05):.1%}")
print(f"With known waveforms, it would be {test.bound(0.05):.1%}")

# %%
# The diagonal is guessing, and the top left corner is perfect. Moving the threshold
# only moves us along the curve; a better curve needs more signal or more knowledge.
#
# The EEG does somewhat better than calculated. White noise fills every dimension of the
# two subspaces alike, while EEG has little power at their many high harmonics.
#
# The bound
# ---------
# The dash-dotted curve belongs to a detector that knows both waveforms exactly, phase
# included. By the Neyman–Pearson lemma, no detector can do better in white noise. RPT
# knows only the periods, and the gap is the price of its ignorance. Calibration narrows
# that gap, and so does a longer window:

lengths = np.arange(55, 1106, 70)
tests = [theory.BinaryTest(periods, length, snr=snr) for length in lengths]
seconds = lengths / sfreq

fig, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
left.plot(seconds, [t.detection_probability(0.05) for t in tests], "o-", label="RPT")
left.plot(seconds, [t.bound(0.05) for t in tests], "--", label="known waveforms")
left.set(xlabel="Window (s)", ylabel="Detection at 5% false alarms", ylim=(0, 1.02))
left.legend(frameon=False)
right.semilogy(seconds, [t.gap(0.05) for t in tests], "o-")
right.set(xlabel="Window (s)", ylabel="Gap to the bound")
plt.show()

# %%
# On the left, RPT needs several times as long as the ideal detector for the same
# detection rate. On the right, the gap tends to a straight line on a logarithmic axis:
# it closes exponentially. Knowing the waveform matters in short windows, and hardly at
# all in long ones.
#
# The trade-off
# -------------
# A choice among :math:`M` stimuli carries :math:`\log_2 M` bits, the *discrimination
# rate*. But each further stimulus is another way to err. Errors fall about
# exponentially with the window's length :math:`L` and the SNR, so reliability is
# measured by the *error exponent*, :math:`-\log P_e / (L \cdot \mathrm{SNR})`. The
# recording has three stimuli, and too few trials to count rare errors. So this curve is
# a Monte Carlo one, of ten random periodic waveforms in white noise.

drawn = theory.simulate_periodic(
    range(10, 20), n_samples=50, snr=-10, n_channels=8, correlation=0.5, rng=0
)
decoders = {
    "RPT": mne_ssvep.RPT(periods="rounded", band=None),
    "CCA": mne_ssvep.CCA(),
}
fig = viz.plot_tradeoff(theory.error_tradeoff(drawn, decoders, snr=-10))

# %%
# Both curves fall: more bits in a choice mean less reliability. RPT lies above CCA
# here, but these data are its own model, with random waveforms that have as much power
# in the high harmonics as in the low. :doc:`/claims` repeats the comparison on EEG.
#
# False alarms at a stated rate
# -----------------------------
# EEG is not white, so the densities above do not apply to it as they stand.
# :class:`~mne_ssvep.HarmonicGLRT` whitens it first, and then gives a p-value for each
# trial and stimulus. Let :math:`H_0` be rest, and :math:`H_1` be that the subject looks
# at the tested LED. We pool the first runs of six subjects.

recordings = [kalunga2016.load_epochs(subject) for subject in (1, 3, 5, 8, 9, 11)]

fig, ax = plt.subplots(figsize=(5.5, 4.5), layout="constrained")
for duration, colour in [(0.5, "C0"), (1, "C1"), (3, "C3")]:
    at_rest, attended = [], []
    for epochs in recordings:
        glrt = mne_ssvep.HarmonicGLRT(tmin=2, tmax=2 + duration).fit(epochs)
        at_rest.extend(glrt.p_values(epochs["rest"]).ravel())
        for column, hertz in enumerate(glrt.freqs_):
            attended.extend(glrt.p_values(epochs[f"{hertz:g}Hz"])[:, column])

    p_values = np.array(at_rest + attended)
    truth = np.arange(len(p_values)) >= len(at_rest)
    false_alarm, detection, _ = roc_curve(truth, -p_values)
    area = auc(false_alarm, detection)
    ax.plot(false_alarm, detection, color=colour, label=f"{duration} s: {area:.2f}")
    point = np.mean(p_values[~truth] < 0.05), np.mean(p_values[truth] < 0.05)
    ax.plot(*point, "o", color=colour)
    print(f"{duration} s, p < 0.05: {point[0]:.1%} false alarms, {point[1]:.0%} found")
ax.axvline(0.05, color="black", linestyle=":")
ax.plot([0, 1], [0, 1], color="grey", linewidth=0.8)
ax.set(xlabel="False-alarm rate", ylabel="Detection rate", title="6 subjects")
ax.legend(title="Window: area under the curve", loc="lower right")
plt.show()
print(f"From {len(at_rest)} tests at rest and {len(attended)} on attended stimuli")

# %%
# As in theory, a longer window bends the curve towards the corner. The dots mark the
# threshold p < 0.05. If the noise model were exact, they would scatter round the dotted
# line. With so few tests at rest, chance alone moves them by a few points.
#
# Even the longest window misses some trials. The theory gives all trials one SNR, while
# people differ, and their attention wanders.
#
# The answer
# ----------
# The errors depend on the SNR times the window's length, and on how much the detector
# knows. The threshold only trades one kind of error for the other. :doc:`/theory` has
# the equations, and :ref:`tut-designing-an-experiment` puts them to use.
#
# Questions
# ---------
# - Take 3 dB off ``snr``, which halves the power. How much longer must the window be
#   for the same detection rate?
# - Repeat the first two sections for subject 9. Does the theory still fit?
# - With the periods 32 and 16, which threshold gives the fewest errors, and why is the
#   test so much worse?
