"""Saidi, Vosoughi and Atia (2018), arXiv:1801.09161."""

from functools import partial

import mne
import numpy as np
from scipy import linalg

import mne_ssvep
from benchmarks.claims.measure import (
    LATENCY,
    PUBLISHED_RPT,
    TEXTBOOK_CCA,
    by_duration,
    nakanishi,
    p_row,
    paired_p,
    percents,
    saidis_band,
    simulated_percent,
    subject_means,
    uncleaned,
)
from mne_ssvep import PSDA, RPT, theory
from tests.recordings import load

NINE = (9.25, 9.75, 10.25, 10.75, 11.25, 11.75, 12.25, 12.75, 14.25)
DURATIONS = (0.25, 0.5, 0.75, 1, 1.5, 2, 3)
ELECTRODES = ("Oz", "POz", "O1", "O2", "PO3", "PO4", "PO7", "PO8")
# This copy of the recordings starts at the onset; the response has not begun by then.
BASELINE = {"noise_window": (0, LATENCY)}
PAPERS_RPT = partial(PUBLISHED_RPT, **BASELINE)
ITCCA = partial(uncleaned(mne_ssvep.ITCCA), bands=None, line_freq=None)


def papers_data(wait=0.25):
    return saidis_band(nakanishi(NINE, wait))


def covariance(epochs, correlation):
    matrix = linalg.toeplitz(correlation ** np.arange(len(epochs.ch_names)))
    return mne.Covariance(matrix, epochs.ch_names, [], [], 10**6)


def short_windows():
    """Accuracy (%) by window length."""
    data = papers_data()
    psda = [
        by_duration(partial(PSDA, picks=name, line_freq=None), data, DURATIONS)
        for name in ELECTRODES
    ]
    rows = {
        "RPT": by_duration(PAPERS_RPT, data, DURATIONS),
        "CCA": by_duration(TEXTBOOK_CCA, data, DURATIONS),
        "PSDA": {k: np.max([one[k] for one in psda], axis=0) for k in psda[0]},
        "IT-CCA, 3 trials": by_duration(ITCCA, data, DURATIONS, 3),
        "IT-CCA, 4 trials": by_duration(ITCCA, data, DURATIONS, 4),
        "CCA, unfiltered": by_duration(TEXTBOOK_CCA, nakanishi(NINE, 0.25), DURATIONS),
        "RPT, exact periods": by_duration(partial(RPT, **BASELINE), data, DURATIONS),
    }
    return rows | {
        f"p, RPT and {k}": p_row(rows["RPT"], rows[k]) for k in ("CCA", "PSDA")
    }


def noise_covariance():
    """Accuracy (%) of RPT by the source of its noise covariance."""
    periods = [round(256 / hertz) for hertz in NINE]
    epochs = theory.simulate_periodic(
        periods, 128, -22, n_channels=8, correlation=0.8, rng=0
    )
    choices = {
        "true": {"noise_cov": covariance(epochs, 0.8)},
        "baseline": {},
        "windows": {"noise_window": None},
        "identity": {"noise_cov": covariance(epochs, 0.0)},
    }
    simulated = {
        k: simulated_percent(PUBLISHED_RPT(**s), epochs) for k, s in choices.items()
    }
    rows = {"simulated, 0.5 s": simulated | {"p, baseline and identity": ""}}
    for name, data, baseline in (
        ("nakanishi", papers_data(), BASELINE),
        ("kalunga", saidis_band(load("kalunga")), {}),
    ):
        choices = {
            "baseline": baseline,
            "windows": {"noise_window": None},
            "identity": {"noise_cov": covariance(data[0].epochs, 0.0)},
        }
        for duration in (0.5, 2):
            row = {
                k: subject_means(
                    name, percents(partial(PUBLISHED_RPT, **s), data, duration)
                )
                for k, s in choices.items()
            }
            p = paired_p(row["baseline"], row["identity"])
            rows[f"{name}, {duration:g} s"] = (
                {"true": ""} | row | {"p, baseline and identity": p}
            )
    return rows


def wait_time():
    """Accuracy (%) in windows of 0.5 s / 1 s, by the wait after the onset."""
    waits = {f"{wait:g} s": papers_data(wait) for wait in (0, 0.125, 0.25, 0.5)}
    methods = {
        "RPT": (PAPERS_RPT, 0),
        "CCA": (TEXTBOOK_CCA, 0),
        "IT-CCA, 3 trials": (ITCCA, 3),
    }
    return {
        name: {
            wait: " / ".join(
                f"{percents(make, data, d, n_blocks).mean():.1f}" for d in (0.5, 1)
            )
            for wait, data in waits.items()
        }
        for name, (make, n_blocks) in methods.items()
    }


def complete_basis():
    """Accuracy (%) of RPT, and of CCA with 1 to 3 harmonics."""
    ccas = {f"CCA, {n}": partial(TEXTBOOK_CCA, n_harmonics=n) for n in (1, 2, 3)}
    rows, data = {}, papers_data()
    for duration in (0.5, 2):
        n_samples = round(256 * duration)
        epochs = theory.simulate_periodic(
            [32, 18], n_samples, -12, n_trials=2000, rng=0
        )
        rows[f"simulated, {duration:g} s"] = {
            name: simulated_percent(make(), epochs)
            for name, make in ({"RPT": PUBLISHED_RPT} | ccas).items()
        }
    for duration in (0.5, 2):
        rows[f"nakanishi, {duration:g} s"] = {
            name: percents(make, data, duration)
            for name, make in ({"RPT": PAPERS_RPT} | ccas).items()
        }
    return rows


def _by_electrodes(rpt, names, **settings):
    rpts = {f"RPT, {n}": rpt(picks=names[:n], **settings) for n in (1, 2, 4, 8)}
    return rpts | {
        f"CCA, {n}": TEXTBOOK_CCA(picks=names[:n], **settings) for n in (4, 8)
    }


def tradeoff():
    """Error exponent (× 100) for M stimuli, by electrodes; p: RPT and CCA with 8."""
    epochs = theory.simulate_periodic(
        range(10, 21), 50, -10, n_trials=500, n_channels=8, correlation=0.5, rng=0
    )
    decoders = _by_electrodes(PUBLISHED_RPT, epochs.ch_names)
    simulated = theory.error_tradeoff(epochs, decoders, snr=-10, subsets="highest")
    simulated = simulated.set_index(["n_classes", "decoder"])["exponent"]
    rows = {
        f"simulated, M = {count}": {k: 100 * simulated[count, k] for k in decoders}
        | {"IT-CCA, 8": "", "p": ""}
        for count in (2, 11)
    }
    errors, snrs = [], []
    for recording in papers_data():
        settings = recording.settings(1)
        del settings["phases"]
        snrs.append(theory.estimate_snr(recording.epochs, **settings, **BASELINE))
        decoders = _by_electrodes(PAPERS_RPT, ELECTRODES, **settings)
        decoders["IT-CCA, 8"] = ITCCA(**settings)
        table = theory.error_tradeoff(recording.epochs, decoders, snr=snrs[-1])
        errors.append(table.set_index(["n_classes", "decoder"])["error"])
    # A subject without errors has no finite exponent, so the subjects are pooled.
    energy = 256 * np.mean(10 ** (np.array(snrs) / 10))
    for count in (2, 9):
        own = {k: [error[count, k] for error in errors] for k in decoders}
        rows[f"nakanishi, M = {count}"] = {
            k: -100 * np.log(np.mean(error)) / energy for k, error in own.items()
        } | {"p": paired_p(own["RPT, 8"], own["CCA, 8"])}
    return rows


TABLES = [short_windows, noise_covariance, wait_time, complete_basis, tradeoff]
