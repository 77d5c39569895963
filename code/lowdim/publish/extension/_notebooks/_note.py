"""The note on running a notebook: how long it runs, and which parameters to try."""

from html import escape
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform

from lowdim.publish._site.wheel import WHEEL
from lowdim.publish.extension import _compat
from lowdim.publish.extension._notebooks._addresses import (
    binder,
    colab,
    file_name,
    from_page,
    has_code,
    offers_notebooks,
    wheel_address,
)
from lowdim.publish.extension._runs import runs

_GUIDE = "book/guide/notebooks"


def duration(seconds: float) -> str:
    """A run time, to no more precision than carries over to another computer.

    Examples
    --------
    >>> [duration(seconds) for seconds in (3.2, 12.4, 58, 170)]
    ['a few seconds', 'about 10 seconds', 'about a minute', 'about 3 minutes']
    """
    if seconds < 7:
        return "a few seconds"
    if seconds < 55:
        return f"about {10 * round(seconds / 10)} seconds"
    return "about a minute" if seconds < 90 else f"about {round(seconds / 60)} minutes"


def _run_time(app: Sphinx, page: str) -> str:
    if (run := runs(app).get(page)) is None:
        return ""
    full = " with the full profile" if run.parameters.get("profile") == "full" else ""
    return f"It runs in {duration(run.seconds)}{full}. "


def suggestions(doctree: nodes.document) -> nodes.Element | None:
    """The page's ``suggestions:``, parsed."""
    return doctree.next_node(lambda n: isinstance(n, nodes.inline) and "to-try" in n["classes"])


def opening(app: Sphinx, page: str, to_try: str) -> str:
    """The note as Markdown, for the head of the downloaded notebook."""
    source = wheel_address(app)
    otherwise = f", or else from [the book’s site]({source})" if source else ""
    return (
        f"**Running this notebook.** {_run_time(app, page)}{to_try}".rstrip()
        + "\n\nIf the book’s package `lowdim` is missing, the first code cell installs it from"
        f" `{WHEEL}`, beside this notebook or at the top of the archive of all notebooks"
        f"{otherwise}. The parameters are in the second; click a folded"
        " cell to open it. Numbers in the prose and captions are those of the book’s run, and do"
        " not follow yours. A claim that your parameters make false shows in red with what was"
        " measured; the other cells still run, and the last one raises an error."
    )


class _InsertNote(SphinxTransform):
    """Parses the suggestions as the page's text was parsed, and puts them under its title."""

    default_priority = 300  # before the front matter becomes metadata

    def apply(self, **options: Any) -> None:
        section = self.document.next_node(nodes.section)
        if section is None or not has_code(self.app, self.env.docname):
            return
        to_try = nodes.inline(classes=["to-try"])
        for name, body in (field.children for field in self.document.findall(nodes.field)):
            if name.astext() == "suggestions":
                _compat.parse_inline(body.astext().strip(), to_try, self.document)
        section.insert(1, nodes.paragraph("", "", to_try, classes=["run-note", "web-only"]))


def _ways_to_run(app: Sphinx, page: str) -> str:
    """As HTML. Until the site has an address, a notebook cannot fetch the wheel by itself."""
    text = f'<a href="{from_page(page, file_name(page))}" download>Download this notebook</a>'
    if wheel_address(app):
        text += ", which installs what it needs"
    else:
        wheel = f'<a href="{from_page(page, WHEEL)}" download>the package that it installs</a>'
        text += f" and {wheel} into one folder"
    if _GUIDE in app.env.found_docs:
        text += f' (<a href="{app.builder.get_relative_uri(page, _GUIDE)}">how to run it</a>)'
    hosts = {"Binder": binder(app, page), "Colab": colab(app, page)}
    links = [f'<a href="{escape(url)}">{host}</a>' for host, url in hosts.items() if url]
    return f"{text}, or open it on {' or '.join(links)}" if links else text


def _complete(app: Sphinx, doctree: nodes.document, page: str) -> None:
    for note in [p for p in doctree.findall(nodes.paragraph) if "run-note" in p["classes"]]:
        if not offers_notebooks(app):
            note.parent.remove(note)
            continue
        text = f"{_ways_to_run(app, page)}. {_run_time(app, page)}"
        note.insert(0, nodes.raw("", text, format="html"))


def setup(app: Sphinx) -> None:
    app.add_transform(_InsertNote)
    app.connect("doctree-resolved", _complete)
