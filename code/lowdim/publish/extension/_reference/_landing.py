"""The landing page's directives: pictures from other pages, and links to the book as files."""

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.nodes import make_refnode
from sphinx.util.osutil import relative_uri

from lowdim.publish.extension import _compat
from lowdim.publish.extension._notebooks._addresses import ARCHIVE, FOLDER, offers_notebooks
from lowdim.publish.extension._reference._gathering import Gathering

_LOG = logging.getLogger(__name__)


class _FigurePreview(Gathering):
    """On the website, a figure's picture as a link to the figure, over a caption of its own.

    It takes no number or anchor.
    """

    required_arguments = 1
    has_content = True

    def run(self) -> list[nodes.Node]:
        preview = nodes.container("", *super().run(), classes=["figure-preview", "web-only"])
        self.state.nested_parse(self.content, self.content_offset, preview)
        return [preview]

    @staticmethod
    def fill(app: Sphinx, page: str, *arguments: str) -> list[nodes.Node]:
        if app.builder.format != "html":
            return []
        source, anchor = _compat.labels(app.env).get(arguments[0], ("", ""))
        figure = app.env.get_doctree(source).ids.get(anchor) if source else None
        image = figure.next_node(nodes.image) if isinstance(figure, nodes.figure) else None
        if image is None:
            _LOG.warning("undefined label of a figure: %r", arguments[0], location=page)
            return []
        picture = nodes.image(**{key: image.get(key, "") for key in ("uri", "candidates", "alt")})
        picture["loading"] = "lazy"
        link = make_refnode(app.builder, page, source, anchor, picture)
        return [nodes.paragraph("", "", link)]


class _BookDownloads(Gathering):
    """On the website, links to the PDF and to the notebooks' archive, if this build makes them."""

    @staticmethod
    def fill(app: Sphinx, page: str, *arguments: str) -> list[nodes.Node]:
        if app.builder.format != "html":
            return []
        files = {}
        if getattr(app.config, "lowdim_pdf", False):
            files["The book as a PDF"] = "low-dimensional-models.pdf"
        if offers_notebooks(app):
            files["All notebooks (zip)"] = f"{FOLDER}/{ARCHIVE}.zip"
        here = app.builder.get_target_uri(page)
        links = [
            nodes.reference("", text, refuri=relative_uri(here, path), internal=True)
            for text, path in files.items()
        ]
        return [nodes.paragraph("", "", *links, classes=["buttons", "web-only"])] if links else []


def setup(app: Sphinx) -> None:
    app.add_directive("figure-preview", _FigurePreview)
    app.add_directive("book-downloads", _BookDownloads)
