"""What the decoders that take other subjects' epochs promise."""

import mne
import numpy as np
import pytest
from sklearn.base import clone

from mne_ssvep import ARMM, CCA, LST, SAME, STCCA, TTCCA, decode, read_decoder
from tests.decoders.contract import (
    FREQS,
    assert_same_scores,
    clean,
    each,
    make,
    names,
    other_subject,
    rebuilt,
    simulate,
)
from tests.disturbances import with_spikes, with_wild_epochs

transferring = each([TTCCA, STCCA, LST, ARMM])


def scores(cls, prior, epochs=None):
    epochs = clean() if epochs is None else epochs
    return make(cls, prior=prior).fit(epochs).transform(epochs)


@transferring
def test_any_form_unit_order_and_coding_of_a_subject(cls, tmp_path):
    other = other_subject()
    expected = scores(cls, [other])
    changed = rebuilt(
        other,
        1e6 * other.get_data(),
        codes=9 - other.events[:, 2],
        event_id={f"run/{name}": 9 - code for name, code in other.event_id.items()},
    ).reorder_channels(other.ch_names[::-1])
    changed.save(tmp_path / "other-epo.fif", fmt="double")
    on_disk = mne.read_epochs(tmp_path / "other-epo.fif", preload=False)
    for prior in (other, {"sub-02": on_disk}, [make(cls).make_prior(other)]):
        assert_same_scores(scores(cls, prior), expected, 1e-5)


@transferring
def test_a_bad_channel_and_what_follows_the_window_are_not_read(cls):
    data = other_subject().get_data()
    data[..., round(2.2 * 256) :] = data[:, 0] = np.nan
    damaged = rebuilt(other_subject(), data)
    damaged.info["bads"] = damaged.ch_names[:1]
    without = other_subject().copy().drop_channels(damaged.ch_names[0])
    assert_same_scores(scores(cls, [damaged]), scores(cls, [without]))
    assert make(cls, prior=[damaged]).fit(clean()).score(clean()) == 1


@transferring
def test_disturbances_in_the_prior_do_no_harm(cls):
    rng, other = np.random.default_rng(0), simulate(rng=9)
    disturbed = with_wild_epochs(with_spikes(other, rng), rng, 1000)
    found, expected = scores(cls, [disturbed]), scores(cls, [other[1:]])
    assert_same_scores(found, expected, 0.1)


@each([STCCA, LST])
def test_another_headset(cls):
    other = simulate(rng=9, channels=5)
    other.rename_channels(lambda name: f"E-{name}")
    assert make(cls, prior=[other]).fit(simulate(n_trials=1, rng=1)).score(clean()) == 1
    with pytest.raises(ValueError, match=r"matches channels by name.*STCCA or LST"):
        make(TTCCA, prior=[other]).fit(clean())


@each([TTCCA, ARMM])
def test_no_fit_and_no_label_is_needed(cls):
    decoder = make(cls, prior=[other_subject()])
    shuffled = rebuilt(clean(), codes=np.roll(clean().events[:, 2], 1))
    assert decoder.predict(shuffled[0]).tolist() == [names(clean())[0]]
    assert not hasattr(decoder, "classes_")
    assert np.array_equal(decode(shuffled, method=decoder).predicted, names(clean()))
    array = clean().get_data(tmin=0)
    assert np.array_equal(decoder.set_params(sfreq=256).predict(array), names(clean()))


@each([TTCCA, STCCA, LST])
def test_stimuli_that_share_a_frequency(cls):
    freqs = {f"{hertz}/{turn}": hertz for hertz in (9, 12) for turn in range(4)}
    phases = {label: int(label[-1]) * np.pi / 2 for label in freqs}
    train, test, other = (
        simulate(freqs, rng, phases=phases, n_trials=2) for rng in range(3)
    )
    assert make(cls, freqs, prior=[other]).fit(train).score(test) == 1


@each([TTCCA, STCCA])
def test_a_prior_that_is_not_phase_locked_is_pointed_out(cls):
    with pytest.warns(RuntimeWarning, match=f"not phase-locked.*{cls.__name__}"):
        make(cls, prior=[simulate(rng=9, phase_locked=False)]).fit(clean())


def test_stcca_decodes_stimuli_that_it_was_not_calibrated_on():
    train = simulate(rng=1)
    train.drop(names(train) != "mid", verbose="error")
    decoder = make(STCCA).fit(train[:1])
    assert decoder.score(clean()) == 1
    assert np.isfinite(decoder.patterns_).all()
    assert decoder.patterns_.any(axis=-1).all()


@transferring
def test_a_subject_in_its_own_prior_is_pointed_out(cls):
    with pytest.warns(RuntimeWarning, match="Subject 1 of the prior holds epochs"):
        make(cls, prior=[other_subject(), clean()]).fit(clean()[:9])


@transferring
def test_a_file_holds_no_epoch_of_the_prior(cls, tmp_path):
    decoder = make(cls, prior=[simulate(rng=9, n_trials=40)], tmax=0.7).fit(clean())
    decoder.save(tmp_path / "decoder.h5")
    assert (tmp_path / "decoder.h5").stat().st_size < decoder.prior[0].get_data().size
    read = read_decoder(tmp_path / "decoder.h5")
    assert_same_scores(read.transform(clean()), decoder.transform(clean()), 1e-12)
    assert read.learning == decoder.learning
    with pytest.raises(ValueError, match="does not hold the epochs of its prior"):
        clone(read).fit(clean())


@transferring
@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (list, "has no prior"),
        (lambda: [make(CCA)], "labelled Epochs of each other subject, got a CCA"),
        (lambda: "sub-02-epo.fif", "Subject 0 of the prior: Expected Epochs, got the"),
        (lambda: {"b": simulate(sfreq=128)}, "Subject 'b' .* 128 Hz.* 256 Hz"),
        (lambda: [simulate(duration=1)], "Subject 0 .* does not fit"),
        (lambda: [simulate([9, 10])], "Subject 0 .* no key of freqs"),
        (lambda: [other_subject()[["low", "mid"]]], "too few of 'high'"),
    ],
)
def test_a_prior_that_cannot_serve(cls, prior, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make(cls, prior=prior()).fit(clean())


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"method": "CCA"}, "method must be one of 'TRCA', 'TDCA'"),
        ({"n_artificial": 0}, "n_artificial must be at least 1"),
        ({"noise_level": -1}, "noise_level must be above 0"),
        ({"random_state": 0.5}, "random_state must be a whole"),
    ],
)
def test_bad_settings_of_same(bad, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make(SAME, FREQS, **bad).fit(clean())
