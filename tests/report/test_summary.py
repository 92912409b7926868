"""The answer, on signals whose truth is known."""

import re

import mne
import numpy as np
import pandas as pd
import pytest

from mne_ssvep import make_report
from mne_ssvep._dsp.stats import false_discovery_rate
from mne_ssvep.report.page import number, table
from tests.report.reading import answer, html, words
from tests.tagging.signals import SFREQ, coloured, sines

CHANNELS = ["Oz", "O1", "O2", "Cz"]
PATTERN = np.array([1.0, 0.6, 0.6, 0.1])[:, np.newaxis]


def record(shown, n=8, seconds=2, seed=0, locked=True):
    """Return epochs in turn; ``shown`` maps each name to its {Hz: µV at Oz}."""
    names, rng = list(shown), np.random.default_rng(seed)
    counts = np.broadcast_to(n, len(names))
    order = [
        k for turn in range(counts.max()) for k, c in enumerate(counts) if turn < c
    ]
    data = 5 * coloured((len(order), len(CHANNELS), round(seconds * SFREQ)), seed=seed)
    for epoch, k in zip(data, order, strict=True):
        phase = 0 if locked else rng.uniform(0, 2 * np.pi)
        epoch += PATTERN * sines(
            [(*term, phase) for term in shown[names[k]].items()], seconds
        )
    events = [(k * data.shape[-1], 0, code + 1) for k, code in enumerate(order)]
    info = mne.create_info(CHANNELS, SFREQ, "eeg")
    event_id = {name: code + 1 for code, name in enumerate(names)}
    return mne.EpochsArray(1e-6 * data, info, events, 0, event_id, verbose="error")


def runs(shown, seconds=24):
    """Return an unbroken run of each name, cut into pieces of 2 s."""
    whole = record(shown, n=1, seconds=seconds)
    data = np.concatenate([np.split(run, seconds // 2, -1) for run in whole.get_data()])
    codes = np.repeat(whole.events[:, 2], seconds // 2)
    events = np.column_stack([np.arange(len(codes)) * data.shape[-1], 0 * codes, codes])
    metadata = pd.DataFrame({"piece": True, "run": codes})
    return mne.EpochsArray(
        data, whole.info, events, 0, whole.event_id, metadata=metadata, verbose="error"
    )


def test_a_row_for_each_stimulus_gives_the_truth():
    epochs = record({"a": {9: 3}, "b": {14: 2, 28: 2}, "dark": {}}, n=12, seed=1)
    text, rows = answer(epochs, freqs={"a": 9, "b": 14, "dark": 19})
    assert "significant response to 2 of 3 stimuli" in text and "not to 'dark'" in text
    assert rows["Stimulus"].tolist() == ["a", "b", "dark"]
    assert rows["Best channel"].tolist() == ["Oz", "Oz", "–"]
    amplitudes = rows["Amplitude (µV)"].astype(float)
    assert amplitudes.tolist() == pytest.approx([3, 2, 0], abs=0.25)
    assert rows["Found (Hz)"][:2].astype(float).tolist() == pytest.approx(
        [9, 14], abs=0.03
    )
    assert float(rows["SNR 2f"][0]) < 2.5 < 20 < float(rows["SNR 2f"][1])
    assert rows["Accuracy"][:2].tolist() == ["100% (12/12)"] * 2
    assert "frequencies found" not in text


def test_it_measures_and_decodes_at_the_true_rate():
    epochs = record({"a": {9.18: 1}, "b": {14.28: 1}, "c": {17.34: 1}}, seconds=6)
    text, rows = answer(epochs, "CCA", freqs={"a": 9, "b": 14, "c": 17})
    found = rows["Found (Hz)"].astype(float).tolist()
    assert found == pytest.approx([9.18, 14.28, 17.34], abs=0.02)
    assert rows["Amplitude (µV)"].astype(float).tolist() == pytest.approx([1] * 3, 0.15)
    assert "3 of 3 stimuli" in text and "CCA is right in 100%" in text
    assert set(rows["At the rate found"]) == {"100% (8/8)"} != set(rows["Accuracy"])


def test_a_small_offset_is_followed_too():
    # An eighth of a bin, which costs the third harmonic a fifth of its amplitude.
    text, rows = answer(record({"a": {9.0625: 4, 27.1875: 4}}, n=12), at=9)
    assert "measured at the frequencies found" in text
    assert float(rows["Found (Hz)"][0]) == pytest.approx(9.0625, abs=0.015)


def test_the_summary_gives_one_set_of_rates(undrawn):
    epochs = record({"9Hz": {9.09: 3}, "14Hz": {14.14: 3}})
    summary, _, rest = words(make_report(epochs, compare=[])).partition("Topography")
    assert "9.09 for 9 Hz" in summary and "other rates" not in summary
    assert "other rates" in rest


def test_a_long_table_says_that_it_scrolls():
    assert "all 40 rows" in table(pd.DataFrame({"a": range(40)}))
    assert "Scroll" not in table(pd.DataFrame({"a": range(12)}))


def test_noise_is_not_called_a_response():
    text, rows = answer(record({"a": {}, "b": {}}), "CCA", freqs={"a": 9, "b": 14})
    assert "No significant response" in text and "not clearly above" in text
    assert "bits a minute" not in text and set(rows["Best channel"]) == {"–"}


@pytest.mark.filterwarnings("ignore:.*steady line")
def test_naming_the_common_class_is_not_above_chance():
    epochs = record({"a": {9: 3}, "b": {9: 3}}, n=[45, 5], locked=False)
    text, _ = answer(epochs, "CCA", freqs={"a": 9, "b": 14})
    assert "45 of 50" in text and "not clearly above the 90% of always guessing" in text
    assert "balanced accuracy is 50%" in text


@pytest.mark.filterwarnings("ignore:.*mains")
@pytest.mark.parametrize(
    ("shown", "mains", "found"),
    [
        ({"a": {60: 2}}, 50, True),
        ({"a": {50: 2}}, 60, True),
        ({"a": {50: 2}}, 50, False),
        ({"a": {50: 2}}, None, False),  # nothing can tell
        ({"a": {50: 2}, "b": {11: 2}}, None, True),  # hum would be in both
        ({"a": {50: 2}, "b": {11: 2, 50: 2}}, None, False),
    ],
)
def test_a_flicker_near_the_mains(shown, mains, found):
    epochs = record(shown, n=[10, 6][: len(shown)])
    epochs.info["line_freq"] = mains
    text, rows = answer(epochs, freqs={k: next(iter(v)) for k, v in shown.items()})
    assert rows.set_index("Stimulus")["p"]["a"] == (
        "< 0.001" if found else "on the mains"
    )
    assert ("No response can be tested" in text) != found


def test_line_freq_overrides_the_info():
    epochs = record({"a": {60: 2}})
    epochs.info["line_freq"] = 60
    assert "response to 'a'" in answer(epochs, freqs={"a": 60}, line_freq=50)[0]


def test_pieces_are_not_trials(undrawn):
    epochs = runs({"8Hz": {8.07: 3}, "12Hz": {12: 3}})
    text = words(make_report(epochs, compare=[]))
    assert "2 of 2 stimuli" in text and "files of its own" in text
    assert "cannot rule out" in text and "24 consecutive pieces" in text
    for of_trials in ("bits", "ITR", "ITC", "response_in_baseline", "after the event"):
        assert of_trials not in text


def test_trials_in_turn_are_not_called_confounded():
    text, _ = answer(record({"8Hz": {8: 3}, "12Hz": {12: 3}}), "CCA")
    assert "cannot rule out" not in text and "bits a minute" in text


def test_one_run_without_markers_gets_an_answer():
    text, rows = answer(runs({"run": {12: 2}}), freqs=[8, 12, 15])
    assert "response at 12 Hz" in text and "not at 8 Hz and 15 Hz" in text
    assert "cannot be told from a steady line" in text
    assert rows["Decided"].tolist() == ["0 of 12", "12 of 12", "0 of 12"]


def test_the_picture_comes_first_and_the_assumptions_are_listed(undrawn):
    epochs = record({"8Hz": {8: 3}, "16Hz": {16: 3}})
    epochs.info["description"] = "The rate is from the stamps.\nValues are µV."
    page = html(make_report(epochs, compare=[]))
    parts = ("<img", "<table", "significant response", "shared_harmonics")
    parts += ("<li>The rate is from the stamps.</li><li>Values are µV.</li>",)
    assert sorted(parts, key=page.index) == list(parts)


def test_tags_are_measured_and_compared_without_decoding(undrawn):
    shown = {"left": {12: 3, 15: 1}, "right": {12: 1, 15: 1}}
    epochs = record(shown, n=12, locked=False)
    text, rows = answer(epochs, at=[12, 15])
    assert rows["Amplitude (µV)"].astype(float).tolist() == pytest.approx(
        [3, 1, 1, 1], abs=0.25
    )
    assert "differ in the response to 12 Hz" in text and "response to 15 Hz" not in text
    page = words(make_report(epochs, at=[12, 15], contrasts=[("right", "left")]))
    assert "right minus left" in page and "Welch's test" in page
    assert "Accuracy" not in page and "decoded" not in page and "Left out" not in page


def test_a_contrast_is_in_the_unit_of_its_channel():
    epochs = record({"a": {12: 3}, "b": {12: 3}}, n=12).pick(["Oz", "Cz"])
    data = epochs.get_data() * [[1], [1e-7]]  # 1 µV becomes 100 fT
    data[::2, 1] += 1e-13 * sines([(12, 2, 0)], 2)
    info = mne.create_info(["Oz", "MEG"], SFREQ, ["eeg", "mag"])
    text, rows = answer(
        mne.EpochsArray(data, info, epochs.events, 0, epochs.event_id), at=12
    )
    assert "Amplitude (µV)" in rows and re.search(r"MEG: 2\d\d against \S+ fT", text)


def test_an_oddball_is_found_where_it_is(undrawn):
    shown = {"faces": {6: 3, 1.2: 1.5, 2.4: 1, 3.6: 1}, "scrambled": {6: 3}}
    epochs = record(shown, n=6, seconds=10)
    text, rows = answer(epochs, oddball=(6, 5))
    assert "(oddball), the data show a significant response in 'faces'" in text
    assert "but not in 'scrambled'" in text
    rows = rows.set_index(["Condition", "Response"])
    assert float(rows["Amplitude (µV)"]["faces", "oddball"]) == pytest.approx(3.5, 0.2)
    page = words(make_report(epochs, oddball=(6, 5)))
    assert "one in 5 was an oddball (1.2 Hz)" in page and "Left out" not in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"at": [12], "oddball": (6, 5)}, "either at or oddball"),
        ({"freqs": [12], "by": "load"}, "needs at or oddball"),
        ({"oddball": 6}, "oddball"),
        ({"at": [12], "method": "CCA"}, "nothing is decoded"),
        ({"at": [12], "contrasts": ["a", "b", "c"]}, "pairs of conditions"),
        ({"at": [12], "contrasts": [("a", "z")]}, "'z'"),
    ],
)
def test_a_mistake_in_the_design(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make_report(record({"a": {12: 1}, "b": {12: 1}}, n=3), **arguments)


def test_one_of_many_responses_needs_more_evidence():
    assert false_discovery_rate(np.array([0.01, np.nan, 0.5]))[0] == pytest.approx(0.02)
    assert false_discovery_rate(np.r_[0.01, np.full(39, 0.5)])[0] == pytest.approx(0.4)


def test_numbers_keep_their_digits():
    values = [0, 0.01234, 1.5, 99.96, 1234.5, 2e-9, np.nan]
    spelled = ["0", "0.0123", "1.50", "100", "1234", "2.00e-09", "–"]
    assert [number(value) for value in values] == spelled


def test_a_flicker_too_weak_to_locate_takes_the_common_factor():
    shown = {"a": {9.09: 2}, "b": {14.14: 2}, "c": {17.17: 2}, "d": {}}
    freqs = {"a": 9, "b": 14, "c": 17, "d": 20}
    _, rows = answer(record(shown, n=5, seconds=4), "CCA", freqs=freqs)
    assert float(rows["Found (Hz)"][3].strip("()")) == pytest.approx(20.2, abs=0.02)
    assert rows["Found (Hz)"][3].startswith("(")
    assert (rows["Amplitude (µV)"].astype(float) >= 0).all()
