"""Gives each theorem, definition and algorithm a permanent address and a citation."""

from html import escape
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx

from lowdim import __version__
from lowdim._core.files import write_atomically
from lowdim.publish.extension._cite._box import Box, copyable
from lowdim.publish.extension._cite._citation import Edition, redirect
from lowdim.publish.extension._cite._item import latex, plain
from lowdim.publish.extension._reference._theorems import statement_names, statement_title
from lowdim.report._macros import Macros


def cite(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """Write ``statements/ID/``, and end each statement with a fold that cites it."""
    if app.builder.name != "html":
        return
    names, edition = dict(statement_names(app, page)), Edition.of(app)
    macros = Macros.of(app.config.mathjax3_config)
    for node in [each for each in doctree.findall(nodes.Element) if "realtype" in each]:
        if (id := node["label"]) not in names:
            continue
        label, folder = names[id].replace("\N{NO-BREAK SPACE}", " "), f"statements/{id}/"
        runs = (statement_title(app, page, id) or label).split("$")
        title = [macros.expand(run) if at % 2 else run for at, run in enumerate(runs)]
        note, address = f"Version {__version__}, statement id {id}", edition.address(folder)
        text = edition.citation(plain(title), f"{label} in {edition.title}", note, address=address)
        bibtex = edition.bibtex(f"lowdim:{id}", latex(title), label, note, address)
        write_atomically(Path(app.outdir, folder, f"{id}.bib"), f"{bibtex}\n")
        write_atomically(
            Path(app.outdir, folder, "index.html"), redirect(f"{page}.html#{id}", label)
        )
        here = "../" * page.count("/") + folder
        html = (
            '<details class="cite-statement tex2jax_ignore mathjax_ignore">'
            f'<summary aria-label="Cite {label}">Cite</summary><div class="cite-box">'
            f'<p class="cite-links"><a href="{escape(address or here + "index.html")}">'
            f'Permanent link</a> <a href="{here}{id}.bib" download>BibTeX</a></p>'
            f"<div>{copyable('Citation', text)}</div></div></details>\n"
        )
        node += Box(html=html, classes=["web-only"])
