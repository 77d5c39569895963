"""Which of the book's results rests on which, read from the cross references in its proofs."""

import re
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from lowdim._core.locations import book_folder

if TYPE_CHECKING:
    import networkx as nx

_BLOCK = re.compile(r"^(`{3,})\{prf:(\w+)\}([^\n]*)\n(.*?)^\1$", re.MULTILINE | re.DOTALL)
_LABEL = re.compile(r"^:label: *(\S+)", re.MULTILINE)
_EQUATION = re.compile(r"\$\$ *\(([\w-]+)\)")
_REFERENCE = re.compile(r"\{(?:prf:ref|eq)\}`(?:[^`<]*<)?([\w-]+)>?`")
_PROOF_OF = re.compile(r"\A[^.]{0,30}\b[Oo]f \{prf:ref\}`([\w-]+)`\)?\.")
_RESULTS = ("theorem", "proposition", "lemma", "corollary")
_COUNTED = re.compile(
    rf"^[`:]{{3,}}\{{prf:(?:{'|'.join(_RESULTS)}|definition|example|remark)\}}", re.M
)


def _numbers(root: Path) -> dict[str, str]:
    """Each statement's number by its label, if the book's contents lie beside its pages."""
    if not (contents := root.parent / "_toc.yml").exists():
        return {}
    config = (root.parent / "_config.yml").read_text("utf-8").partition("lowdim_chapters:")[2]
    chapters = dict(re.findall(r"^ +([\w-]+): (\d+|[A-Z])$", config, re.MULTILINE))
    counts: Counter[str] = Counter()
    numbers = {}
    for folder, name in re.findall(r"file: book/([\w-]+)/([\w-]+)", contents.read_text("utf-8")):
        if folder in chapters and (path := root / folder / f"{name}.md").exists():
            for statement in _COUNTED.split(path.read_text("utf-8"))[1:]:
                counts[folder] += 1
                if label := _LABEL.search(statement.partition("\n\n")[0]):
                    numbers[label[1]] = f"{chapters[folder]}.{counts[folder]}"
    return numbers


def proof_graph(folder: str | Path | None = None) -> "nx.DiGraph":
    """The results of the book, with an edge to each from every result that its proof cites.

    A proof belongs to the last result stated before it, unless it opens with "Of" and a reference.
    Citing an equation counts as citing the result in whose statement or proof it stands.

    Parameters
    ----------
    folder
        MyST pages to read instead of the book's own.

    Returns
    -------
    networkx.DiGraph
        Nodes are the labels of theorems, propositions, lemmas and corollaries. Each has a ``kind``,
        a ``title``, a ``page`` such as "appendix/norms", a ``position`` on that page, its
        ``number`` such as "4.12" (empty outside the book), and ``proved``, which is false for a
        result with no proof.
    """
    import networkx as nx

    root = Path(folder or book_folder())
    graph = nx.DiGraph()
    owner: dict[str, str] = {}
    proofs: list[tuple[str, str]] = []
    for path in sorted(root.rglob("*.md")):
        page = path.relative_to(root).with_suffix("").as_posix()
        if page.startswith("guide/"):  # its theorems are samples of markup
            continue
        current = None
        for position, (_, kind, title, body) in enumerate(_BLOCK.findall(path.read_text("utf-8"))):
            if kind in _RESULTS and (label := _LABEL.search(body)):
                current = label[1]
                graph.add_node(
                    current, kind=kind, title=title.strip(), page=page, position=position
                )
                owner |= dict.fromkeys([current, *_EQUATION.findall(body)], current)
            elif kind == "proof" and current:
                result = named[1] if (named := _PROOF_OF.search(body)) else current
                owner |= dict.fromkeys(_EQUATION.findall(body), result)
                proofs.append((result, body))
    nx.set_node_attributes(graph, False, "proved")
    nx.set_node_attributes(graph, dict.fromkeys(graph, "") | _numbers(root), "number")
    for result, body in proofs:
        graph.nodes[result]["proved"] = True
        used = [owner[label] for label in _REFERENCE.findall(body) if label in owner]
        graph.add_edges_from((label, result) for label in used if label != result)
    return graph
