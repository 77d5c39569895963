"""Gives each claim that a notebook printed an anchor and a label, and keeps old anchors."""

import csv
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from lowdim._core.locations import data_folder
from lowdim.publish.extension import _compat


def _label_claims(app: Sphinx, doctree: nodes.document) -> None:
    for quote in doctree.findall(nodes.block_quote):
        heading = quote.next_node(nodes.strong)
        literal = quote.next_node(nodes.literal)
        if heading is None or literal is None or heading.astext() != "Claim":
            continue
        id = literal.astext()
        quote["ids"].append(id)
        quote["classes"].append("claim")
        _compat.add_label(app.env, id, "see the check")


def _keep_anchors(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    """A link to a published claim that was withdrawn leads to the top of its page."""
    if doctree is None:
        return
    with (data_folder() / "published-claims.csv").open(encoding="utf-8") as file:
        anchors = [f'id="{row["id"]}"' for row in csv.DictReader(file) if row["page"] == page]
    lost = [f"<span {anchor}></span>" for anchor in anchors if anchor not in context["body"]]
    context["body"] = "".join(lost) + context["body"]


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", _keep_anchors)
    app.connect("doctree-read", _label_claims)
