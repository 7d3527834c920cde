"""Sphinx's settings for ``python course.py site``."""

project = html_title = "Monte Carlo methods"
author = ""

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.githubpages",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",  # Copies MathJax into the site, so that readers need no other host.
]

nb_execution_mode = "off"  # The tests hold the saved outputs to a fresh run.
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True

html_theme = "sphinx_book_theme"
html_theme_options = {"home_page_in_toc": True, "use_download_button": False}
html_context = {"default_mode": "light"}
html_show_copyright = False
html_copy_source = False
html_static_path = ["static"]
html_css_files = ["course.css"]


def setup(app):
    def escape_bars(app, what, name, member, options, lines):
        lines[:] = [line.replace("|", r"\|") if ">>>" not in line else line for line in lines]

    # In the docstrings |h| is an absolute value, which Sphinx would take for a substitution.
    app.connect("autodoc-process-docstring", escape_bars)
