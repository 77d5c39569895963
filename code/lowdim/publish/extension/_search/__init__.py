"""Gives the search page the book's prose, from which it quotes, and the ids that it can look up."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config

from lowdim._core.files import write_atomically
from lowdim.publish.extension import _compat
from lowdim.publish.extension._cite._gather import runs_of_text
from lowdim.publish.extension._cite._item import plain
from lowdim.publish.extension._reference._gathering import section_number
from lowdim.publish.extension._reference._theorems import statement_names

_DATA = "search-prose.js"  # a script, since a page that is opened from a folder cannot fetch
_FEWEST_WORDS = 8


@cache
def _found(app: Sphinx) -> dict[str, dict[str, Any]]:
    return {"pages": {}, "ids": {}}


def _is_prose(paragraph: nodes.Element) -> bool:
    """Whether it is running text, rather than a cell's output, a table or a note for the web."""
    node: Any = paragraph
    while node is not None:
        if isinstance(node, nodes.table) or {"cell", "web-only"} & set(node["classes"]):
            return False
        node = node.parent
    return True


def _headed(node: Any) -> Any:
    """The nearest section that has a heading, which the body of a theorem has not."""
    while node is not None:
        if isinstance(node, nodes.section) and isinstance(node.next_node(), nodes.title):
            break
        node = node.parent
    return node


def _collect(app: Sphinx, doctree: nodes.document, page: str) -> None:
    if app.builder.name != "html":
        return
    sections: dict[str, dict[str, Any]] = {}
    for node in doctree.findall(lambda n: isinstance(n, nodes.paragraph | nodes.caption)):
        if (section := _headed(node)) is not None and _is_prose(node):
            text = plain(runs_of_text(app, node))
            if (anchor := section["ids"][0]) not in sections:
                sections[anchor] = {"title": plain(runs_of_text(app, section[0])), "prose": []}
            if len(text.split()) >= _FEWEST_WORDS:
                sections[anchor]["prose"].append(text)
    title = f"{section_number(app, page)} {plain(runs_of_text(app, app.env.titles[page]))}"
    _found(app)["pages"][f"{page}.html"] = {"title": title.strip(), "sections": sections}
    names = dict(statement_names(app, page))
    for kind in ("figure", "table"):
        numbers = _compat.figure_numbers(app.env, page).get(kind, {})
        names |= {id: f"{kind.title()} {'.'.join(map(str, n))}" for id, n in numbers.items()}
    _found(app)["ids"] |= {id: [f"{page}.html", name] for id, name in names.items()}


def _write(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.name == "html":
        data = json.dumps(_found(app), ensure_ascii=False, separators=(",", ":"))
        write_atomically(Path(app.outdir, "_static", _DATA), f"const BOOK_PROSE = {data};\n")


def _add_scripts(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    if page == "search":
        app.add_js_file(_DATA)
        app.add_js_file("search-results.js")


def _configure(app: Sphinx, config: Config) -> None:
    config.html_search_scorer = str(Path(__file__).with_name("scorer.js"))
    config.html_show_search_summary = False  # Sphinx's own would quote TeX and code


def setup(app: Sphinx) -> None:
    app.connect("config-inited", _configure)
    app.connect("doctree-resolved", _collect, priority=950)
    app.connect("html-page-context", _add_scripts)
    app.connect("build-finished", _write)
