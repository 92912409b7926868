"""Every argument of every public function has its effect, is refused, or is warned of.

A new argument fails here until ``OTHER`` gives it a value.
"""

import dataclasses
import inspect
import warnings
from functools import cache, partial

import mne
import numpy as np
import pandas as pd
import pytest

from mne_ssvep import tagging
from tests.tagging.signals import as_epochs, coloured, sines

CAP = ["O1", "Oz", "O2", "Pz"]
Z = np.random.default_rng(0).standard_normal((12, 3, 2)) @ [1, 1j] + 1
ROIS = {"rois": {"back": CAP[:3]}}
# A value other than the default; a pair has the settings without which it cannot act.
OTHER = {
    "freqs": {"a": 12},
    "at": [9, 17],
    "oddball": (12, 3),
    "by": "half",
    "conditions": ["a"],
    "attended": {"a": 12, "b": 17},
    "tmin": 0.5,
    "tmax": 1.5,
    "picks": CAP[:3],
    "rois": ROIS["rois"],
    "roi_average": ("amplitude", ROIS),
    "n_harmonics": 2,
    "line_freq": 12,
    "average": "signal",
    "n_neighbours": 2,
    "n_skip": 2,
    "correction": None,
    "alpha": 0.999,
    "test": "hotelling",
    "summed": True,
    "reference": "diode",
    "length": 0.8,
    "step": 0.2,
    "fmin": 5,
    "fmax": 20,
    "every": 2,
    "z_threshold": -9,
    "order": 2,
    "by_channel": True,
    "value": "amplitude",
    "phases": [0, 2],
    "expected": 0.5,
    "scale": "linear",
    "harmonic": 2,
    "cv": 3,
    "shrinkage": 0.5,
    "n_components": 1,
    "rank": 2,
    "spectra": False,
    "exclude": [0],
    "reading": {"task": "rest"},
    "n_jobs": 0,  # refused; what it does is tested in test_study_files
    "scheduler": 8786,
    "adjacency": np.eye(4),
    "n_permutations": 20,
    "rng": 1,
    "between": dict(enumerate("xxyy")),
    "b": Z[:, 1],
    "paired": True,
    "equal_var": False,
    "repeated": False,
    "confidence": 0.5,
    "method": "bootstrap",
    "n_resamples": 200,
}
OWN = {
    ("oddball", "summed"): False,
    ("anova", "summed"): False,
    ("to_spectrum", "value"): "snr",
    ("phasor_anova", "test"): "manova",
    ("fpvs", "roi_average"): ("signal", ROIS),
    **{(name, "alpha"): 1e-300 for name in ("sweep", "overall", "coherence")},
    **{
        (k, "freqs"): ({"a": 12, "b": 9}, {"at": None, "freqs": 12})
        for k in ("contrast", "group_contrast")
    },
    ("contrast_over_time", "rng"): (1, {"n_permutations": 20}),
}
ODDBALL = {"oddball": (12, 3)}


@cache
def epochs(seed=0):
    data = coloured((16, 5, 256), seed=seed) + sines([(12, 0.4, 0), (17, 0.4, 1)], 2)
    data[::2, :2] += sines([(12, 0.2, 0), (4, 0.5, 0)], 2)
    data[:, :4] *= np.linspace(0.2, 1.8, 256)  # a response that grows, as in a sweep
    found = as_epochs(data, "ab", channels=[*CAP, "diode"])
    found.set_channel_types({"diode": "misc"}, on_unit_change="ignore")
    found.metadata = pd.DataFrame({"half": np.repeat(["early", "late"], 8)})
    return found


def subjects(count=4):
    return [epochs(seed) for seed in range(count)]


@cache
def group(count):
    settings = {"at": 12, "by": {"x": ["a", "b"]}, "n_harmonics": 2, "length": 1}
    return tagging.measure_group(subjects(count), **settings, spectra=False)


def calls(name):
    """Return a function with its required arguments, and each design to try it with."""
    tags, cues = {"at": [12, 17]}, {"freqs": {"a": 12, "b": 17}}
    if name.startswith("group."):
        name = name.removeprefix("group.")
        required = {"anova": ["x"], "compare_groups": [[0, 1], [2, 3]]}
        required |= dict.fromkeys(["contrast", "contrast_over_time"], "ab")
        own = group(7 if name == "contrast_over_time" else 4)
        return partial(getattr(own, name), *required.get(name, ())), [{}]
    function = getattr(tagging, name)
    required = {
        "contrast": [epochs(), "a", "b"],
        "coherence": [epochs(), "diode"],
        "oddball": [epochs(), 12],
        "intermodulation": [epochs(), 12, 17],
        "sweep": [epochs(), [1, 2, 4]],
        "fpvs": [subjects(2), 12],
        "measure_group": [subjects(2)],
        "group_contrast": [subjects(2), "a", "b"],
        "to_maps": [tagging.measure(epochs(), 12), epochs().info],
        "phasor_anova": [Z],
    }.get(name, [Z[:, 0]] if function.__module__.endswith("phasors") else [epochs()])
    takes = inspect.signature(function).parameters
    tags = {"at": 17} if name == "sweep" else tags
    design = tags if "at" in takes else cues if "freqs" in takes else {}
    return partial(function, *required), [design, *[ODDBALL] * ("oddball" in takes)]


def content(value):
    """Spell a result out, so that two can be compared."""
    if isinstance(value, pd.DataFrame):
        return list(value), pd.util.hash_array(
            value.astype(str).to_numpy().ravel()
        ).sum()
    if isinstance(value, mne.Info):
        return None
    if hasattr(value, "get_data"):
        return value.get_data().tobytes()
    if isinstance(value, tagging.GroupResponses):  # not its record of the arguments
        courses = value.settings["length"] and value.amplitude_over_time()
        return content([value.to_data_frame(True), value.spectra, courses])
    if dataclasses.is_dataclass(value):
        return content(list(vars(value).values()))
    return list(map(content, value)) if isinstance(value, list | tuple) else repr(value)


def outcome(call, settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = content(call(**settings))
    return result, {str(warning.message) for warning in caught}


NAMES = [k for k in tagging.__all__ if inspect.isfunction(getattr(tagging, k))]
NAMES += [
    f"group.{name}"
    for name, _ in inspect.getmembers(tagging.GroupResponses, inspect.isfunction)
    if not name.startswith("_") and name != "subject_factors"
]


@pytest.mark.parametrize("name", NAMES)
def test_no_argument_is_ignored(name, monkeypatch):
    # The search for things to warn of takes most of the time, and reads no argument.
    monkeypatch.setattr("mne_ssvep.tagging.cautions._stray_lines", lambda *_: {})
    monkeypatch.setattr("mne_ssvep.tagging.cautions._disturbances", lambda *_: ())
    (call, designs), ignored = calls(name), []
    arguments = inspect.signature(call).parameters
    for design in designs:
        usual = outcome(call, design)
        # Only the harmonics and the averaging take another path in an oddball design.
        tried = {"n_harmonics", "average"} if design is ODDBALL else arguments
        for argument in (k for k in arguments if k in tried):
            value = OWN.get((name.removeprefix("group."), argument), OTHER[argument])
            needs = isinstance(value, tuple) and isinstance(value[1], dict)
            value, context = value if needs else (value, {})
            before = outcome(call, design | context) if context else usual
            try:
                after = outcome(call, design | context | {argument: value})
            except (ValueError, TypeError):
                continue
            ignored += [argument] * (after == before)
    assert not ignored
