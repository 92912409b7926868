"""The decoders on the standard load, against the one product that the job needs."""

from functools import partial

import numpy as np

from benchmarks.speed.measure import make, seconds, standard_load

# In floors, on one thread.
BARS = {
    "CCA": 6,
    "RPT": 4,
    "HarmonicGLRT": 8,
    "FBCCA": 35,
    "CVARS": 60,
    "HarmonicMixture": 150,
}


def job(name, **settings):
    """Return what is timed for a decoder of this kind, and a call that does it."""
    train, test = standard_load()
    decoder = make(name, **settings)
    if decoder.learning == "calibrated":
        return "fit, predict", lambda: decoder.fit(train).predict(test)
    if decoder.learning == "unlabelled":
        return "fit_predict", partial(decoder.fit_predict, test)
    return "predict", partial(decoder.fit(test).predict, test)


def floor(run):
    """The standard load."""
    rng = np.random.default_rng(0)
    product = partial(np.matmul, rng.random((2160, 250)), rng.random((250, 400)))
    jobs = {"The floor": ("one product", product)}
    jobs |= {name: job(name) for name in run.decoders}
    rows, unit = {}, seconds(product)
    for name, (what, work) in jobs.items():
        took = unit if work is product else seconds(work)
        bar = BARS.get(name, np.inf)
        rows[name] = {
            "Work": what,
            "One thread (ms)": f"{1000 * took:.0f}",
            "Floors": run.at_most(f"{name}, in floors", took / unit, bar),
            "All threads (ms)": f"{1000 * seconds(work, None, 0.5):.0f}",
        }
    return rows
