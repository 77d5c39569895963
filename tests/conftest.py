"""What the tests share: none may skip in CI, their data may be nudged, and a small book."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from lowdim._core import last_bit as _last_bit
from lowdim._core import switch

os.environ[switch.VARIABLE] = "always"  # in subprocesses too; a test of the other way sets "never"

ROOT = Path(__file__).parents[1]
CELL = "```{code-cell}"
FRONT_MATTER = """\
---
jupytext:
  text_representation: {extension: .md, format_name: myst}
kernelspec: {name: python3, display_name: Python 3, language: python}
"""
PARAMETERS = CELL + ' ipython3\n:tags: [parameters]\nprofile = "verify"\nseed = 0\n```\n\n'


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI") and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"no test may skip in CI. {report.longrepr[-1]}"
    return report


@pytest.fixture(autouse=True, scope="session")
def last_bit():
    """Under `lowdim book vary`, the data that tests draw are nudged as the book's are."""
    with pytest.MonkeyPatch.context() as patch:
        if os.environ.get(_last_bit.VARIABLE):
            patch.setattr(np.random, "default_rng", _last_bit.default_rng)
        yield


@pytest.fixture(autouse=True)
def exact_draws(request, monkeypatch):
    if request.node.get_closest_marker("exact_draws"):
        monkeypatch.delenv(_last_bit.VARIABLE, raising=False)


def as_notebook(text):
    """The page with a notebook's front matter, and the usual parameters if it sets none."""
    if ":tags: [parameters" not in text:
        text = text.replace(CELL, PARAMETERS + CELL, 1)
    if text.startswith("---\n"):
        return FRONT_MATTER + text.removeprefix("---\n")
    return FRONT_MATTER + "---\n\n" + text


@pytest.fixture(scope="session")
def small_book():
    """A function that writes a book in ``root``, with the real one's settings, and returns it.

    ``pages`` maps names under ``book/`` to texts, and one with a code cell becomes a notebook.
    ``toc`` is the text of ``_toc.yml``, which by default lists the pages in order. ``configure``
    may change the settings in place.
    """
    # Imported here, since the library's own tests run without the book's tools.
    import yaml

    from lowdim.publish import Book

    def write(root, pages, *, toc=None, bibliography="", configure=lambda config: None):
        config = yaml.safe_load((ROOT / "_config.yml").read_bytes())
        configure(config)
        first, *rest = (f"book/{name}" for name in pages)
        contents = {"format": "jb-book", "root": first}
        if rest:
            contents["chapters"] = [{"file": name} for name in rest]
        files = {
            "_config.yml": yaml.safe_dump(config, sort_keys=False),
            "_toc.yml": toc or yaml.safe_dump(contents, sort_keys=False),
            "book/references.bib": bibliography,
        }
        for name, text in pages.items():
            files[f"book/{name}.md"] = as_notebook(text) if CELL in text else text
        for name, text in files.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_text(text, encoding="utf-8")
        shutil.copytree(ROOT / "book/_static", root / "book/_static", dirs_exist_ok=True)
        return Book(root)

    return write
