"""Gives each hidden cell a place and a label, by what it does."""

import ast
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from lowdim.publish.extension import _compat
from lowdim.publish.extension._cite._box import Box
from lowdim.publish.extension._folds._fold import Fold

_MOST_NAMES = 3


def _statements(source: nodes.Node) -> list[ast.stmt]:
    try:
        return ast.parse(source.astext()).body
    except SyntaxError:  # a cell may hold IPython's magics
        return [ast.Pass()]


def _calls(statements: list[ast.stmt]) -> set[str]:
    """The functions that are called by name, other than inside a definition."""
    run = [each for each in statements if not isinstance(each, ast.FunctionDef)]
    called = (node.func for each in run for node in ast.walk(each) if isinstance(node, ast.Call))
    return {function.id for function in called if isinstance(function, ast.Name)}


def _only_imports(statements: list[ast.stmt]) -> bool:
    """Or also settings of what was imported, such as ``warnings.simplefilter(...)``."""
    return all(
        isinstance(each, ast.Import | ast.ImportFrom) or ast.unparse(each).startswith("warnings.")
        for each in statements
    )


def _listed(names: list[str]) -> str:
    words = [f"`{name}`" for name in dict.fromkeys(names)]
    if len(words) > _MOST_NAMES:
        words[_MOST_NAMES:] = ["more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def label(statements: list[ast.stmt]) -> str:
    """What a cell holds, for one that is shown where it stands.

    Examples
    --------
    >>> label(ast.parse("def f(): ...\\ndef g(): ...").body)
    'Code that defines `f` and `g`'
    """
    if "sweep" in _calls(statements):
        return "Code that runs the experiment"
    defined = [s.name for s in statements if isinstance(s, ast.FunctionDef | ast.ClassDef)]
    if defined:
        return f"Code that defines {_listed(defined)}"
    return "Code that prepares the computation"


def _fold_in_place(cell: nodes.Element, code: nodes.Element) -> None:
    """Hidden cells that follow one another, with no output between them, share a fold."""
    before = cell.previous_sibling()
    while isinstance(before, nodes.container) and not before.children:  # its code has moved
        before = before.previous_sibling()
    shared: Any = before[0] if isinstance(before, nodes.container) and len(before) == 1 else None
    if not isinstance(shared, Fold):
        cell.insert(0, shared := Fold())
    shared += code
    shared["summary"] = label([each for part in shared.children for each in _statements(part)])


def _close_page(doctree: nodes.document, set_up: list[nodes.Element]) -> None:
    """End the page with the note on running it, and with its parameters and imports."""
    notes = [note for note in doctree.findall(nodes.paragraph) if "run-note" in note["classes"]]
    if (section := doctree.next_node(nodes.section)) is None or not notes + set_up:
        return
    ending = nodes.container(classes=["run-box"])
    for note in notes:
        note.parent.remove(note)
        note.insert(0, nodes.raw("", "<strong>Run this page.</strong> ", format="html"))
        ending += note
    if set_up:
        ending += Fold("", *set_up, summary="Parameters and imports")
    section += ending


def fold(app: Sphinx, doctree: nodes.document, page: str) -> dict[int, nodes.Element]:
    """Fold the hidden cells. Returns the code of claims and quoted numbers, by its cell's index."""
    boxes = {box["cell"]: box for box in doctree.findall(Box) if box.get("cell")}
    set_up, checking = [], {}
    for cell in _compat.code_cells(doctree):
        if (source := _compat.take_hidden_source(cell)) is None:
            continue
        # Each anchor of the cell goes where its code does.
        code = nodes.container("", source, ids=cell["ids"], classes=["cell"])
        cell["ids"], statements = [], _statements(source)
        calls = _calls(statements)
        if made := [boxes[id] for id in code["ids"] if id in boxes]:
            summary = "Code for " + " and ".join(box["label"] for box in made)
            under = made[0].parent
            folded = Fold("", code, summary=summary, classes=["on-request"])
            under.insert(under.index(made[0]) + 1, folded)
        elif "tag_parameters" in cell["classes"] or _only_imports(statements):
            set_up.append(code)
        elif calls & {"claim", "number"} or cell.next_node(nodes.block_quote):
            checking[cell["cell_index"]] = code
        else:
            _fold_in_place(cell, code)
    _close_page(doctree, set_up)
    return checking
