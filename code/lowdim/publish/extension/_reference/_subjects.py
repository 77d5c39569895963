"""The ``subject-index`` directive, made from the ``terms`` in each page's front matter."""

import itertools
import json
import unicodedata
from collections import defaultdict
from collections.abc import Iterator

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.matching import Matcher
from sphinx.util.nodes import make_refnode

from lowdim.publish.extension import _compat
from lowdim.publish.extension._reference._gathering import (
    Gathering,
    in_order,
    inline,
    numbered_title,
    section_number,
)
from lowdim.publish.extension._reference._theorems import statement_names

_LOG = logging.getLogger(__name__)


def _terms(app: Sphinx, source: str) -> Iterator[tuple[str, str]]:
    """A page's terms, each with the label to which it leads."""
    try:
        for term, label in json.loads(app.env.metadata[source].get("terms", "{}")).items():
            yield term, label.strip()
    except (AttributeError, ValueError):
        _LOG.warning("terms must give each term one label, as `term: label`", location=source)


def _places(app: Sphinx) -> dict[str, tuple[str, str, str]]:
    """For each label, its page, its anchor, and what to call it."""
    places = {}
    for label, (source, anchor) in _compat.labels(app.env).items():
        if source in app.env.titles:
            number = section_number(app, source)
            name = f"§{number}" if number else numbered_title(app, source)
            places[label] = (source, anchor, name)
    for source in in_order(app):
        places |= {label: (source, label, name) for label, name in statement_names(app, source)}
    return places


def _filed_as(term: str) -> str:
    """The term without case or accents, and with ℓ₁ as l1. Other symbols go before the letters."""
    letters = unicodedata.normalize("NFKD", term).casefold()
    plain = "".join(c for c in letters if not unicodedata.combining(c))
    return plain if "a" <= plain[:1] <= "z" else f"*{plain}"


class _SubjectIndex(Gathering):
    @staticmethod
    def fill(app: Sphinx, page: str, *arguments: str) -> list[nodes.Node]:
        places = _places(app)
        unprinted = Matcher(app.config.lowdim_pdf_omit)
        entries: defaultdict[str, list[nodes.Node]] = defaultdict(list)
        for source in in_order(app):
            for term, label in _terms(app, source):
                if label not in places:
                    _LOG.warning("the term %r has no label %r", term, label, location=source)
                    continue
                target, anchor, name = places[label]
                if app.builder.format == "print" and unprinted(target):
                    continue
                link = make_refnode(app.builder, page, target, anchor, inline(name))
                entries[term] += [nodes.Text(", "), link]
        jumps = nodes.paragraph(classes=["buttons", "web-only"])
        index = nodes.container(classes=["subjects"])
        ordered = sorted(entries, key=_filed_as)
        for letter, terms in itertools.groupby(ordered, lambda term: _filed_as(term)[0]):
            heading = "Symbols" if letter == "*" else letter.upper()
            anchor = f"subjects-{heading.lower()}"
            jumps += nodes.reference("", heading, refid=anchor)
            index += nodes.rubric("", heading, ids=[anchor])
            index.extend(nodes.paragraph("", term, *entries[term]) for term in terms)
        return [jumps, index]


def setup(app: Sphinx) -> None:
    app.add_directive("subject-index", _SubjectIndex)
