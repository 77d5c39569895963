"""Every figure and table of the real book can be used away from its page."""

import json
import re

import pytest
import yaml

from lowdim import report
from lowdim.publish._regenerate import catalogue
from lowdim.publish._run.execute import last_execution
from lowdim.publish.extension._cite._gather import _data_named

pytestmark = pytest.mark.book

SIDE = re.compile(r"\b(Left|Right|Top|Bottom|Middle|Centre)[:,]|\b(left|right)(-hand)? panel")


@pytest.fixture(scope="module")
def entries(site):
    return {entry["id"]: entry for entry in json.loads((site / "figures.json").read_bytes())}


@pytest.fixture(scope="module")
def records(book, site):
    return [
        (page, record)
        for page in book.pages()
        if page.is_notebook
        for record in last_execution(book, page).records()
        if record["kind"] in ("figure", "table")
    ]


def test_a_title_has_at_most_twelve_words_and_is_the_only_one(entries):
    titles = [entry["title"] for entry in entries.values()]
    assert [title for title in titles if len(title.split()) > 12 or title.startswith("(")] == []
    assert [title for title in titles if titles.count(title) > 1] == []


def test_no_caption_refers_to_the_numbering(book):
    refers = re.compile(r"^(?!\|).*\{(prf:ref|eq|numref|ref)\}", re.MULTILINE)  # not in a row
    assert [id for id, item in catalogue(book).items() if refers.search(item.text)] == []


def test_a_caption_that_names_the_thesis_cites_it(entries):
    naming = [e for e in entries.values() if re.search(r"\bthesis|Anonymous", e["caption"])]
    assert naming
    assert [e["id"] for e in naming if not any("thesis" in r for r in e["references"])] == []


def test_a_caption_names_panels_by_letters_that_the_figure_has(entries, records):
    assert [id for id, e in entries.items() if SIDE.search(f"{e['caption']} {e['alt']}")] == []
    wrong = []
    for _, record in records:
        named = set(re.findall(r"(?<!\S)\(([a-l])\)", entries[record["id"]]["caption"]))
        if not named <= set(record.get("panels", ())):
            wrong.append(record["id"])
    assert wrong == []


def test_a_solver_has_one_colour(records):
    drawn = [(r["id"], *line) for _, r in records for line in r.get("solvers", ())]
    assert len(drawn) > 50
    assert [line for line in drawn if report.look(line[1])["color"] != line[2]] == []


def test_two_solvers_in_one_figure_differ_in_colour(records):
    solvers = {r["id"]: dict(r.get("solvers", ())) for _, r in records}
    assert [id for id, drawn in solvers.items() if len(set(drawn.values())) < len(drawn)] == []


def test_every_colour_map_is_one_of_the_books(book):
    other = re.compile(r"""cmap=["']|LinearSegmentedColormap|colormaps\[""")
    assert [page.name for page in book.pages() if other.search(page.text)] == []


def test_items_on_a_page_with_others_data_say_which_they_hold(book, records):
    terms = yaml.safe_load((book.root / "data" / "terms.yml").read_bytes())
    loading = [(page, r) for page, r in records if terms.keys() & set(_data_named(page.text))]
    assert loading
    assert [record["id"] for _, record in loading if "uses" not in record] == []
