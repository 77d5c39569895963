"""What the citations of figures, tables, statements and the whole book have in common."""

from dataclasses import dataclass
from html import escape as escape_html

from sphinx.application import Sphinx

from lowdim import __version__
from lowdim.report._tex import escape

LICENCE = "CC BY 4.0"
LICENCE_URL = "https://creativecommons.org/licenses/by/4.0/"


@dataclass(frozen=True)
class Edition:
    """The book as it is being built. ``base`` is the site's address, or "" if it has none."""

    title: str
    author: str
    year: str
    base: str

    @classmethod
    def of(cls, app: Sphinx) -> "Edition":
        config = app.config
        return cls(
            title=": ".join(filter(None, [config.html_title, config.lowdim_pdf_subtitle])),
            author=config.author[:1].upper() + config.author[1:],
            year=str(config.copyright),
            base=config.html_baseurl or "",
        )

    def address(self, path: str) -> str | None:
        return f"{self.base.rstrip('/')}/{path}" if self.base else None

    def citation(self, *sentences: str, address: str | None) -> str:
        parts = [f"{self.author} ({self.year})", *sentences, LICENCE]
        text = " ".join(part if part.endswith("?") else f"{part}." for part in parts)
        return f"{text} {address or ''}".strip()

    def bibtex(self, key: str, title: str, label: str, note: str, address: str | None) -> str:
        """The entry of the part called ``label``, whose ``title`` is LaTeX, or else of the book."""
        fields = {
            "author": f"{{{escape(self.author)}}}",
            "title": f"{{{title}}}",
            "howpublished": label and rf"{label} in \emph{{{escape(self.title)}}}",
            "publisher": "" if label else escape(self.author),
            "year": escape(self.year),
            "note": escape(f"{note}. {LICENCE}"),
            "url": address,
        }
        lines = [f"  {name} = {{{value}}}," for name, value in fields.items() if value]
        return "\n".join([f"@{'misc' if label else 'book'}{{{key},", *lines, "}"])

    @property
    def own_citation(self) -> str:
        return self.citation(self.title, f"Version {__version__}", address=self.address(""))

    @property
    def own_bibtex(self) -> str:
        return self.bibtex(
            "lowdim", escape(self.title), "", f"Version {__version__}", self.address("")
        )


def redirect(url: str, label: str) -> str:
    """A page two folders deep that leads to ``url``, which is relative to the site."""
    url, label = escape_html(f"../../{url}"), escape_html(label)
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{label}</title>\n'
        f'<meta http-equiv="refresh" content="0; url={url}"></head>\n'
        f'<body><a href="{url}">{label}</a></body></html>\n'
    )
