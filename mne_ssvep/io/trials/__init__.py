"""Runs become epochs.

``selection`` decides which events are trials, with ``event_labels`` and ``run_labels``
for their classes and ``onsets`` for their times. ``cutting`` and ``pieces`` cut them.
"""
