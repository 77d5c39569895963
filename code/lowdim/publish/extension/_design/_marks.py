"""Marks what a style sheet cannot find: "Proof.", names such as "Lemma 2.1", and line drawings."""

import re
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx

from lowdim.publish.extension import _compat

_LEAD = "Proof."
_NUMBERED = re.compile(r"[A-Z][a-z]+ \w+(\.\d+)*")
_LETTER = re.compile(r"((?<!\S)\([a-z]\))\s")
_TONES = re.compile(r"\b(black|white|dark|pale|light|bright)(e?r|e?st)?\b", re.IGNORECASE)


def _mark_proofs(doctree: nodes.document) -> None:
    for proof in doctree.findall(_compat.proof_node):
        text = proof.next_node(nodes.Text)
        if text is not None and text.startswith(_LEAD):
            words, rest = _LEAD, text.removeprefix(_LEAD)
            if (
                rest == " Of "
            ):  # a proof that stands apart from its result, which it goes on to name
                words, rest = "Proof of", " "
            lead = nodes.inline("", words, classes=["proof-lead"])
            text.parent.replace(text, [lead, nodes.Text(rest)])


def _mark_letters(doctree: nodes.document) -> None:
    """Keep a panel's letter on the line of the words that follow it."""
    for caption in doctree.findall(nodes.caption):
        for text in list(caption.findall(nodes.Text)):
            text.parent.replace(text, nodes.Text(_LETTER.sub("\\1\N{NO-BREAK SPACE}", text)))


def _mark_names(doctree: nodes.document) -> None:
    for link in doctree.findall(nodes.reference):
        if _NUMBERED.fullmatch(name := link.astext()) and name[-1].isdigit():
            link[:] = [nodes.inline("", "", *link.children, classes=["numbered-name"])]


def _is_line_art(app: Sphinx, image: nodes.image) -> bool:
    """Whether the picture says the same in light ink on a dark ground.

    It does not if it holds a photograph or a colour scale, or if its words speak of its tones.
    """
    path = Path(app.srcdir, image["uri"])
    if path.suffix != ".svg" or not path.is_file() or b"<image" in path.read_bytes():
        return False
    caption = " ".join(node.astext() for node in image.parent.findall(nodes.caption))
    return not _TONES.search(f"{image.get('alt', '')} {caption}")


def _mark(app: Sphinx, doctree: nodes.document, page: str) -> None:
    if app.builder.format == "html":
        _mark_proofs(doctree)
        _mark_names(doctree)
        _mark_letters(doctree)
        for image in doctree.findall(nodes.image):
            if _is_line_art(app, image):
                image["classes"].append("line-art")


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _mark, priority=997)  # once the notebooks are written
