import pickle
from functools import cache

import numpy as np
import pytest

from mne_ssvep import HarmonicMixture, read_decoder
from tests.decoders.contract import names, simulate
from tests.decoders.test_harmonic_mixture import mixture, right, speller


@cache
def prior():
    return mixture().fit(speller(1, snr=-3)).as_prior()


def test_it_predicts_before_any_epoch_and_helps_with_few():
    user = speller(2)
    assert np.mean(mixture(prior=prior()).predict(user) == names(user)) > 0.6
    few = [user[k : k + 6] for k in range(0, 30, 6)]
    with_it, without = (
        np.mean([right(mixture(prior=k), part) for part in few])
        for k in (prior(), None)
    )
    assert with_it > without + 0.1


def test_channels_are_matched_by_name():
    user = speller(2)[:6]
    scores = mixture(prior=prior()).transform(user)
    turned = user.copy().reorder_channels(user.ch_names[::-1])
    np.testing.assert_allclose(
        mixture(prior=prior()).transform(turned), scores, atol=1e-4
    )
    strange = user.rename_channels(lambda name: f"x{name}")
    with pytest.warns(RuntimeWarning, match="share no name"):
        mixture(prior=prior()).fit(strange)


def test_a_prior_of_other_stimuli_and_another_rate_costs_little():
    other = simulate(sfreq=200, latency=0.05, n_trials=8)
    misfit = HarmonicMixture({"low": 8, "mid": 11, "high": 15}, tmin=0.2).fit(other)
    user = speller(2)
    assert right(mixture(prior=misfit), user) >= right(mixture(), user) - 0.02


def test_a_shared_prior_holds_no_eeg(tmp_path):
    epochs = speller(1, snr=-3)
    whole = mixture().fit(epochs)
    whole.as_prior().save(tmp_path / "prior.h5")
    shared = read_decoder(tmp_path / "prior.h5")
    assert len(pickle.dumps(shared)) < len(pickle.dumps(whole)) - 60 * 8 * 256 * 4
    np.testing.assert_allclose(shared.transform(epochs), whole.transform(epochs))
    with pytest.raises(ValueError, match="stores no epochs"):
        shared.partial_fit(epochs)


@pytest.mark.parametrize("bad", ["prior.h5", HarmonicMixture([12])], ids=str)
def test_a_prior_must_be_a_fitted_mixture(bad):
    with pytest.raises((TypeError, ValueError), match="fitted"):
        mixture(prior=bad).fit(speller())
