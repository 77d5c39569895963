"""How a citable item looks on the website: a title in bold, and stacked panels on a phone."""

import re

from docutils import nodes

from lowdim.publish.extension._cite._item import COLUMN_SVG, FULL_STOP, Item

_TEXT_WIDTH = 6.4 * 72  # points
_PHONE = "(max-width: 540px)"


def mark_title(caption: nodes.Element) -> None:
    """Set the first sentence, which is the title of the citation, apart from the rest."""
    title, rest = list(caption.children), []
    for at, child in enumerate(caption.children):
        if isinstance(child, nodes.Text) and (stop := FULL_STOP.search(text := child.astext())):
            title = [*caption.children[:at], nodes.Text(text[: stop.end()])]
            rest = [nodes.Text(text[stop.end() :]), *caption.children[at + 1 :]]
            break
    caption[:] = [nodes.strong("", "", *title, classes=["caption-title"]), *rest]


def _share(item: Item) -> str:
    """The figure's part of the text's width, at which its type has the size of all the others'."""
    width = re.search(rb'<svg[^>]* width="([\d.]+)pt"', item.sources[".svg"].read_bytes())
    return f"{min(1, float(width[1]) / _TEXT_WIDTH) if width else 1:.0%}"


def offer_column(node: nodes.Element, item: Item) -> None:
    """Let a narrow screen take the layout for one column."""
    if COLUMN_SVG in item.sources and (image := node.next_node(nodes.image)) is not None:
        file = "../" * item.page.count("/") + item.path(COLUMN_SVG)
        opening = (
            f'<picture style="--share: {_share(item)}"><source media="{_PHONE}" srcset="{file}">'
        )
        at = image.parent.index(image)
        image.parent.insert(at + 1, nodes.raw("", "</picture>", format="html"))
        image.parent.insert(at, nodes.raw("", opening, format="html"))
