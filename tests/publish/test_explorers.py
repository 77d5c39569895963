"""A notebook's data reach its explorer intact, and a misplaced explorer is reported."""

import base64
import json
import re
import shutil
import subprocess
import sys

import nbformat
import numpy as np
import pandas as pd
import pytest
from PIL import Image

from lowdim._core.locations import book_folder
from lowdim.report import _explorer, explorer, subplots

PIXELS = np.arange(6, dtype=np.uint8).reshape(2, 3)
DATA = {
    "text": "a </script> b",
    "array": np.eye(2),
    "bytes": b"\x00\xff",
    "count": np.int64(3),
    "rows": pd.DataFrame({"a": [1, 2]}),
    "image": Image.fromarray(PIXELS),
}
CONFIGURATION = """
extensions = ["myst_nb", "lowdim.publish.extension._explorers"]
html_static_path = ["book/_explorers/static"]
nb_execution_mode = "off"
"""


@pytest.fixture(scope="module")
def bundle():
    glued = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_explorer, "glue", lambda bundle, record, show: glued.append(bundle))
        explorer("l1-geometry", DATA, still=subplots()[0])
    return glued[0]


@pytest.fixture(scope="module")
def built(tmp_path_factory, bundle):
    root = tmp_path_factory.mktemp("explorers")
    v4 = nbformat.v4
    scrap = {"scrapbook": {"name": "l1-geometry", "mime_prefix": ""}}
    cell = v4.new_code_cell(
        outputs=[v4.new_output("display_data", bundle, metadata=scrap)],
        metadata={"tags": ["remove-output"]},
    )
    names = ["l1-geometry", "phase-diagram", "unheard-of"]
    text = "# A page\n" + "".join(f"\n```{{explorer}} {name}\n```\n" for name in names)
    nbformat.write(v4.new_notebook(cells=[v4.new_markdown_cell(text), cell]), root / "index.ipynb")
    other = "---\norphan: true\n---\n# Another\n\n```{explorer} l1-geometry\nTry *this*.\n```\n"
    (root / "another.md").write_text(other, encoding="utf-8")
    shutil.copytree(book_folder() / "_explorers", root / "book/_explorers")
    (root / "conf.py").write_text(CONFIGURATION, encoding="utf-8")
    command = [sys.executable, "-m", "sphinx", "-q", str(root), str(root / "html")]
    answer = subprocess.run(command, capture_output=True, text=True, check=True)
    return root / "html", answer.stderr


def test_data_reach_the_site(built):
    script = (built[0] / "_explorers" / "l1-geometry.js").read_text(encoding="utf-8")
    data = json.loads(script.removeprefix('Explorer.data["l1-geometry"] = ').removesuffix(";\n"))
    assert base64.b64decode(data.pop("bytes")) == DATA["bytes"]
    assert np.array_equal(Image.open(built[0] / "_explorers" / data.pop("image")), PIXELS)
    rows = [{"a": 1}, {"a": 2}]
    assert data == {"text": "a </script> b", "array": [[1, 0], [0, 1]], "count": 3, "rows": rows}


def test_another_page_shows_it_with_an_introduction_and_links_only_its_files(built):
    page = (built[0] / "another.html").read_text(encoding="utf-8")
    assert re.search(r'web-only.*Try <em>this</em>.*data-explorer="l1-geometry"', page, re.DOTALL)
    assert "another.md" not in built[1]
    linked = re.findall(r"_static/explorers/([\w.-]+)", page)
    assert sorted(linked) == ["drawing.js", "explorers.css", "l1-geometry.js"]
    assert all((built[0] / "_static" / "explorers" / name).is_file() for name in linked)


def test_misplaced_explorers_are_reported(built):
    assert "no page both calls explorer('phase-diagram'" in built[1]
    assert "there is no explorer 'unheard-of'" in built[1]


def test_jupyter_gets_a_picture(bundle):
    assert "<svg" in bundle["image/svg+xml"]


@pytest.mark.parametrize("value", [np.array([np.nan]), np.inf, 1j, {1, 2}])
def test_data_that_json_cannot_hold_are_refused(value):
    with pytest.raises(ValueError, match="data cannot be written as JSON"):
        explorer("l1-geometry", {"value": value}, still=subplots()[0])
