"""The real book's landing page, indices, status page, API reference and search."""

import ast
import builtins
import doctest
import importlib
import inspect
import json
import pkgutil
import re

import pytest
from bs4 import BeautifulSoup

import lowdim
from lowdim import datasets
from lowdim.report import proof_graph

pytestmark = pytest.mark.book

PACKAGES = [
    importlib.import_module(f"lowdim.{found.name}")
    for found in pkgutil.iter_modules(lowdim.__path__)
    if found.ispkg and found.name not in ("cli", "_core")
]


def article(path):
    soup = BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")
    return soup.select_one("article.bd-article")


def test_every_public_name_is_documented(site):
    pages = [article(path) for path in (site / "book/guide/api").glob("*.html")]
    described = {
        term["id"]
        for page in pages
        for term in page.select("dt.sig[id]")
        if term.find_next_sibling("dd").text.strip() or "data" in term.parent["class"]
    }
    public = {f"{package.__name__}.{name}" for package in PACKAGES for name in package.__all__}
    assert "lowdim.sparse.basis_pursuit" in public
    assert public - described == set()
    assert [node.text for page in pages for node in page.select(".problematic")] == []


def test_every_function_and_class_links_to_its_source(site):
    folder = site / "book/guide/api"
    links = {
        link.find_parent("dt")["id"]: link.parent["href"]
        for path in folder.glob("*.html")
        for link in article(path).select(".viewcode-link")
    }
    public = {
        f"{package.__name__}.{name}"
        for package in PACKAGES
        for name in package.__all__
        if callable(getattr(package, name))
    }
    assert public - links.keys() == set()
    for link in links.values():
        page, _, anchor = link.partition("#")
        assert f'id="{anchor}"' in (folder / page).read_text(encoding="utf-8"), link


def test_the_source_links_back_to_the_reference(site):
    for path in site.glob("_modules/lowdim/**/*.html"):
        for link in re.findall(r'class="viewcode-back" href="([^"]+)"', path.read_text("utf-8")):
            page, _, anchor = link.partition("#")
            assert f'id="{anchor}"' in (path.parent / page).read_text(encoding="utf-8"), link


@pytest.mark.parametrize(
    "name", ["sparse", "lowrank", "projections", "textbook", "theory", "datasets"]
)
def test_every_public_function_has_an_example(name):
    package = importlib.import_module(f"lowdim.{name}")
    functions = filter(inspect.isfunction, (getattr(package, each) for each in package.__all__))
    lacking = {f for f in functions if not doctest.DocTestParser().get_examples(f.__doc__)}
    assert lacking <= {datasets.movielens_100k}  # its example would need the network


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.__name__)
def test_examples_use_only_names_that_a_reader_has(package):
    for value in filter(callable, (getattr(package, name) for name in package.__all__)):
        examples = doctest.DocTestParser().get_examples(value.__doc__ or "")
        tree = list(ast.walk(ast.parse("".join(example.source for example in examples))))
        names = [node for node in tree if isinstance(node, ast.Name)]
        known = {"np", *package.__all__, *dir(builtins)}
        known |= {node.id for node in names if isinstance(node.ctx, ast.Store)}
        for field in ("name", "asname", "arg"):  # of imports, functions and their arguments
            known |= {str(getattr(node, field, "")).partition(".")[0] for node in tree}
        assert {node.id for node in names} <= known, value.__name__


def test_the_index_of_theorems_agrees_with_the_proofs_and_the_concordance(site):
    listed = {
        row.a["href"].partition("#")[2]: row.select("td")[-1].text.strip()
        for row in article(site / "book/reference/theorems.html").select(".statements tbody tr")
    }
    proved = dict(proof_graph().nodes(data="proved"))
    results = {label: status for label, status in listed.items() if status}
    assert results == {label: "proved" if has else "quoted" for label, has in proved.items()}
    quoted = datasets.published("concordance").query("status == 'quoted'")["label"]
    assert {results[label] for label in quoted if label in results} == {"quoted"}


def test_the_status_page_lists_every_claim_and_notebook(site):
    runs = json.loads((site.parent / "stage/_runs.json").read_bytes())
    claims = [r["id"] for run in runs.values() for r in run["records"] if r["kind"] == "claim"]
    status = article(site / "book/reference/status.html")
    assert claims and sorted(a.text for a in status.select(".claims li > a")) == sorted(claims)
    assert len(status.select(".notebook-times tbody tr")) == len(runs)


def test_claims_are_typeset_when_unfolded_and_fit_a_phone(browser, served):
    page = browser.new_page(viewport={"width": 390, "height": 800})
    page.goto(f"{served}/book/reference/status.html")
    page.evaluate("MathJax.startup.promise")
    assert page.locator(".formula").count() > 0
    assert page.locator(".formula mjx-container").count() == 0
    for summary in page.locator("details.claims > summary").all():
        summary.press("Enter")
    page.wait_for_function("!document.querySelector('.formula:not(:has(mjx-container))')")
    assert page.locator("mjx-merror, mjx-math [style*='color: red']").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_landing_page_shows_four_figures_and_its_files_exist(site):
    landing = article(site / "book/index.html")
    pictures = [image["src"] for image in landing.select(".figure-preview img")]
    files = [link["href"] for link in landing.select("p.buttons a")]
    assert len(pictures) == len(landing.select(".figure-preview > p + p")) == 4 and files
    assert all((site / "book" / path).is_file() for path in pictures + files)


def test_the_landing_page_lists_every_chapter_and_says_who_wrote_it(site):
    landing = article(site / "book/index.html")
    listed = {link["href"].partition("/")[0] for link in landing.select(".chapters a")}
    openings = {path.parent.name for path in site.glob("book/*/index.html")}
    assert listed == openings - {"guide"}
    assert "Language models wrote this book" in landing.text


@pytest.mark.parametrize(
    ("query", "first"),
    [
        ("restricted isometry", "sparse-vectors/restricted-isometry.html"),
        ("basis_pursuit", "guide/api/sparse.html#lowdim.sparse.basis_pursuit"),
        ("Gordon", ("probability-tools/gaussian-comparison.html", "recovery-proofs/")),
        ("phase transition", "recovery-proofs/phase-transition.html"),
    ],
)
def test_search_puts_the_right_page_first(browser, served, query, first):
    page = browser.new_page()
    page.goto(f"{served}/search.html?q={query}")
    page.get_by_text("Search finished").wait_for()
    links = page.locator("ul.search > li > a").evaluate_all("all => all.map(a => a.href)")
    found = [link.partition("/book/")[2] for link in links]
    assert found[0].startswith(first)
    assert not any(link.startswith("reference/") for link in found[:3])
