"""A setting is spelled as Python, or as the command's option."""

import pytest

from mne_ssvep._utils.advice import in_python, rest_value, setting, spelled_by
from mne_ssvep.commands import make_parser
from mne_ssvep.commands._advice import OptionSpeller


def command(*words):
    return spelled_by(OptionSpeller(make_parser().parse_args(words or ["report"])))


@pytest.mark.parametrize(
    ("advice", "python", "option"),
    [
        (("line_freq", 60.0), "line_freq=60", "--line-freq 60"),
        (("line_freq", None), "line_freq=None", "--line-freq none"),
        (("n_harmonics",), "n_harmonics", "--n-harmonics"),
        (("overwrite", True), "overwrite=True", "--overwrite"),
        (
            ("freqs", {"a b": 8.5, 2: None}),
            "freqs={'a b': 8.5, 2: None}",
            "--freqs 'a b=8.5' 2=rest",
        ),
        (("oddball", (6, 5)), "oddball=(6, 5)", "--oddball 6 5"),
        (
            ("bads", ["O1", "T 7"]),
            "epochs.info['bads'] += ['O1', 'T 7']",
            "--bads O1 'T 7'",
        ),
        (("rank", 4), "rank=4", "rank=4"),
    ],
)
def test_spelling(advice, python, option):
    with command():
        assert setting(*advice) == option
    assert setting(*advice) == python


def test_what_has_no_option_of_its_own():
    assert (rest_value(), in_python("Use raw.plot().")) == ("None", " Use raw.plot().")
    with command():
        assert (rest_value(), in_python("Use raw.plot().")) == ("'rest'", "")


def test_only_the_subcommands_own_options_are_named():
    with command("demo"):
        assert setting("tmin", 1) == "tmin=1"


def test_epochs_keep_the_numbers_that_they_had_before_drop():
    with command("report", "--drop", "0", "3"):
        assert setting("drop", [1, 2]) == "--drop 2 4"
