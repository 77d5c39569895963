"""A bibliography for citations by author and year, with links back to the sections that cite."""

import unicodedata
from collections import defaultdict
from dataclasses import dataclass, field
from string import ascii_lowercase
from typing import Any

from docutils import nodes
from pybtex.backends import plaintext
from pybtex.plugin import register_plugin
from pybtex.style.formatting.plain import Style
from pybtex.style.sorting import BaseSortingStyle
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.nodes import make_refnode
from sphinxcontrib.bibtex import plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

from lowdim.publish.extension import _compat
from lowdim.publish.extension._reference._gathering import in_order, section_number


def _letters(words: list[Any]) -> str:
    text = unicodedata.normalize("NFKD", "".join(map(str, words)))
    return "".join(filter(str.isalpha, text)).lower()


class _BySurnamesAndYear(BaseSortingStyle):
    def sorting_key(self, entry: Any) -> tuple[list[str], str, str]:
        people = entry.persons.get("author") or entry.persons.get("editor", [])
        surnames = [_letters(p.rich_prelast_names + p.rich_last_names) for p in people]
        return surnames, entry.fields.get("year", ""), entry.fields.get("title", "")


class _SurnameFirst(Style):
    default_name_style = "lastfirst"
    default_sorting_style = _BySurnamesAndYear

    def __init__(self) -> None:
        super().__init__(abbreviate_names=True)


@dataclass
class _Semicolons(AuthorYearReferenceStyle):
    """Several works in one bracket are parted by semicolons, since each has a comma of its own."""

    bracket_parenthetical: BracketStyle = field(
        default_factory=lambda: BracketStyle(sep="; ", sep2="; ", last_sep="; ")
    )


class _LinkBack(SphinxPostTransform):
    default_priority = 7  # after the entries are made

    def run(self, **options: Any) -> None:
        if not (entries := list(self.document.findall(nodes.citation))):
            return
        citing = _compat.citing_pages(self.env)
        numbered = [page for page in in_order(self.app) if section_number(self.app, page)]
        for entry in entries:
            pages = [page for page in numbered if page in citing.get(entry["ids"][0], ())]
            if not pages:
                continue
            links = nodes.inline(classes=["cited-in"])
            for page in pages:
                number = nodes.Text(section_number(self.app, page))
                links += nodes.Text(", " if links.children else " Cited in ")
                links += make_refnode(self.app.builder, self.env.docname, page, None, number)
            links += nodes.Text(".")
            list(entry.findall(nodes.paragraph))[-1].append(links)


def _letter_years(app: Sphinx, env: Any, pages: list[str]) -> None:
    """Make 2006 into 2006a and 2006b where two works would be cited alike."""
    key = _BySurnamesAndYear().sorting_key
    alike = defaultdict(list)
    for entry in sorted(_compat.bibliography_entries(env), key=key):
        surnames, year, _ = key(entry)
        cited = surnames if len(surnames) < 3 else [surnames[0], "et al."]
        alike[*cited, year.rstrip(ascii_lowercase + "-")].append(
            entry
        )  # a rebuild finds them lettered
    for (*_, year), entries in alike.items():
        if year and len(entries) > 1:
            for entry, letter in zip(entries, ascii_lowercase, strict=False):
                entry.fields["year"] = year + "-" * (year == "n.d.") + letter


def setup(app: Sphinx) -> None:
    app.setup_extension("sphinxcontrib.bibtex")
    register_plugin("pybtex.style.formatting", "surname-first", _SurnameFirst, force=True)
    plugin.register_plugin(
        "sphinxcontrib.bibtex.style.referencing", "semicolons", _Semicolons, force=True
    )
    # Or each citation would search every installed package for it.
    register_plugin("pybtex.backends", "plaintext", plaintext.Backend, force=True)
    app.add_post_transform(_LinkBack)
    app.connect("env-before-read-docs", _letter_years)
