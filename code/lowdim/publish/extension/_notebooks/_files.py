"""Drafts a notebook as each page is written; then links the drafts, and writes them and the zip.

The wheel that they install goes beside them, and at the top of the zip.
"""

import json
import posixpath
import re
import shutil
import zipfile
from pathlib import Path
from typing import Any
from urllib.parse import quote

import nbformat
from docutils import nodes
from sphinx.application import Sphinx

from lowdim._core.files import write_atomically
from lowdim.publish._site.wheel import WHEEL, add_file, wheel
from lowdim.publish.extension._notebooks._addresses import (
    ARCHIVE,
    FOLDER,
    colab_branch,
    file_name,
    offers_notebooks,
)
from lowdim.publish.extension._notebooks._cells import Layout
from lowdim.publish.extension._notebooks._markdown import LINK


def _draft(app: Sphinx, page: str) -> Path:
    return Path(app.doctreedir, FOLDER, f"{page}.json")


def _write_draft(app: Sphinx, doctree: nodes.document, page: str) -> None:
    if offers_notebooks(app):
        layout = Layout(app, page, doctree)
        draft = {"anchors": layout.anchors, "text": nbformat.v4.writes(layout.notebook()) + "\n"}
        write_atomically(_draft(app, page), json.dumps(draft))


def _linked(page: str, drafts: dict[str, Any]) -> bytes:
    def address(match: re.Match[str]) -> str:
        target, anchor = match.groups()
        path = posixpath.relpath(f"/{file_name(target)}", posixpath.dirname(f"/{file_name(page)}"))
        # JupyterLab strips anchors from Markdown, but follows a link to a cell.
        cell = drafts[target]["anchors"].get(anchor) if target in drafts else None
        return quote(path) + (f"#cell-id={cell}" if cell else "")

    return LINK.sub(address, drafts[page]["text"]).encode()


def _publish(app: Sphinx, error: Exception | None) -> None:
    if error is not None or not offers_notebooks(app):
        return
    paths = {page: _draft(app, page) for page in sorted(app.env.found_docs)}
    drafts = {page: json.loads(path.read_bytes()) for page, path in paths.items() if path.exists()}
    folder = Path(app.outdir, FOLDER)
    shutil.rmtree(folder, ignore_errors=True)
    files = {WHEEL: wheel()} | {file_name(page): _linked(page, drafts) for page in drafts}
    for name, content in files.items():
        write_atomically(folder / name, content)
    with zipfile.ZipFile(folder / f"{ARCHIVE}.zip", "w") as archive:
        for name, content in files.items():
            add_file(archive, f"{ARCHIVE}/{name}", content)
    for page in drafts:
        # Sphinx has copied the MyST notebook to _sources, where old links may still lead.
        if (source := Path(app.outdir, "_sources", f"{page}.ipynb")).exists():
            source.write_bytes(files[file_name(page)])
    if branch := colab_branch(app):  # tells .ci/push-notebooks where the buttons lead
        write_atomically(folder / "colab-branch", branch)


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _write_draft, priority=995)  # before the cells are folded
    app.connect("build-finished", _publish)
