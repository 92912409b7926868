"""The report on a group, on signals whose truth is known."""

import base64
import io
import re
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mne_ssvep import make_group_report, tagging, viz
from mne_ssvep.report.group_responses import (
    answer_paragraphs,
    average_table,
    contrast_table,
)
from mne_ssvep.report.group_tests import analyse_group
from tests.evaluation.test_group import study_of
from tests.report.reading import html, words
from tests.report.test_summary import record

GAINS = np.linspace(0.8, 1.2, 8)  # of each subject's responses


def subject(k, left=3, right=1.5):
    shown = {"left": {12: left * GAINS[k]}, "right": {12: right * GAINS[k]}}
    return record(shown, n=6, seed=k, locked=False)


@cache
def attention():
    """12 Hz is twice as large in 'left', and nothing responds at 17 Hz."""
    subjects = {f"s{k}": subject(k) for k in range(8)}
    return tagging.measure_group(subjects, at=[12, 17], n_harmonics=1)


def analysed(group, contrasts=None, groups=None, test="t", correction="fdr"):
    return analyse_group(group, contrasts, groups, test, correction)


def saved_tables(report):
    links = re.findall(r'download="(.*?)" href="data:.*?,(.*?)"', html(report))
    return {k: pd.read_csv(io.BytesIO(base64.b64decode(data))) for k, data in links}


def test_the_answer_is_the_truth():
    analysis = analysed(attention())
    rows = average_table(analysis).set_index(["Condition", "Hz"])
    at_12 = rows.xs("12", level="Hz")
    assert at_12["Amplitude (µV)"].astype(float).tolist() == pytest.approx(
        [3, 1.5], 0.1
    )
    assert set(at_12["Channel"]) == {"Oz"} and set(at_12["Responders"]) == {"8 of 8"}
    found, difference = answer_paragraphs(analysis)
    assert "for 'left' at 12 Hz and 'right' at 12 Hz, but not for 'left' at 17" in found
    assert "differ at 12 Hz" in difference and "17 Hz" not in difference


def test_the_saved_table_repeats_the_test(undrawn):
    report = make_group_report(attention(), contrasts=("right", "left"))
    tables = saved_tables(report)
    assert len(tables["subjects_harmonics.csv"].dropna(subset="imag")) == 8 * 2 * 2 * 4
    (comparison,) = (analysis := analysed(attention(), ("right", "left"))).comparisons
    row = contrast_table(comparison, analysis).iloc[0]
    own = tables["subjects_summed.csv"].query(
        f"flicker == 12 and channel == {row['Channel']!r}"
    )
    power = own.pivot(index="subject", columns="label", values="scaled_power")
    t = stats.ttest_rel(1e12 * power["right"], 1e12 * power["left"]).statistic
    assert row["Statistic"] == f"t(7) = {t:.2f}" and row["Statistic"] in words(report)
    parts = ("<img", "Each subject", "Amplitude in each channel", "right against left")
    parts += ("8 subjects, with 6 epochs", "paired t-test", "Benjamini")
    assert sorted(parts, key=html(report).index) == list(parts)
    assert not plt.get_fignums()


def test_rows_are_corrected_for_each_other():
    (comparison,) = analysed(attention()).comparisons
    alone = comparison.channels.groupby("flicker")["p_corrected"].min()
    assert comparison.verdicts["p_corrected"].tolist() == pytest.approx(
        [2 * alone[12], alone[17]]
    )


def test_values_that_are_not_volts_are_not_called_microvolts():
    subjects = [subject(k).apply_function(lambda x: 1e6 * x) for k in range(3)]
    rows = average_table(analysed(tagging.measure_group(subjects, at=12, picks="Oz")))
    assert 2 < float(rows["Amplitude (data units)"][0]) < 3


def test_one_type_of_sensor_is_shown():
    types = {"O2": "mag", "Cz": "mag"}
    subjects = [
        subject(k).set_channel_types(types, on_unit_change="ignore") for k in range(3)
    ]
    analysis = analysed(tagging.measure_group(subjects, at=12))
    assert set(analysis.comparisons[0].channels["channel"]) == {"Oz", "O1"}
    assert "2 channels are not of the type" in answer_paragraphs(analysis)[-1]


def test_independent_groups(undrawn):
    subjects = [subject(k % 8, left=4 if k < 5 else 1) for k in range(10)]
    group = tagging.measure_group(subjects, at=12, n_harmonics=1)
    groups = {"controls": range(5), "patients": range(5, 10)}
    text = words(make_group_report(group, contrasts=[], groups=groups))
    assert "'controls' and 'patients' differ for 'left' at 12 Hz" in text
    assert "differ for 'right'" not in text and "paired" not in text


def test_regions_a_missing_condition_and_users_text(undrawn):
    shown = {"<b>$x_$": {12: 2}, "b": {12: 2}, "c": {12: 2}}
    subjects = {f"<i>{k}": record(shown, n=3, seed=k) for k in range(3)}
    subjects["<i>2"] = subjects["<i>2"][["b", "c"]]
    rois = {"<u>": ["Oz", "O1"]}
    with pytest.warns(RuntimeWarning, match="lacks"):
        group = tagging.measure_group(subjects, at=12, rois=rois, spectra=False)
    report = make_group_report(group)
    assert re.search("left out. Subject '<i>2': there is no epoch", words(report))
    assert not re.search("<[biu]>|>nan", html(report))
    with pytest.raises(ValueError, match="'<i>2'"):
        make_group_report(group, contrasts=[("<b>$x_$", "b")])


def test_each_class_with_its_own_flicker_is_not_contrasted(undrawn):
    subjects = [record({"9Hz": {9: 2}, "14Hz": {14: 2}}, 4, seed=k) for k in range(3)]
    text = words(make_group_report(tagging.measure_group(subjects), test="t2circ"))
    assert "Significant responses 2 of 2" in text and "compared by a" not in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"test": "anova"}, "t2circ"),
        ({"correction": None}, "cluster"),
        ({"groups": ["s0", "s1"]}, "groups must map"),
        ({"groups": {"a": ["s0", "s1"], "b": ["s2", "s99"]}}, "'s99'"),
        ({"contrasts": [("left", "up")]}, "'up'"),
    ],
)
def test_a_mistake_stops_it(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make_group_report(attention(), **arguments)


def test_what_is_no_group_is_refused():
    with pytest.raises(ValueError, match="has only 'ann'"):
        make_group_report(tagging.measure_group({"ann": subject(0)}, at=12))
    with pytest.raises(TypeError, match="measure_group"):
        make_group_report([subject(0)])
    with pytest.raises(ValueError, match="always compared in pairs"):
        make_group_report(study_of({"a": [0.5]}), test="t2circ")


def test_the_figures_show_each_subject_and_the_significant_channels():
    rows = attention().to_data_frame(summed=True).query("channel == 'Oz'")
    ax, _ = viz.plot_subjects(rows, show=False).axes
    own = rows.query("flicker == 12")["signal_amplitude"].to_numpy().reshape(8, 2)
    drawn = np.array([line.get_ydata() for line in ax.lines[:8]])
    assert drawn == pytest.approx(1e6 * own)
    interval = stats.ttest_1samp(1e6 * own[:, 0], 0).confidence_interval()
    assert ax.collections[0].get_segments()[0][:, 1] == pytest.approx(interval)

    table = attention().contrast("left", "right")
    ax, _ = viz.plot_contrast(table, show=False).axes
    table = table.query("flicker == 12")
    heights = [bar.get_height() for bar in ax.patches]
    assert heights == pytest.approx((1e6 * table["difference"]).tolist())
    assert (
        ax.lines[0].get_xdata().tolist()
        == np.flatnonzero(table["significant"]).tolist()
    )
