import os
import socket
from functools import partial

import pandas as pd
import pytest

from mne_ssvep import CCA, ITCCA, datasets, run_study
from mne_ssvep.commands import main
from tests.decoders.contract import FREQS, simulate
from tests.report.conftest import undrawn as undrawn

FILES = [f"sub-{k}-epo.fif" for k in range(3)]
OPTIONS = [
    "--durations",
    "0.5",
    "1",
    "--tmin",
    "0.2",
    "--decoders",
    "cca",
    "ITCCA",
    "--table",
    "a.csv",
]
TYPED = ["--freqs", "low=8", "mid=11", "high=15"]


@pytest.fixture(autouse=True)
def _in_a_folder_of_subjects(tmp_path, monkeypatch, undrawn):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("webbrowser.open", lambda url: pytest.fail("opened a browser"))
    for rng, name in enumerate(FILES):
        simulate(rng=rng, n_trials=3, duration=1.2, snr=-8).save(name)


def assert_is_the_serial_table():
    decoders = [CCA(FREQS, tmin=0.2), ITCCA(FREQS, tmin=0.2)]
    expected = run_study(FILES, decoders, durations=[0.5, 1]).table
    written = pd.read_csv("a.csv", keep_default_na=False)
    pd.testing.assert_frame_equal(written, expected, rtol=1e-12)


def test_a_failure_sets_the_status_and_a_second_run_resumes(tmp_path, capsys):
    (tmp_path / "stimuli.csv").write_text("label,frequency\nlow,8\nmid,11\nhigh,15")
    options = [*OPTIONS, "--stimuli", "stimuli.csv"]
    assert main(["benchmark", "lost-epo.fif", *FILES[:2], *options]) == 1
    out, err = capsys.readouterr()
    assert "2 of 3 subjects finished" in out and "cross-validated by block" in out
    assert "3/3" in err and "subjects failed: 'lost'" in err
    assert "Paired comparisons" in (tmp_path / "ssvep-benchmark.html").read_text(
        "utf-8"
    )

    assert main(["benchmark", *FILES, *options]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert main(["benchmark", *FILES, *options, "--overwrite"]) == 0
    assert "results of 2 subjects" in capsys.readouterr().out
    assert_is_the_serial_table()


def test_a_dask_cluster_gives_the_serial_table_and_survives_a_death():
    distributed, dask = pytest.importorskip("distributed"), pytest.importorskip("dask")
    local = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(**local, dashboard_address="127.0.0.1:0") as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        address = cluster.scheduler_address
        assert (
            main(["benchmark", *FILES, *OPTIONS, *TYPED, "--scheduler", address]) == 0
        )
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert sum(executed.values()) == 3
        assert_is_the_serial_table()

        recordings = {"dies": partial(os._exit, 1), "lives": FILES[0]}
        with pytest.warns(RuntimeWarning, match="'dies' failed.*process died"):
            study = run_study(
                recordings, [CCA(FREQS)], durations=[1], scheduler=address
            )
    assert study.table["subject"].tolist() == ["lives"]


def test_a_scheduler_that_does_not_answer(monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr("mne_ssvep._utils.workers._CONNECT_SECONDS", 0.2)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        assert main(["benchmark", *FILES, *TYPED, "--scheduler", address]) == 1
    assert f"No Dask scheduler answers at '{address}'" in capsys.readouterr().err


def test_a_data_set_with_labels_and_stopping(monkeypatch):
    dataset = datasets.kalunga2016
    channels = dataset.occipital_channels
    epochs = simulate(dataset.freqs, channels=channels, n_trials=3, duration=1.5)
    monkeypatch.setattr(type(dataset), "load_epochs", lambda *_, **__: epochs)
    words = "--dataset kalunga2016 --subject 2 --durations 0.4 --table a.csv --decoders"
    decoders = ["HarmonicMixture", "harmonicmixture+labels", "CCA+stop"]
    assert main(["benchmark", *words.split(), *decoders]) == 0
    assert pd.read_csv("a.csv")[["decoder", "protocol"]].to_numpy().tolist() == [
        ["HarmonicMixture", "label-free, whole recording"],
        ["HarmonicMixture+labels", "cross-validated by block"],
        ["CCA+stop", "training-free"],
    ]


def test_transfer_leaves_each_subject_out():
    words = "--durations 1 --tmin 0.2 --table a.csv --decoders HarmonicMixture+transfer"
    assert main(["benchmark", *FILES, *TYPED, *words.split(), "STCCA"]) == 0
    protocols = pd.read_csv("a.csv")["protocol"]
    assert len(protocols) == 6 and protocols.str.contains("one-subject-out").all()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "either the subjects' Epochs files"),
        ("a.fif --dataset wang2016", "either the subjects' Epochs files"),
        ("--dataset wang.2016", "no data set"),
        ("a.fif --subjects 1", "within a public data set"),
        ("a.fif --decoders CAA", "no decoder 'CAA'"),
        ("a.fif --decoders CCA cca", "twice"),
        ("a.fif --decoders CCA+fast", "only +labels, +transfer and +stop"),
        ("a.fif --decoders CCA+labels", "never learns from labels"),
        ("a.fif b.fif --decoders CCA+transfer", "takes no prior"),
        ("a.fif --stimuli s.csv --freqs 8", "either --stimuli"),
        ("a.fif --stimuli s.csv --table s.csv --overwrite", "is an input"),
        ("a.fif --table a.pdf", ".csv"),
        ("a.fif --out no/a.html", "does not exist"),
        ("sub-0-epo.fif", "will not guess"),
    ],
)
def test_mistakes(words, message, capsys, tmp_path):
    assert main(["benchmark", *words.split()]) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.glob("*.html"))


def test_the_default_decoders_include_the_one_that_decode_chooses():
    options = [*TYPED, "--durations", "1", "--tmin", "0.2", "--table", "a.csv"]
    assert main(["benchmark", FILES[0], *options]) == 0
    assert "HarmonicMixture" in set(pd.read_csv("a.csv")["decoder"])
