"""What each explorer displays, opened from a file, against direct calls of lowdim."""

import math
from urllib.request import urlopen

import numpy as np
import pytest
from PIL import Image

from lowdim import datasets, sparse, theory
from lowdim.experiments import load, stream

pytestmark = pytest.mark.book

NAMES = ["phase-diagram", "l1-geometry", "image-recovery"]


@pytest.fixture(scope="module")
def pages(open_explorer):
    return {name: open_explorer(f"explore/{name}") for name in NAMES}


def control(page, name):
    return page.locator(f'.explorer [name="{name}"]')


def enter(page, **values):
    for name, value in values.items():
        control(page, name).fill(str(value))


def choose(page, name, value):
    page.check(f'.explorer [name="{name}"][value="{value}"]')


def shown(page, key):
    return page.text_content(f'[data-show="{key}"]')


def numbers(page, key):
    text = shown(page, key).replace("−", "-").removesuffix(" dB").strip("()")
    return [float(part.replace(",", "")) for part in text.split(", ")]


def pixels(page, key):
    address = page.get_attribute(f'[data-show="{key}"]', "src")
    with urlopen(address) as file:
        return np.asarray(Image.open(file))


def place(page, across, up):
    """The point of the screen at these fractions of the plot's frame."""
    page.bring_to_front()
    page.evaluate("new Promise(requestAnimationFrame)")  # so that the plot is up to date
    frame = page.locator(".explorer rect.frame")
    frame.evaluate("element => element.scrollIntoView({block: 'center'})")
    box = frame.bounding_box()
    return box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"]


@pytest.mark.parametrize("name", NAMES)
def test_page_is_light_labelled_and_fits_a_phone(pages, site, name):
    page = pages[name]
    assert (site / "_explorers" / f"{name}.js").stat().st_size < 400_000
    assert page.is_visible(".web-only .explorer svg.plot")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.eval_on_selector(".explorer", "e => e.scrollWidth <= e.clientWidth")
    assert page.eval_on_selector_all(".explorer input", "all => all.every(e => e.labels.length)")


def test_other_pages_do_not_load_the_explorers(site):
    assert "explorers/" not in (site / "book" / "index.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "section"),
    [
        ("phase-diagram", "recovery-proofs/phase-transition"),
        ("l1-geometry", "recovery-proofs/tangent-cones"),
        ("image-recovery", "sparse-vectors/applications"),
        ("matrix-completion", "low-rank/nuclear-norm"),
        ("robust-pca", "low-rank/robust-pca"),
    ],
)
def test_a_section_loads_its_explorer_when_it_comes_into_view(browser, site, name, section):
    page = browser.new_page(viewport={"width": 1200, "height": 400})
    page.route("**/mathjax/**", lambda route: route.abort())  # which takes most of the time
    page.goto((site / "book" / f"{section}.html").as_uri())
    page.wait_for_timeout(200)
    assert page.evaluate("Object.keys(Explorer.data)") == []
    page.locator(f'[data-explorer="{name}"]').scroll_into_view_if_needed()
    page.wait_for_selector(".explorer svg.plot rect.frame")
    assert shown(page, "verdict")
    page.close()


def sizes():
    yield from [(1, 1, 0.5), (200, 20, 0.1), (7, 5, 0.999), (12345, 678, 1e-300)]
    yield from [(10**9, k, 1e-9) for k in (1, 2, 123_456_789, 999_999_999, 10**9)]
    rng = np.random.default_rng(0)
    for n in (10 ** rng.uniform(1, 9, 12)).astype(int).tolist():
        yield n, int(n ** rng.random()), float(10 ** -rng.uniform(0.1, 6))


@pytest.mark.parametrize(("n", "k", "failure"), list(sizes()))
def test_calculator_agrees_with_theory(pages, n, k, failure):
    page = pages["phase-diagram"]
    enter(page, n=n, k=k, failure=failure, m="")
    dimension = theory.statistical_dimension(n, k)
    sharp = theory.sharp_measurements(n, k, failure=failure)
    few = math.floor(2 * dimension - sharp - 3)
    assert numbers(page, "dimension") == pytest.approx([dimension], abs=0.051, rel=0)
    assert numbers(page, "sharp") == [math.ceil(sharp)]
    assert numbers(page, "gordon") == [theory.gordon_measurements(n, k, failure=failure)]
    assert numbers(page, "uniform") == [np.ceil(theory.uniform_measurements(n, k, failure=failure))]
    for key, uniform in [("escape", False), ("uniform-escape", True)]:
        count = theory.escape_measurements(n, k, failure=failure, uniform=uniform)
        assert numbers(page, key) == [count]
    assert shown(page, "hopeless") == (f"{few:,}" if few >= 1 else "none")


@pytest.mark.parametrize("text", ["1000000", "1,000,000", "1 000 000", "1e6", "10^6"])
def test_calculator_reads_large_numbers(pages, text):
    page = pages["phase-diagram"]
    enter(page, n=text, k=10, failure=0.01, m="")
    assert numbers(page, "gordon") == [theory.gordon_measurements(10**6, 10, failure=0.01)]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        *[("n", text, "dimension n") for text in ["", "0", "2.5", "2e9", "many", "1,5"]],
        *[("k", text, "sparsity k") for text in ["-3", "101"]],
        *[("failure", text, "failure probability") for text in ["0", "1"]],
        ("m", "0", "Your m"),
    ],
)
def test_calculator_explains_bad_input_and_shows_no_stale_count(pages, name, text, words):
    page = pages["phase-diagram"]
    enter(page, n=100, k=10, failure=0.1, m="")
    assert shown(page, "fault") == ""
    enter(page, **{name: text})
    assert words in shown(page, "fault")
    assert control(page, name).get_attribute("aria-invalid") == "true"
    assert shown(page, "sharp") == "–"


def test_verdict_changes_at_the_guarantee(pages):
    page = pages["phase-diagram"]
    enough = theory.escape_measurements(10_000, 1000, failure=0.01)
    enter(page, n=10_000, k=1000, failure=0.01)
    for m, words in [
        (999, "impossible"),
        (2000, "too few"),
        (enough - 1, "do not decide"),
        (enough, "guaranteed"),
        (10_000, "equations alone"),
    ]:
        enter(page, m=m)
        assert words in shown(page, "verdict")


@pytest.mark.parametrize(("k", "m"), [(2, 12), (20, 66), (100, 165)])
def test_measured_cell_counts_the_stored_trials(pages, k, m):
    page = pages["phase-diagram"]
    enter(page, n=200_000, k=1000 * k + 300, m=1000 * m - 200, failure=0.1)
    runs = load("phase-transition-thresholds").table
    recovered = runs.loc[runs["k"] == k, "threshold"] <= m
    assert f"{recovered.sum()} of {len(recovered)} trials" in shown(page, "measured")


def test_tapping_the_diagram_chooses_a_point(pages):
    page = pages["phase-diagram"]
    enter(page, n=50, k=1, failure=0.1, m="")
    x, y = place(page, 0.4, 0.7)
    page.touchscreen.tap(x, y)
    assert [control(page, name).input_value() for name in "km"] == ["10", "35"]
    marker = page.locator(".plot .yours").bounding_box()
    centre = [marker["x"] + marker["width"] / 2, marker["y"] + marker["height"] / 2]
    assert centre == pytest.approx([x, y], abs=1.5)


@pytest.mark.parametrize(
    ("vector", "angle", "noise", "words"),
    [
        ("sparse", -44, 0, "Recovered"),
        ("sparse", 45, 0, "Not unique"),
        ("sparse", 46, 0, "Not recovered"),
        ("sparse", 17, 0.1, f"{0.2 / math.sin(math.radians(45 - 17)):.3f}"),
        ("sparse", -90, 0.2, "No guarantee"),
        ("dense", 7, 0, "Not recovered"),
        ("dense", 63, 0.1, "No guarantee"),
    ],
)
def test_geometry_agrees_with_the_solvers(pages, vector, angle, noise, words):
    page = pages["l1-geometry"]
    choose(page, "vector", vector)
    choose(page, "noise", noise)
    enter(page, angle=angle)
    x = np.array(numbers(page, "truth"))
    A = np.array([[-np.sin(np.radians(angle)), np.cos(np.radians(angle))]])
    y = A @ x - noise / 2
    nearest = np.clip(0, y - noise, y + noise)
    solutions = {"l1": sparse.basis_pursuit(A, y, noise).x, "l2": sparse.minimum_l2(A, nearest).x}
    for key, solution in solutions.items():
        if "Not unique" in words and key == "l1":  # rounding decides which end of the edge
            assert np.abs(numbers(page, key)).sum() == pytest.approx(1, abs=1e-3)
            continue
        error = np.linalg.norm(solution - x)
        assert numbers(page, key) == pytest.approx(solution, abs=5.1e-4)
        assert numbers(page, f"{key}-error") == pytest.approx([error], abs=5.1e-4)
    assert words in shown(page, "verdict")


def test_line_follows_mouse_and_keyboard_to_the_nearest_degree(pages):
    page = pages["l1-geometry"]
    choose(page, "vector", "sparse")
    page.mouse.move(*place(page, 0.9, 0.9))
    page.mouse.down()
    height = 1 + 1.2 * math.tan(math.radians(-30.1))
    page.mouse.move(*place(page, 0.9, (height + 1.3) / 3), steps=2)
    page.mouse.up()
    assert shown(page, "angle") == "−30°"
    control(page, "angle").press("ArrowRight")
    assert shown(page, "angle") == "−29°"


def test_balls_grow_until_they_touch(pages):
    page = pages["l1-geometry"]
    page.bring_to_front()
    enter(page, size=40)
    assert page.locator(".plot .l1").count() == 0
    control(page, "grow").press("Enter")
    page.wait_for_selector(".plot .l1")
    assert shown(page, "size") == "touching"


@pytest.mark.parametrize("step", [0, 7])
def test_image_agrees_with_a_fresh_reconstruction(pages, step):
    page = pages["image-recovery"]
    enter(page, rate=step)
    rate = float(shown(page, "rate").removesuffix("%")) / 100
    shape = pixels(page, "photo").shape
    photo = datasets.image("camera", shape[0])
    penalty = float(page.locator("#where-the-numbers-come-from .pasted-text").text_content())
    mask = sparse.variable_density_mask(shape, rate, seed=stream(0, "mask"))
    noise = 0.005 * (stream(0, "noise").standard_normal((*shape, 2)) @ [1, 1j]) / np.sqrt(2)
    A, basis = sparse.partial_fourier(shape, mask), sparse.wavelet_basis(shape, "haar", levels=4)
    y = A @ photo.ravel() + noise[mask]
    fit = sparse.fista(A @ basis, y, penalty, step=1.0, callback=lambda s: s.iteration == 50)
    assert np.array_equal(pixels(page, "mask"), np.fft.fftshift(mask))
    for key, estimate in {"filled": A.H @ y, "solved": basis @ fit.x}.items():
        image = abs(estimate).reshape(shape)
        psnr = -10 * np.log10(np.mean((image - photo) ** 2))
        assert numbers(page, f"{key}-psnr") == pytest.approx([psnr], abs=0.051)
        assert np.abs(pixels(page, key) - 255 * image.clip(0, 1)).max() < 0.51
    control(page, "errors").check()
    assert np.abs(pixels(page, "solved") - 31 * (abs(image - photo) / 0.15).clip(0, 1)).max() < 0.51
    control(page, "errors").uncheck()


def test_rate_follows_touch_and_keyboard(pages):
    page = pages["image-recovery"]
    page.touchscreen.tap(*place(page, 48 / 80, 0.5))
    assert shown(page, "rate") == "50%"
    control(page, "rate").press("ArrowLeft")
    assert shown(page, "rate") == "40%"
