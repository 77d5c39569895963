"""A reference shows its target in place, on pages opened from files."""

import json
import re

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.book

PAGE = "book/recovery-proofs/phase-transition"
ELSEWHERE = 'article p > a[href="escape.html#escape-through-mesh"]'
expect.set_options(timeout=30_000)


def opened(browser, site, name, **options):
    context = browser.new_context(**options)
    faults = []
    context.on("weberror", lambda error: faults.append(error.error))
    page = context.new_page()
    page.goto((site / f"{name}.html").as_uri())
    page.evaluate("window.MathJax?.startup.promise")
    page.add_style_tag(content="html { scroll-behavior: auto !important }")
    yield page
    context.close()
    assert not faults


@pytest.fixture(scope="module")
def desktop(browser, site):
    yield from opened(browser, site, PAGE, viewport={"width": 1200, "height": 500})


@pytest.fixture
def phone(browser, site):
    yield from opened(browser, site, PAGE, viewport={"width": 390, "height": 700}, has_touch=True)


def card_of(page):
    """The open card, once it is seen to be typeset, inside the window, and free of repeated ids."""
    card = page.get_by_role("dialog", name="Preview of")
    expect(card).to_be_visible()
    box, window = card.bounding_box(), page.viewport_size
    assert 0 <= box["x"] <= window["width"] - box["width"] + 0.5
    assert 0 <= box["y"] <= window["height"] - box["height"] + 0.5
    assert card.locator(".math:not(:has(mjx-container)), mjx-merror, [data-mjx-error]").count() == 0
    assert card.locator("details, .cite-box, .preview-body [id]:not(mjx-container *)").count() == 0
    return card


def hover(page, link):
    page.keyboard.press("Escape")
    page.mouse.move(0, 0)
    link.hover()
    return card_of(page)


def test_nothing_is_loaded_until_it_is_wanted(site):
    assert "_previews/" not in (site / f"{PAGE}.html").read_text(encoding="utf-8")


def test_every_numbered_reference_has_its_preview(site):
    numbered = re.compile(
        r'<a class="reference internal[^>]*#([^"]+)"([^>]*)>(?:<span[^>]*>)?'
        r"(?:(?:Theorem|Lemma|Definition|Algorithm|Exercise|Figure|Table)\s|\()\w\.\d"
    )
    links = {
        link
        for path in site.glob("book/*/*.html")
        for link in numbered.findall(path.read_text("utf-8"))
    }
    assert len(links) > 10
    for anchor, attributes in links:
        source = re.search('data-preview="([^"]+)"', attributes)
        assert source, anchor
        script = (site / "_previews" / f"{source[1]}.js").read_text("utf-8")
        assert f'id="{anchor}"' in json.loads(script[len("Previews.add(") : -3])["markup"]


def test_a_theorem_of_another_page_stays_while_it_is_hovered(desktop):
    link = desktop.locator(ELSEWHERE).first
    card = hover(desktop, link)
    expect(card).to_contain_text(link.text_content())
    expect(card).to_contain_text("Escape through the mesh")
    assert card.locator("mjx-container").count() > 3
    card.hover()
    desktop.wait_for_timeout(400)  # longer than a card outlasts the pointer
    expect(link).to_have_attribute("aria-expanded", "true")
    desktop.mouse.move(0, 0)
    expect(card).to_be_hidden()


@pytest.mark.parametrize(
    ("anchor", "part"),
    [
        ("equation-eq-statistical-dimension-formula", ".eqno"),
        ("phase-transition-gaussian", "figcaption"),
        ("measurements-asked-for", "caption"),
    ],
)
def test_equations_figures_and_tables_come_with_their_numbers(desktop, anchor, part):
    link = desktop.locator(f'article p > a[data-preview][href$="#{anchor}"]:visible').first
    expect(hover(desktop, link).locator(part)).to_contain_text(link.text_content())


def test_the_keyboard_opens_enters_and_closes_it(desktop):
    desktop.mouse.move(0, 0)
    desktop.keyboard.press("Escape")
    link = desktop.locator(ELSEWHERE).first
    link.focus()
    card = card_of(desktop)
    expect(link).to_have_accessible_description(re.compile("Escape through the mesh"))
    desktop.keyboard.press("ArrowDown")
    expect(card.locator(".preview-body")).to_be_focused()
    desktop.keyboard.press("Escape")
    expect(card).to_be_hidden()
    expect(link).to_be_focused()


def test_a_tap_opens_it_and_its_link_leads_on(phone):
    link = phone.locator(ELSEWHERE).first
    link.tap()
    card = card_of(phone)
    card.get_by_role("button", name="Close").tap()
    expect(card).to_be_hidden()
    assert phone.url.endswith(f"{PAGE}.html")
    link.tap()
    card_of(phone).get_by_role("link", name="Go to Theorem").tap()
    phone.wait_for_url("**/escape.html#escape-through-mesh", wait_until="commit")


def test_a_page_without_mathjax_in_another_folder_shows_a_figure(browser, site):
    page = browser.new_page()
    page.goto((site / "search.html").as_uri())
    assert page.evaluate("window.MathJax") is None
    link = f'<a href="{PAGE}.html#phase-transition-gaussian" data-preview="{PAGE}">the figure</a>'
    page.evaluate(
        "link => document.querySelector('main').insertAdjacentHTML('afterbegin', link)", link
    )
    card = hover(page, page.get_by_text("the figure", exact=True))
    assert card.locator("img").evaluate("image => image.naturalWidth") > 0
    addresses = card.locator("a").evaluate_all("links => links.map(link => link.href)")
    assert all(address.startswith((site / "book").as_uri()) for address in addresses)
    page.close()
