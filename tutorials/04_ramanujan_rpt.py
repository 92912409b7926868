"""
.. _tut-ramanujan:

===================================
Ramanujan sums and the RPT detector
===================================

Can we detect a flicker by its *period*, without assuming any waveform?

A spectrum scatters an SSVEP over its harmonics. The Ramanujan periodicity transform
(RPT) asks instead how much of a signal repeats every T samples. We build it from small
integers, turn it into the detector of Saidi, Vosoughi and Atia (2018), and see on real
EEG where it fails and how to fix it. You need to know what a projection is.
"""

# sphinx_gallery_thumbnail_number = 2

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from scipy.signal import periodogram

from mne_ssvep import RPT, decode, evaluate, theory, viz
from mne_ssvep.datasets import kalunga2016

mne.set_log_level("warning")
plt.style.use("tableau-colorblind10")

# %%
# Ramanujan sums
# --------------
# A sinusoid of k/q cycles a sample repeats every q samples, and sooner if the fraction
# can be reduced. The Ramanujan sum adds up those that repeat *no* sooner:
#
# .. math:: c_q(n) = \sum_{1 \le k \le q,\ \gcd(k, q) = 1} e^{2 \pi i k n / q} .

fig, axes = plt.subplots(2, 3, figsize=(9, 3.8), sharex=True, layout="constrained")
for ax, q in zip(axes.flat, [1, 2, 3, 4, 6, 12], strict=True):
    ax.stem(np.resize(theory.ramanujan_sum(q), 24), basefmt="grey")
    ax.set(
        title=f"$c_{{{q}}}(n)$", ylim=(-5, 5), xticks=[0, 6, 12, 18], yticks=[-4, 0, 4]
    )
fig.supxlabel("Sample n")
plt.show()

# %%
# Although they are sums of complex exponentials, all values are integers. The first,
# :math:`c_q(0)`, counts the terms: it is Euler's totient :math:`\varphi(q)`. For q = 12
# the terms are k = 1, 5, 7 and 11, so :math:`\varphi(12) = 4`.
#
# A basis for one period
# ----------------------
# :math:`c_q` and its next shifts, :math:`\varphi(q)` in all, span those sinusoids. The
# totients of the divisors of T add up to T. So the sums of all divisors, side by side,
# make a square matrix that spans *every* signal of period T.

matrix, periods = theory.rpt_matrix(12)

fig, axes = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
for ax, values in zip(axes, [matrix, matrix.T @ matrix], strict=True):
    limit = abs(values).max()
    fig.colorbar(ax.imshow(values, cmap="RdBu_r", vmin=-limit, vmax=limit), shrink=0.8)
    ax.set_xticks(range(12), periods)
    ax.set_xlabel("Period q of the column")
axes[0].set(title="The RPT matrix for T = 12", ylabel="Sample n")
axes[1].set(title="Inner products of its columns", ylabel="Period q of the column")
axes[1].set_yticks(range(12), periods)
plt.show()

# %%
# On the left are the six sums from above, with their shifts. On the right, all is zero
# outside the blocks on the diagonal: different periods are orthogonal, so each part of
# a signal belongs to exactly one.
#
# Finding a hidden period
# -----------------------
# A subject of Kalunga and colleagues (2016) looks at LEDs that flicker at 13, 17 and
# 21 Hz. At 256 Hz, the 17 Hz flicker repeats about every 15 samples. We take one such
# trial at POz. :func:`~mne_ssvep.theory.period_strength` writes it in this basis, and
# sums the squared coefficients of each period.

epochs = kalunga2016.load_epochs(subject=3, run=1)
freqs = {"13Hz": 13.0, "17Hz": 17.0, "21Hz": 21.0}
sfreq = epochs.info["sfreq"]

trial = epochs["17Hz"][2].pick("POz")
signal = trial.get_data(units="uV", tmin=2, tmax=5).ravel()
signal -= signal.mean()
strengths = theory.period_strength(trial, periods=[12, 15, 20], tmin=2, tmax=5)

fig, axes = plt.subplots(1, 3, figsize=(10, 2.8), layout="constrained")
axes[0].plot(signal[:150], linewidth=1)
axes[0].set(title="The first ten periods", xlabel="Sample", ylabel="POz (µV)")
axes[1].magnitude_spectrum(signal, Fs=sfreq, linewidth=1)
axes[1].set(title="By frequency", xlabel="Frequency (Hz)", ylabel="Magnitude")
axes[1].set_xlim(0, 60)
viz.plot_period_strength(strengths, max_period=30, axes=axes[2], show=False)
axes[2].set_title("By period", fontsize="large")
plt.show()

# %%
# The trace hides the period. The spectrum splits the response between 17 and 34 Hz,
# and the RPT gathers both in one place, at period 15.
#
# The detector, by hand
# ---------------------
# The published detector rounds each period to whole samples.

rounded = {label: round(sfreq / hertz) for label, hertz in freqs.items()}
for label, period in rounded.items():
    exact = sfreq / freqs[label]
    print(f"{label}: {exact:.2f} samples -> {period}, which is {sfreq / period:.2f} Hz")

# %%
# In white Gaussian noise, the likeliest period is the one whose subspace holds the most
# of the signal's energy. We take the columns of the divisors of T from the RPT
# dictionary, and project on them. Period 1 is the mean, which we remove.


def energy_at_period(signals, period):
    """Return the energy of each row among the signals of this period."""
    signals = signals - signals.mean(axis=-1, keepdims=True)
    dictionary, periods = theory.rpt_dictionary(period, signals.shape[-1])
    basis, _ = np.linalg.qr(dictionary[:, period % periods == 0])
    return np.sum((signals @ basis) ** 2, axis=-1)


oz = epochs.get_data("Oz", tmin=2, tmax=4)[:, 0]
by_hand = np.column_stack([energy_at_period(oz, period) for period in rounded.values()])

decoder = RPT(freqs, tmin=2, tmax=4, picks="Oz", periods="rounded", band=None)
scores = decoder.fit_transform(epochs)
print("Equal to RPT's scores:", np.allclose(by_hand / decoder.noise_cov_.data, scores))

# %%
# That is all there is to :class:`~mne_ssvep.RPT` on one channel, in units of the
# noise's variance. With several channels it whitens them first
# (:ref:`tut-noise-model`) and adds their energies. The published method also keeps only
# 4 to 30 Hz, which ``band=None`` switched off.
#
# Where it fails
# --------------
# Here is the strength of each period at Oz, as the mean of each class.

strengths = theory.period_strength(
    epochs, periods=list(rounded.values()), tmin=2, tmax=5, picks="Oz"
)
viz.plot_period_strength(strengths, max_period=30)

# %%
# The 17 Hz trials peak at period 15, as they should. But the 13 Hz trials have no peak
# at 20, nor the 21 Hz trials at 12. (Period 30 is this subject's alpha rhythm.) The
# cause is the rounding. A template of slightly the wrong period drifts out of step with
# the response, and the further the longer the window. The spectrum of each class shows
# what that costs:

fig, axes = plt.subplots(1, 3, figsize=(9, 3), sharey=True, layout="constrained")
for ax, (label, period) in zip(axes, rounded.items(), strict=True):
    for seconds in (0.5, 3):
        oz = epochs[label].get_data("Oz", units="uV", tmin=2, tmax=2 + seconds)[:, 0]
        hertz, power = periodogram(oz, sfreq, nfft=2**14, scaling="spectrum")
        near = abs(hertz - freqs[label]) < 1
        ax.plot(hertz[near], power.mean(axis=0)[near], label=f"{seconds} s")
    ax.axvline(sfreq / period, color="black", linestyle=":", label="rounded")
    ax.set(title=label, xlabel="Frequency (Hz)")
axes[0].set(ylabel="Power at Oz (µV²)", ylim=(0, None))
axes[2].legend(frameon=False)
plt.show()

# %%
# In half a second the peak is so wide that the rounded frequency lies on it. In 3 s it
# is narrow. The 17 Hz period is nearly whole, and still catches most of it. The 21 Hz
# one is off by about a third of a hertz, so it slips a full cycle and meets only noise.
#
# There is a second fault. A period of 20 samples has more dimensions than one of 12,
# and lies where the EEG has more power, so it collects more *noise*.
#
# Exact periods
# -------------
# The signals of period T are also spanned by the sines and cosines of its harmonics,
# and those exist for a fractional T too. The default, ``periods="exact"``, projects on
# them, and divides each energy by what noise gives at neighbouring frequencies. We
# compare both on six subjects. Neither can answer "rest", so the rest trials show what
# each makes of noise alone.

recordings = [kalunga2016.load_epochs(subject) for subject in (1, 3, 5, 8, 9, 11)]
decoders = {
    periods: RPT(freqs | {"rest": None}, tmin=2, periods=periods)
    for periods in ("rounded", "exact")
}
for name, decoder in decoders.items():
    counts = sum(decode(one, method=decoder, tmax=4).confusion() for one in recordings)
    print(f"{name}, in windows of 2 s:\n{counts}\n")

# %%
# The rounded detector gives nearly all rest trials to the longest period, and the
# mistuned 21 Hz trials with them. The exact one spreads its guesses.

table = pd.concat(
    evaluate(one, decoders, durations=[0.5, 1, 2, 3]) for one in recordings
)
means = 100 * table.pivot_table("accuracy", "duration", "decoder", sort=False)

fig, ax = plt.subplots(figsize=(7, 3.2), layout="constrained")
means.plot(ax=ax, style=["o-", "s-"], xticks=means.index)
ax.axhline(100 / 3, color="black", linestyle=":", label="chance")
ax.set(xlabel="Window (s)", ylabel="Mean accuracy (%)", ylim=(0, 100))
ax.legend(loc="lower right", ncols=3)
plt.show()

# %%
# The two are close at half a second, before the template has drifted. After that, only
# the exact one makes much use of a longer window.
#
# These frequencies put the published method at a disadvantage: it was designed for
# nearly whole periods, and on the paper's own data it beats CCA in short windows. Use
# ``periods="rounded"`` to reproduce the papers (:doc:`/claims`), and the default
# otherwise. :doc:`/paper_decoders` has the equations and references.
#
# Questions
# ---------
# - Print ``theory.ramanujan_sum(q)`` for q = 5, 7 and 11. What is the rule for primes?
# - Find the hidden period in the other 17 Hz trials. In which does period 30 win? Why?
# - At 273 Hz, both 13 and 21 Hz have whole periods. Resample the recordings to that.
#   Which of the two faults remains?
