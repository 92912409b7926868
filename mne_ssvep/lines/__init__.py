"""Spectral lines, measured once into frozen results that every later layer reads.

``expected`` and ``mains`` say where lines should be. ``scan`` gives the evidence for a
line at each frequency, ``presence`` sums it over a flicker's harmonics, ``components``
follows one line through the epochs, and ``rates`` finds its exact frequency.

Two further searches ask other questions, and so need other statistics. ``steady`` asks
what *nearly every* epoch holds, which takes a low quantile over epochs and not their
mean. ``peaks`` searches a continuous recording, before any trial or stimulus is known.
"""
