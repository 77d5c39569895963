"""Previews: a link to a statement, exercise, equation, figure or table shows its target in place.

Each page's targets are copied from its finished HTML into ``_previews/PAGE.js``, which
``previews.js`` loads on demand. It is a script because a page opened from a file may not fetch.
"""

import json
import posixpath
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from lowdim.publish.extension._reference._gathering import numbered_title

_LINK = re.compile(r'<a class="reference internal[^"]*" href="([^"#]*)#([^"]+)"')
_OPENING = re.compile(r'<(div|figure|table)\b[^>]*? id="([^"]+)"')


def _is_target(node: nodes.Node) -> bool:
    if isinstance(node, nodes.figure | nodes.table | nodes.math_block):
        return True
    return isinstance(node, nodes.Element) and (
        "realtype" in node or node.get("type") == "exercise"
    )


def _note_targets(app: Sphinx, doctree: nodes.document) -> None:
    targets = (node for node in doctree.findall(nodes.Element) if _is_target(node))
    app.env.metadata[app.env.docname]["previews"] = {id for node in targets for id in node["ids"]}


def _targets(app: Sphinx, page: str) -> Collection[str]:
    return app.env.metadata.get(page, {}).get("previews", ())


def _elements(body: str, ids: Collection[str]) -> Iterator[str]:
    """The markup of the outermost elements that have these ids."""
    end = 0
    for opening in _OPENING.finditer(body):
        if opening.start() < end or opening[2] not in ids:
            continue
        depth = 0
        for tag in re.compile(rf"<(/?){opening[1]}\b[^>]*>").finditer(body, opening.start()):
            depth += -1 if tag[1] else 1
            if not depth:
                end = tag.end()
                yield body[opening.start() : end]
                break


def _write(app: Sphinx, name: str, script: str) -> None:
    path = Path(app.outdir, "_previews", f"{name}.js")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(script + "\n", encoding="utf-8")


def _prepare_page(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: nodes.document | None
) -> None:
    """Write the page's own targets, and mark its links to any."""
    if tree is None:
        return

    def mark(link: re.Match[str]) -> str:
        path = posixpath.normpath(posixpath.join(posixpath.dirname(page), link[1]))
        there = path.removesuffix(".html") if link[1] else page
        return f'{link[0]} data-preview="{there}"' if link[2] in _targets(app, there) else link[0]

    if markup := "".join(_elements(context["body"], _targets(app, page))):
        content = {"page": page, "title": numbered_title(app, page), "markup": markup}
        _write(app, page, f"Previews.add({json.dumps(content, ensure_ascii=False)});")
    context["body"] = _LINK.sub(mark, context["body"])


def _write_typesetter(app: Sphinx, error: Exception | None) -> None:
    """What a page with no formula of its own needs in order to start MathJax."""
    if error is None and app.builder.name == "html":
        settings = json.dumps(app.config.mathjax3_config or {})
        path = json.dumps(f"_static/{app.config.mathjax_path}")
        _write(app, "mathjax", f"window.MathJax = {settings};\nPreviews.typesetter = {path};")


def setup(app: Sphinx) -> None:
    app.add_css_file("previews.css")
    app.add_js_file("previews.js", loading_method="defer")
    app.connect("doctree-read", _note_targets, priority=900)
    app.connect("html-page-context", _prepare_page, priority=900)  # once the body is final
    app.connect("build-finished", _write_typesetter)
