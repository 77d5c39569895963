"""The search page, opened from a folder as well as from a server."""

import json
import re

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.book

NOT_PROSE = re.compile(r"\\[a-zA-Z(\[]|\b[0-9a-f]{40}\b|\bimport numpy\b|\bdef \w+\(")


def results(browser, address, query):
    page = browser.new_page()
    page.goto(f"{address}/search.html?q={query}")
    page.get_by_text("Search finished").wait_for()
    return page


def test_all_that_search_can_quote_from_the_chapters_is_prose(site):
    script = (site / "_static" / "search-prose.js").read_text(encoding="utf-8")
    pages = json.loads(script[script.index("{") : script.rindex("}") + 1])["pages"]
    texts = [
        text
        for name, page in pages.items()
        if "/guide/" not in name
        for section in page["sections"].values()
        for text in (page["title"], section["title"], *section["prose"])
    ]
    assert len(texts) > 2000
    assert [text for text in texts if NOT_PROSE.search(text)] == []


@pytest.mark.parametrize("query", ["phase transition", "weak balls", "nuclear norm"])
def test_each_page_is_found_once_with_a_passage_that_has_the_words(browser, site, query):
    page = results(browser, site.as_uri(), query)
    links = page.locator("ul.search > li > a").evaluate_all("all => all.map(a => a.href)")
    chapters = [link.partition("#")[0] for link in links if "/guide/api/" not in link]
    assert len(chapters) == len(set(chapters)) > 2
    expect(page.locator("ul.search > li p.context").first).to_contain_text(
        query.split()[0], ignore_case=True
    )
    assert not NOT_PROSE.search(page.locator("ul.search").inner_text())
    page.close()


@pytest.mark.parametrize("id", ["phase-transition-gaussian", "sharp-transition"])
def test_an_id_from_a_citation_leads_to_its_item(browser, served, id):
    page = results(browser, served, id)
    page.locator("#found-by-id a").click()
    expect(page).to_have_url(f"{served}/book/recovery-proofs/phase-transition.html#{id}")
    page.close()
