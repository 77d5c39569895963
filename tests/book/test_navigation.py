"""The menu, the search and the theme, used as a reader would."""

import io
import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

pytestmark = pytest.mark.book

expect.set_options(timeout=30_000)


@pytest.fixture(params=[1400, 375], ids=["desktop", "phone"])
def tab(browser, request):
    with browser.new_context(viewport={"width": request.param, "height": 800}) as context:
        yield context.new_page()


def test_the_root_leads_to_the_landing_page_without_a_server(tab, site):
    tab.goto((site / "index.html").as_uri())
    expect(tab.locator("article h1")).to_contain_text("Low-Dimensional Models")


def test_the_menu_opens_a_chapter(tab, served):
    tab.goto(f"{served}/book/preface.html")
    link = tab.locator(".bd-sidebar-primary a[href='models/index.html']")
    if tab.viewport_size["width"] < 960:
        expect(link).not_to_be_in_viewport()
        tab.locator(".bd-header-article .primary-toggle").click()
    link.click()
    expect(tab).to_have_url(f"{served}/book/models/index.html")


@pytest.mark.parametrize(
    ("query", "page"),
    [
        ("restricted isometry", "sparse-vectors/restricted-isometry"),
        ("basis_pursuit", "api/sparse"),
    ],
)
def test_search_finds_the_page(tab, served, query, page):
    tab.goto(f"{served}/book/preface.html")
    tab.locator(".search-button__button:visible").last.click()
    tab.keyboard.type(query)
    tab.keyboard.press("Enter")
    among_the_first = tab.locator(f"ul.search > li:nth-child(-n + 5) > a[href*='{page}.html']")
    among_the_first.first.click()
    expect(tab).to_have_url(re.compile(page))


def test_the_dark_theme_inverts_line_drawings_and_no_other_picture(browser, served):
    with browser.new_context(color_scheme="dark") as context:
        tab = context.new_page()

        def grey(page, selector):
            tab.goto(f"{served}/book/{page}.html")
            expect(tab.locator("html")).to_have_attribute("data-theme", "dark")
            picture = tab.locator(selector).first.screenshot()
            return np.asarray(Image.open(io.BytesIO(picture)).convert("L"))

        drawing = grey("algorithms/proximal", "article figure img.line-art")
        shaded = grey("recovery-proofs/phase-transition", "#phase-transition-gaussian img")
    assert np.median(drawing) < 40
    assert np.quantile(drawing, 0.998) > 160
    assert np.median(shaded[:, -8:]) > 240  # its margin
