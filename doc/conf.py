"""Sphinx's settings. The build reads nothing from the network but the tutorials' data.

``-D plot_gallery=0`` builds without running the tutorials.
"""

import sys
import warnings
from pathlib import Path

import mne_ssvep

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project = "mne-ssvep"
author = "The mne-ssvep developers"
copyright = author
version = release = mne_ssvep.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",  # copies MathJax into the site
    "myst_parser",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
    "sphinxcontrib.bibtex",
    "command_help",
    "notebooks",
    "public_names",
]
suppress_warnings = ["myst.header"]  # CONTRIBUTING.md is included below its title
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates"]

# A broken link into this package is a warning. Other packages' names stay plain text,
# as linking them would need their sites at build time.
nitpicky = True
nitpick_ignore_regex = [
    ("py:.*", r"(mne|mne_lsl|numpy|scipy|sklearn|pandas|matplotlib|joblib)\..*"),
    ("py:mod", "tracemalloc"),
]

autodoc_typehints = "none"  # the docstrings state the types
# Of what a decoder inherits, its own page shows only what its users call.
for_users = {"fit", "predict", "transform", "decision_function", "score", "save"}
autosummary_context = {
    "decoder_contract": [
        name
        for name in vars(mne_ssvep.Decoder)
        if not name.startswith("_") and name not in {*for_users, "stimulus_labels_"}
    ]
}
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 88

bibtex_bibfiles = ["references.bib"]
bibtex_default_style = "plain"
bibtex_reference_style = "author_year"

# A tutorial's page shows its warnings, but not where the package lay at the build.
warnings.formatwarning = lambda text, kind, *_, **__: f"{kind.__name__}: {text}\n"

sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "auto_tutorials",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "doc_module": ("mne_ssvep",),
    "reference_url": {"mne_ssvep": None},
    "backreferences_dir": "generated/backreferences",
    "download_all_examples": False,
    "ignore_repr_types": r"matplotlib\.",  # a figure is drawn, and not also printed
    "remove_config_comments": True,
    "write_computation_times": False,  # that page loads scripts from other hosts
}

html_theme = "pydata_sphinx_theme"
html_title = f"mne-ssvep {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_sourcelink = False
html_sidebars = {"index": [], "install": [], "contributing": []}
html_theme_options = {"header_links_before_dropdown": 6, "navbar_align": "left"}
