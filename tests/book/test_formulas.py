"""How formulas are fitted to a narrow column, on a page that holds nothing else."""

import html
from pathlib import Path

import pytest

from lowdim.publish.extension import _mathjax

SHEET = Path(__file__).parents[2] / "book/_static/formulas.css"
SUM = " + ".join(f"a_{{{i}}} x^{{{i}}}" for i in range(9))
WIDE = {
    "sum": rf"f(x) = {SUM}",
    "statements": r"u = \alpha + \beta + \gamma + \delta, \qquad v = \lambda + \mu + \nu + \xi",
    "brackets": rf"P \left( \frac{{1}}{{2}} \ge {SUM} \right) \le \exp\bigl(-t^2 / 2\bigr)",
    "chain": rf"\begin{{split}}\begin{{aligned}} f &= {SUM} \\ &\le 1 \end{{aligned}}\end{{split}}",
    "cases": r"""\begin{aligned}
        &\text{at most } \eta && \text{if } m \le \delta(T) - a_\eta \sqrt n , \\
        &\text{at least } 1 - \eta && \text{if } m \ge \delta(T) + a_\eta \sqrt n .
        \end{aligned}""",
    "matrix": rf"\begin{{pmatrix}} a & b \\ c & d \end{{pmatrix}} = {SUM}",
}
LINES = """e => [...e.querySelectorAll("mjx-broken-line")].map((line) =>
    [...line.querySelectorAll("mjx-c")]
        .map((c) => String.fromCodePoint(parseInt(c.classList[0].slice(5), 16)))
        .join("").normalize("NFKC"))"""


@pytest.fixture(scope="module")
def tab(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("formulas")
    _mathjax.write(folder)
    (folder / "page.html").write_text(
        f'<!DOCTYPE html><meta charset="utf-8"><link rel="stylesheet" href="{SHEET.as_uri()}">'
        "<style>div.math { display: flex }</style>"  # as in the theme
        '<script defer src="mathjax/mathjax.js"></script><article></article>',
        encoding="utf-8",
    )
    tab = browser.new_page()
    tab.add_init_script(path=Path(__file__).with_name("inspect.js"))
    tab.goto((folder / "page.html").as_uri())
    tab.evaluate("MathJax.startup.promise")
    return tab


def resize(tab, width):
    tab.evaluate(f"document.querySelector('article').style.width = '{width}px'; inspect.fitted()")


def show(tab, markup, width):
    """Add to the page after it has loaded, as a preview does."""
    tab.evaluate(
        """(markup) => {
            MathJax.typesetClear();
            document.querySelector("article").innerHTML = markup;
            return MathJax.typesetPromise([document.querySelector("article")]);
        }""",
        markup,
    )
    resize(tab, width)


def display(tex):
    return rf'<div class="math"><span class="eqno">(1.1)</span>\[{html.escape(tex)}\]</div>'


def lines(tab):
    return tab.locator("mjx-container").evaluate(LINES)


@pytest.mark.parametrize("name", WIDE)
def test_a_wide_display_is_broken_with_every_symbol_and_made_whole_again(tab, name):
    show(tab, display(WIDE[name]), 220)
    assert len(lines(tab)) > 1
    assert tab.evaluate("[...inspect.tex(), ...inspect.formulas()]") == []
    assert tab.evaluate("inspect.displays()") == {"all": 1, "wide": 0}
    resize(tab, 1200)
    assert lines(tab) == []
    assert tab.evaluate("inspect.formulas()") == []


def test_lines_break_between_statements_before_they_break_within_one(tab):
    show(tab, display(WIDE["statements"]), 220)
    assert lines(tab) == ["u=α+β+γ+δ,", "v=λ+μ+ν+ξ"]


def test_a_continued_line_begins_with_its_operator(tab):
    show(tab, display(WIDE["sum"]), 220)
    assert {line[0] for line in lines(tab)[1:]} <= {"+", "="}


def test_a_display_that_cannot_break_scrolls_clear_of_its_number(tab):
    show(tab, display(rf"\frac{{{SUM}}}{{2}}"), 220)
    assert tab.evaluate("inspect.displays()") == {"all": 1, "wide": 1}
    assert tab.evaluate("inspect.formulas()") == []


def test_a_sentence_keeps_its_text_and_punctuation_at_any_width(tab):
    formula = r'<span class="math">\({}\)</span>'.format
    show(tab, f"<p>Take ({formula('k')}-sparse) vectors, {formula('y = ' + SUM)}, say.</p>", 400)
    around = "e => [...e.childNodes].filter((n) => n instanceof Text).map((n) => n.data).join('')"
    assert [e.evaluate(around) for e in tab.locator("span.math").all()] == ["(-sparse)", ","]
    assert tab.locator("p").evaluate(around) == "Take  vectors,  say."
    for width in range(180, 300, 20):
        resize(tab, width)
        assert tab.evaluate("inspect.stranded()") == []
        assert tab.locator("article").evaluate("e => e.scrollWidth") == width


@pytest.mark.parametrize("tex", [r"\nosuchmacro", r"\frac{1}", "x^1^2"])
def test_bad_tex_is_found(tab, tex):
    show(tab, display(tex), 400)
    assert len(tab.evaluate("inspect.tex()")) == 1
