"""Makes the book citable, and each figure, table and statement in it."""

import json
import shutil
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx

from lowdim.publish.extension._cite import (
    _book,
    _box,
    _bundle,
    _gallery,
    _gather,
    _layout,
    _statements,
)
from lowdim.publish.extension._reference._gathering import in_order, write_markup


def _note_ids(app: Sphinx, doctree: nodes.document) -> None:
    if ids := [id for id, _ in _gather.citable(app, doctree, app.env.docname)]:
        app.env.metadata[app.env.docname]["lowdim_cited"] = ids


def _cite(app: Sphinx, doctree: nodes.document, page: str) -> None:
    wanted = app.config.lowdim_bundle.get("id")
    if app.builder.name != "html" and not wanted:
        return
    for id, node in _gather.citable(app, doctree, page):
        if wanted in (None, id):
            item = _gather.describe(app, doctree, page, id, node)
            _bundle.write(item, Path(app.outdir))
            _layout.mark_title(_gather.caption_node(node) or nodes.caption())
            _layout.offer_column(node, item)
            box = _box.Box(
                html=_box.html(item), cell=item.cell, label=item.label, classes=["web-only"]
            )
            node.parent.insert(node.parent.index(node) + 1, box)


def _list_all(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.name != "html":
        return
    site = Path(app.outdir)
    entries = []
    for page in in_order(app):
        for id in app.env.metadata.get(page, {}).get("lowdim_cited", []):
            if (path := site / "figures" / id / f"{id}.json").exists():
                entries.append(json.loads(path.read_bytes()))
    for folder in set(site.glob("figures/*/")) - {site / "figures" / e["id"] for e in entries}:
        shutil.rmtree(folder)
    listing = json.dumps(entries, indent=1, ensure_ascii=False) + "\n"
    (site / "figures.json").write_text(listing, encoding="utf-8")
    _gallery.fill(app, entries)


def setup(app: Sphinx) -> None:
    # `lowdim figure` sets the ``id`` of the one bundle that it wants, and the book's ``root``.
    app.add_config_value("lowdim_bundle", {}, "env")
    app.add_config_value("lowdim_pdf_subtitle", "", "", str)  # of citations too
    app.add_node(_box.Box, html=(write_markup, None))
    app.add_directive("figure-gallery", _gallery.Gallery)
    app.add_directive("book-citation", _book.BookCitation)
    app.add_css_file("cite.css")
    app.connect("doctree-read", _note_ids)
    app.connect("doctree-resolved", _cite, priority=900)  # once the captions are final
    app.connect("doctree-resolved", _statements.cite, priority=900)
    app.connect("build-finished", _book.write)
    app.connect("build-finished", _list_all, priority=200)
