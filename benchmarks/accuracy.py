"""Measure accuracy on the real recordings: ``python -m benchmarks.accuracy``."""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import mne_ssvep
from benchmarks.tables import choose_parts, render_table, update_page
from mne_ssvep import HarmonicGLRT, HarmonicMixture, simulate_epochs
from mne_ssvep.decoders.likelihood.hyperparameters import Hyperparameters
from mne_ssvep.decoders.registry import decoder_classes
from mne_ssvep.viz._canvas import line_style
from tests.calibration import calibrated_accuracy
from tests.disturbances import STRESSES, stressed_accuracy
from tests.label_free import WINDOWS, accuracy_with_rest, confident_decisions
from tests.recordings import TMIN, accuracy, load

DOC = Path(mne_ssvep.__file__).parents[1] / "doc"
TITLES = {name: name.capitalize() for name in TMIN}
TITLES |= {"mamem": "MAMEM", "openvep": "OpenVEP", "dsi": "DSI"}
USUAL = list(WINDOWS.items())
OTHER_LABS = [("cyton", 2), ("cygnus", 4), ("ganglion", 2), ("dsi", 0.5)]
CALIBRATIONS = [
    ("nakanishi", 1),
    ("nakanishi", 2),
    ("nakanishi", 4),
    ("openvep", 1),
    ("openvep", 4),
]


def label_free_row(cls, windows=USUAL, **settings):
    return {f"{TITLES[k]} {s:g} s": accuracy(cls, k, s, **settings) for k, s in windows}


def frequency_accuracy(cls, **settings):
    """Oz at 1 s, where four stimuli share each frequency and only that is scored."""
    [recording] = load("oz")
    settings |= recording.settings(1)
    if cls is not HarmonicMixture:
        one_of_each = {hertz: label for label, hertz in recording.freqs.items()}
        settings |= {"freqs": {k: f for f, k in one_of_each.items()}, "phases": None}
    predicted = mne_ssvep.decode(recording.shuffled(), method=cls(**settings)).predicted
    hertz = np.vectorize(recording.freqs.get)
    return 100 * np.mean(hertz(predicted) == hertz(recording.truth))


def without_labels():
    """Accuracy without labels, in percent."""

    def row(cls, **settings):
        oz = {"Oz 1 s": frequency_accuracy(cls, **settings)}
        return label_free_row(cls, USUAL + OTHER_LABS, **settings) | oz

    rows = {
        name: row(cls)
        for name, cls in decoder_classes().items()
        if cls.learning != "calibrated" and not cls.needs_prior
    }
    rows["CCA, textbook"] = row(mne_ssvep.CCA, line_freq=None)
    return dict(sorted(rows.items(), key=lambda row: -sum(row[1].values())))


def with_labels():
    """Accuracy at 1 s in percent, by the number of calibration blocks."""

    def wrapped(**settings):
        return mne_ssvep.ScoreClassifier(mne_ssvep.CVARS(**settings))

    def cell(cls, name, n_blocks):
        cls = wrapped if cls is mne_ssvep.ScoreClassifier else cls
        try:
            return calibrated_accuracy(cls, name, 1, n_blocks)
        except ValueError:  # too few trials, or blind to openvep's phases
            return "–"

    rows = {
        name: {f"{TITLES[k]} {n}": cell(cls, k, n) for k, n in CALIBRATIONS}
        for name, cls in decoder_classes().items()
        if (cls.learning == "calibrated" and not cls.needs_prior)
        or cls is HarmonicMixture
    }
    return dict(sorted(rows.items(), key=lambda row: -row[1]["Nakanishi 4"]))


def by_window():
    """Accuracy without labels in percent, at half and twice the usual window."""
    windows = [(k, s * factor) for k, s in WINDOWS.items() for factor in (0.5, 2)]
    classes = (mne_ssvep.CCA, HarmonicGLRT, HarmonicMixture)
    rows = {cls.__name__: label_free_row(cls, windows) for cls in classes}
    return {k: {name: row[k] for name, row in rows.items()} for k in rows["CCA"]}


def disturbed():
    """HarmonicMixture's accuracy in percent after each disturbance."""
    sets = [("kalunga", 1), ("mamem", 2), ("nakanishi", 1), ("cyton", 2)]

    def cell(stress, name, seconds):
        if "noise_cov" in stress and name == "nakanishi":  # it has no baseline
            return "–"
        return stressed_accuracy(HarmonicMixture, stress, name, seconds)

    return {
        stress: {f"{TITLES[k]} {s} s": cell(stress, k, s) for k, s in sets}
        for stress in STRESSES
    }


def further_checks():
    """Further checks, in percent."""
    rows = {}
    for cls in (HarmonicGLRT, HarmonicMixture):
        share, right = confident_decisions(cls)
        for check, value in {
            "Kalunga with rest, four classes, 2 to 4 s": accuracy_with_rest(cls),
            "Epochs with a probability of 0.9 or more": share,
            "Accuracy on those": right,
        }.items():
            rows.setdefault(check, {})[cls.__name__] = value
    return rows


def false_alarms():
    """The share of p values under 0.05 / 0.001 without a response, in percent."""

    def real(seconds):
        return [
            HarmonicGLRT(**r.settings(seconds))
            .fit(r.shuffled())
            .p_values(r.epochs["rest"])
            for r in load("kalunga", rest=True)
        ]

    def simulated(freqs, reference=False, **settings):
        pair = [
            simulate_epochs(snr=-400, duration=2.3, n_trials=n, rng=n, **settings)
            for n in (60, 700)
        ]
        train, test = (e.set_eeg_reference() if reference else e for e in pair)
        return lambda s: (
            HarmonicGLRT(freqs, tmin=0.2, tmax=0.2 + s).fit(train).p_values(test)
        )

    usual = [6, 8, 13, 15, 17, 21]
    cases = {
        "Kalunga's rest epochs": real,
        "Simulated EEG": simulated(usual),
        "… with a baseline of 0.12 s": simulated(usual, baseline=0.12),
        "… with an average reference": simulated(usual, reference=True),
        "… at 10.3 Hz, on the alpha peak": simulated([10.3]),
        "… there, with a baseline of 0.12 s": simulated([10.3], baseline=0.12),
    }

    def shares(p):
        return " / ".join(f"{100 * np.mean(np.less(p, k)):.1f}" for k in (0.05, 0.001))

    return {
        name: {f"{s:g} s": shares(p(s)) for s in (0.5, 1, 2)}
        for name, p in cases.items()
    }


def ablations():
    """HarmonicMixture without each of its parts, in percent."""
    whitening, never = Hyperparameters().whitening, 1e-300

    def variant(**changes):
        return type(
            "Variant", (HarmonicMixture,), {"_hyper": Hyperparameters(**changes)}
        )

    variants = {
        "Whole": HarmonicMixture,
        "No sidebands": partial(HarmonicMixture, refresh_rate=None),
        "Phases not given": lambda **given: HarmonicMixture(**given | {"phases": None}),
        "No fourth or fifth harmonic": partial(HarmonicMixture, slow_harmonics=False),
        "No search for the rates": partial(HarmonicMixture, find_rates=False),
        "Hardly any locked share": variant(locked_shares=(1e-3,), running=never),
        "No mean of a stimulus's own": variant(smooth_shares=(0.999,)),
        "No gain of a stimulus's own": variant(gain_epochs=1e9),
        "No covariance for each line": variant(
            whitening=replace(whitening, line_weight=0)
        ),
        "No prediction across channels": variant(
            whitening=replace(whitening, coupling=0)
        ),
    }
    windows = [*USUAL[:3], ("nakanishi", 0.6)]
    return {name: label_free_row(cls, windows) for name, cls in variants.items()}


def draw_picture(fname):
    """Draw accuracy against the window, for doc/choosing.rst."""
    figure = Figure(figsize=(8.4, 2.9), layout="constrained")
    grid, durations = figure.subplots(1, 2, sharey=True), (0.5, 0.75, 1, 1.5, 2)
    decoders = (HarmonicMixture, HarmonicGLRT, mne_ssvep.FBCCA, mne_ssvep.CCA)
    for ax, name in zip(grid, ("kalunga", "nakanishi"), strict=True):
        for index, cls in enumerate(decoders):
            found = [accuracy(cls, name, duration) for duration in durations]
            ax.plot(durations, found, label=cls.__name__, **line_style(index))
        n_stimuli = len(load(name)[0].freqs)
        ax.axhline(100 / n_stimuli, color="grey", linestyle=":", label="chance")
        title = f"{TITLES[name]}, {n_stimuli} stimuli"
        ax.set(title=title, xlabel="Window (s)", xticks=durations, ylim=(0, 103))
    grid[0].set_ylabel("Accuracy without labels (%)")
    grid[1].legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    figure.savefig(fname, dpi=110)


PAGES = {
    "choosing.rst": (without_labels, with_labels),
    "calibration_free.rst": (
        by_window,
        disturbed,
        further_checks,
        false_alarms,
        ablations,
    ),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "tables", nargs="*", help="such as without-labels; default: all"
    )
    parser.add_argument("--update", action="store_true", help="rewrite the pages too")
    arguments = parser.parse_args()
    tables = {
        measure.__name__.replace("_", "-"): (measure, DOC / page)
        for page, measures in PAGES.items()
        for measure in measures
    }
    for name in choose_parts(parser, arguments.tables, tables):
        measure, page = tables[name]
        table = render_table(f"accuracy-{name}", measure.__doc__[:-1], measure())
        print(table, flush=True)
        if arguments.update:
            update_page(page, f"accuracy-{name}", table)
    if arguments.update and not arguments.tables:
        draw_picture(DOC / "_static" / "accuracy.png")


if __name__ == "__main__":
    main()
