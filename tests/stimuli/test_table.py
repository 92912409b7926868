import numpy as np
import pytest

from mne_ssvep.io.tables.stimuli import read_stimuli
from mne_ssvep.stimuli import stimulus_table, write_stimuli


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_the_reader_gets_back_what_was_written(suffix, tmp_path):
    freqs = {"=1+1": 59.94 / 7, "pause": None, 'é, "ü"': 12.0, 7: 12.0, "-left": 9.25}
    phases = {7: 0.0, "=1+1": 0.35 * np.pi, 'é, "ü"': np.pi, "-left": 1.0}
    path = write_stimuli(tmp_path / f"a{suffix}", freqs, phases)
    found, found_phases = read_stimuli(path)
    assert list(found) == list(freqs) and found == pytest.approx(freqs)
    assert found_phases == pytest.approx(phases)


def test_no_phase_is_stated_unless_given(tmp_path):
    path = write_stimuli(tmp_path / "a.csv", [15, 12])
    assert path.read_text() == "label,frequency,phase_deg\n15Hz,15.0,\n12Hz,12.0,\n"
    assert read_stimuli(path) == ({"15Hz": 15, "12Hz": 12}, None)


def test_phases_are_wrapped_and_stay_with_their_frequency():
    table = stimulus_table([15, 8, 12], [-np.pi / 2, 2 * np.pi, 2.5 * np.pi])
    assert table["phase_deg"].tolist() == [270, 0, 90]


def test_a_formula_stays_text_and_nothing_is_overwritten(tmp_path):
    path = write_stimuli(tmp_path / "a.csv", {"=1+1": 12})
    with pytest.raises(FileExistsError, match="overwrite"):
        write_stimuli(path, [9])
    assert path.read_text().splitlines()[1].startswith("'=")
    assert read_stimuli(write_stimuli(path, [9], overwrite=True))[0] == {"9Hz": 9}


def test_refusals(tmp_path):
    with pytest.raises(TypeError, match="got None"):
        stimulus_table(None)
    with pytest.raises(ValueError, match="above 0"):
        write_stimuli(tmp_path / "a.csv", [-12])
    assert not list(tmp_path.iterdir())
