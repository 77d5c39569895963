"""Marks what a style sheet cannot find by itself: a proof's first word, and the line drawings."""

import re
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx

from lowdim.publish.extension import _compat

_LEAD = "Proof."
_TONES = re.compile(r"\b(black|white|dark|pale|light|bright)(e?r|e?st)?\b", re.IGNORECASE)


def _mark_proofs(doctree: nodes.document) -> None:
    for proof in doctree.findall(_compat.proof_node):
        text = proof.next_node(nodes.Text)
        if text is not None and text.startswith(_LEAD):
            lead = nodes.inline("", _LEAD, classes=["proof-lead"])
            text.parent.replace(text, [lead, nodes.Text(text.removeprefix(_LEAD))])


def _is_line_art(app: Sphinx, image: nodes.image) -> bool:
    """Whether the picture says the same in light ink on a dark ground.

    It does not if it holds a photograph or a colour scale, or if its words speak of its tones.
    """
    path = Path(app.srcdir, image["uri"])
    if path.suffix != ".svg" or not path.is_file() or b"<image" in path.read_bytes():
        return False
    return not _TONES.search(f"{image.get('alt', '')} {image.parent.astext()}")


def _mark(app: Sphinx, doctree: nodes.document, page: str) -> None:
    if app.builder.format == "html":
        _mark_proofs(doctree)
        for image in doctree.findall(nodes.image):
            if _is_line_art(app, image):
                image["classes"].append("line-art")


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _mark, priority=490)
