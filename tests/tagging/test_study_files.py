"""A study is read from its folder, here or by workers."""

import os
import shutil
from functools import partial

import mne
import pandas as pd
import pytest
from joblib.externals.loky import get_reusable_executor
from numpy.testing import assert_allclose

from mne_ssvep import tagging
from tests.tagging.studies import CUES, SIDES, attention_epochs, write_bids

DESIGN = {"by": ["cue", "load"], "attended": CUES, "rois": SIDES, "n_harmonics": 1}


@pytest.fixture(scope="module")
def bids(tmp_path_factory):
    return write_bids(tmp_path_factory.mktemp("bids"), n=2)


@pytest.fixture(scope="module")
def expected():
    subjects = [attention_epochs(k, n=2) for k in range(4)]
    return tagging.measure_group(subjects, **DESIGN)


def assert_same(found, expected):
    tables = (group.to_data_frame().signal_amplitude for group in (found, expected))
    assert_allclose(*tables, rtol=1e-4)


def test_a_bids_root_gives_the_events_columns_and_the_participants(bids, expected):
    found = tagging.measure_group(bids, **DESIGN)
    assert found.subjects == ["sub-01", "sub-02", "sub-03", "sub-04"]
    assert_same(found, expected)
    assert_allclose(found.trials().rt, expected.trials().rt)
    groups = {"young": [0, 2], "old": [1, 3]}
    assert_allclose(
        found.anova("attention", between="group").F,
        expected.anova("attention", between=groups).F,
        rtol=1e-2,
    )


def test_other_events_and_numbered_levels(bids, expected, tmp_path):
    root = shutil.copytree(bids, tmp_path / "study")
    for path in root.rglob("*events.tsv"):
        trials = pd.read_csv(path, sep="\t")
        trials["load"] = trials.load.map({"high": 1, "low": 2})
        presses = {"onset": trials.onset + 1.2, "duration": 0, "trial_type": "response"}
        both = pd.concat([trials, pd.DataFrame(presses)]).sort_values("onset")
        both.to_csv(path, sep="\t", index=False, na_rep="n/a")
    found = tagging.measure_group(root, **DESIGN)
    assert found.labels == ["left/1", "left/2", "right/1", "right/2"]
    assert_same(found, expected)


def test_sessions_are_pooled_chosen_or_a_factor(tmp_path):
    write_bids(tmp_path, 2, ["pre", "post"], n=1)
    settings = {"at": 12, "picks": "O2", "n_harmonics": 1}
    both = tagging.measure_group(tmp_path, by="session", **settings).to_data_frame()
    post = tagging.measure_group(tmp_path, reading={"session": "post"}, **settings)
    assert_allclose(both.query("session == 'post'").snr, post.to_data_frame().snr)
    write_bids(tmp_path, 2, ["pre"], task="rest", n=1)
    with pytest.raises(
        ValueError, match="'sub-01': There are the tasks 'attention', 'rest'"
    ):
        tagging.measure_group(tmp_path, **settings)
    rest = tagging.measure_group(tmp_path, reading={"task": "rest"}, **settings)
    assert rest.to_data_frame().n_epochs.tolist() == [4, 4]


def test_a_subject_who_cannot_be_read_is_named_and_can_be_excluded(bids, tmp_path):
    root = shutil.copytree(bids, tmp_path / "study")
    next(root.glob("sub-02/eeg/*.vhdr")).write_text("no header")
    shutil.rmtree(root / "sub-04")
    with pytest.raises(ValueError, match="Subject 'sub-02': "):
        tagging.measure_group(root, **DESIGN)
    with pytest.raises(ValueError, match="exclude names '2'"):
        tagging.measure_group(root, **DESIGN, exclude=["2"])
    with pytest.warns(
        RuntimeWarning, match="'sub-04': in participants.tsv, but without"
    ):
        found = tagging.measure_group(root, **DESIGN, exclude=["02"])
    assert found.subjects == ["sub-01", "sub-03"]


@pytest.mark.parametrize(
    ("pattern", "first"),
    [
        ("p{}-epo.fif", "p0"),
        ("S{}/clean-epo.fif", "S0"),
        ("sub-{}_run-1_epo.fif", "sub-0"),
    ],
)
def test_a_folder_of_epochs(pattern, first, expected, tmp_path):
    for k in range(4):
        (path := tmp_path / pattern.format(k)).parent.mkdir(exist_ok=True)
        attention_epochs(k, n=2).save(path)
    (tmp_path / "results.csv").write_text("not,a\nrecording,1\n")
    found = tagging.measure_group(tmp_path, **DESIGN)
    assert found.subjects[0] == first
    assert_same(found, expected)


def test_a_folder_of_continuous_files_with_their_events(bids, expected, tmp_path):
    for k, header in enumerate(sorted(bids.glob("sub-*/eeg/*.vhdr"))):
        mne.io.read_raw(header).save(tmp_path / f"p{k}_raw.fif")
        shutil.copy(
            next(header.parent.glob("*events.tsv")), tmp_path / f"p{k}_events.tsv"
        )
    assert_same(tagging.measure_group(tmp_path, **DESIGN), expected)


def test_processes_give_the_same_tables_and_name_a_death(expected):
    loaders = [partial(attention_epochs, k, n=2) for k in range(4)]
    try:
        found = tagging.measure_group((load() for load in loaders), **DESIGN, n_jobs=2)
        with pytest.raises(
            RuntimeError, match="Subject 'dies': Its worker process died"
        ):
            tagging.measure_group({"dies": partial(os._exit, 1)}, **DESIGN, n_jobs=2)
    finally:
        get_reusable_executor().shutdown()
    pd.testing.assert_frame_equal(found.trials(), expected.trials())


def test_a_dask_cluster_gives_the_same_tables(bids, expected):
    distributed = pytest.importorskip("distributed")
    local = {"n_workers": 1, "processes": False, "host": "127.0.0.1", "protocol": "tcp"}
    with distributed.LocalCluster(**local, dashboard_address="127.0.0.1:0") as cluster:
        found = tagging.measure_group(
            bids, **DESIGN, scheduler=cluster.scheduler_address
        )
        assert cluster.workers[0].state.executed_count == 4
    assert_same(found, expected)
