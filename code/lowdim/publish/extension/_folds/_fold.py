"""A fold, whose one line says what it holds."""

from html import escape
from typing import Any

from docutils import nodes


class Fold(nodes.General, nodes.Element):
    """``summary`` is plain text, with names of code between backticks."""


def open_tag(translator: Any, node: Fold) -> None:
    parts = escape(node["summary"]).split("`")
    summary = "".join(f"<code>{part}</code>" if at % 2 else part for at, part in enumerate(parts))
    state = {"open": "open"} if node.get("open") else {}
    translator.body.append(translator.starttag(node, "details", CLASS="fold", **state))
    translator.body.append(f"<summary>{summary}</summary>\n")


def close_tag(translator: Any, node: Fold) -> None:
    translator.body.append("</details>\n")
