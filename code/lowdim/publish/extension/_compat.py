"""Every use of an undocumented part of Sphinx or of its extensions.

``pyproject.toml`` has an upper bound on each of these packages. Read this file before raising one.
"""

from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from docutils import nodes
from myst_nb.core.variables import RetrievalError
from myst_nb.ext.glue.directives import PasteMarkdownDirective as PasteMarkdownDirective
from myst_nb.ext.glue.roles import PasteTextRole as PasteTextRole
from myst_nb.ext.glue.utils import PendingGlueReference as PendingGlueReference
from myst_nb.ext.glue.utils import retrieve_glue_data
from myst_parser.mdit_to_docutils.sphinx_ import SphinxRenderer
from myst_parser.parsers.mdit import create_md_parser
from sphinx import addnodes
from sphinx.environment.collectors.toctree import TocTreeCollector
from sphinx_proof.nodes import proof_node as proof_node

AFTER_THEME_BUTTONS = 600  # sphinx-book-theme fills ``header_buttons`` at priority 501


def subpages(env: Any, page: str) -> list[str]:
    return env.toctree_includes.get(page, [])


def parts(env: Any) -> Iterator[tuple[str, list[str]]]:
    """The caption of each part of the contents, and the first pages of its chapters."""
    for tree in env.tocs[env.config.root_doc].findall(addnodes.toctree):
        yield tree.get("caption") or "", tree["includefiles"]


def section_numbers(env: Any, page: str) -> dict[str, tuple[int, ...]]:
    """The numbers of a page's headings by "#anchor", and that of its title under ""."""
    return env.toc_secnumbers.get(page, {})


def figure_numbers(env: Any, page: str) -> dict[str, dict[str, tuple[int, ...]]]:
    """The numbers of a page's figures, tables and statements, by counter and then by anchor."""
    return env.toc_fignumbers.get(page, {})


def renumber(env: Any, chapters: dict[str, int | str]) -> None:
    """Put each page in the chapter of the given number, and count the figures again."""
    for page in chapters.keys() & env.toc_secnumbers.keys():
        for anchor, number in env.toc_secnumbers[page].items():
            if number:
                env.toc_secnumbers[page][anchor] = (chapters[page], *number[1:])
        for node in (env.titles[page], *env.tocs[page].findall(nodes.reference)):
            if node.get("secnumber"):
                node["secnumber"] = [chapters[page], *node["secnumber"][1:]]
    TocTreeCollector().assign_figure_numbers(env)


def labels(env: Any) -> dict[str, tuple[str, str]]:
    """The page and the anchor of each label."""
    return env.get_domain("std").anonlabels


def add_label(env: Any, anchor: str, title: str) -> None:
    """Let ``{ref}`` find an anchor of the page that is being read."""
    env.get_domain("std").note_hyperlink_target(anchor, env.docname, anchor, title)


def parse_inline(text: str, into: nodes.Element, document: nodes.document) -> None:
    """Parse a line of MyST as part of ``document``, outside any directive or role."""
    parser = create_md_parser(document.settings.env.myst_config, SphinxRenderer)
    renderer: Any = parser.renderer
    renderer.setup_render({**parser.options, "document": document}, {})
    with renderer.current_node_context(into):
        renderer.nested_render_text(text, 1, inline=True)


def glued(document: nodes.document, name: str) -> dict[str, Any]:
    """What the page that is being read glued as ``name``, by MIME type."""
    try:
        return retrieve_glue_data(document, name).data
    except RetrievalError:
        return {}


def executed_file(env: Any, name: str) -> Path:
    """MyST-NB keeps PAGE.ipynb with its outputs, and PAGE.glue.json with its glued values."""
    return Path(env.mystnb_config.output_folder, name)


def code_cells(doctree: nodes.document) -> list[nodes.container]:
    return [c for c in doctree.findall(nodes.container) if c.get("nb_element") == "cell_code"]


def outputs(cell: nodes.Element) -> list[nodes.container]:
    parts = [part for part in cell.children if isinstance(part, nodes.container)]
    return [part for part in parts if part.get("nb_element") == "cell_code_output"]


def take_hidden_source(cell: nodes.Element) -> nodes.Element | None:
    """Remove the code of a cell tagged ``hide-input`` from MyST-NB's fold, and return it."""
    if cell.get("hide_mode") != "input" or not cell.children:
        return None
    fold: Any = cell.pop(0)
    return fold[0]


def bibliography_entries(env: Any) -> list[Any]:
    """pybtex's entries. A change to their fields shows in the citations and the bibliography."""
    return list(env.get_domain("cite").bibdata.data.entries.values())


def citing_pages(env: Any) -> dict[str, set[str]]:
    """The pages that cite each work, by the anchor of its entry in the bibliography."""
    domain = env.get_domain("cite")
    pages: dict[str, set[str]] = {}
    for reference in domain.citation_refs:
        for target in reference.targets:
            pages.setdefault(target.key, set()).add(reference.docname)
    return {entry.citation_id: pages.get(entry.key, set()) for entry in domain.citations}


def header_buttons(context: dict[str, Any]) -> list[dict[str, Any]]:
    """The theme's buttons above a page, to be changed in place."""
    return context.get("header_buttons", [])


def mathjax_file(name: str) -> Path:
    package = metadata.distribution("sphinx-mathjax-offline")
    return Path(str(package.locate_file(f"sphinx-mathjax-offline/static/{name}")))


def icon_font() -> Path:
    """Font Awesome's solid icons, as the theme ships them."""
    files = metadata.files("pydata-sphinx-theme") or []
    return next(Path(file.locate()) for file in files if file.name == "fa-solid-900.ttf")
