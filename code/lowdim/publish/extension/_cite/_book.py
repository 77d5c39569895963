"""The ``book-citation`` directive, and the BibTeX file of the whole book."""

from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from lowdim._core.files import write_atomically
from lowdim.publish.extension._cite._box import Box, copyable
from lowdim.publish.extension._cite._citation import Edition

FILE = "low-dimensional-models.bib"


class BookCitation(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        edition = Edition.of(self.env.app)
        link = f'<a href="{"../" * self.env.docname.count("/")}{FILE}" download>file</a>'
        html = copyable("Citation", edition.own_citation)
        html += copyable(f"BibTeX ({link})", edition.own_bibtex)
        html = f'<div class="cite-box cite-book"><div>{html}</div></div>'
        return [Box(html=html, classes=["web-only"])]


def write(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.name == "html":
        write_atomically(Path(app.outdir, FILE), f"{Edition.of(app).own_bibtex}\n")
