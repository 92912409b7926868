"""Read a saved decoder."""

from __future__ import annotations

import json
import os
from pathlib import Path

import sklearn

from .. import __version__
from .._storage.classes import MissingClassError
from .._storage.file import FORMAT, checksum, read_content
from .._storage.state import rebuild
from .._utils.log import warn
from ..decoders.base import Decoder
from ..decoders.registry import decoder_classes
from ..online.stopping import DynamicStopping
from .migrations import MIGRATIONS


def read_decoder(fname: str | os.PathLike[str]) -> Decoder | DynamicStopping:
    """Read a decoder that its ``save`` method wrote.

    The file holds arrays and text only, and reading it runs no code from it. If it
    holds your own subclass of :class:`Decoder`, define or import that class first.

    Parameters
    ----------
    fname : path-like
        The HDF5 file, from this or an earlier release.

    Returns
    -------
    decoder : Decoder | online.DynamicStopping
        The fitted decoder. It predicts, and goes on learning, as the saved one would.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from mne_ssvep import CCA, read_decoder, simulate_epochs
    >>> epochs = simulate_epochs([12, 15], snr=0, rng=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fname = pathlib.Path(folder) / "decoder.h5"
    ...     CCA(tmin=0.2, tmax=2.2).fit(epochs).save(fname)
    ...     read_decoder(fname).score(epochs)
    1.0
    """
    path = Path(fname).expanduser()
    content = read_content(path)
    if content["format"] > FORMAT:
        raise ValueError(
            f"{path} has format {content['format']}, from the newer mne_ssvep "
            f"{content.get('version')}. This release, {__version__}, reads formats up "
            f"to {FORMAT}: upgrade mne-ssvep."
        )
    migrations = [MIGRATIONS[number] for number in range(content["format"], FORMAT)]
    decoder_classes()  # imports every class that a file can hold
    try:
        state, arrays = content["state"], content["arrays"]
        if checksum(state, arrays) != content["sha256"]:
            raise ValueError("its checksum does not match")
        decoder = rebuild(json.loads(state), arrays, migrations)
        if not isinstance(decoder, Decoder | DynamicStopping):
            raise ValueError(f"it holds a {type(decoder).__name__}")
    except MissingClassError as error:
        raise ValueError(f"{path} {error}") from None
    except Exception as error:  # whatever the file holds, say which file it is
        raise ValueError(
            f"{path} is damaged, or holds a decoder newer than mne_ssvep {__version__} "
            f"({error}). It was written by release {content.get('version')}: use that, "
            "or another copy of the file."
        ) from error
    _warn_of_other_sklearn(path, content.get("sklearn_version"))
    return decoder


def _warn_of_other_sklearn(path: Path, written: str | None) -> None:
    if written and written.split(".")[:2] != sklearn.__version__.split(".")[:2]:
        warn(
            f"{path} holds a classifier of scikit-learn {written}, and this is "
            f"{sklearn.__version__}, which may read its state differently. Check it on "
            "known data, or fit it again."
        )
