"""Where the website puts a notebook's claims and hidden code."""

import json

import pytest
from bs4 import BeautifulSoup

from lowdim import publish

PAGE = r"""# A page

```{code-cell} ipython3
:tags: [parameters, hide-input]
profile = "verify"
seed = 0
```

```{code-cell} ipython3
:tags: [hide-input]
from lowdim.experiments import sweep
from lowdim.report import claim, figure, subplots
```

The first sentence.

```{code-cell} ipython3
:tags: [hide-input]
def trial(rng, n):
    return {"square": n * n}
```

```{code-cell} ipython3
:tags: [hide-input]
import math
```

```{code-cell} ipython3
:tags: [hide-input]
def root(n):
    return math.isqrt(n)
```

```{code-cell} ipython3
squares = sweep("squares", trial, {"n": [2, 3]}, trials=1, seed=seed)
```

```{code-cell} ipython3
:tags: [hide-input, remove-output]
figure("picture", subplots(1, 2)[0], data=None)
```

```{glue:figure} picture
:name: picture
Two *empty* panels. Nothing is in them.
```

```{code-cell} ipython3
:tags: [hide-input]
claim("four", "Two squared is four.", squares["square"][0] == 4, measured="4", pinned=True)
claim("nine", "Three squared is nine.", squares["square"][1] == 9, measured="9")
```

The explanation.

## A mistake

```{code-cell} ipython3
:tags: [hide-input]
claim("ten", "Three squared is ten.", squares["square"][1] == 10, measured="9")
```

The last sentence.
"""


@pytest.fixture(scope="module")
def site(small_book, tmp_path_factory):
    book = small_book(tmp_path_factory.mktemp("book"), {"index": "# Book\n", "page": PAGE})
    with pytest.raises(publish.BuildError, match="claim 'ten' is false"):
        publish.build(book, jobs=1)
    return book.output / "html"


@pytest.fixture(scope="module")
def article(site):
    return BeautifulSoup((site / "book/page.html").read_bytes(), "html.parser").article


def outline(section):
    """Each block of a section by its first words, and each fold by its label."""
    blocks = section.select(":scope > :is(p, figure, details), :scope > .cell > details")
    return [(block.summary or block).get_text().strip() for block in blocks]


def test_prose_leads_and_each_fold_says_what_it_holds(article):
    assert outline(article.section) == [
        "The first sentence.",
        "Code that defines trial and root",
        "Figure 1 Two empty panels. Nothing is in them.#",
        "Code for Figure 1",
        "The explanation.",
        "2 checks passed",
    ]
    assert article.select_one(".caption-title").get_text() == "Two empty panels."


def test_the_checks_open_into_sentences_with_their_trials_and_code(article):
    checks = article.select_one("details.passed")
    assert not checks.has_attr("open")
    assert checks.select_one("#four p").get_text().strip() == "Two squared is four.#"
    assert "after its value had been seen" in checks.select_one("#four").get_text()
    assert "after its value had been seen" not in checks.select_one("#nine").get_text()
    assert "Experiment squares: 2 trials" in checks.get_text()
    assert 'claim("nine"' in checks.details.get_text()


def test_a_false_claim_is_never_folded_away(article):
    checks = article.select_one("#a-mistake details.checks")
    assert checks.summary.get_text() == "1 of 1 check failed" and checks.has_attr("open")
    assert "is false" in checks.select_one(".fault").get_text()


def test_the_page_ends_with_its_set_up_and_loses_no_cell(article):
    ending = article.section.find_all(recursive=False)[-1]
    assert "Download this notebook" in ending.get_text()
    assert "seed = 0" in ending.get_text() and "import sweep" in ending.get_text()
    assert len(article.select(".cell_input")) == PAGE.count("{code-cell}")


def test_the_notebook_keeps_the_order_of_the_source(site):
    cells = json.loads((site / "notebooks/page.ipynb").read_bytes())["cells"]
    text = "".join("".join(cell["source"]) for cell in cells)
    order = [
        "seed = 0",
        "The first sentence",
        'figure("picture"',
        'claim("four"',
        "The explanation",
    ]
    assert sorted(order, key=text.index) == order
