"""The units in which amplitudes are shown, and the names of the measures."""

from __future__ import annotations

UNIT_FACTORS = {"µV": 1e6, "fT": 1e15, "fT/cm": 1e13}  # from the SI unit of MNE
_UNITS = {"mag": "fT", "grad": "fT/cm", "csd": "V/m²"}
# A measure with braces has the unit of an amplitude.
MEASURES = {
    "snr": "SNR (power ratio)",
    "z": "z-score",
    "amplitude": "Amplitude ({})",
    "corrected": "Amplitude above the noise ({})",
    "signal_amplitude": "Amplitude ({})",
    "locked_amplitude": "Phase-locked amplitude ({})",
    "itc": "Inter-trial coherence (0 to 1)",
    "coherence": "Coherence (0 to 1)",
    "debiased": "Coherence, debiased",
}


def amplitude_unit(channel_type: str) -> str:
    """Return the unit in which this type of channel is usually stated."""
    return _UNITS.get(channel_type, "µV")


def measure_scale(value: str, unit: str) -> tuple[float, str]:
    """Return the factor that shows a measure in this unit, and its name."""
    name = MEASURES[value]
    return UNIT_FACTORS.get(unit, 1) if "{}" in name else 1, name.format(unit)
