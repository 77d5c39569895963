"""One page's resolved document tree as LaTeX."""

import os
import re
from collections.abc import Collection, Iterable
from pathlib import Path

from docutils import nodes
from sphinx.builders import Builder
from sphinx.util import logging

from lowdim.publish.extension import _compat
from lowdim.publish.extension._latex._tabular import tabular
from lowdim.publish.extension._latex._text import bookmark, escape, listing, plain, symbols_in_maths

logger = logging.getLogger(__name__)

# A reader of the printed book has no use for a claim's id.
_VERDICT = re.compile(r"\\textbf\{Claim\} .*? \\textbf\{holds(.*?)\.\}")
_HEADINGS = ("chapter", "section", "subsection", "subsubsection", "paragraph")
_ITALIC = {"theorem", "lemma", "proposition", "corollary", "conjecture"}
_COMMANDS = {
    "emphasis": "emph",
    "title_reference": "emph",
    "strong": "textbf",
    "subscript": "textsubscript",
    "superscript": "textsuperscript",
}
_ENVIRONMENTS = {"bullet_list": "itemize", "definition_list": "description"}
_TRANSPARENT = {"document", "inline", "compound", "target", "proof_node", "abbreviation"}
_TRANSPARENT |= {"definition_list_item", "definition", "legend", "caption", "title", "entry"}
_TRANSPARENT |= {"download_reference"}
_UNPRINTED = {"comment", "toctree", "index", "substitution_definition", "HiddenCellNode"}
_UNPRINTED |= {"system_message", "meta", "colspec", "label"}


def destination(reference: nodes.Element, page: str) -> str | None:
    """The TeX label, ``page:anchor``, of what a link leads to within the book."""
    if "refid" in reference:
        return f"{page}:{reference['refid']}"
    if reference.get("refuri", "").startswith("%"):
        other, _, anchor = reference["refuri"][1:].partition("#")
        return f"{other}:{anchor}"
    return None


def _environment(name: str, body: str, *arguments: str) -> str:
    given = "".join(f"{{{argument}}}" for argument in arguments)
    return f"\\begin{{{name}}}{given}%\n{body.strip()}\n\\end{{{name}}}\n\n"


class PageWriter:
    """Writes a page whose title is a heading of rank ``depth``, 0 being a chapter's.

    ``linked`` holds the labels that some link leads to and that are in print. A node of the kind
    ``figure`` is written by the method ``_figure``, and so on.
    """

    def __init__(self, builder: Builder, page: str, depth: int, linked: Collection[str]) -> None:
        self.builder, self.page, self.depth, self.linked = builder, page, depth, linked
        self.labelled: set[str] = set()
        self.ends_proof: nodes.Node | None = None
        self.sections = _compat.section_numbers(builder.env, page)
        self.numbers = {
            id: ".".join(map(str, number))
            for counter in _compat.figure_numbers(builder.env, page).values()
            for id, number in counter.items()
        }

    def render(self, node: nodes.Node) -> str:
        """The LaTeX for a node. A kind that has no printed form gives a warning."""
        if isinstance(node, nodes.Text):
            return escape(node.astext())
        assert isinstance(node, nodes.Element)
        kind = "statement" if "realtype" in node else node.tagname
        try:
            if kind in _UNPRINTED:
                return ""
            if kind in _TRANSPARENT:
                tex = self._all(node.children)
            elif kind in _COMMANDS:
                tex = rf"\{_COMMANDS[kind]}{{{self._all(node.children)}}}"
            elif kind in _ENVIRONMENTS:
                tex = _environment(_ENVIRONMENTS[kind], self._all(node.children))
            elif method := getattr(self, f"_{kind}", None):
                tex = method(node)
            elif isinstance(node, nodes.Admonition):
                tex = self._admonition(node)
            else:
                raise NotImplementedError(f"a node of the kind {kind}")
        except NotImplementedError as error:
            self._warn(f"{error} cannot be printed; give it the class web-only")
            return ""
        return self._anchor(node) + tex

    def _warn(self, message: str) -> None:
        logger.warning(message, location=self.page)

    def _all(self, children: Iterable[nodes.Node]) -> str:
        tex, after_display = "", False
        for child in children:
            if isinstance(child, nodes.target) and not child["ids"]:
                continue
            # Markdown wants blank lines around a display, but in print it lies within a paragraph.
            is_display = isinstance(child, nodes.math_block)
            if tex and (is_display or (after_display and isinstance(child, nodes.paragraph))):
                tex = tex.rstrip() + "\n"
            tex += self.render(child)
            after_display = is_display
        return tex

    def _labels(self, ids: Iterable[str]) -> str:
        fresh = [id for id in dict.fromkeys(ids) if id not in self.labelled]
        self.labelled.update(fresh)
        return "".join(rf"\label{{{self.page}:{id}}}" for id in fresh)

    def _anchor(self, node: nodes.Element) -> str:
        labels = self._labels(id for id in node["ids"] if f"{self.page}:{id}" in self.linked)
        return labels and rf"\phantomsection{labels}"

    def _number(self, node: nodes.Element) -> str:
        return next((self.numbers[id] for id in node["ids"] if id in self.numbers), "")

    # Structure

    def _section(self, node: nodes.Element) -> str:
        if not (node.children and isinstance(title := node[0], nodes.title)):
            return self._all(node.children)  # the body of a theorem or an exercise
        top = isinstance(node.parent, nodes.document)
        number = ".".join(map(str, self.sections.get("" if top else f"#{node['ids'][0]}") or ()))
        rank = _HEADINGS[min(self.depth, len(_HEADINGS) - 1)]
        text = rf"\texorpdfstring{{{self.render(title)}}}{{{bookmark(plain(title))}}}"
        if rank == "chapter":
            heading = rf"\bookchapter{{{'Appendix' if number.isalpha() else 'Chapter'}}}"
            heading += f"{{{number}}}{{{text}}}"
        elif rank == "section":
            heading = rf"\booksection{{{number}}}{{{text}}}"
        else:
            heading = rf"\{rank}*{{{text}}}\phantomsection"
        heading += self._labels([*([""] if top else []), *node["ids"]])
        self.depth += 1
        body = self._all(node.children[1:])
        self.depth -= 1
        return f"{heading}\n\n{body}"

    def _paragraph(self, node: nodes.Element) -> str:
        return self._all(node.children).strip() + "\n\n"

    def _rubric(self, node: nodes.Element) -> str:
        return f"\\needroom\\subsubsection*{{{self._all(node.children)}}}\n"

    def _transition(self, node: nodes.Element) -> str:
        return "\\bigskip\n\n"

    def _enumerated_list(self, node: nodes.Element) -> str:
        start = node.get("start", 1) - 1
        resume = rf"\setcounter{{\csname @enumctr\endcsname}}{{{start}}}" if start else ""
        return _environment("enumerate", resume + self._all(node.children))

    def _list_item(self, node: nodes.Element) -> str:
        box = r"\qedhere" if node is self.ends_proof else ""
        return f"\\item {self._all(node.children).strip()}{box}\n"

    def _term(self, node: nodes.Element) -> str:
        return f"\\item[{{{self._all(node.children)}}}] "

    def _block_quote(self, node: nodes.Element) -> str:
        name = "claim" if "claim" in node["classes"] else "quote"
        text = _VERDICT.sub(r"\\textbf{Checked\1.}", self._all(node.children), count=1)
        return _environment(name, self._anchor(node) + text)

    def _container(self, node: nodes.Element) -> str:
        if node.get("design_component") == "dropdown" and isinstance(node[0], nodes.rubric):
            title = self._all(node[0].children)
            return _environment("aside", self._all(node.children[1:]), title)
        if "subjects" in node["classes"]:
            return _environment("subjects", self._all(node.children))
        if node.get("nb_element") == "cell_code_output":
            return "".join(
                _environment("printout", self.render(child))
                if isinstance(child, nodes.paragraph)
                else self.render(child)
                for child in node
            )
        if node.children and isinstance(node[0], nodes.citation):
            return _environment("references", self._all(node.children))
        return self._all(node.children)

    def _citation(self, node: nodes.Element) -> str:
        return rf"\item\leavevmode{self._anchor(node)}{self._all(node.children)}"

    def _raw(self, node: nodes.Element) -> str:
        return node.astext() if "latex" in node["format"].split() else ""

    # Statements, proofs and exercises

    def _titled(self, node: nodes.Element, style: str, name: str, note: str) -> str:
        # After the head has been set, so that the label cannot stay behind on the page before.
        labels = r"\leavevmode\phantomsection" + self._labels(node["ids"])
        note = note.strip().removeprefix("(").removesuffix(")").replace(" (quoted)", ", quoted")
        body = labels + self._all(node.children[1:])
        return _environment("statement", body, style, name, self._number(node), note)

    def _statement(self, node: nodes.Element) -> str:
        kind = node["realtype"]
        style = "italic" if kind in _ITALIC else "upright"
        tex = self._titled(node, style, kind.title(), self.render(node[0]))
        return _environment("ruled", tex) if kind == "algorithm" else tex

    def _exercise_enumerable_node(self, node: nodes.Element) -> str:
        note = self.render(node[0]).partition("(")[2]
        return self._titled(node, "upright", "Exercise", note)

    def _solution_node(self, node: nodes.Element) -> str:
        exercise = node.previous_sibling()
        follows = isinstance(exercise, nodes.Element) and node["target_label"] in exercise["ids"]
        title = "Solution" if follows else escape(" ".join(node["title"].split()))
        return _environment("solution", self._anchor(node) + self._all(node.children[1:]), title)

    def _admonition(self, node: nodes.Element) -> str:
        if "proof" in node["classes"]:
            return self._proof(node)
        if isinstance(node[0], nodes.title):
            return _environment("aside", self._all(node.children[1:]), self.render(node[0]))
        return _environment("aside", self._all(node.children), node.tagname.title())

    def _proof(self, node: nodes.Element) -> str:
        last = node.children[-1]
        is_list = isinstance(last, nodes.enumerated_list | nodes.bullet_list)
        self.ends_proof = last.children[-1] if is_list else last
        return _environment("proof", self._all(node.children).removeprefix("Proof."))

    # Mathematics and code

    def _math(self, node: nodes.Element) -> str:
        return rf"\({symbols_in_maths(node.astext())}\)"

    def _math_block(self, node: nodes.Element) -> str:
        tex = re.sub(r"\n\s*\n", "\n", symbols_in_maths(node.astext()).strip())
        if "\\\\" in tex and r"\begin" not in tex:
            tex = f"\\begin{{aligned}}{tex}\\end{{aligned}}"
        if number := self._number(node):
            end = rf"\tag{{{number}}}{self._labels(node['ids'])}"
        elif node is self.ends_proof:  # the box stands beside the last line
            tex, end = re.sub(r"^\\begin\{aligned\}(?!\[)", r"\g<0>[b]", tex), r"\qedhere"
        else:
            end = ""
        return f"\\display{{{tex}\n}}{{{end}}}\n\n"

    def _literal(self, node: nodes.Element) -> str:
        if "xref" in node["classes"]:
            return self._all(node.children)
        tex = escape(node.astext(), code=True)
        return r"\texttt{" + re.sub(r"(\\_|[./]|-\{\})(?=\w\w)", r"\1\\codebreak ", tex) + "}"

    def _literal_block(self, node: nodes.Element) -> str:
        python = node.get("language") in ("python", "ipython3")
        return listing(node.astext(), python=python) + "\n"

    # Links

    def _reference(self, node: nodes.Element) -> str:
        text, label = self._all(node.children), destination(node, self.page)
        if label is not None:
            text = re.sub(r"^([A-Z]\w+) (?=[\dA-Z][\d.]*$)", r"\1~", text)
            page = label.partition(":")[0]
            title = self.builder.env.titles.get(page)
            if title is not None and title.astext() == node.astext():
                text = rf"\emph{{{text}}}"
            if label not in self.linked:
                return text
            # A link by name, not by number, cannot be followed on paper without its page.
            by_name = any("std-ref" in inline["classes"] for inline in node.findall(nodes.inline))
            where = rf" (p.~\pageref{{{label}}})" if by_name and page != self.page else ""
            return rf"\hyperref[{label}]{{{text}}}{where}"
        address = node.get("refuri", "")
        if not re.match("https?://", address):
            return text  # a file of the website
        if " " not in node.astext():
            text = re.sub(r"([/.])(?=\w)", r"\1\\allowbreak{}", text)
        address = re.sub(r"([#%&])", r"\\\1", address)
        return rf"\href{{{address}}}{{{text}}}"

    _number_reference = _exercise_latex_number_reference = _reference

    # Figures and tables

    def _caption_of(self, node: nodes.Element, kind: str, text: str) -> str:
        number = self._number(node)
        if not number:
            return text and rf"\caption*{{{text}}}"
        return rf"\numbered{{{kind}}}{{{number}}}\caption[]{{{text}}}{self._labels(node['ids'])}"

    def _figure(self, node: nodes.Element) -> str:
        words = [child for child in node if isinstance(child, nodes.caption | nodes.legend)]
        picture = self._all(child for child in node if child not in words)
        caption = self._caption_of(node, "figure", " ".join(self.render(w).strip() for w in words))
        return f"\\begin{{figure}}\n{picture}{caption}\n\\end{{figure}}\n\n"

    def _image(self, node: nodes.Element) -> str:
        path = Path(self.builder.srcdir, node["uri"])
        if path.suffix == ".svg":  # a notebook's figure, of which the build also keeps a PDF
            id = next(iter(node.parent["names"]), path.stem)
            path = Path(self.builder.outdir).parent / "figures" / id / f"{id}-wide.pdf"
            if not path.is_file():
                self._warn(f"figure '{id}' has no PDF file; `lowdim book build` writes one")
                return ""
        return f"\\artwork{{{Path(os.path.relpath(path, self.builder.outdir)).as_posix()}}}\n"

    def _table(self, node: nodes.table) -> str:
        title = self.render(node[0]) if isinstance(node[0], nodes.title) else ""
        return tabular(node, self._caption_of(node, "table", title), self.render)
