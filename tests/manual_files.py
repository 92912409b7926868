"""Stand-ins for the files, streams and hosts that the manual's commands name.

Each holds a simulated experiment with the stimuli that the command itself states.
"""

from pathlib import Path
from unittest import mock

import mne
import numpy as np
import pandas as pd

from mne_ssvep import (
    TRCA,
    HarmonicMixture,
    simulate_epochs,
    simulate_raw,
    simulate_study,
)
from mne_ssvep.commands._options import parse_freqs
from mne_ssvep.datasets.download import read_registry
from mne_ssvep.io import read_stimuli
from mne_ssvep.online.packets import raw_packets
from mne_ssvep.presentation.screen import NoScreen
from mne_ssvep.stimuli import write_stimuli
from tests.io.xdf import write_raw_as_xdf

FREQS = {"12Hz": 12, "15Hz": 15}
EXPERIMENT = {"n_trials": 4, "snr": 0, "channels": ["O1", "Oz", "O2", "POz"]}
WINDOW = {"tmin": 0.14, "tmax": 1.14}


def write_inputs(args):
    """Write each input that the parsed command names, unless an earlier one did."""
    options = vars(args)
    if options.get("study"):
        simulate_study(args.study[0], n_subjects=3)
        return
    if options.get("stimuli") and not args.stimuli.exists():
        write_stimuli(args.stimuli, FREQS)
    freqs = stated_freqs(args)
    settings = EXPERIMENT | {"duration": options.get("tmax") or 2}
    recordings = [*(options.get("file") or options.get("files") or [])]
    recordings.append(options.get("replay"))
    for seed, path in enumerate(map(Path, filter(None, recordings))):
        if path.name.endswith("-epo.fif"):
            simulate_epochs(freqs, **settings, rng=seed).save(path, overwrite=True)
        elif options.get("file_freqs"):
            hertz = [float(args.file_freqs[seed])]
            run = EXPERIMENT | {"n_trials": 1, "duration": 12, "baseline": 0.1}
            write_table(simulate_raw(hertz, **run, rng=seed), path, markers=False)
        else:
            raw = simulate_raw(freqs, **settings, rng=seed)
            WRITERS[path.suffix](raw, path)
            if options.get("events") and not options.get("replay"):
                mne.write_events(args.events[seed], coded_events(raw), overwrite=True)
    calibration = simulate_epochs(freqs, **EXPERIMENT, rng=10)
    if options.get("decoder"):
        TRCA(freqs, **WINDOW).fit(calibration).save(args.decoder)
    for path in options.get("prior") or []:
        HarmonicMixture(freqs, **WINDOW).fit(calibration).save(path)


def stated_freqs(args):
    if getattr(args, "stimuli", None):
        return read_stimuli(args.stimuli)[0]
    return parse_freqs(args.freqs) if getattr(args, "freqs", None) else FREQS


def coded_events(raw):
    """Return the events, numbered as their names say if those are numbers."""
    names = sorted(set(raw.annotations.description))
    codes = {k: int(k) if k.isdigit() else n for n, k in enumerate(names, 1)}
    return mne.events_from_annotations(raw, codes)[0]


def write_table(raw, path, markers=True):
    table = pd.DataFrame({"timestamps": 1.7e9 + raw.times})
    eeg = raw.copy().pick("eeg")
    table[eeg.ch_names] = 1e6 * eeg.get_data().T
    if markers:
        samples, _, codes = coded_events(raw).T
        table["Marker0"] = np.bincount(samples, codes, len(table)).astype(int)
    table.to_csv(path, index=False)


WRITERS = {
    ".fif": lambda raw, path: raw.save(path, overwrite=True),
    ".xdf": write_raw_as_xdf,
    ".csv": write_table,
}


class Stream:
    """Takes the place of ``LslStream``, so that no socket is opened. It ends."""

    def __init__(self, args):
        self._raw = simulate_raw(stated_freqs(args), **EXPERIMENT, rng=0)
        self._onsets = list(self._raw.annotations.onset) if args.markers else []
        self.name, self.info = args.stream, self._raw.info

    def close(self):
        pass

    def __iter__(self):
        return raw_packets(self._raw, [], self._onsets, 64)


def show_nothing(patch):
    """Let ``present`` run at once on a perfect screen, with no window or stream."""
    links = mock.Mock(**{"selection.return_value": None})
    patch.setattr("mne_ssvep.presentation.links.Links", lambda *_: links)
    screen = NoScreen(lambda: 0.0, 60, np.inf), 60, ""
    patch.setattr("mne_ssvep.commands.present._open_screen", lambda *_: screen)


def hosted_files(dataset, folder):
    """Write a few bytes under the name of each file of a public data set."""
    files = [folder / name for name in read_registry(dataset)]
    for file in files:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(file.name)
    return files
