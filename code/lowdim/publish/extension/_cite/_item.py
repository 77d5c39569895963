"""A figure or a table as a reader cites it."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lowdim.publish.extension._cite._citation import LICENCE, Edition
from lowdim.report._tex import bare_latex, escape, to_unicode

# Runs of prose alternate with formulas, starting with prose.
Caption = list[str]

COLUMN_SVG = "-column.svg"
ENDINGS = (".pdf", "-wide.pdf", ".svg", COLUMN_SVG, ".png", ".csv", ".tex")
SHORT_COMMIT = 10  # digits of a commit that a citation gives

# A stop that ends no initial and none of “et al.”, “e.g.”, “i.e.” and “St.”.
FULL_STOP = re.compile(r"(?<!\bal)(?<!\b[A-Z])(?<!\b[ei]\.[ge])(?<!\bSt)[.?](?= |$)")


def plain(caption: Caption) -> str:
    return "".join(to_unicode(run) if at % 2 else run for at, run in enumerate(caption)).strip()


def latex(caption: Caption) -> str:
    return "".join(bare_latex(run) if at % 2 else escape(run) for at, run in enumerate(caption))


def _first_sentence(caption: Caption) -> Caption:
    for at in range(0, len(caption), 2):
        if stop := FULL_STOP.search(caption[at]):
            return [*caption[:at], caption[at][: stop.start()] + stop[0].strip(".")]
    return caption


@dataclass(frozen=True)
class Item:
    """A figure or a table.

    Attributes
    ----------
    kind
        "figure" or "table".
    page
        Its page's path in the site, without the suffix.
    cell
        The anchor of the cell that made it, or "" if there is none.
    references
        The works that the caption cites, in full.
    terms
        A sentence on each source of data that keeps terms of its own.
    sources
        The build's files, by the ends of their names.
    """

    id: str
    kind: str
    number: str
    caption: Caption
    alt: str
    page: str
    cell: str
    book: Edition
    references: list[str]
    terms: list[str]
    provenance: dict[str, Any]
    sources: dict[str, Path]

    @property
    def label(self) -> str:
        return f"{self.kind.capitalize()} {self.number}".strip()

    @property
    def title(self) -> str:
        return plain(_first_sentence(self.caption))

    @property
    def url(self) -> str:
        return f"{self.page}.html#{self.id}"

    @property
    def permalink(self) -> str | None:
        return self.book.address(f"figures/{self.id}/")

    def path(self, ending: str) -> str:
        return f"figures/{self.id}/{self.id}{ending}"

    @property
    def _edition(self) -> str:
        changed = " (modified)" if self.provenance["modified"] else ""
        parts = [f"Version {self.provenance['version']}"]
        if self.provenance["commit"] != "unknown":
            parts.append(f"commit {self.provenance['commit'][:SHORT_COMMIT]}{changed}")
        return ", ".join([*parts, f"{self.kind} id {self.id}"])

    @property
    def citation(self) -> str:
        place = f"{self.label} in {self.book.title}"
        return self.book.citation(self.title, place, self._edition, address=self.permalink)

    @property
    def bibtex(self) -> str:
        title = latex(_first_sentence(self.caption))
        return self.book.bibtex(
            f"lowdim:{self.id}", title, self.label, self._edition, self.permalink
        )

    def record(self) -> dict[str, Any]:
        """What each of its files says about itself."""
        return {
            "id": self.id,
            "caption": plain(self.caption),
            "references": self.references,
            "citation": self.citation,
            "licence": LICENCE,
            "data_terms": self.terms,
            "provenance": self.provenance,
        }

    def entry(self) -> dict[str, Any]:
        """Its entry in ``figures.json``."""
        return {
            "id": self.id,
            "kind": self.kind,
            "number": self.number,
            "title": self.title,
            "alt": self.alt,
            "url": self.url,
            "permalink": self.permalink,
            "files": [self.path(ending) for ending in (*self.sources, ".bib", ".json")],
        } | self.record()
