"""Decode and measure steady-state visual evoked potentials with MNE-Python."""

import lazy_loader as _lazy_loader

__version__ = "0.2.0"

# The names are listed in __init__.pyi, and each is imported at its first use.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
