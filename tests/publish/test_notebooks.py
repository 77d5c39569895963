"""The downloadable notebooks of a small book that uses each kind of markup."""

import base64
import json
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest
import yaml
from docutils import nodes
from docutils.utils import new_document
from markdown_it import MarkdownIt

from lowdim import publish
from lowdim.publish._site.html import build_site
from lowdim.publish._site.wheel import WHEEL
from lowdim.publish.extension._notebooks._addresses import binder, colab
from lowdim.publish.extension._notebooks._markdown import Markdown
from lowdim.report._macros import Macros

REPOSITORY = "https://github.com/example/tiny"
SITE = "https://example.org/tiny/"

CONTENTS = """\
format: jb-book
root: book/index
parts:
  - caption: All
    numbered: 2
    chapters:
      - file: book/algorithms/index
        sections:
          - file: book/algorithms/study
"""

FRONT = r"""# Front

See {prf:ref}`bound`, {eq}`eq-bound`, {numref}`line` and {cite:t}`key`. The mean is
{glue:text}`algorithms/study.md::mean:`.

```{div} web-only
Only on the web.
```

:::{card} A card
Its body.
:::

```{py:function} solve(A, y)
Solves it.
```

| Norm | Code |
|-|-|
| $\abs{x} + \lvert y \rvert$ | `a` |

```{bibliography}
```
"""

STUDY = r"""---
suggestions: Raise `runs` to see $\norm{x}$ <grow>.
---

# A study

```{code-cell} ipython3
:tags: [parameters, remove-cell]
profile = "verify"
seed = 0
runs = 3
```

```{code-cell} ipython3
:tags: [hide-input]
import pandas as pd

from lowdim.report import claim, figure, number, subplots, table

number("mean", runs / 2)
claim("positive", r"By {prf:ref}`bound`, $\norm{x} > 0$.", runs > 0, measured=f"{runs} runs")
```

```{prf:lemma} A bound
:label: bound
For $x \in \R^n$,

$$
\norm{x}_2
\le \norm{x}_1 .
$$ (eq-bound)
```

```{prf:proof}
Square {eq}`eq-bound`.
```

```{code-cell} ipython3
:tags: [remove-output]
fig, ax = subplots()
figure("line", fig, data=None)
```

Between the cell and its figure.

```{glue:figure} line
:name: line
:alt: Empty axes.
The mean is {glue:text}`mean`.
```

```{code-cell} ipython3
:tags: [remove-output]
table("sizes", pd.DataFrame({"$|x|$": [12345]}))
```

```{glue:table} sizes
Some sizes.
```

```{exercise} Doubling; computer
:label: ex-double
Double it.

:::{dropdown} Hint
Multiply.
:::
```

```{solution-start} ex-double
:class: dropdown
```

```{code-cell} ipython3
print(2 * runs)
```

```{solution-end}
```

```{exercise} Halving; pencil
:label: ex-halve
Halve it.
```

```{solution} ex-halve
Divide.
```

A closing remark.
"""


@pytest.fixture(scope="module")
def book(small_book, tmp_path_factory):
    def without_addresses(config):
        config["repository"]["url"] = config["html"]["baseurl"] = ""

    root = tmp_path_factory.mktemp("book")
    pages = {
        "index": FRONT,
        "algorithms/index": "# A chapter\n",
        "algorithms/spare": "# A spare page\n",
        "algorithms/study": STUDY,
    }
    small_book(
        root,
        pages,
        toc=CONTENTS + "          - file: book/algorithms/spare\n",
        bibliography="@misc{key, author={Ann Example}, title={A title}, year={2001}}",
        configure=without_addresses,
    )
    publish.build(publish.Book(root), profile="full", jobs=1)
    return root


@pytest.fixture(scope="module")
def site(book):
    return book / "_build" / "html"


@pytest.fixture(scope="module")
def rebuilt(book, tmp_path_factory):
    """The site after another build, with both addresses, a slower run and a page fewer."""
    root = shutil.copytree(book, tmp_path_factory.mktemp("again") / "book")
    config = yaml.safe_load((root / "_config.yml").read_text("utf-8"))
    config["repository"] = {"url": REPOSITORY, "branch": "main"}
    config["html"]["baseurl"] = SITE
    (root / "_config.yml").write_text(yaml.safe_dump(config))
    (root / "_toc.yml").write_text(CONTENTS)
    run = root / "_build" / "executed" / "algorithms.study.json"
    run.write_text(json.dumps(json.loads(run.read_text("utf-8")) | {"seconds": 425}))
    build_site(publish.Book(root), [], whole=False)
    return root / "_build" / "html"


def read(site, name):
    return nbformat.read(site / "notebooks" / f"{name}.ipynb", 4)


def prose(notebook):
    return "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def place(notebook, text):
    (at,) = [at for at, cell in enumerate(notebook.cells) if text in cell.source]
    return at


def test_statements_have_the_numbers_of_the_site_and_plain_tex(site):
    study = read(site, "algorithms/study")
    assert study.cells[0].source == "# 6.1. A study"
    assert study.cells[place(study, "A bound")].source.splitlines() == [
        "> **Lemma 6.1 (A bound)**",
        ">",
        r"> For $x \in \mathbb{R}^n$,",
        ">",
        r"> $$\lVert x \rVert_2 \le \lVert x \rVert_1 . \tag{6.1}$$",
    ]
    assert re.search(r"\*\*\*Proof\.\*\*\* Square \[\(6\.1\)\]\(.*\)\..*□", prose(study))


def test_links_lead_to_the_cell_referred_to(site):
    study, front = read(site, "algorithms/study"), prose(read(site, "index"))
    for text, target in [("Lemma 6.1", "A bound"), ("(6.1)", "A bound"), ("Figure 6.1", "fig, ax")]:
        cell = study.cells[place(study, target)]
        assert f"[{text}](algorithms/study.ipynb#cell-id={cell.id})" in front


def test_a_prose_page_keeps_all_but_what_is_for_the_web(site):
    front = prose(read(site, "index"))
    for text in ("is 1.5.", "Example", "A title", "A card", "Its body.", "Solves it."):
        assert text in front
    assert "\n**`solve(A, y)`**\n" in front
    assert r"| $\lvert x \rvert + \lvert y \rvert$ | `a` |" in front
    assert "Only on the web" not in front
    assert "Running this notebook" not in front


def test_figures_and_tables_show_once_with_their_captions_next(site):
    study = read(site, "algorithms/study")
    at = place(study, "fig, ax")
    (figure,) = study.cells[at].outputs
    svg = re.fullmatch(r'<img src=".*base64,(.*)" alt="Empty axes.">', figure.data["text/html"])[1]
    assert b"<svg" in base64.b64decode(svg)
    assert study.cells[at + 1].source == "**Figure 6.1.** **The mean is 1.5.**"
    at = place(study, 'table("sizes"')
    assert study.cells[at].outputs[0].data["text/markdown"].startswith(r"| $\vert{}x\vert{}$ |")
    assert study.cells[at + 1].source == "**Table 6.1.** **Some sizes.**"
    assert "<img" not in prose(study)
    assert "12,345" not in prose(study)


def test_a_claim_is_resolved_and_its_macros_are_defined_for_a_rerun(site):
    study = read(site, "algorithms/study")
    (claim,) = study.cells[place(study, "claim(")].outputs
    assert re.search(r"By \[Lemma 6\.1\]\(.*\), \$\\lVert x \\rVert >", claim.data["text/markdown"])
    assert r"\def\norm#1{\lVert #1 \rVert}" in study.cells[1].source


def test_a_solution_is_folded_unless_that_would_hide_other_text(site):
    study = read(site, "algorithms/study")
    first, second = (place(study, f"### Solution to Exercise 6.{n}") for n in (1, 2))
    assert study.cells[first].metadata["jp-MarkdownHeadingCollapsed"]
    assert study.cells[first + 1].source == "print(2 * runs)"
    assert study.cells[first + 2].source == "## Exercise 6.2 (Halving; pencil)"
    assert not study.cells[second].metadata["jp-MarkdownHeadingCollapsed"]
    assert "<details><summary><b>Hint</b></summary>\n\nMultiply.\n\n</details>" in prose(study)


def test_the_code_is_the_source_with_its_parameters_open_and_its_plumbing_folded(book, site):
    study = read(site, "algorithms/study")
    nbformat.validate(study)
    (page,) = publish.Book(book).pages("study")
    ours, theirs = ([c for c in n.cells if c.cell_type == "code"] for n in (study, page.notebook()))
    install, *ours, check = ours
    assert study.cells[2] == install and study.cells[-1] == check
    assert study.cells[-2].source.startswith("## ")  # or a folded solution would hide the last cell
    theirs[0].source += "\n\n# Set for this build\nprofile = 'full'"
    assert [cell.source for cell in ours] == [cell.source for cell in theirs]
    folded = {"jupyter": {"source_hidden": True}}
    assert [cell.metadata for cell in ours] == [{"tags": ["parameters"]}, folded, {}, {}, {}]
    assert str(book) not in nbformat.writes(study)


def test_the_note_is_on_the_page_and_heads_the_notebook(site):
    page = (site / "book" / "algorithms" / "study.html").read_text("utf-8")
    note = re.search(r'<p class="run-note web-only">(.*?)</p>', page, re.DOTALL)[1]
    opening = read(site, "algorithms/study").cells[1].source
    assert re.search(r"It runs in [^.]*\.", note)[0] in opening
    assert 'href="../../notebooks/algorithms/study.ipynb"' in note
    assert ">runs</span></code>" in note
    assert r"Raise `runs` to see $\lVert x \rVert$" in opening
    assert f'href="../../notebooks/{WHEEL}" download' in note
    assert WHEEL in opening


def test_a_false_claim_lets_the_other_cells_run_and_the_last_raises(site, tmp_path):
    command = [sys.executable, "-m", "papermill", site / "notebooks/algorithms/study.ipynb"]
    command += ["out.ipynb", "-p", "runs", "-4"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 1
    ran = nbformat.read(tmp_path / "out.ipynb", 4)
    _, box = ran.cells[place(ran, 'claim("positive"')].outputs
    assert "is false" in box.data["text/html"] and "-4 runs" in box.data["text/html"]
    assert ran.cells[place(ran, "print(2 * runs)")].outputs[0].text == "-8\n"
    (error,) = ran.cells[-1].outputs
    assert error.ename == "FalseClaim" and "-4 runs" in error.evalue


def test_every_notebook_on_the_site_is_the_one_in_the_archive(site):
    with zipfile.ZipFile(site / "notebooks" / "low-dimensional-models.zip") as archive:
        assert {entry.date_time for entry in archive.infolist()} == {(1980, 1, 1, 0, 0, 0)}
        files = {name.split("/", 1)[1]: archive.read(name) for name in archive.namelist()}
    assert files.pop(WHEEL) == (site / "notebooks" / WHEEL).read_bytes()
    with zipfile.ZipFile(site / "notebooks" / WHEEL) as wheel:
        assert "lowdim/report/__init__.py" in wheel.namelist()
    assert len(files) == 4
    for name, content in files.items():
        assert (site / "notebooks" / name).read_bytes() == content
        page = (site / "book" / name).with_suffix(".html").read_text("utf-8")
        (offered,) = set(re.findall(r'href="([^"]*\.ipynb)"', page))
        assert offered.endswith(f"../notebooks/{name}")
    name = "algorithms/study.ipynb"
    assert (site / "_sources" / "book" / name).read_bytes() == files[name]


def test_binder_is_offered_only_with_a_repository_and_for_code(site, rebuilt):
    assert "mybinder" not in (site / "book" / "algorithms" / "study.html").read_text("utf-8")
    assert "mybinder" not in (rebuilt / "book" / "index.html").read_text("utf-8")
    page = (rebuilt / "book" / "algorithms" / "study.html").read_text("utf-8")
    button, link = re.findall(r'href="(https://mybinder[^"]*)"', page)
    path = "_build/html/notebooks/algorithms/study.ipynb"
    assert button == link == f"https://mybinder.org/v2/gh/example/tiny/main?urlpath=lab/tree/{path}"
    assert (rebuilt.parents[1] / path).is_file()


def test_colab_is_offered_with_both_addresses_and_its_notebook_knows_the_wheel(site, rebuilt):
    path = Path("book", "algorithms", "study.html")
    assert "colab.research" not in (site / path).read_text("utf-8")
    assert not (site / "notebooks" / "colab-branch").exists()
    assert "colab.research" not in (rebuilt / "book" / "index.html").read_text("utf-8")
    button, link = re.findall(
        r'href="https://colab\.research\.google\.com/([^"]*)"', (rebuilt / path).read_text("utf-8")
    )
    assert button == link == "github/example/tiny/blob/notebooks/algorithms/study.ipynb"
    assert (rebuilt / "notebooks" / "colab-branch").read_bytes() == b"notebooks"
    assert f'"{SITE}notebooks/{WHEEL}"' in read(rebuilt, "algorithms/study").cells[2].source


@pytest.mark.parametrize(
    ("repository", "address", "branch"),
    [
        ("https://gitlab.com/a/b", SITE, "notebooks"),
        (REPOSITORY, "", "notebooks"),
        (REPOSITORY, SITE, ""),
    ],
)
def test_colab_is_not_offered_where_it_could_not_work(repository, address, branch):
    options = {"repository_url": repository}
    config = SimpleNamespace(
        html_theme_options=options, html_baseurl=address, lowdim_colab_branch=branch
    )
    assert colab(SimpleNamespace(config=config), "book/p") is None


def test_binder_takes_a_repository_that_is_not_on_github():
    options = {"repository_url": "https://gitlab.com/a/b.git", "repository_branch": "x/y"}
    url = binder(SimpleNamespace(config=SimpleNamespace(html_theme_options=options)), "book/p")
    assert url.startswith("https://mybinder.org/v2/git/https%3A%2F%2Fgitlab.com%2Fa%2Fb/x%2Fy?")


def test_a_rebuild_changes_only_what_changed(site, rebuilt):
    assert "about 7 minutes" in read(rebuilt, "algorithms/study").cells[1].source
    assert read(rebuilt, "algorithms/study").cells[3:] == read(site, "algorithms/study").cells[3:]
    assert read(rebuilt, "index") == read(site, "index")
    assert not (rebuilt / "notebooks" / "algorithms" / "spare.ipynb").exists()
    with zipfile.ZipFile(rebuilt / "notebooks" / "low-dimensional-models.zip") as archive:
        assert len(archive.namelist()) == 4


@pytest.fixture
def writer():
    app = SimpleNamespace(config=SimpleNamespace(mathjax3_config=None))
    return Markdown(app, "page", new_document("page"))


def test_an_unknown_node_never_vanishes(writer):
    class novelty(nodes.General, nodes.Element):
        pass

    assert writer.write(novelty("", nodes.paragraph(text="Kept."))) == "Kept."
    assert "See the website" in writer.write(novelty())
    assert writer.write(nodes.raw("", "<p>Kept.</p><script>no</script>", format="html")) == "Kept."


@pytest.mark.parametrize(
    "text", ["a*b*c_d_ [e](f) <g> &amp; `h` \\", "1. One", "- a", "# b", "> c"]
)
def test_text_stays_text(writer, text):
    _, line, _ = MarkdownIt().parse(writer.write(nodes.paragraph(text=text)))
    assert [(token.type, token.content) for token in line.children] == [("text", text)]


@pytest.mark.parametrize(
    ("tex", "expanded"),
    [
        (r"\ip{\frac{a}{b}}{\{c}d", r"\langle \frac{a}{b}, \{c \rangle d"),
        (r"\ip\R x", r"\langle \mathbb{R}, x \rangle"),
        (r"a \\R \Re 5\% % a remark" + "\nb", r"a \\R \Re 5\% b"),
    ],
)
def test_macros_expand_as_in_tex(tex, expanded):
    assert (
        Macros({"R": r"\mathbb{R}", "ip": [r"\langle #1, #2 \rangle", 2]}).expand(tex) == expanded
    )


def test_a_macro_without_its_argument_is_an_error():
    with pytest.raises(ValueError, match=r"\\abs lacks an argument"):
        Macros({"abs": ["|#1|", 1]}).expand(r"\abs{x")
