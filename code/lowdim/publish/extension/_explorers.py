"""The ``explorer`` directive: an interactive panel that works without a server.

In ``book/_explorers``, the explorer NAME has its controls in ``forms/NAME.html`` and its script
in ``static/explorers/NAME.js``. One page calls `lowdim.report.explorer` and shows it; any other may
show it too. Its data are loaded when it comes into view, from ``_explorers/NAME.js``, which is a
script since a page opened from a file may not fetch. Each picture in them becomes a file.
"""

import base64
import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

from lowdim.publish.extension import _compat
from lowdim.report._explorer import EXPLORER_MIME

_FORMS = "book/_explorers/forms"
STATIC = "book/_explorers/static"
_PICTURE = re.compile(r"data:image/png;base64,([\w+/=]+)")
_LOG = logging.getLogger(__name__)


def _markup(name: str, form: str) -> str:
    return (
        "<noscript><p>This explorer needs JavaScript. Its notebook draws the same "
        "results.</p></noscript>\n"
        f'<div class="explorer" data-explorer="{name}" hidden>\n{form}</div>\n'
    )


class _Explorer(SphinxDirective):
    required_arguments = 1
    has_content = True  # an introduction, which is left out wherever the explorer is

    def run(self) -> list[nodes.Node]:
        name = self.arguments[0]
        forms = {path.stem: path for path in Path(self.env.srcdir, _FORMS).glob("*.html")}
        if name not in forms:
            raise self.warning(f"there is no explorer '{name}', only {', '.join(sorted(forms))}")
        if data := _compat.glued(self.state.document, name).get(EXPLORER_MIME):
            self.env.metadata[self.env.docname].setdefault("explorers", {})[name] = data
        self.env.note_dependency(str(forms[name]))
        panel = nodes.raw("", _markup(name, forms[name].read_text(encoding="utf-8")), format="html")
        container = nodes.container("", classes=["web-only"], explorer=name)
        self.state.nested_parse(self.content, self.content_offset, container)
        container += panel
        return [container]


def _made(app: Sphinx) -> dict[str, str]:
    """The data of every explorer, as JSON."""
    pages = app.env.metadata.values()
    return {name: data for page in pages for name, data in page.get("explorers", {}).items()}


def _link_scripts(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: nodes.document | None
) -> None:
    """Only a page with an explorer loads its script and the style sheet."""
    containers = tree.findall(nodes.container) if tree else ()
    if names := [node["explorer"] for node in containers if "explorer" in node]:
        app.add_css_file("explorers/explorers.css")
        shared = ["drawing", "matrices"] if "<canvas" in context["body"] else ["drawing"]
        for script in (*shared, *names):
            app.add_js_file(f"explorers/{script}.js", loading_method="defer")
        for name in sorted(set(names) - _made(app).keys()):
            _LOG.warning("no page both calls explorer('%s', ...) and shows it", name, location=page)


def _write_data(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        for name, data in _made(app).items():
            path = Path(app.outdir, "_explorers", f"{name}.js")
            path.parent.mkdir(exist_ok=True)
            pieces = _PICTURE.split(data)
            for at in range(1, len(pieces), 2):
                picture = path.with_name(f"{name}-{at // 2}.png")
                picture.write_bytes(base64.b64decode(pieces[at]))
                pieces[at] = picture.name
            path.write_text(f'Explorer.data["{name}"] = {"".join(pieces)};\n', encoding="utf-8")


def setup(app: Sphinx) -> None:
    app.add_directive("explorer", _Explorer)
    app.connect("html-page-context", _link_scripts)
    app.connect("build-finished", _write_data)
