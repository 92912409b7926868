"""The protocol by which calibrated decoders are measured on the real recordings."""

import numpy as np

from tests.recordings import load

N_BLOCKS = 5  # both sets hold five blocks of equal length, one after the other
# The blocks at which training starts; it wraps round from the last to the first.
FIRST_BLOCKS = {"nakanishi": (0, 1, 2, 3, 4), "openvep": (0, 2)}


def rotations(name, n_epochs, n_blocks):
    """Yield the indices of the training epochs and of all others, for each start."""
    if not 0 < n_blocks < N_BLOCKS:
        raise ValueError(f"n_blocks must be from 1 to {N_BLOCKS - 1}, got {n_blocks}.")
    blocks = np.arange(n_epochs) * N_BLOCKS // n_epochs
    for first in FIRST_BLOCKS[name]:
        trains = (blocks - first) % N_BLOCKS < n_blocks
        yield np.flatnonzero(trains), np.flatnonzero(~trains)


def calibrated_accuracy(decoder_class, name, duration, n_blocks, **settings):
    """Return the accuracy in percent, as the mean over rotations and recordings."""
    return _accuracy(decoder_class, name, duration, n_blocks, 1, settings)


def sampled_accuracy(decoder_class, name, duration, n_blocks, **settings):
    """The same with the rotations dealt out among the recordings, each used once."""
    return _accuracy(decoder_class, name, duration, n_blocks, len(load(name)), settings)


def _accuracy(decoder_class, name, duration, n_blocks, step, settings):
    fractions = []
    for index, recording in enumerate(load(name)):
        epochs, truth = recording.epochs, recording.truth
        unlabelled = recording.shuffled()
        splits = list(rotations(name, len(epochs), n_blocks))
        for train, test in splits[index % step :: step]:
            decoder = decoder_class(**recording.settings(duration) | settings)
            decoder.fit(epochs[train], truth[train])
            fractions.append(np.mean(decoder.predict(unlabelled[test]) == truth[test]))
    return 100 * np.mean(fractions)
