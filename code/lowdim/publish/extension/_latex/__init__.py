"""The printed edition: a Sphinx builder that writes the book as LaTeX for ``monograph.cls``.

Sphinx's own LaTeX builder lets TeX count sections, equations and figures afresh. This one prints
the numbers that the website has, so the two cannot differ, and needs a small part of TeX Live.
"""

from sphinx.application import Sphinx
from sphinx.config import Config

from lowdim.publish.extension._latex._builder import PrintBuilder

_OUTPUTS = ("image/svg+xml", "image/png", "image/jpeg", "text/markdown", "text/latex", "text/plain")


def _rank_outputs(app: Sphinx, config: Config) -> None:
    # For every builder alike, because a change of this setting has Sphinx read each page again.
    ranks = [(PrintBuilder.name, kind, rank) for rank, kind in enumerate(_OUTPUTS)]
    config.nb_mime_priority_overrides = [*config.nb_mime_priority_overrides, *ranks]


def setup(app: Sphinx) -> None:
    app.setup_extension("myst_nb")
    app.add_config_value("lowdim_pdf", False, "", bool)
    app.add_config_value("lowdim_pdf_omit", [], "", list)
    app.add_builder(PrintBuilder)
    app.connect("config-inited", _rank_outputs)
