"""Every page of the site in Chromium, with all its folds open, at desktop and phone widths."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import unquote, urldefrag

import pytest

pytestmark = pytest.mark.book

DESKTOP, PHONE = {"width": 1400, "height": 900}, {"width": 375, "height": 740}
FAULTS = [
    *("tex", "script", "request", "images", "sideways", "dark"),
    *("faces", "formulas", "stranded", "cues"),
]
HEAVIEST = 2_500_000  # bytes, uncompressed
STILL = "* { transition: none !important }"


def visit(tab, url, origin):
    """The page's faults by kind, with its ids and links."""
    found = {"script": [], "request": []}

    def requested(request):
        if not request.url.startswith((origin, "data:", "blob:")):
            found["request"].append(f"outside request: {request.url}")

    def answered(response):
        if response.status >= 400:
            found["request"].append(f"{response.status}: {response.url}")

    listeners = {
        "pageerror": lambda error: found["script"].append(error.message),
        "console": lambda line: line.type == "error" and found["script"].append(line.text),
        "request": requested,
        "response": answered,
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.set_viewport_size(DESKTOP)
    tab.goto(url, timeout=120_000)
    tab.add_style_tag(content=STILL)
    tab.evaluate("inspect.settle()")
    at_both_widths = ("sideways", "formulas", "stranded", "cues")
    for kind in ("tex", "images", "faces", "ids", "links", "files", *at_both_widths):
        found[kind] = tab.evaluate(f"inspect.{kind}()")
    tab.set_viewport_size(PHONE)
    tab.evaluate("inspect.fitted()")
    for kind in at_both_widths:
        found[kind] += tab.evaluate(f"inspect.{kind}()")
    found["displays"] = tab.evaluate("inspect.displays()")
    found["dark"] = tab.evaluate("inspect.dark()")
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    return found


def open_tab(browser):
    """One tab serves for many pages, which saves starting a process and compiling MathJax."""
    tab = browser.new_page()
    tab.add_init_script(path=Path(__file__).with_name("inspect.js"))
    return tab


@pytest.fixture(scope="module")
def visits(site, served, launch):
    paths = {*site.glob("book/**/*.html"), *site.glob("*.html")}
    paths.remove(site / "index.html")  # a redirect
    # The pages of source are all alike, so their list and the longest stand for them.
    sources = site.glob("_modules/lowdim/**/*.html")
    paths |= {site / "_modules/index.html", max(sources, key=lambda path: path.stat().st_size)}
    queue = iter(sorted(path.relative_to(site).as_posix() for path in paths))

    def work(_):
        with launch() as browser:
            tab = open_tab(browser)
            return {name: visit(tab, f"{served}/{name}", served) for name in queue}

    workers = min(os.cpu_count(), 4)
    with ThreadPoolExecutor(workers) as pool:
        return {
            name: found for part in pool.map(work, range(workers)) for name, found in part.items()
        }


def test_every_page_was_visited(visits, book):
    assert {f"{page.name}.html" for page in book.pages()} <= visits.keys()


@pytest.mark.parametrize("kind", FAULTS)
def test_no_page_has_a_fault(visits, kind):
    assert [f"{name}: {fault}" for name, found in visits.items() for fault in found[kind]] == []


def test_few_displays_are_wider_than_a_phone(visits):
    wide, total = (sum(v["displays"][key] for v in visits.values()) for key in ("wide", "all"))
    assert total > 500
    assert wide / total < 0.04


def test_pages_are_light(visits, site, served):
    """Each page of a chapter is light without its pictures, and nine in ten are with them."""

    def weight(urls):
        names = {url.removeprefix(f"{served}/").partition("?")[0] for url in urls}
        return sum((site / unquote(name)).stat().st_size for name in names)

    apart = ("book/explore/", "book/reference/")
    pages = {
        name: found["files"]
        for name, found in visits.items()
        if name.startswith("book/") and not name.startswith(apart)
    }
    loaded = " ".join(pages["book/algorithms/proximal.html"])
    assert all(kind in loaded for kind in ("mathjax.js", ".woff", ".css", "_images/"))
    bare = {name: [url for url in urls if "/_images/" not in url] for name, urls in pages.items()}
    assert [name for name, urls in bare.items() if weight(urls) > HEAVIEST] == []
    heavy = [name for name, urls in pages.items() if weight(urls) > HEAVIEST]
    assert len(heavy) < len(pages) / 10, heavy


def broken_links(visits, site, served):
    for name, found in visits.items():
        for link in dict.fromkeys(found["links"]):
            address, anchor = urldefrag(link)
            if not address.startswith(served.rpartition("/")[0]):
                continue
            target = unquote(address.removeprefix(f"{served}/").partition("?")[0])
            if not (site / target).is_file():
                yield f"{name}: no file {target}"
            elif anchor and target in visits and unquote(anchor) not in visits[target]["ids"]:
                yield f"{name}: no anchor {target}#{anchor}"


def test_no_link_or_anchor_is_broken(visits, site, served):
    assert list(broken_links(visits, site, served)) == []


def test_the_checks_find_each_fault_on_a_spoilt_page(site, served, launch):
    name = "book/algorithms/proximal.html"
    spoilt = (
        (site / name)
        .read_text(encoding="utf-8")
        .replace(
            "</h1>",
            r"""</h1><span class="math">\(\nosuchmacro\)</span><script>nosuchfunction()</script>
        <figure><img src="none.png" style="background: black !important"></figure>
        <div style="width: 600px">wide</div><a href="#nowhere">link</a>
        <pre style="font-family: cursive; width: 2em">listing</pre>
        <p style="width: 1em"><span class="math">\(x + y\)</span>, and</p>
        <div class="math"><span class="eqno" style="position: absolute">(1)</span>\[x\]</div>
        <style>[data-more]::after { content: none !important }
        span.math { white-space: normal !important; word-break: break-all }
        span.math mjx-container { display: block }</style>""",
        )
    )
    with launch() as browser:
        tab = open_tab(browser)
        tab.route(f"**/{name}", lambda route: route.fulfill(body=spoilt, content_type="text/html"))
        found = visit(tab, f"{served}/{name}", served)
    assert [kind for kind, faults in found.items() if not faults] == []
    assert f"{name}: no anchor {name}#nowhere" in broken_links({name: found}, site, served)
