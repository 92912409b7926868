"""The rules of the interface, for every decoder."""

import inspect
import pickle
from itertools import product

import numpy as np
import pytest
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

import mne_ssvep
from tests.decoders.contract import (
    CLASSES,
    FREQS,
    KINDS,
    assert_same_scores,
    clean,
    clean_scores,
    each_kind,
    every_decoder,
    fitted,
    make,
    names,
    rebuilt,
    scores_by_frequency,
    simulate,
    uncalibrated,
)

# The other checks of scikit-learn fit on tables of two dimensions.
SKLEARN_CHECKS = [
    "check_estimator_cloneable",
    "check_estimator_repr",
    "check_estimator_tags_renamed",
    "check_valid_tag_types",
    "check_no_attributes_set_in_init",
    "check_parameters_default_constructible",
    "check_get_params_invariance",
    "check_set_params",
    "check_do_not_raise_errors_in_init_or_set_params",
    "check_mixin_order",
    "check_estimators_unfitted",
]


@every_decoder
def test_is_public_and_documents_each_setting(cls):
    assert getattr(mne_ssvep, cls.__name__) is cls
    parameters = list(inspect.signature(cls).parameters.values())
    assert parameters[0].name in ("freqs", "decoder")
    for parameter in parameters:
        assert f"\n{parameter.name} : " in cls.__doc__
    if parameters[0].name == "freqs":
        assert {p.kind for p in parameters[1:]} == {inspect.Parameter.KEYWORD_ONLY}


@every_decoder
def test_scikit_learn_checks(cls):
    assert is_classifier(make(cls))
    for check in SKLEARN_CHECKS:
        if check == "check_estimators_unfitted" and make(cls).predicts_before_fit:
            continue
        getattr(estimator_checks, check)(cls.__name__, make(cls))


@every_decoder
def test_outputs_agree(cls):
    epochs = clean()
    decoder = fitted(cls)
    assert decoder.classes_.tolist() == ["high", "low", "mid"]
    assert decoder.freqs_.tolist() == [15, 8, 11]
    assert decoder.predict(epochs).tolist() == names(epochs).tolist()
    assert decoder.score(epochs) == 1
    for scores in (decoder.transform(epochs), decoder.decision_function(epochs)):
        assert scores.shape == (15, 3)
        assert np.array_equal(decoder.classes_[scores.argmax(axis=1)], names(epochs))


@every_decoder
def test_two_classes_have_one_decision_column(cls):
    epochs = clean()[["low", "mid"]]
    decoder = make(cls, {"low": 8, "mid": 11}).fit(epochs)
    assert np.array_equal(decoder.decision_function(epochs) > 0, names(epochs) == "mid")


@pytest.mark.parametrize(
    ("cls", "coding"),
    [*product(CLASSES, ["reversed"]), *product(KINDS, ["keys", "codes", "text"])],
)
def test_predict_answers_in_the_coding_of_y(cls, coding):
    epochs = clean()
    codes = epochs.events[:, 2]
    y = {
        "keys": names(epochs),
        "codes": codes,
        "reversed": 3 - codes,
        "text": np.array(["x", "z", "y"])[codes - 1],
    }[coding]
    decoder = make(cls).fit(epochs, y)
    assert decoder.predict(epochs).tolist() == y.tolist()
    assert decoder.score(epochs, y) == 1


@uncalibrated
def test_events_teach_an_uncalibrated_decoder_nothing(cls):
    epochs = clean()
    shuffled = rebuilt(epochs, codes=np.roll(epochs.events[:, 2], 1))
    found = scores_by_frequency(make(cls).fit(shuffled), shuffled)
    assert_same_scores(found, clean_scores(cls), 1e-12)


@every_decoder
def test_nothing_is_read_from_the_end_of_the_window_on(cls):
    epochs = clean()
    end = round((0.2 - epochs.tmin) * 256) + round(1.5 * 256)
    data = epochs.get_data()
    data[..., end:] = np.nan
    damaged = rebuilt(epochs, data)
    found = scores_by_frequency(make(cls).fit(damaged), damaged)
    assert_same_scores(found, clean_scores(cls), 1e-12)
    data[0, 0, end - 1] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        make(cls).fit(rebuilt(epochs, data))


@every_decoder
def test_an_epoch_does_not_depend_on_the_others_in_the_call(cls):
    decoder, other = fitted(cls), simulate(rng=1, n_trials=2, snr=-10)
    alone = np.concatenate([decoder.transform(other[k]) for k in range(len(other))])
    assert_same_scores(alone, decoder.transform(other), 1e-8)


@every_decoder
def test_batches_change_nothing(cls, monkeypatch):
    expected = clean_scores(cls)
    monkeypatch.setattr("mne_ssvep._inputs.recording.BATCH_VALUES", 8 * 384 * 4)
    assert_same_scores(scores_by_frequency(make(cls).fit(clean()), clean()), expected)


@every_decoder
def test_inputs_and_settings_are_not_changed(cls):
    epochs, freqs = clean(), dict(FREQS)
    decoder = make(cls, freqs)
    before = repr(decoder)
    decoder.fit(epochs).predict(epochs)
    assert np.array_equal(epochs.get_data(), clean().get_data())
    assert freqs == FREQS
    assert repr(decoder) == before


@every_decoder
def test_a_failed_fit_keeps_the_earlier_one(cls):
    with pytest.raises(NotFittedError, match="fit"):
        make(cls).check_fitted()
    if not make(cls).predicts_before_fit:
        with pytest.raises(NotFittedError, match="fit"):
            make(cls).predict(clean())
    decoder = fitted(cls)
    with pytest.raises(ValueError, match="span"):
        decoder.fit(clean().crop(tmax=1))
    assert_same_scores(scores_by_frequency(decoder, clean()), clean_scores(cls))


@every_decoder
def test_clone_and_pickle(cls):
    decoder = pickle.loads(pickle.dumps(fitted(cls)))
    assert_same_scores(scores_by_frequency(decoder, clean()), clean_scores(cls))
    assert not hasattr(clone(decoder), "classes_")


@each_kind
def test_splitters_and_pipelines(cls):
    epochs = clean()
    y = epochs.events[:, 2]
    assert cross_val_score(make(cls), epochs, y, cv=3, error_score="raise").mean() > 0.9
    tmax = next(k for k in make(cls).get_params() if k.split("__")[-1] == "tmax")
    search = GridSearchCV(make(cls), {tmax: [1.7]}, cv=3, error_score="raise")
    assert search.fit(epochs, y).best_score_ > 0.9
    pipeline = make_pipeline(make(cls), StandardScaler(), LogisticRegression())
    assert pipeline.fit(epochs, y).score(epochs, y) > 0.9


@every_decoder
@pytest.mark.parametrize(
    ("exponent", "channels", "labels"),
    [
        (-9, [3, 7, 0, 5, 1, 6, 4, 2], ["mid", "high", "low"]),
        (9, [7, 6, 5, 4, 3, 2, 1, 0], ["high", "mid", "low"]),
    ],
    ids=["tiny", "huge"],
)
def test_unit_and_orders_do_not_matter(cls, exponent, channels, labels):
    epochs = clean()
    epochs.reorder_channels([epochs.ch_names[index] for index in channels])
    epochs = rebuilt(epochs, epochs.get_data() * 10.0**exponent)
    decoder = make(cls, {label: FREQS[label] for label in labels}).fit(epochs)
    assert_same_scores(scores_by_frequency(decoder, epochs), clean_scores(cls), 1e-5)
