"""The real book: every notebook runs, every number and claim checks, and the site is whole."""

import re
from pathlib import Path

import pytest

from lowdim import datasets, publish

pytestmark = pytest.mark.book

BOOK = publish.Book(Path(__file__).parents[2])


@pytest.fixture(scope="module")
def pages(site):
    return {
        page.name: (site / f"{page.name}.html").read_text(encoding="utf-8") for page in BOOK.pages()
    }


def test_the_contents_list_exactly_the_written_pages():
    assert {page.source for page in BOOK.listed} == set((BOOK.root / "book").rglob("*.md"))


def test_no_title_has_a_formula_for_the_sidebar_to_show_raw(pages):
    titles = {name: re.search(r"<h1>.*?</h1>", html, re.DOTALL)[0] for name, html in pages.items()}
    assert [name for name, title in titles.items() if 'class="math' in title] == []


def test_every_label_of_the_concordance_exists(pages):
    concordance = datasets.published("concordance")
    anchors = {id for html in pages.values() for id in re.findall(r'\bid="([^"]+)"', html)}
    anchors |= {id.removeprefix("equation-") for id in anchors}
    assert len(concordance) > 0
    assert set(concordance["label"]) - anchors == set()
    assert set(concordance["status"]) <= {"proved", "quoted", "defined", "reproduced"}


def test_every_stored_experiment_belongs_to_a_page():
    text = "".join(page.text for page in BOOK.pages())
    assert [path.stem for path in BOOK.results.glob("*.csv") if f'"{path.stem}"' not in text] == []


def test_no_page_loads_anything_from_the_network(pages, site):
    loads = re.compile(r'<(?:script|link|img)\b[^>]*\b(?:src|href)="(?:https?:)?//[^"]*')
    sources = [path.read_text(encoding="utf-8") for path in site.glob("_modules/**/*.html")]
    assert sources
    assert [load for html in (*pages.values(), *sources) for load in loads.findall(html)] == []
    assert "mathjax/mathjax.js" in pages["book/algorithms/proximal"]
    assert (site / "_static" / "mathjax" / "mathjax.js").is_file()


def test_chapters_keep_their_numbers(pages):
    assert '<span class="section-number">6. </span>' in pages["book/algorithms/index"]
    assert "Theorem 6." in pages["book/algorithms/proximal"]
