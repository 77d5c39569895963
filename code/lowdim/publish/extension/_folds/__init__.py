"""Lets prose lead on the website, by folding a notebook's checks and code out of its way.

This is the last change to a page. The printed book and the notebooks keep the order of the source.
"""

from docutils import nodes
from sphinx.application import Sphinx

from lowdim.publish.extension._folds import _checks, _code, _fold


def _arrange(app: Sphinx, doctree: nodes.document, page: str) -> None:
    if app.builder.name == "html":
        _checks.gather(doctree, _code.fold(app, doctree, page))


def setup(app: Sphinx) -> None:
    app.add_node(_fold.Fold, html=(_fold.open_tag, _fold.close_tag))
    app.add_css_file("folds.css")
    app.add_js_file("folds.js", loading_method="defer")
    app.connect("doctree-resolved", _arrange, priority=999)
