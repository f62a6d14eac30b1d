"""The site: ``sphinx-build -W docs site``."""

import sys
from pathlib import Path

import sklearn_ordnet

sys.path.insert(0, str(Path(__file__).parent / "extensions"))

project, release = "sklearn-ordnet", sklearn_ordnet.__version__
extensions = [
    "myst_nb",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    "sphinx_design",
    "api_pages",
    "repository_pages",
]
default_role = "py:obj"
smartquotes = False  # docstrings quote the values of parameters
suppress_warnings = ["ref.citation"]  # a docstring lists its sources without citing each

myst_heading_anchors = 3
nb_execution_mode = "off"  # the notebooks are stored with their output, and CI runs them
autodoc_typehints = "none"
autosummary_generate = False
numpydoc_show_class_members = False

html_theme = "furo"
html_title = f"{project} {release}"
html_copy_source = html_show_copyright = False
html_static_path, html_css_files = ["static"], ["site.css"]
copybutton_exclude = ".linenos, .gp, .go"
