"""Run the peers through their public calls, in their own environment.

    python black_boxes.py FOLDER

It reads ``load.npz`` there, and writes ``found.json``: the time and the decisions of
each method of each peer that is installed. It imports nothing of this project.
"""

import json
import os
import sys
import time
from importlib import metadata
from pathlib import Path

import numpy as np

N_DELAYS, N_COMPONENTS = 5, 8
MEEGKIT_BAND = [(6, 90), (4, 100)]


def metabci(train, y, test, references, sfreq, freqs):
    from metabci.brainda.algorithms.decomposition import SCCA, TRCA
    from metabci.brainda.algorithms.decomposition.tdca import TDCA

    # The delayed copies take their last samples from past the references' end.
    cut = references[..., :-N_DELAYS]
    cca = SCCA().fit(train, y, references)
    return {
        "CCA": lambda: cca.predict(test),
        "TRCA": lambda: TRCA(ensemble=True).fit(train, y).predict(test),
        "TDCA": lambda: TDCA(N_DELAYS, N_COMPONENTS).fit(train, y, cut).predict(test),
    }


def ssvepanalysistoolbox(train, y, test, references, sfreq, freqs):
    from SSVEPAnalysisToolbox import algorithms

    # Lists of trials, each with an axis of one band.
    train, test = list(train[:, np.newaxis]), list(test[:, np.newaxis])

    def calibrated(model):
        model.fit(X=train, Y=y.tolist(), ref_sig=list(references))
        return model.predict(test)[0]

    cca = algorithms.SCCA_qr()
    cca.fit(ref_sig=list(references))
    return {
        "CCA": lambda: cca.predict(test)[0],
        "TRCA": lambda: calibrated(algorithms.ETRCA()),
        "TDCA": lambda: calibrated(algorithms.TDCA(N_COMPONENTS, n_delay=N_DELAYS)),
    }


def moabb(train, y, test, references, sfreq, freqs):
    import mne
    from moabb.pipelines import SSVEP_CCA, SSVEP_TDCA, SSVEP_TRCA

    mne.set_log_level("error")
    names = np.array([f"{hertz:g}" for hertz in freqs])
    index = {name: k for k, name in enumerate(names)}

    def epochs(data, shown):
        events = np.column_stack([1000 * np.arange(len(data)), 0 * shown, shown + 1])
        info = mne.create_info(data.shape[1], float(sfreq), "eeg")
        event_id = {name: k + 1 for name, k in index.items()}
        return mne.EpochsArray(data, info, events, event_id=event_id)

    train, test = epochs(train, y), epochs(test, np.arange(len(test)) % len(freqs))

    def decide(model):
        return [index[name] for name in model.predict(test)]

    cca = SSVEP_CCA(references.shape[1] // 2).fit(train, names[y])
    tdca = SSVEP_TDCA(1, N_COMPONENTS, N_DELAYS + 1)
    return {
        "CCA": lambda: decide(cca),
        "TRCA": lambda: decide(SSVEP_TRCA(n_fbands=1).fit(train, names[y])),
        "TDCA": lambda: decide(tdca.fit(train, names[y])),
    }


def meegkit(train, y, test, references, sfreq, freqs):
    from meegkit.trca import TRCA

    def trca():
        model = TRCA(float(sfreq), [MEEGKIT_BAND], ensemble=True)
        model.fit(train.T, y)
        return model.predict(test.T)

    return {"TRCA": trca}


def measure(work):
    """Return the least time of the runs that start within 2 s, and the decisions."""
    alone = os.environ.get("OMP_NUM_THREADS") == "1"
    clock = time.process_time if alone else time.perf_counter
    times = []
    while sum(times) < 2:
        start = clock()
        decisions = work()
        times.append(clock() - start)
    return min(times), np.ravel(decisions).tolist()


def main(folder):
    found = []
    for peer in (metabci, ssvepanalysistoolbox, moabb, meegkit):
        try:
            package = metadata.metadata(peer.__name__)
        except metadata.PackageNotFoundError:
            continue
        name = f"{package['Name']} {package['Version']}"
        with np.load(folder / "load.npz") as load:
            methods = peer(**load)
        found += [(method, name, *measure(work)) for method, work in methods.items()]
    (folder / "found.json").write_text(json.dumps(found))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
