"""The line of links under a figure or a table, with its citation and provenance folded."""

from html import escape
from typing import Any

from docutils import nodes

from lowdim.publish.extension._cite._citation import LICENCE, LICENCE_URL
from lowdim.publish.extension._cite._item import SHORT_COMMIT, Item

_DOWNLOADS = {
    ".pdf": ("PDF", "vector PDF"),
    "-wide.pdf": ("Wide PDF", "vector PDF as wide as a page"),
    ".svg": ("SVG", "SVG"),
    ".png": ("PNG", "PNG"),
    ".csv": ("CSV", "data in CSV"),
    ".tex": ("LaTeX", "a LaTeX tabular"),
}


class Box(nodes.General, nodes.Element):
    """Holds its markup as an attribute, which keeps its words out of the search index."""


def _versions(versions: dict[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items())


def _experiment(sweep: dict[str, Any]) -> str:
    count = f"{sweep['trials']:,} trial{'s' * (sweep['trials'] != 1)}"
    text = f"{sweep['id']}: {count} with seed {sweep['seed']}"
    if stored := sweep["stored"]:
        commit = stored["commit"][:SHORT_COMMIT]
        text += f", stored at commit {commit} with {_versions(stored['versions'])}"
    return text


def _facts(item: Item) -> dict[str, list[str]]:
    made = item.provenance
    facts = {
        "Version": [made["version"]],
        "Commit": [made["commit"] + ", with uncommitted changes" * bool(made["modified"])],
        "Source": [made["source"]],
    }
    if "parameters" in made:
        others = {name: value for name, value in made["parameters"].items() if name != "seed"}
        facts |= {
            "Seed": [str(made["seed"])],
            "Parameters": [", ".join(f"{name} = {value!r}" for name, value in others.items())],
            "Trials": [*map(_experiment, made["experiments"])]
            or ["No sweep precedes it on this page; any repetitions are set in the code."],
        }
        if ".csv" not in item.sources:
            facts["Data"] = ["This is a diagram or a picture, with no table of values."]
    return facts | {
        "Packages": [_versions(made["versions"])],
        "Data terms": item.terms,
        "Works cited": item.references,
        "Authorship": ["The book was written by language models, and has not been peer reviewed."],
    }


def copyable(heading: str, text: str) -> str:
    # sphinx-copybutton gives each such block its button.
    return (
        f'<p class="cite-heading">{heading}</p>'
        f'<div class="highlight"><pre>{escape(text)}</pre></div>'
    )


def html(item: Item) -> str:
    root = "../" * item.page.count("/")

    def link(address: str, text: str, extra: str = "") -> str:
        return f'<a href="{escape(address)}"{extra}>{text}</a>'

    def download(ending: str, text: str, what: str) -> str:
        if ending == ".pdf" and "-wide.pdf" in item.sources:
            what += " for one column"
        return link(root + item.path(ending), text, f' download title="{item.label} as {what}"')

    links = [download(end, *_DOWNLOADS[end]) for end in item.sources if end in _DOWNLOADS]
    if item.cell:
        links.append(link(f"#{item.cell}", "Code", ' class="cite-code"'))
    permalink = item.permalink or f"{root}figures/{item.id}/index.html"
    links.append(link(permalink, "Permanent link"))
    licence = link(LICENCE_URL, LICENCE, ' rel="license"')
    links.append(f"<span>{licence}{'; data keep their own terms' * bool(item.terms)}</span>")
    facts = "".join(
        f"<dt>{name}</dt><dd>{'<br>'.join(map(escape, lines))}</dd>"
        for name, lines in _facts(item).items()
        if lines
    )
    return (
        f'<div class="cite-box web-only tex2jax_ignore mathjax_ignore" data-id="{item.id}">'
        f'<p class="cite-links">{" ".join(links)}</p>'
        "<details><summary>Citation and provenance</summary>"
        + copyable("Citation", item.citation)
        + copyable(f"BibTeX ({download('.bib', 'file', 'a BibTeX entry')})", item.bibtex)
        + copyable("To make it again", f"lowdim figure {item.id}")
        + f'<p class="cite-heading">Provenance ({download(".json", "JSON", "a record")})</p>'
        + f"<dl>{facts}</dl></details></div>\n"
    )
