"""Gathers the claims of each section into one line at its end, such as "6 checks passed"."""

from dataclasses import dataclass, field

from docutils import nodes

from lowdim.publish.extension import _compat
from lowdim.publish.extension._folds._fold import Fold

_PINNED = "The range in this check was written after its value had been seen."


@dataclass
class _Group:
    """What the cells of one section, or of one solution, have to show for themselves."""

    claims: list[nodes.Element] = field(default_factory=list)
    experiments: list[nodes.Element] = field(default_factory=list)
    code: list[nodes.Element] = field(default_factory=list)


def _as_sentence(claim: nodes.Element) -> nodes.Element:
    """A claim that holds begins with its statement, and keeps its id as a link at the end."""
    if "fault" in claim["classes"]:
        return claim
    statement = claim.next_node(nodes.paragraph)
    verdict = list(statement.findall(nodes.strong))[1]
    if not verdict.astext().startswith("holds"):
        claim["classes"].append("fault")
        return claim
    del statement[: statement.index(verdict) + 1]
    link = f'<a class="headerlink" href="#{claim["ids"][0]}" title="Link to this check">#</a>'
    statement += nodes.raw("", link, format="html")
    if "pinned" in verdict.astext():
        claim += nodes.paragraph("", _PINNED)
    return claim


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _line(group: _Group) -> Fold:
    claims = [_as_sentence(claim) for claim in group.claims]
    content: list[nodes.Element] = [*claims, *group.experiments]
    if not claims:
        parts = ["trials"] * bool(group.experiments) + ["code"] * bool(group.code)
        summary = f"The {' and '.join(parts)} behind these results"
        return Fold("", *content, *group.code, summary=summary, classes=["checks"])
    if group.code:
        content.append(Fold("", *group.code, summary="Code for the checks and the quoted numbers"))
    if false := sum("fault" in claim["classes"] for claim in claims):
        summary = f"{false} of {_counted(len(claims), 'check')} failed"
        return Fold("", *content, summary=summary, classes=["checks", "failed"], open=True)
    summary = f"{_counted(len(claims), 'check')} passed"
    return Fold("", *content, summary=summary, classes=["checks", "passed"])


def _end(parent: nodes.Element) -> int:
    """The place after a section's own text, before its subsections and the page's ending."""
    for at, child in enumerate(parent.children):
        ending = isinstance(child, nodes.container) and "run-box" in child["classes"]
        if ending or isinstance(child, nodes.section):
            return at
    return len(parent)


def gather(doctree: nodes.document, code: dict[int, nodes.Element]) -> None:
    """``code`` is the hidden code of claims and quoted numbers, by its cell's index."""
    groups: dict[nodes.Element, _Group] = {}
    for cell in _compat.code_cells(doctree):
        group = groups.setdefault(cell.parent, _Group())
        if cell["cell_index"] in code:
            group.code.append(code[cell["cell_index"]])
        for output in _compat.outputs(cell):
            failed = any("fault" in box["classes"] for box in output.findall(nodes.container))
            for node in list(output.children):
                if isinstance(node, nodes.block_quote) and "claim" in node["classes"]:
                    group.claims.append(node)
                elif node.astext().startswith("Experiment ") and not failed:
                    group.experiments.append(node)
                else:
                    continue
                output.remove(node)
            if not output.children:
                cell.remove(output)
        if not cell.children and not cell["ids"]:
            cell.parent.remove(cell)
    for parent, group in groups.items():
        if group != _Group():
            parent.insert(_end(parent), _line(group))
