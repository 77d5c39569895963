"""The interactive proof map, on a phone, against the graph of the book's proofs."""

import re

import networkx as nx
import pytest
from playwright.sync_api import expect

from lowdim.report import proof_graph

pytestmark = pytest.mark.book


@pytest.fixture(scope="module")
def graph():
    return proof_graph()


@pytest.fixture(scope="module")
def page(open_explorer):
    page = open_explorer("recovery-proofs/proof-map")
    page.wait_for_selector(".node.chosen")
    return page


def labels(page, within):
    return set(page.eval_on_selector_all(f"{within} a", "all => all.map(a => a.hash.slice(1))"))


def test_its_numbers_are_those_of_the_statements(site, graph):
    heading = re.compile(r'id="([^"]+)">\s*<p class="admonition-title">\D*?(\w\.\d+)')
    printed = {
        label: number
        for name in {page for _, page in graph.nodes(data="page")}
        for label, number in heading.findall((site / f"book/{name}.html").read_text("utf-8"))
    }
    assert dict(graph.nodes(data="number")) == {label: printed[label] for label in graph}


@pytest.mark.parametrize("label", ["gaussian-lasso-rate", "recht-theorem", "escape-through-mesh"])
def test_it_shows_just_what_a_result_rests_on_and_what_uses_it(page, graph, label):
    page.tap(f'[data-result="{label}"]')
    assert labels(page, ".map") == nx.ancestors(graph, label) | {label}
    assert labels(page, ".users") == set(graph[label])
    beneath = nx.transitive_reduction(graph.subgraph(labels(page, ".map")))
    assert page.locator(".map .arrow").count() == len(beneath.edges) + bool(graph[label])
    assert page.eval_on_selector(".explorer", "e => e.scrollWidth <= e.clientWidth")


def test_the_keyboard_follows_an_arrow_and_comes_back(page):
    page.tap('[data-result="escape-through-mesh"]')
    page.locator('.map a[href$="#gordon-lemma"] + button').press("Enter")
    assert labels(page, ".chosen") == {"gordon-lemma"}
    expect(page.locator(".chosen button")).to_be_focused()
    page.get_by_role("button", name="← Back").press("Enter")
    assert labels(page, ".chosen") == {"escape-through-mesh"}


def test_a_tap_on_a_number_previews_the_statement(page):
    page.tap('[data-result="escape-through-mesh"]')
    page.tap(".chosen a")
    card = page.get_by_role("dialog", name="Preview of")
    expect(card).to_contain_text("Escape through the mesh", timeout=30_000)
    card.get_by_role("button", name="Close").tap()
