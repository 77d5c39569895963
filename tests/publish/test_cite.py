"""Bundles, boxes and ``lowdim figure``, on a tiny book with an awkward caption."""

import csv
import json
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pybtex.database
import pytest
import yaml
from click.testing import CliRunner
from PIL import Image
from pypdf import PdfReader

import lowdim
from lowdim import publish
from lowdim.cli import main
from lowdim.publish._regenerate import catalogue

ROOT = Path(__file__).parents[2]
BASE = "https://example.org/book"
CAPTION = (
    '<script>alert(1)</script> & 5% of {a_b #1 "so" for ‖x‖₁ in ℝⁿ is 1.5×10⁻⁷, by (1.1). '
    "=SUM(A1) comes after Figure 1.1."
)
WORK = "@misc{work, author = {Anonymous}, title = {A work}, year = {2001}}"
PAGE = r"""# Chapter

$$ x = 1 $$ (one)

```{code-cell} ipython3
:tags: [parameters]
profile = "verify"
seed = 3
runs = 4
```

```{code-cell} ipython3
:tags: [hide-input, remove-output]
import pandas as pd
from lowdim import datasets
from lowdim.experiments import sweep
from lowdim.report import figure, number, subplots, table

signal = datasets.ecg()
sweep("draws", lambda rng, n: {"draw": rng.random()}, {"n": [1, 2]}, trials=runs, seed=seed)
names = ["=1+1", "@a, \"b\"\nc", "$\\ell_1$"]
frame = pd.DataFrame({"=name": names, "value": [-1 / 3, 2e-9, None]})
fig, ax = subplots()
ax.plot([1, 2])
figure("awkward", fig, data=frame)
table("values", frame)
```

```{code-cell} ipython3
number("small", 1.5e-7)
```

```{glue:table} values
Some values.
```

```{code-cell} ipython3
:tags: [remove-output]
import os
assert "STOP_EARLY" not in os.environ
figure("diagram", subplots(width=3, height=1)[0], data=None, uses=[])
```

```{glue:figure} diagram
:name: diagram
A diagram, after {cite:t}`work`.
```

```{glue:figure} awkward
:name: awkward
:alt: A line.

\<script>alert(1)\</script> & 5% of {a_b #1 "so" for $\norm{x}_1$
in $\R^n$ is {glue:text}`small`, by {eq}`one`. =SUM(A1) comes after {numref}`diagram`.
```

```{table} Typed by hand.
:name: typed
| a | b |
|-|-|
| $x^2$ | 50% |
```

```{prf:theorem} Norms in $\R^n$; quoted
:label: norms
All are equivalent.
```

```{book-citation}
```

```{bibliography}
```
"""


@pytest.fixture(scope="module")
def book(small_book, tmp_path_factory):
    def configure(config):
        config["html"]["baseurl"] = BASE
        config["sphinx"]["config"]["smartquotes"] = False

    root = tmp_path_factory.mktemp("book")
    part = {"caption": "Part", "numbered": True, "chapters": [{"file": "book/models/index"}]}
    toc = yaml.safe_dump({"format": "jb-book", "root": "book/gallery", "parts": [part]})
    pages = {"gallery": "# Gallery\n\n```{figure-gallery}\n```\n", "models/index": PAGE}
    small_book(root, pages, toc=toc, bibliography=WORK, configure=configure)
    publish.build(publish.Book(root), profile="full", jobs=1)
    return root


@pytest.fixture(scope="module")
def site(book):
    return book / "_build" / "html"


@pytest.fixture(scope="module")
def entries(site):
    return {entry["id"]: entry for entry in json.loads((site / "figures.json").read_bytes())}


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(dict(attributes))

    def handle_data(self, data):
        self.text += data

    def values(self, name):
        return [tag[name] for tag in self.tags if name in tag]


def test_the_list_gives_each_item_with_its_files(site, entries):
    numbers = {id: (entry["kind"], entry["number"]) for id, entry in entries.items()}
    assert numbers == {
        "values": ("table", "1.1"),
        "diagram": ("figure", "1.1"),
        "awkward": ("figure", "1.2"),
        "typed": ("table", "1.2"),
    }
    assert entries["awkward"]["caption"] == CAPTION
    assert entries["awkward"]["url"] == "book/models/index.html#awkward"
    for id, entry in entries.items():
        suffixes = {Path(file).suffix for file in entry["files"] if (site / file).stat().st_size}
        assert suffixes >= {".pdf", ".svg", ".png", ".bib", ".json"}
        assert (".csv" in suffixes) == (id != "diagram")


def test_every_file_carries_the_provenance(site):
    path = site / "figures" / "awkward" / "awkward"
    svg = ElementTree.parse(path.with_suffix(".svg"))
    with Image.open(path.with_suffix(".png")) as image:
        texts = [image.text["Provenance"]]
    texts += [
        PdfReader(path.with_suffix(".pdf")).metadata["/Provenance"],
        svg.find(".//*[@id='provenance']").text,
        pd.read_csv(path.with_suffix(".csv"))["provenance"][0],
    ]
    for record in map(json.loads, texts):
        made = record["provenance"]
        assert record["caption"] == CAPTION
        assert "electrocardiogram" in record["data_terms"][0]
        assert (made["seed"], made["trials"], made["parameters"]["runs"]) == (3, 8, 4)
        assert (made["version"], made["commit"]) == (lowdim.__version__, "unknown")
        assert made["versions"]["pandas"] == pd.__version__
    assert svg.find(".//{*}script") is None


@pytest.mark.parametrize("id", ["awkward", "values"])
def test_csv_has_unrounded_numbers_and_no_formula(site, id):
    frame = pd.read_csv(site / "figures" / id / f"{id}.csv")
    assert list(frame) == ["'=name", "value", "provenance"]
    assert list(frame["'=name"]) == ["'=1+1", '\'@a, "b"\nc', r"$\ell_1$"]
    assert list(frame["value"].dropna()) == pytest.approx([-1 / 3, 2e-9], rel=1e-15, abs=0)


def test_the_box_shows_text_as_text_and_links_to_what_exists(site, entries):
    path = site / "book" / "models" / "index.html"
    page = Parsed(path)
    assert page.values("data-id") == list(entries)
    assert entries["awkward"]["citation"] in page.text
    assert (site / "figures" / "awkward" / "awkward.bib").read_text(
        encoding="utf-8"
    ).strip() in page.text
    assert "<script>alert" not in path.read_text(encoding="utf-8")
    assert "#awkward--code" in page.values("href") and "awkward--code" in page.values("id")
    offered = {(path.parent / tag["href"]).resolve() for tag in page.tags if "download" in tag}
    offered |= {(path.parent / file).resolve() for file in page.values("srcset")}
    assert offered >= {site / file for entry in entries.values() for file in entry["files"]}


def test_the_gallery_and_the_permanent_address_lead_to_the_figure(site):
    path = site / "book" / "gallery.html"
    assert "../book/models/index.html#awkward" in Parsed(path).values("href")
    assert "../figures/awkward/awkward.svg" in Parsed(path).values("src")
    assert "<script>alert" not in path.read_text(encoding="utf-8")
    redirect = Parsed(site / "figures" / "awkward" / "index.html")
    assert redirect.values("content") == ["0; url=../../book/models/index.html#awkward"]


def test_bibtex_parses_and_holds_the_permanent_address(site):
    parsed = pybtex.database.parse_file(site / "figures" / "awkward" / "awkward.bib")
    fields = parsed.entries["lowdim:awkward"].fields
    assert fields["url"] == f"{BASE}/figures/awkward/"
    assert r"\& 5\% of \textbraceleft{}a\_b \#1" in fields["title"]
    assert fields["title"].endswith(r"1.5$\times$10$^{-7}$, by (1.1)}")


def test_an_item_names_only_its_own_data_and_the_works_that_it_cites(entries):
    assert entries["diagram"]["data_terms"] == [] != entries["awkward"]["data_terms"]
    assert entries["diagram"]["references"] == ["Anonymous. A work. 2001."]


def test_a_theorem_and_the_book_can_be_cited(site):
    redirect = Parsed(site / "statements" / "norms" / "index.html")
    assert redirect.values("content") == ["0; url=../../book/models/index.html#norms"]
    theorem = pybtex.database.parse_file(site / "statements" / "norms" / "norms.bib")
    fields = theorem.entries["lowdim:norms"].fields
    assert fields["title"] == r"{Norms in $\mathbf{R}^n$}"
    assert fields["howpublished"].startswith("Theorem 1.1 in")
    assert fields["url"] == f"{BASE}/statements/norms/"
    text = (site / "low-dimensional-models.bib").read_text(encoding="utf-8")
    (whole,) = pybtex.database.parse_string(text, "bibtex").entries.values()
    assert whole.type == "book" and lowdim.__version__ in whole.fields["note"]
    assert "Sparse Recovery and Matrix Completion" in whole.fields["title"]
    assert text.strip() in Parsed(site / "book" / "models" / "index.html").text


def test_tex_prints_the_citation_and_the_tables(site, tmp_path):
    if not (shutil.which("pdflatex") and shutil.which("bibtex")):
        pytest.skip("TeX is not installed")
    for name in ("awkward/awkward.bib", "values/values.tex", "typed/typed.tex"):
        shutil.copy(site / "figures" / name, tmp_path)
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\cite{lowdim:awkward}\input{values}\input{typed}"
        r"\bibliographystyle{plain}\bibliography{awkward}\end{document}",
        encoding="utf-8",
    )
    latex = ["pdflatex", "-interaction=nonstopmode", "paper"]
    for command in (latex, ["bibtex", "paper"], latex):
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    text = "".join(PdfReader(tmp_path / "paper.pdf").pages[0].extract_text().split())
    assert "<script>alert(1)</script>&5%of{a" in text and "50%" in text


def test_the_command_stops_early_and_writes_the_same_bundle(book, site, tmp_path, monkeypatch):
    monkeypatch.chdir(book / "book")
    monkeypatch.setenv("STOP_EARLY", "1")
    before = {path: path.stat().st_mtime_ns for path in book.rglob("*")}
    result = CliRunner().invoke(main, ["figure", "awkward", "-o", str(tmp_path / "new")])
    assert result.exit_code == 0, result.output
    assert {path: path.stat().st_mtime_ns for path in book.rglob("*")} == before
    published = site / "figures" / "awkward"
    made = {path.name: path.read_bytes() for path in (tmp_path / "new").iterdir()}
    assert set(made) == {path.name for path in published.glob("awkward*")}
    for name in ("awkward.json", "awkward.bib", "awkward.csv", "awkward.svg"):
        assert made[name] == (published / name).read_bytes().replace(b'full"', b'verify"')


def test_the_command_names_its_faults_in_one_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(main, ["figure", "cone-and-poler"])
    assert result.exit_code == 1 and result.output.count("\n") == 1
    assert "the nearest are cone-and-polar" in result.output
    assert not list(tmp_path.iterdir())
    Path("taken").touch()
    result = CliRunner().invoke(main, ["figure", "cone-and-polar", "-o", "taken"])
    assert result.exit_code == 1 and result.output.count("\n") == 1
    assert "cannot write in the folder taken" in result.output


def test_no_published_id_disappears():
    with (ROOT / "data" / "published-ids.csv").open(encoding="utf-8") as file:
        listed = {(row["id"], row["kind"]) for row in csv.DictReader(file)}
    present = {(id, listing.kind) for id, listing in catalogue(publish.Book(ROOT)).items()}
    assert not listed - present, "readers may have cited these, so put them back in the book"
    assert not present - listed, "add these to data/published-ids.csv"


def test_the_citation_file_is_valid_and_current():
    path = ROOT / "CITATION.cff"
    command = [sys.executable, "-m", "check_jsonschema", "--default-filetype=yaml"]
    command += ["--builtin-schema=vendor.citation-file-format", str(path)]
    answer = subprocess.run(command, capture_output=True, text=True)
    assert answer.returncode == 0, answer.stdout + answer.stderr
    assert yaml.safe_load(path.read_text(encoding="utf-8"))["version"] == lowdim.__version__
