"""Regions, the averaging and a photodiode in the report on one recording."""

import re

import numpy as np
import pytest

from mne_ssvep import make_report
from tests.report.reading import answer, words
from tests.tagging.signals import coloured, sines
from tests.tagging.test_periodic_stimulation import subject
from tests.tagging.test_photodiode import STARTS, with_diode


def oddball_epochs():
    return subject(0).apply_function(lambda x: 1e-6 * x)


@pytest.mark.parametrize("average", [None, "power", "fpvs"])
def test_the_table_and_the_sentence_give_one_amplitude(average):
    asked = {"average": average} if average else {}
    text, table = answer(oddball_epochs(), oddball=(6, 5), picks=["0"], **asked)
    assert re.search(r": (\S+) against", text)[1] == table["Amplitude (µV)"][0]


def test_regions_are_measured_compared_and_described(undrawn):
    report = make_report(
        oddball_epochs(), oddball=(6, 5), rois={"back": ["0", "2"]}, average="fpvs"
    )
    text = words(report)
    size = re.search(r"region back, the harmonics sum to (\S+) µV for 'faces'", text)[1]
    assert float(size) == pytest.approx(1.8, abs=0.15)
    assert f"most clearly at back: {size} against" in text
    assert "the results were averaged (back: 0, 2)" in text
    assert "5 oddball harmonics up to 7.2 Hz" in text and "whole oddball cycles" in text


def test_coherence_finds_what_power_cannot(undrawn):
    brain = coloured((30, 3, 256)) + [[1], [0], [0]] * sines([(21, 0.02, STARTS)], 2)
    epochs = with_diode(1e-5 * brain)
    assert "No significant response" in answer(epochs, at=[21])[0]
    text = words(make_report(epochs, at=[21], reference="diode"))
    assert "the data show a significant response" in text
    found = re.search(r"photodiode reaches (\S+) for 'all epochs' at 21 Hz \(0,", text)
    assert np.isclose(float(found[1]), 0.35, atol=0.15)
    with pytest.raises(ValueError, match="start at one phase"):
        make_report(epochs, at=[21], reference="diode", average="signal")


def test_several_people_are_named():
    people = [oddball_epochs(), subject(1).apply_function(lambda x: 1e-6 * x)]
    for epochs, name in zip(people, ("ann", "bo"), strict=True):
        epochs.info["subject_info"] = {"his_id": name}
    with pytest.warns(RuntimeWarning, match="those of 2 subjects"):
        answer(people, oddball=(6, 5), picks=["0"])
