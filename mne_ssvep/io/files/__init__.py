"""The files that amplifiers and their programs write.

``text``, ``arrays`` and ``xdf`` each turn a container into ``Columns``. ``layouts``
adds what is known of the maker, ``roles`` says what each column is, and ``assembly``
makes the Raw, with ``sampling`` for its timeline and ``marker_columns`` for its
annotations. ``mne_formats`` and ``mne_raws`` open and tidy what MNE reads itself.
"""
