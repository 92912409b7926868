"""Show the flicker: the work of ``mne-ssvep present``."""
