"""Every figure and table of the real book can be downloaded and cited."""

import csv
import json
import math
import re

import pandas as pd
import pybtex.database
import pytest
import yaml
from pypdf import PdfReader

from lowdim import publish
from lowdim.publish._regenerate import catalogue

pytestmark = pytest.mark.book


@pytest.fixture(scope="module")
def entries(site):
    return json.loads((site / "figures.json").read_bytes())


def files(site, entries, suffix):
    return [site / file for entry in entries for file in entry["files"] if file.endswith(suffix)]


def test_every_figure_and_table_has_its_box_and_files(book, site, entries):
    assert sorted(entry["id"] for entry in entries) == sorted(catalogue(book))
    for entry in entries:
        page, _, anchor = entry["url"].partition("#")
        html = (site / page).read_text(encoding="utf-8")
        assert f' id="{anchor}"' in html and f'data-id="{anchor}"' in html
        assert ("cell" in entry["provenance"]) == (f' id="{anchor}--code"' in html), anchor
        assert not re.search(r"\\[a-zA-Z]|`", entry["caption"]), anchor
        suffixes = {(site / f).suffix for f in entry["files"] if (site / f).stat().st_size}
        assert suffixes >= {".pdf", ".svg", ".png", ".bib", ".json"}, anchor


def test_bibtex_parses_and_invents_no_address(book, site, entries):
    base = yaml.safe_load((book.root / "_config.yml").read_text(encoding="utf-8"))["html"][
        "baseurl"
    ]
    text = "".join(path.read_text(encoding="utf-8") for path in files(site, entries, ".bib"))
    parsed = pybtex.database.parse_string(text, "bibtex").entries
    assert len(parsed) == len(entries)
    assert all(("url" in entry.fields) == bool(base) for entry in parsed.values())


def test_csv_files_read_plainly_and_hold_no_ratings(site, entries):
    for entry in entries:
        for path in files(site, [entry], ".csv"):
            frame = pd.read_csv(path, low_memory=False)
            assert json.loads(frame["provenance"][0])["provenance"] == entry["provenance"]
            if any("MovieLens" in terms for terms in entry["data_terms"]):
                assert not {"user", "item", "film", "rating"} & set(map(str.lower, frame)), path


def test_pdfs_embed_their_fonts(site, entries):
    for path in files(site, entries, ".pdf"):
        for font in PdfReader(path).pages[0]["/Resources"]["/Font"].values():
            assert font["/Subtype"] == "/Type0", path
            assert "/FontFile2" in font["/DescendantFonts"][0]["/FontDescriptor"], path


def test_figures_are_legible_in_one_column(site, entries):
    for entry in (entry for entry in entries if entry["kind"] == "figure"):
        page = PdfReader(site / "figures" / entry["id"] / f"{entry['id']}.pdf").pages[0]
        operations = page.get_contents().operations
        reduction = next(math.hypot(*given[:2]) for given, name in operations if name == b"cm")
        sizes = {given[1] * reduction for given, name in operations if name == b"Tf"}
        # Matplotlib sets an index at 0.7 of the size of what it is attached to.
        ordinary = [s for s in sizes if not any(abs(s - 0.7 * other) < 0.05 for other in sizes)]
        assert page.mediabox.width <= 3.401 * 72 and page.mediabox.height <= 9 * 72, entry["id"]
        assert min(ordinary, default=7) >= 6.5, entry["id"]


# The first caption quotes a computed value, and the second cites a paper.
@pytest.mark.parametrize("id", ["jl-worst-error", "svt-published"])
def test_a_regenerated_bundle_is_the_published_one(id, site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    publish.regenerate(id, "made")
    made, published = (
        json.loads((folder / f"{id}.json").read_bytes())
        for folder in (tmp_path / "made", site / "figures" / id)
    )
    for key in ("caption", "number", "url", "files"):
        assert made[key] == published[key]


def test_every_statement_has_a_permanent_address_and_is_listed(book, site):
    with (book.root / "data" / "published-statements.csv").open(encoding="utf-8") as file:
        listed = {row["id"] for row in csv.DictReader(file)}
    present = {folder.name for folder in site.glob("statements/*/")}
    assert not listed - present, "readers may have cited these, so put them back in the book"
    assert not present - listed, "add these to data/published-statements.csv"
    text = "".join(path.read_text(encoding="utf-8") for path in site.glob("statements/*/*.bib"))
    assert len(pybtex.database.parse_string(text, "bibtex").entries) == len(present)


def test_a_phone_is_given_the_stacked_figure(browser, served):
    for width, stacked in ((390, True), (1400, False)):
        with browser.new_context(viewport={"width": width, "height": 800}) as context:
            page = context.new_page()
            page.goto(f"{served}/book/appendix/cones.html#cone-and-polar")
            image = page.locator("#cone-and-polar img")
            source = image.evaluate("image => image.decode().then(() => image.currentSrc)")
            assert source.endswith("-column.svg") == stacked


def test_the_box_works_in_a_browser(browser, served, site):
    context = browser.new_context(permissions=["clipboard-read", "clipboard-write"])
    page = context.new_page()
    page.goto(f"{served}/figures/cone-and-polar/")
    page.wait_for_url("**/cones.html#cone-and-polar")
    box = page.locator('.cite-box[data-id="cone-and-polar"]')
    box.locator("summary").click()
    box.locator("button.copybtn").nth(1).click()
    bibtex = (site / "figures" / "cone-and-polar" / "cone-and-polar.bib").read_text(
        encoding="utf-8"
    )
    assert page.evaluate("navigator.clipboard.readText()").strip() == bibtex.strip()
    with page.expect_download() as download:
        box.get_by_role("link", name="PDF", exact=True).click()
    assert download.value.path().read_bytes().startswith(b"%PDF")
    code = page.locator("#cone-and-polar--code pre")
    assert not code.is_visible()
    box.get_by_role("link", name="Code").click()
    assert code.is_visible() and 'figure("cone-and-polar"' in code.inner_text()
    context.close()
