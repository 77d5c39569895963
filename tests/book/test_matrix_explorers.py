"""What the explorers for matrices paint and say, against direct calls of lowdim."""

import base64

import numpy as np
import pytest
from playwright.sync_api import expect

from lowdim import lowrank
from lowdim.report import COLOUR_MAPS

pytestmark = pytest.mark.book

NAMES = ["matrix-completion", "robust-pca"]
CELLS = """(canvas, n) => Array.from({length: n * n}, (_, i) => {
  const [x, y] = [i % n, Math.floor(i / n)].map((at) => ((at + 0.4) * canvas.width) / n);
  return [...canvas.getContext("2d").getImageData(x, y, 1, 1).data.slice(0, 3)];
})"""


@pytest.fixture(scope="module")
def pages(open_explorer):
    return {name: open_explorer(f"explore/{name}") for name in NAMES}


def set_to(page, name, rank, solver, step):
    """Set the controls. Returns the explorer's data, and its true matrix with the rank restored."""
    data = page.evaluate("name => Explorer.data[name]", name)
    page.check(f'[name="rank"][value="{rank}"]')
    page.check(f'[name="solver"][value="{solver}"]')
    page.fill('[name="step"]', str(data["steps"].index(step)))
    levels = np.frombuffer(base64.b64decode(data["cases"][str(rank)]["truth"]), np.int8)
    U, s, Vt = np.linalg.svd(data["unit"] * levels.reshape(data["n"], -1))
    return data, U[:, :rank] * s[:rank] @ Vt[:rank]


def assert_painted(page, key, matrix):
    painted = page.eval_on_selector(f'[data-show="{key}"]', CELLS, len(matrix))
    wanted = COLOUR_MAPS["signed"]((matrix.ravel() / 3 + 1) / 2, bytes=True)[:, :3]
    assert np.abs(painted - wanted.astype(int)).max() < 20


def assert_error(page, estimate, truth):
    error = 100 * np.linalg.norm(estimate - truth) / np.linalg.norm(truth)
    text = page.text_content('[data-show="error"]')
    assert text == "none" if error < 0.1 else float(text[:-1]) == pytest.approx(error, abs=1.5)


@pytest.mark.parametrize(
    ("rank", "count", "words"),
    [(2, 70, "Too few"), (4, 180, "Not recovered"), (2, 280, "Recovered")],
)
def test_completion_agrees_with_the_solver(pages, rank, count, words):
    page = pages["matrix-completion"]
    data, truth = set_to(page, "matrix-completion", rank, "nuclear norm", count)
    seen = np.where(np.reshape(data["turn"], truth.shape) < count, truth, np.nan)
    assert np.isfinite(seen).sum() == count
    estimate = lowrank.nuclear_norm(seen, tol=1e-5).to_dense()
    assert_painted(page, "seen", seen)
    assert_painted(page, "estimate", estimate)
    assert_error(page, estimate, truth)
    assert page.text_content('[data-show="verdict"]').startswith(words)


@pytest.mark.parametrize(("share", "words"), [(10, "Separated"), (45, "Not separated")])
def test_separation_agrees_with_the_solver(pages, share, words):
    page = pages["robust-pca"]
    data, truth = set_to(page, "robust-pca", 2, "pursuit", share)
    spoilt = np.array(data["turn"]) < share * truth.size / 100
    observed = truth + (spoilt * data["outliers"]).reshape(truth.shape)
    estimate = lowrank.robust_pca(observed).to_dense()
    for key, matrix in {"observed": observed, "sparse": observed - estimate}.items():
        assert_painted(page, key, matrix)
    assert_error(page, estimate, truth)
    assert page.text_content('[data-show="verdict"]').startswith(words)


@pytest.mark.parametrize("name", NAMES)
def test_it_is_light_fits_a_phone_and_plays(pages, site, name):
    page = pages[name]
    page.bring_to_front()
    assert (site / "_explorers" / f"{name}.js").stat().st_size < 400_000
    assert page.eval_on_selector(".explorer", "e => e.scrollWidth <= e.clientWidth")
    assert page.eval_on_selector_all(".explorer input", "all => all.every(e => e.labels.length)")
    page.locator("canvas").first.tap(position={"x": 2, "y": 2})
    assert page.text_content('[data-show="cell"]').startswith("Row 1, column 1:")
    page.fill('[name="step"]', "0")
    page.get_by_role("button", name="Play").press("Enter")
    expect(page.locator('[name="step"]')).not_to_have_value("0")
    page.locator('[name="step"]').press("End")
    expect(page.get_by_role("button", name="Play")).to_be_visible()
