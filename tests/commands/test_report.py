import io
import shlex

import mne
import numpy as np
import pandas as pd
import pytest

from mne_ssvep import CCA, HarmonicMixture, datasets, simulate_raw
from mne_ssvep.commands import main
from mne_ssvep.commands._options import parse_phases
from mne_ssvep.commands._reporting import say
from mne_ssvep.report import assemble
from mne_ssvep.report.methods import repeating_code
from tests.decoders.contract import clean, simulate
from tests.recordings import kalunga_files
from tests.report.conftest import undrawn as undrawn


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("webbrowser.open", lambda url: pytest.fail("opened a browser"))


@pytest.fixture
def analyses(monkeypatch):
    """Keep each analysis, and spare the time of the sections with figures."""
    kept = []
    sections = {
        "Summary": assemble._SECTIONS["Summary"],
        "Kept": lambda page, analysis: kept.append(analysis),
    }
    monkeypatch.setattr(assemble, "_SECTIONS", sections)
    return kept


def report(*words):
    """Run the command; a string is split as a shell would."""
    split = [shlex.split(w) if isinstance(w, str) else [str(w)] for w in words]
    return main(["report", *(word for part in split for word in part)])


def printed(capsys):
    return " ".join(capsys.readouterr().out.split())


def test_demo_and_overwrite(tmp_path, capsys, undrawn):
    assert main(["demo"]) == 0
    out, err = capsys.readouterr()
    assert "simulated" in out and "Accuracy by window length" in out
    assert "Decoding ..." in err and "warning" not in err
    written = (tmp_path / "ssvep-demo.html").read_bytes()
    assert main(["demo"]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "ssvep-demo.html").read_bytes() == written


def test_raw_with_annotations_named_like_codes(analyses, capsys):
    raw = simulate_raw({2: 8, 1: 13}, n_trials=3, snr=5, duration=1.5, rng=0)
    raw.save("a_raw.fif", verbose="error")
    options = "--freqs 2=8 1=13Hz --phases 1=90deg 2=0 --tmax 1 --method CCA --compare"
    assert report("a_raw.fif", options) == 0
    assert "6 of 6 epochs" in printed(capsys)
    assert analyses[0].design.stimuli.phases.tolist() == [0, np.pi / 2]


def test_the_suggested_options_mend_swapped_labels(analyses, capsys):
    simulate({"to left": 8, "b": 13}).save("a-epo.fif", verbose="error")
    common = "a-epo.fif --method CCA --overwrite --compare"
    assert report(common, "--freqs 'to left=13' b=8") == 0
    suggested = capsys.readouterr().out.split("as options: ")[1].splitlines()[0]
    assert report(common, suggested) == 0
    assert [analysis.main.accuracy for analysis in analyses] == [0, 1]


def test_a_file_of_averages(analyses, capsys):
    epochs = simulate({"13Hz": 13, "8Hz": 8})
    evokeds = [*epochs.average(by_event_type=True), epochs.standard_error()]
    mne.write_evokeds("a-ave.fif", evokeds, verbose="error")
    assert report("a-ave.fif --method CCA --compare") == 0
    assert "2 of 2 epochs" in printed(capsys)
    assert analyses[0].source.first_time == pytest.approx(epochs.tmin)


def test_tables_in_and_out(analyses, tmp_path, capsys):
    raw = simulate_raw({"=a": 8.5, "b": 13}, n_trials=3, snr=5, duration=1.5, rng=0)
    events = pd.DataFrame(
        {
            "onset": [*raw.annotations.onset, 900],
            "label": [*raw.annotations.description, "b"],
        }
    )
    events.to_csv("events.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    (tmp_path / "stimuli.csv").write_text("Label;Frequency\n=A;8,5 Hz\nB;13\n")
    raw.set_annotations(None).save("a_raw.fif", verbose="error")
    files = "a_raw.fif --events events.csv --stimuli stimuli.csv --table trials.csv"
    assert (
        report(files, "--tmax 1 --method CCA --compare --bads Oz --line-freq 50") == 0
    )

    trials = pd.read_csv("trials.csv")
    assert trials["predicted"].str.lstrip("'").tolist() == events["label"][:6].tolist()
    assert trials["onset"].tolist() == pytest.approx(events["onset"][:6].tolist())
    lost = "1 of 7 trials reach outside"
    assert capsys.readouterr().err.count(lost) == 1
    assert lost in (tmp_path / "ssvep-report.html").read_text(encoding="utf-8")

    with pytest.warns(RuntimeWarning, match=lost):
        exec(repeating_code(analyses[0]), {})
    first, again = (analysis.main for analysis in analyses)
    np.testing.assert_array_equal(first.scores, again.scores)
    assert "Oz" not in again.decoder.ch_names_


def test_one_table_for_each_flicker(analyses, tmp_path, capsys):
    rng, times = np.random.default_rng(0), np.arange(1400) / 200
    for name, hertz in (("a.csv", 8), ("b.csv", 13)):
        values = (
            rng.normal(size=(len(times), 2))
            + np.sin(2 * np.pi * hertz * times)[:, None]
        )
        np.savetxt(name, values, delimiter=",")
    options = "--sfreq 200 --ch-names O1 O2 --method CCA --compare none --table t.csv"
    assert report(options, "--file-freqs 8 13 a.csv b.csv") == 0
    answer = printed(capsys)
    assert "6 of 6 epochs" in answer and "cannot rule out" in answer
    assert "bits" not in answer and "response_in_baseline" not in answer
    trials = pd.read_csv("t.csv")
    assert trials["file"].tolist() == ["a.csv"] * 3 + ["b.csv"] * 3
    assert trials["onset"].tolist() == [1, 3, 5] * 2
    page = (tmp_path / "ssvep-report.html").read_text(encoding="utf-8")
    assert "Set another unit with --unit." in page
    exec(repeating_code(analyses[0]), {})
    np.testing.assert_array_equal(*(analysis.main.scores for analysis in analyses))


def test_the_options_reach_the_decoder(analyses):
    epochs = simulate({"8Hz": 8, "13Hz": 13}, n_trials=2)
    epochs.save("a-epo.fif", verbose="error")
    covariance = mne.compute_covariance(epochs, tmax=0, verbose="error")
    covariance.save("a-cov.fif", verbose="error")
    options = "--noise-cov a-cov.fif --n-harmonics 2 --line-freq none --n-jobs 1"
    assert report("a-epo.fif --method HarmonicGLRT --compare none", options) == 0
    (result,) = analyses[0].results
    assert (result.decoder.n_harmonics, result.decoder.line_freq) == (2, None)
    np.testing.assert_allclose(result.decoder.noise_cov.data, covariance.data)


def test_a_prior_is_a_saved_mixture(analyses, capsys):
    epochs = simulate({"8Hz": 8, "13Hz": 13}, n_trials=3)
    epochs.save("a-epo.fif", verbose="error")
    other = HarmonicMixture().fit(simulate({"8Hz": 8, "13Hz": 13}))
    other.save("other.h5")
    CCA().fit(epochs).save("cca.h5")
    assert report("a-epo.fif --prior cca.h5") == 1
    assert "cca.h5 holds a CCA" in capsys.readouterr().err
    assert report("a-epo.fif --prior other.h5 --compare none") == 0
    assert analyses[0].main.method == "HarmonicMixture"  # in spite of only 6 epochs
    (prior,) = analyses[0].settings["prior"]
    np.testing.assert_allclose(prior.transform(epochs), other.transform(epochs))


@pytest.mark.parametrize("design", ["--at 6", "--oddball 6 3"])
def test_responses_without_decoding(design, analyses, capsys):
    raw = simulate_raw({"up": 6, "down": None}, n_trials=4, snr=5, duration=4, rng=0)
    raw.save("a_raw.fif", verbose="error")
    assert report("a_raw.fif", design, "--contrasts up down --table t.csv") == 0
    assert "significant response in 'up'" in printed(capsys)
    assert analyses[0].main is None and list(analyses[0].contrasts) == [("up", "down")]
    assert set(pd.read_csv("t.csv")["label"]) == {"up", "down"}


def test_a_data_set_brings_its_settings(analyses, monkeypatch, capsys):
    dataset, asked = datasets.kalunga2016, []

    def load_epochs(subject, run=1):
        asked.append((subject, run))
        return simulate(dataset.freqs, n_trials=2, duration=5)

    monkeypatch.setattr(dataset, "load_epochs", load_epochs)
    assert report("--dataset Kalunga2016 --subject 3 --run 2 --tmax 3 --compare") == 0
    settings = analyses[0].settings
    assert asked == [(3, 2)] and settings["freqs"] == dataset.freqs
    assert (settings["tmin"], settings["tmax"]) == (dataset.window[0], 3)
    assert " ".join(analyses[0].main.notes) in printed(capsys)  # which method, and why
    assert set(settings["picks"]) <= set(dataset.occipital_channels)


def test_kalunga(real_data, analyses, tmp_path, capsys):
    raw, events = kalunga_files()[2]
    options = "--tmin 1 --tmax 3 --method CCA --compare --overwrite --freqs 1=rest 2=13"
    assert report(raw, "--events", events, options, "3=21 4=17") == 0
    answer = printed(capsys)
    assert "20 of 24 epochs" in answer and "Error" not in answer
    assert report(raw, "--events", events, options, "3=17 4=21") == 0
    assert printed(capsys).startswith("Error (swapped_labels).")
    page = (tmp_path / "ssvep-report.html").read_text(encoding="utf-8")
    assert page.split('class="alert alert-')[1].count("swapped_labels") == 1


def test_muse_warns_of_the_mains(real_data, analyses, tmp_path, capsys):
    assert (
        report(real_data / "muse" / "sub-01_run-1-epo.fif", "--tmin 0.5 --compare") == 0
    )
    assert "Warning (mains_overlap)" in printed(capsys)
    assert "mains_overlap" in (tmp_path / "ssvep-report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "either a recording's file or a --dataset"),
        ("missing-epo.fif", "does not exist"),
        ("broken_raw.fif --tmax 1", "could not be read"),
        ("silent_raw.fif --tmax 1", "--events"),
        ("silent_raw.fif --events none.tsv", "does not exist"),
        ("a-epo.fif", "will not guess"),
        ("a-epo.fif --freqs low=fast", "no frequency"),
        ("a-epo.fif --freqs low=8 LOW=9", "twice"),
        ("a-epo.fif --freqs low=8 --phases low=90", "90deg"),
        ("a-epo.fif --freqs 8 11 --tmax 1000", "seconds"),
        ("a-epo.fif --freqs 8 11 --bads Qz", "the channels are"),
        ("a-epo.fif --freqs 8 11 --subject 1", "BIDS"),
        ("a-epo.fif --freqs 8 --stimuli s.csv", "either --stimuli"),
        ("a-epo.fif --out a-epo.fif --overwrite", "is an input"),
        ("a-epo.fif --stimuli s.csv --table ./s.csv --overwrite", "is an input"),
        (". --table participants.tsv --overwrite", "is an input"),
        ("a-epo.fif --table s.csv", "--overwrite"),
        ("a-epo.fif --noise-cov s.csv", "could not be read as one"),
        ("a-epo.fif --method CCA --prior s.csv", "is for HarmonicMixture"),
        ("a-epo.fif --oddball 6 1.2", "a whole number"),
        ("a-epo.fif --at 8 --contrasts low", "in pairs"),
        ("a-epo.fif --freqs 8 11 --segment 1", "--segment is for continuous"),
        ("a-epo.fif --freqs 8 11 --drop 999", "numbered from 0"),
        ("s.csv", "no table of samples"),
        ("a-epo.fif --table t.txt", ".xlsx"),
        ("a-epo.fif --out a.pdf", ".html"),
        ("a-epo.fif --out nowhere/a.html", "does not exist"),
        ("--dataset nobody --subject 1", "kalunga2016"),
        ("--dataset wang2016", "--subject"),
        ("--dataset wang2016 --subject 1 --run 1", "--run does not apply"),
    ],
)
def test_a_mistake_gets_one_line(words, message, tmp_path, capsys):
    clean().save("a-epo.fif", verbose="error")
    silent = mne.io.RawArray(clean().get_data()[0], clean().info, verbose="error")
    silent.save("silent_raw.fif", verbose="error")
    texts = ("broken_raw.fif", "s.csv", "participants.tsv", "dataset_description.json")
    for name in texts:
        (tmp_path / name).write_text("mine")
    assert report(words) == 1
    last = capsys.readouterr().err.splitlines()[-1]
    assert last.startswith("mne-ssvep: error:") and message in last
    assert not list(tmp_path.glob("*.html"))
    assert {(tmp_path / name).read_text() for name in texts} == {"mine"}


def test_phases_state_their_unit():
    phases = parse_phases(["0", "90°", "0.5pi", "3pi/2", "1.5rad"])
    assert phases == pytest.approx([0, np.pi / 2, np.pi / 2, 1.5 * np.pi, 1.5])


def test_printing_survives_any_terminal(monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr("sys.stdout", terminal)
    say("5 × \x1b[32mü")
    terminal.seek(0)
    assert terminal.read() == "5 \\xd7 \\x1b[32m\\xfc\n"


def test_a_folder_that_cannot_be_written_is_found_first(tmp_path, monkeypatch, capsys):
    def refuse(**_):  # as a read-only drive does, even to the administrator
        raise OSError(30, "Read-only file system")

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    assert main(["report", "absent.fif", "--out", str(tmp_path / "r.html")]) == 1
    assert f"{tmp_path} cannot be written to" in capsys.readouterr().err
