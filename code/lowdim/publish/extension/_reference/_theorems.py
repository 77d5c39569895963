"""The ``theorem-index`` directive: each numbered statement, and whether the book proves it."""

import re
from dataclasses import dataclass

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.nodes import make_refnode

from lowdim.publish.extension import _compat
from lowdim.publish.extension._reference._gathering import (
    Cell,
    Gathering,
    by_chapter,
    inline,
    table,
)

_RESULTS = ("theorem", "proposition", "lemma", "corollary")
_QUOTED = re.compile(r"([,;] quoted| \(quoted\))$")
_PROOF_OF = re.compile(r"Proof\. [^.]{0,30}\b[Oo]f ([\w-]+)\)?\.")


@dataclass
class _Statement:
    label: str
    kind: str
    counter: str
    title: str
    has_proof: bool = False

    @property
    def status(self) -> str:
        if self.kind not in _RESULTS:
            return ""
        if _QUOTED.search(self.title):
            return "quoted"
        return "proved" if self.has_proof else "stated"


def _collect(app: Sphinx, doctree: nodes.document) -> None:
    """A proof belongs to the last result before it, unless it opens with "Of" and a reference."""
    statements: dict[str, _Statement] = {}
    last = None
    for node in doctree.findall(nodes.Element):
        if isinstance(node, _compat.proof_node):
            named = (
                _PROOF_OF.match(node.astext()) if node.next_node(addnodes.pending_xref) else None
            )
            if proved := statements.get(named[1]) if named else last:
                proved.has_proof = True
        elif "realtype" in node.attributes:
            title = node["title"].strip().removeprefix("(").removesuffix(")")
            statement = _Statement(node["label"], node["realtype"], node["countertype"], title)
            statements[statement.label] = statement
            last = statement if statement.kind in _RESULTS else last
    if statements:
        app.env.metadata[app.env.docname]["statements"] = list(statements.values())


def _name(app: Sphinx, source: str, statement: _Statement) -> str:
    numbers = _compat.figure_numbers(app.env, source).get(statement.counter, {})
    number = ".".join(map(str, numbers.get(statement.label, ())))
    return f"{statement.kind.capitalize()}\N{NO-BREAK SPACE}{number}".strip()


def statement_names(app: Sphinx, source: str) -> list[tuple[str, str]]:
    """The label of each statement on a page, with its name, such as "Lemma 2.7"."""
    statements = app.env.metadata[source].get("statements", [])
    return [(statement.label, _name(app, source, statement)) for statement in statements]


def statement_title(app: Sphinx, source: str, label: str) -> str:
    """A statement's title, with any formula between dollars."""
    statements = app.env.metadata[source]["statements"]
    return next(_QUOTED.sub("", each.title) for each in statements if each.label == label)


def _row(app: Sphinx, page: str, source: str, statement: _Statement) -> list[Cell]:
    name = nodes.Text(_name(app, source, statement))
    status = nodes.emphasis if statement.status in ("quoted", "stated") else nodes.inline
    return [
        [make_refnode(app.builder, page, source, statement.label, name)],
        _QUOTED.sub("", statement.title),
        [status("", statement.status)],
    ]


class _TheoremIndex(Gathering):
    @staticmethod
    def fill(app: Sphinx, page: str, *arguments: str) -> list[nodes.Node]:
        stated = {p: m["statements"] for p, m in app.env.metadata.items() if "statements" in m}
        statuses = [s.status for statements in stated.values() for s in statements if s.status]
        counts = (
            f"Of the {len(statuses)} theorems, propositions, lemmas and corollaries, "
            f"{statuses.count('proved')} are proved and {statuses.count('quoted')} are quoted."
        )
        jumps = nodes.paragraph(classes=["buttons", "web-only"])
        content: list[nodes.Node] = [nodes.paragraph("", counts), jumps]
        for chapter, sources in by_chapter(app, stated).items():
            anchor = nodes.make_id(f"statements of {chapter}")
            jumps += nodes.reference("", "", *inline(chapter), refid=anchor)
            heading = nodes.rubric("", "", *inline(chapter), ids=[anchor], level=2)
            rows = (_row(app, page, source, s) for source in sources for s in stated[source])
            header = ["Statement", "Title", "Proof"]
            content += [heading, table(header, rows, [24, 63, 13], "statements")]
        return content


def setup(app: Sphinx) -> None:
    app.add_directive("theorem-index", _TheoremIndex)
    app.connect("doctree-read", _collect)
