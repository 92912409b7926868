"""The default decoder on random draws from the real recordings, with its bad cases.

python -m benchmarks.draws [--seed S] [--draws N] [--update] [SITUATION ...]

A draw is a recording, a stretch of at most 48 of its epochs, and one thing that goes
wrong. A new seed gives new draws, so judge a change on seeds that it was not tuned on.
"""

import argparse
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import joblib
import mne
import numpy as np
import pandas as pd
from scipy import signal

import mne_ssvep
from benchmarks.tables import render_table, update_page
from tests.disturbances import plus, step_size, with_line
from tests.recordings import Recording, load

PAGE = Path(__file__).parents[1] / "doc" / "choosing.rst"
SECONDS = {"kalunga": 1.5, "nakanishi": 1, "mamem": 2, "muse": 0.5, "cyton": 2}
SECONDS |= {"cygnus": 3, "ganglion": 1.5, "dsi": 1, "macau": 1, "bitalino": 1}
RIVALS = ("CCA", "FBCCA", "CVARS")
FAR_BELOW = 25  # points under the median rival


@dataclass(frozen=True)
class Draw:
    recording: Recording
    seconds: float
    n_fitted: int = 0  # with more, it is fitted on these first epochs, and tested after

    @property
    def epochs(self):
        return self.recording.epochs

    def with_epochs(self, epochs):
        return replace(self, recording=replace(self.recording, epochs=epochs))

    def stretch(self, length, rng):
        first = rng.integers(max(len(self.epochs) - length, 0) + 1)
        return self.with_epochs(self.epochs[first : first + length])

    def add(self, noise):
        return self.with_epochs(plus(self.epochs, step_size(self.epochs) * noise))

    def noise(self, band, rows, rng):
        """Return Gaussian noise of unit variance in this band, (*rows, samples)."""
        sfreq, length = self.epochs.info["sfreq"], len(self.epochs.times)
        edges = np.minimum(band, 0.48 * sfreq)
        sections = signal.butter(2, edges, "band", fs=sfreq, output="sos")
        values = signal.sosfilt(sections, rng.normal(size=(*rows, 4 * length)))
        return values[..., -length:] / values[..., -length:].std()

    def accuracy(self, name):
        settings = self.recording.settings(self.seconds) | {"phases": None}
        decoder, hidden = (
            getattr(mne_ssvep, name)(**settings),
            self.recording.shuffled(),
        )
        if self.n_fitted:
            decoder.fit(hidden[: self.n_fitted])
            predicted = decoder.predict(hidden[self.n_fitted :])
        else:
            predicted = mne_ssvep.decode(hidden, method=decoder).predicted
        return 100 * np.mean(predicted == self.recording.truth[self.n_fitted :])


def ordinary(draw, rng):
    """Ordinary"""
    return draw


def few_epochs(draw, rng):
    """6 to 16 epochs"""
    return draw.stretch(rng.integers(6, 17), rng)


def short_window(draw, rng):
    """A window of half to three quarters"""
    shorter = replace(draw, seconds=rng.uniform(0.5, 0.75) * draw.seconds)
    return shorter.stretch(rng.integers(12, 37), rng)


def few_channels(draw, rng):
    """One or two channels"""
    names = [k for k in draw.epochs.ch_names if "O" in k] or draw.epochs.ch_names
    kept = rng.permutation(names)[: rng.integers(1, 3)].tolist()
    return draw.with_epochs(draw.epochs.copy().pick(kept))


def one_stimulus(draw, rng):
    """Mostly one stimulus"""
    kept = draw.recording.truth == rng.choice(draw.recording.truth)
    kept[rng.permutation(len(kept))[:3]] = True
    return draw.with_epochs(draw.epochs[kept])


def wrong_rates(draw, rng):
    """Rates stated 0.3 to 1.2% off"""
    factor = 1 + rng.uniform(0.003, 0.012) * rng.choice([-1, 1])
    freqs = {label: factor * hertz for label, hertz in draw.recording.freqs.items()}
    return replace(draw, recording=replace(draw.recording, freqs=freqs))


def device(draw, rng):
    """A device's line on a stimulus"""
    hertz = rng.choice(list(draw.recording.freqs.values())) * rng.choice([1, 2])
    return draw.with_epochs(with_line(draw.epochs, hertz, rng, rng.uniform(0.3, 1.5)))


def rhythm(draw, rng):
    """A rhythm on a stimulus"""
    hertz = rng.choice(list(draw.recording.freqs.values()))
    band = hertz + rng.uniform(0.3, 1) * np.array([-1, 1])
    gains = rng.uniform(0.5, 2) * rng.normal(size=(len(draw.epochs.ch_names), 1))
    return draw.add(gains * draw.noise(band, (len(draw.epochs), 1), rng))


def loose(draw, rng, share=None):
    """An electrode comes loose"""
    first = int(len(draw.epochs) * (share or rng.uniform(0.5, 0.9)))
    noise = np.zeros(draw.epochs.get_data().shape)
    part = noise[first:, rng.integers(noise.shape[1])]
    size = 4 * 15 ** rng.random()
    part[:] = size * draw.noise([0.5, rng.uniform(20, 100)], part.shape[:1], rng)
    return draw.add(noise)


def after_fit(draw, rng):
    """… after the fit on the first half"""
    return replace(loose(draw, rng, 0.5), n_fitted=len(draw.epochs) // 2)


def muscle(draw, rng):
    """Muscle bursts in some epochs"""
    n_epochs, n_channels = len(draw.epochs), len(draw.epochs.ch_names)
    sources = draw.noise([20, 100], (n_epochs, 2), rng)
    sources[rng.random(n_epochs) > rng.uniform(0.15, 0.4)] = 0
    return draw.add(rng.uniform(3, 10) * rng.normal(size=(n_channels, 2)) @ sources)


ANY_MONTAGE = (
    ordinary,
    few_epochs,
    short_window,
    few_channels,
    one_stimulus,
    wrong_rates,
)
SITUATIONS = {
    k.__name__: k for k in (*ANY_MONTAGE, device, rhythm, loose, after_fit, muscle)
}


def measure(name, seed, number):
    mne.set_log_level("error")
    warnings.simplefilter("ignore", RuntimeWarning)
    situation, rng = SITUATIONS[name], np.random.default_rng([seed, number])
    # One channel cannot tell a disturbance from a response by its pattern.
    labs = [k for k in SECONDS if k != "bitalino" or situation in ANY_MONTAGE]
    recordings = load(lab := labs[number % len(labs)])
    draw = Draw(recordings[rng.integers(len(recordings))], SECONDS[lab])
    draw = situation(draw.stretch(48, rng), rng)
    return {method: draw.accuracy(method) for method in ("HarmonicMixture", *RIVALS)}


def summary(draws):
    own, rivals = draws["HarmonicMixture"], draws[list(RIVALS)]
    lead = own - rivals.median(axis=1)
    return {
        "Default": own.mean(),
        "Best rival": rivals.mean().max(),
        "Worst draw": f"{lead.min():+.0f}",
        "Far below": f"{np.sum(lead <= -FAR_BELOW)} of {len(own)}",
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("situations", nargs="*", metavar="SITUATION")
    parser.add_argument("--seed", type=int, default=11)
    parser.add_argument("--draws", type=int, default=20)
    parser.add_argument("--update", action="store_true", help="rewrite the page too")
    args = parser.parse_args()
    if unknown := set(args.situations) - SITUATIONS.keys():
        parser.error(f"There is no {unknown.pop()!r}, only {', '.join(SITUATIONS)}.")
    rows = {}
    for name in args.situations or SITUATIONS:
        draws = joblib.Parallel(-1)(
            joblib.delayed(measure)(name, args.seed, k) for k in range(args.draws)
        )
        rows[SITUATIONS[name].__doc__] = summary(pd.DataFrame(draws))
    table = render_table(
        "draws", "Accuracy without labels on random draws, in percent", rows
    )
    print(table)
    if args.update:
        update_page(PAGE, "draws", table)


if __name__ == "__main__":
    main()
