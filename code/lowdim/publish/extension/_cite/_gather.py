"""Reads the figures and tables of a page, with their captions and provenance."""

import csv
import io
import json
import re
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

import yaml
from docutils import nodes
from sphinx.application import Sphinx

from lowdim import __version__
from lowdim._core.files import write_atomically
from lowdim._core.locations import data_folder
from lowdim._core.provenance import code_state
from lowdim.publish.extension import _compat
from lowdim.publish.extension._cite._citation import Edition
from lowdim.publish.extension._cite._item import ENDINGS, Caption, Item, plain
from lowdim.publish.extension._runs import runs
from lowdim.report._macros import Macros


def caption_node(node: nodes.Element) -> nodes.Element | None:
    return next((c for c in node.children if isinstance(c, nodes.caption | nodes.title)), None)


def citable(app: Sphinx, doctree: nodes.document, page: str) -> list[tuple[str, nodes.Element]]:
    """The named and captioned figures and tables of a chapter's page or a notebook, by id."""
    in_chapter = PurePosixPath(page).parent.name in app.config.lowdim_chapters
    if not in_chapter and not _compat.code_cells(doctree):
        return []
    found: list[Any] = list(doctree.findall(lambda n: isinstance(n, nodes.figure | nodes.table)))
    return [(nodes.make_id(n["names"][0]), n) for n in found if n["names"] and caption_node(n)]


@cache
def _macros(app: Sphinx) -> Macros:
    return Macros.of(app.config.mathjax3_config)


def runs_of_text(app: Sphinx, root: nodes.Node) -> Caption:
    macros = _macros(app)
    parts = [""]

    def read(node: nodes.Node) -> None:
        if isinstance(node, nodes.math):
            parts.extend([macros.expand(node.astext()), ""])
        elif isinstance(node, nodes.Text):
            parts[-1] += node.astext()
        elif not isinstance(node, nodes.system_message | nodes.raw):
            for child in node.children:
                read(child)

    read(root)
    return [re.sub(r"\s+", " ", part) for part in parts]


def _keep_typed_table(app: Sphinx, table: nodes.Element, folder: Path) -> None:
    """Make the files of a table that is typed in the page, unless they are up to date."""
    rows = [[runs_of_text(app, cell) for cell in row.children] for row in table.findall(nodes.row)]
    key = folder / "cells.json"
    if key.exists() and json.loads(key.read_bytes()) == rows:
        return
    from lowdim.report._tabular import table_files

    def markdown(cell: Caption) -> str:
        return "".join(
            f"${run}$" if at % 2 else re.sub(r"([\\$*`])", r"\\\1", run)
            for at, run in enumerate(cell)
        )

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(plain, row) for row in rows)
    files = table_files([list(map(markdown, row)) for row in rows], [False] * len(rows[0]))
    for ending, content in (files | {".csv": text.getvalue().encode()}).items():
        write_atomically(folder / f"{folder.name}{ending}", content)
    write_atomically(key, json.dumps(rows))


def _data_named(code: str) -> list[str]:
    """All that ``code`` takes from `lowdim.datasets`."""
    names = re.findall(r"\bdatasets\.(\w+)", code)
    for imported in re.findall(r"\bdatasets import (\([^)]*|.*)", code):
        names += re.findall(r"\w+", imported)
    return names


def _data_terms(names: list[str]) -> list[str]:
    terms = yaml.safe_load((data_folder() / "terms.yml").read_bytes())
    return [sentence for name, sentence in terms.items() if name in names]


def _works_cited(caption: nodes.Element) -> list[str]:
    """The link of a citation has the whole reference as its tooltip."""
    links = [link for link in caption.findall(nodes.reference) if "reftitle" in link]
    return list(dict.fromkeys(link["reftitle"] for link in links))


def describe(app: Sphinx, doctree: nodes.document, page: str, id: str, node: nodes.Element) -> Item:
    """The item at ``node``, whose references are resolved. Gives its cell an anchor."""
    kind = node.tagname
    build = Path(app.outdir).parent
    kept = build / "figures" / id
    run = runs(app).get(page)
    record = next((r for r in run.reported(kind) if r["id"] == id), None) if run else None
    typed = kind == "table" and "computed" not in node["classes"]
    if typed:
        _keep_typed_table(app, node, kept)
    paths = {ending: kept / f"{id}{ending}" for ending in ENDINGS if record or typed}
    sources = {ending: path for ending, path in paths.items() if path.exists()}
    image = node.next_node(nodes.image)
    if not sources and image is not None and (path := Path(app.srcdir, image["uri"])).exists():
        sources = {path.suffix: path}

    state = record or {}
    if "versions" not in state:
        state = code_state(Path(app.config.lowdim_bundle.get("root", build.parent)))
    provenance = {"version": __version__} | {
        key: state[key] for key in ("commit", "modified", "versions")
    }
    provenance["source"] = f"{page}.md"
    cells = [] if typed else _compat.code_cells(doctree)
    if run and record:
        cells = [cell for cell in cells if cell["cell_index"] <= record["cell"]]
        sweeps = [r for r in run.reported("experiment") if r["cell"] <= record["cell"]]
        provenance |= {
            "cell": record["cell"],
            "seed": run.parameters["seed"],
            "parameters": run.parameters,
            "trials": sum(sweep["trials"] for sweep in sweeps) if sweeps else None,
            "experiments": [
                {key: sweep.get(key) for key in ("id", "seed", "trials", "stored")}
                for sweep in sweeps
            ],
        }
        makers = [cell for cell in cells if cell["cell_index"] == record["cell"]]
    else:
        makers = [cell for cell in cells if f'{kind}("{id}"' in cell.astext()]
    anchor = f"{id}--code" if makers else ""
    if makers:
        makers[0]["ids"].append(anchor)

    caption = caption_node(node)
    assert caption is not None
    number = _compat.figure_numbers(app.env, page).get(kind, {}).get(node["ids"][0], ())
    return Item(
        id=id,
        kind=kind,
        number=".".join(map(str, number)),
        caption=runs_of_text(app, caption),
        alt=image.get("alt", "") if image is not None else "",
        page=page,
        cell=anchor,
        book=Edition.of(app),
        references=_works_cited(caption),
        terms=_data_terms(state.get("uses", _data_named("\n".join(c.astext() for c in cells)))),
        provenance=provenance,
        sources=sources,
    )
