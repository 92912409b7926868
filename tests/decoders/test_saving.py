import json
import pickle
import subprocess
import sys
import zipfile
from dataclasses import is_dataclass

import h5io
import h5py
import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as st_numpy
from sklearn.base import BaseEstimator, clone
from sklearn.covariance import OAS
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import (
    LinearDiscriminantAnalysis,
    QuadraticDiscriminantAnalysis,
)
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import RobustScaler, StandardScaler
from sklearn.svm import SVC, LinearSVC

import mne_ssvep
from mne_ssvep import CCA, RPT, read_decoder
from mne_ssvep._storage.file import FORMAT, checksum
from mne_ssvep._storage.state import Encoder, UnsavedData, rebuild
from mne_ssvep.decoders.registry import decoder_classes
from mne_ssvep.saved import reading
from tests.decoders import saved_files
from tests.decoders.contract import (
    FREQS,
    assert_same_scores,
    clean,
    every_decoder,
    make,
    simulate,
)


@pytest.fixture
def fname(tmp_path):
    return tmp_path / "décodeur [1].h5"


@pytest.fixture
def saved(fname):
    make(CCA).fit(clean()).save(fname)
    return fname


def reread(decoder, fname):
    decoder.save(fname, overwrite=True)
    return read_decoder(fname)


def edit(fname, **changes):
    """Change entries of a file, and keep its checksum right."""
    content = h5io.read_hdf5(fname, "mne_ssvep") | changes
    content["sha256"] = checksum(content["state"], content["arrays"])
    h5io.write_hdf5(fname, content, overwrite=True, title="mne_ssvep")


def assert_same(found, expected):
    assert type(found) is type(expected)
    if isinstance(expected, mne.Info):
        assert found.ch_names == expected.ch_names
        assert_same(*([ch["loc"] for ch in i["chs"]] for i in (found, expected)))
    elif isinstance(expected, dict):
        assert_same(list(found.items()), list(expected.items()))
    elif isinstance(expected, list | tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif isinstance(expected, BaseEstimator) or is_dataclass(expected):
        assert_same(*(dict(sorted(vars(k).items())) for k in (found, expected)))
    else:
        np.testing.assert_array_equal(found, expected, strict=True)


@every_decoder
def test_every_decoder_comes_back_whole(cls, fname):
    freqs = FREQS | {"rest": None}
    epochs, later = simulate(freqs), simulate(freqs, rng=1, n_trials=2, snr=-5)
    decoder = make(cls, freqs).fit(epochs, epochs.events[:, 2])
    read = reread(decoder, fname)
    if cls.needs_prior:
        decoder.prior = [UnsavedData()]
    assert_same(read, decoder)
    assert_same(read.predict(later), decoder.predict(later))
    assert_same_scores(read.transform(later), decoder.transform(later), 1e-12)
    assert repr(clone(read)) == repr(decoder)


@pytest.mark.parametrize(
    "name", [k for k, cls in decoder_classes().items() if hasattr(cls, "partial_fit")]
)
def test_learning_goes_on_after_reading(name, fname):
    decoder = make(decoder_classes()[name]).fit(clean())
    later = simulate(rng=1, n_trials=2, snr=-5)
    read, before = reread(decoder, fname), decoder.transform(later)
    after = read.partial_fit(later).transform(later)
    assert_same_scores(after, decoder.partial_fit(later).transform(later), 1e-10)
    assert not np.allclose(after, before)


@pytest.mark.parametrize(
    "given",
    [
        {"freqs": {1: 8, "mid": np.float32(11), np.int64(3): 15}},
        {"freqs": {"a/b": 8, "µ\n$": 11, "": 15}},
        {"freqs": np.array([8, 11, 15]), "phases": (0, 1, 2)},
        {"freqs": pd.Series(FREQS)},
        {"picks": slice(1, None, 2)},
        {"picks": range(3)},
        {"picks": np.array(["O1", "Oz"])},
        {"periods": "rounded"},
    ],
)
def test_any_form_of_a_setting(given, fname):
    decoder = make(RPT, **given).fit(clean())
    read = reread(decoder, fname)
    assert_same(read.predict(clean()), decoder.predict(clean()))
    assert_same_scores(
        clone(read).fit(clean()).transform(clean()), decoder.transform(clean())
    )


def test_a_given_covariance_keeps_its_projectors(fname):
    epochs = clean().set_eeg_reference(projection=True).apply_proj()
    noise_cov = mne.compute_covariance(epochs, tmax=0, verbose="error")
    read = reread(make(RPT, noise_cov=noise_cov).fit(epochs), fname).noise_cov
    assert isinstance(read, mne.Covariance)
    assert np.array_equal(read.data, noise_cov.data)
    assert isinstance(read["projs"][0], mne.Projection)
    assert read["projs"][0]["desc"] == noise_cov["projs"][0]["desc"]


leaves = (
    st.none()
    | st.booleans()
    | st.integers(-(2**62), 2**62)
    | st.floats()
    | st.complex_numbers()
    | st.text()
    | st_numpy.arrays(
        st.sampled_from(["?", "i2", "u8", "f4", "f8", "c16", "U3"]),
        st_numpy.array_shapes(min_dims=0, min_side=0, max_side=3),
    ).map(lambda array: array.T)
)


@settings(max_examples=60)
@given(
    st.recursive(
        leaves,
        lambda inner: (
            st.lists(inner, max_size=3)
            | st.tuples(inner, inner)
            | st.dictionaries(st.text() | st.integers(0, 9), inner, max_size=3)
        ),
        max_leaves=6,
    )
)
def test_any_state_survives_json(value):
    encoder = Encoder()
    text = json.dumps(encoder.encode(value, "value"))
    assert_same(rebuild(json.loads(text), encoder.arrays, []), value)


def test_unusual_arrays_and_generators_survive_the_file(fname):
    decoder = make(CCA).fit(clean())
    decoder._odd = [
        np.array(2.5),
        np.empty((0, 3)),
        np.eye(2, dtype=bool),
        1j * np.eye(2),
    ]
    decoder._rngs = np.random.default_rng(3), np.random.RandomState(3)
    read = reread(decoder, fname)
    assert_same(read._odd, decoder._odd)
    assert [r.random() for r in read._rngs] == [r.random() for r in decoder._rngs]


@pytest.mark.parametrize(
    "classifier",
    [
        LinearDiscriminantAnalysis(solver="lsqr", covariance_estimator=OAS()),
        QuadraticDiscriminantAnalysis(reg_param=0.1),
        make_pipeline(StandardScaler(), PCA(2), LogisticRegression()),
        make_pipeline(RobustScaler(), SVC()),
        LinearSVC(),
        RidgeClassifier(),
        GaussianNB(),
    ],
    ids=lambda classifier: type(classifier).__name__,
)
def test_classifiers_of_scikit_learn(classifier, fname):
    decoder = mne_ssvep.ScoreClassifier(make(CCA), classifier=classifier).fit(clean())
    later = simulate(rng=1, n_trials=2, snr=-15)
    assert_same(reread(decoder, fname).transform(later), decoder.transform(later))


def test_another_scikit_learn_is_pointed_out(fname):
    mne_ssvep.ScoreClassifier(make(CCA)).fit(clean()).save(fname)
    assert h5io.read_hdf5(fname, "mne_ssvep")["sklearn_version"]
    edit(fname, sklearn_version="0.24.1")
    with pytest.warns(RuntimeWarning, match="scikit-learn 0.24.1"):
        read_decoder(fname)


def test_what_cannot_be_saved_is_named_and_replaces_nothing(saved):
    before = saved.read_bytes()
    forest = RandomForestClassifier(2, random_state=0)
    wrapper = mne_ssvep.ScoreClassifier(make(CCA), classifier=forest)
    with pytest.raises(TypeError, match=r"classifier is a RandomForest.*LinearSVC"):
        wrapper.fit(clean()).save(saved, overwrite=True)
    with pytest.raises(NotFittedError):
        make(CCA).save(saved, overwrite=True)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        make(RPT).fit(clean()).save(saved)
    assert saved.read_bytes() == before


def test_an_interrupted_write_leaves_the_earlier_file(saved, monkeypatch):
    def write_half(draft, _):
        draft.write_text("half")
        raise KeyboardInterrupt

    monkeypatch.setattr("pathlib.Path.write_bytes", write_half)
    with pytest.raises(KeyboardInterrupt):
        make(RPT).fit(clean()).save(saved, overwrite=True)
    assert isinstance(read_decoder(saved), CCA)
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on a file's size")
def test_a_full_disk_raises_and_leaves_no_draft(tmp_path):
    code = """
import resource, mne_ssvep
decoder = mne_ssvep.CCA().fit(mne_ssvep.simulate_epochs(n_trials=1, rng=0))
resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000))
try:
    decoder.save("decoder.h5")
except OSError:
    print("raised")
"""
    said = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)
    assert (said.split()[-1], list(tmp_path.iterdir())) == (b"raised", [])


def test_a_class_that_is_not_defined_is_named(saved):
    state = h5io.read_hdf5(saved, "mne_ssvep")["state"]
    edit(saved, state=state.replace('"CCA"', '"my_lab.methods:Wavelet"'))
    with pytest.raises(ValueError, match=r"Wavelet.*'my_lab.methods'. Import that"):
        read_decoder(saved)


def test_a_mixtures_file_holds_its_model_and_nothing_derived(fname):
    make(mne_ssvep.HarmonicMixture).fit(clean()).save(fname)
    stored = json.loads(h5io.read_hdf5(fname, "mne_ssvep")["state"])["object"][1]
    assert stored.keys() - mne_ssvep.HarmonicMixture().get_params().keys() == {
        *("stimuli_", "coding_", "layout_", "bads_", "info_", "disturbances_"),
        *("model_", "_stored", "_n_new"),
    }


@pytest.mark.parametrize("kept", [0, 5, 100, 5000, -1])
def test_truncated(saved, kept):
    saved.write_bytes(saved.read_bytes()[:kept])
    with pytest.raises(ValueError, match="truncated"):
        read_decoder(saved)


def test_one_changed_number(saved):
    with h5py.File(saved, "r+") as file:
        file["mne_ssvep/key_arrays/idx_0"][0] += 1
    with pytest.raises(ValueError, match=r"damaged.*checksum"):
        read_decoder(saved)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: path.write_bytes(pickle.dumps(CCA())),
        lambda path: path.write_text("label,frequency"),
        lambda path: h5io.write_hdf5(path, {"format": 1}, title="mnepython"),
        lambda path: h5io.write_hdf5(path, [1], title="mne_ssvep"),
        lambda path: h5io.write_hdf5(path, {"format": "1"}, title="mne_ssvep"),
    ],
)
def test_foreign(fname, write):
    with pytest.raises(FileNotFoundError):
        read_decoder(fname)
    write(fname)
    with pytest.raises(ValueError, match="not a decoder file"):
        read_decoder(fname)


def test_newer(saved):
    edit(saved, format=FORMAT + 1, version="9.0")
    with pytest.raises(ValueError, match=r"newer mne_ssvep 9\.0.*upgrade"):
        read_decoder(saved)


@pytest.mark.parametrize("name", ["pathlib.Path", "sklearn.Bunch", "NextYearsCCA"])
def test_only_listed_classes_are_rebuilt(saved, name):
    edit(saved, state=json.dumps({"object": [name, {}]}))
    with pytest.raises(ValueError, match=f"{name}.*does not rebuild"):
        read_decoder(saved)


def test_migrations_run_in_order_from_the_format_of_the_file(saved, monkeypatch):
    def rename(old, new):
        return lambda name, state: (new if name == old else name, state)

    state = h5io.read_hdf5(saved, "mne_ssvep")["state"]
    edit(saved, format=2, state=state.replace('"CCA"', '"Old"'))
    steps = {1: rename("Old", "RPT"), 2: rename("Old", "Mid"), 3: rename("Mid", "CCA")}
    monkeypatch.setattr(reading, "FORMAT", 4)
    monkeypatch.setattr(reading, "MIGRATIONS", steps)
    assert read_decoder(saved).score(clean()) == 1


@pytest.mark.filterwarnings("ignore:.*classifier of scikit-learn")
@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_files_of_every_format_keep_opening(number, tmp_path):
    with zipfile.ZipFile(saved_files.archive(number)) as packed:
        packed.extractall(tmp_path)
    epochs = mne.read_epochs(tmp_path / saved_files.EPOCHS)
    plain = read_decoder(saved_files.FOLDER / f"format-{number}-RPT.h5")
    assert plain.score(epochs) == 1
    for path in sorted(tmp_path.glob("*.h5")):
        found = saved_files.expected_results(read_decoder(path), epochs)
        expected = np.load(path.with_suffix(".npy"))
        atol = 1e-6 * abs(expected).max()
        if number < FORMAT and path.stem == "HarmonicMixture":
            # It goes on learning by today's method, to the same labels.
            assert np.array_equal(found[1].argmax(axis=1), expected[1].argmax(axis=1))
            found, expected = found[0], expected[0]
        np.testing.assert_allclose(found, expected, atol=atol, err_msg=path.name)


def test_every_decoder_has_a_kept_file():
    with zipfile.ZipFile(saved_files.archive()) as packed:
        missing = {f"{name}.h5" for name in decoder_classes()} - set(packed.namelist())
    assert not missing, "Run python -m tests.decoders.saved_files"
