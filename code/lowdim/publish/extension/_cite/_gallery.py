"""The ``figure-gallery`` directive. It leaves a gap, to be filled when every page is written."""

from html import escape
from itertools import groupby
from pathlib import Path, PurePosixPath
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

_GAP = "<!--gallery-->"


class Gallery(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        self.env.metadata[self.env.docname]["lowdim_gallery"] = True
        return [nodes.raw("", _GAP, format="html", classes=["web-only"])]


def _chapter(app: Sphinx, entry: dict[str, Any]) -> tuple[str, str]:
    page = PurePosixPath(entry["url"].partition(".html#")[0])
    title = app.env.titles.get(str(page.with_name("index")), app.env.titles[str(page)]).astext()
    number = app.config.lowdim_chapters.get(page.parent.name)
    return page.parent.name, f"{number}. {title}" if number else title


def _card(entry: dict[str, Any], root: str) -> str:
    pictures = [f for f in entry["files"] if f.endswith((".svg", ".png"))]
    picture = "".join(
        f'<img src="{escape(root + file)}" alt="{escape(entry["alt"] or entry["title"])}" '
        'loading="lazy" decoding="async">'
        for file in pictures[:1] * (entry["kind"] == "figure")
    )
    label = f"<b>{entry['kind'].capitalize()} {entry['number']}</b>"
    return (
        f'<li><a href="{escape(root + entry["url"])}">{picture}'
        f"<span>{label} {escape(entry['title'])}</span><code>{entry['id']}</code></a></li>"
    )


def _html(app: Sphinx, entries: list[dict[str, Any]], root: str) -> str:
    contents, parts = [], []
    for (folder, title), group in groupby(entries, lambda entry: _chapter(app, entry)):
        contents.append(f'<a href="#gallery-{folder}">{escape(title)}</a>')
        parts.append(f'<h2 id="gallery-{folder}">{escape(title)}</h2>')
        members = list(group)
        for kind in ("figure", "table"):
            if cards := "\n".join(_card(e, root) for e in members if e["kind"] == kind):
                parts.append(f'<ul class="gallery-{kind}s">{cards}</ul>')
    return (
        '<div class="gallery tex2jax_ignore mathjax_ignore">'
        f'<nav aria-label="Chapters">{" ".join(contents)}</nav>{"".join(parts)}</div>'
    )


def fill(app: Sphinx, entries: list[dict[str, Any]]) -> None:
    """Put the entries of ``figures.json`` into each page that has the directive."""
    for page, metadata in app.env.metadata.items():
        if metadata.get("lowdim_gallery") and (path := Path(app.outdir, f"{page}.html")).exists():
            text = path.read_text(encoding="utf-8")
            cards = _html(app, entries, "../" * page.count("/"))
            path.write_text(text.replace(_GAP, cards), encoding="utf-8")
