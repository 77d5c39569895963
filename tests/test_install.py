"""The package as a reader gets it: from a wheel or a git URL, in an environment of its own."""

import ast
import csv
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from lowdim import publish

pytestmark = pytest.mark.install

ROOT = Path(__file__).parents[1]
WINDOWS = os.name == "nt"
SOURCES = ["code", "book", "data", "_config.yml", "_toc.yml", "pyproject.toml", "README.md"]
SOURCES += ["LICENSE", ".gitignore"]
LITTER = [
    "code/lowdim/sparse/__pycache__/_pivoting.kernel-1.py311.nbi",
    "book/models/.ipynb_checkpoints/real-data-checkpoint.md",
]
# Nothing may lead back to the checkout: its code, its repository or its compiled kernels.
INHERITED = {
    name: value
    for name, value in os.environ.items()
    if not name.startswith(("PYTHON", "GIT_", "LOWDIM_", "JUPYTER_", "NUMBA_CACHE", "VIRTUAL_ENV"))
}


def run(*command, cwd, status=0, **variables):
    environment = INHERITED | {name: str(value) for name, value in variables.items()}
    answer = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8", timeout=600
    )
    assert answer.returncode == status, answer.stdout + answer.stderr
    return answer


def uv(*arguments, cwd):
    beside = shutil.which("uv", path=Path(sys.executable).parent)
    program = beside or shutil.which("uv")
    if program is None:
        pytest.skip("uv is not installed")
    return run(program, "--quiet", *arguments, cwd=cwd)


@dataclass
class Installation:
    """A virtual environment whose ``lowdim`` cannot keep compiled kernels beside its sources."""

    folder: Path
    cache: Path

    @classmethod
    def of(cls, requirement, folder, cache):
        uv("venv", "--clear", "--python", sys.executable, folder, cwd=cache)
        pins = ["--constraints", ROOT / "requirements.lock"]
        uv("pip", "install", "--python", folder, *pins, requirement, cwd=folder)
        made = cls(folder, cache)
        # Permissions do not stop root, but a file in the place of the folder stops everyone.
        for package in made.package.rglob("__init__.py"):
            package.with_name("__pycache__").touch()
        # Numba and Python know a source by its path and time: compile once for all installations.
        for source in made.package.rglob("*.py"):
            os.utime(source, (1e9, 1e9))
        return made

    @property
    def package(self):
        (package,) = self.folder.glob(f"{'Lib' if WINDOWS else 'lib/python*'}/site-packages/lowdim")
        return package

    def run(self, program, *arguments, **options):
        programs = self.folder / ("Scripts" if WINDOWS else "bin")
        return run(
            programs / program,
            *arguments,
            PATH=os.pathsep.join([str(programs), os.defpath]),
            HOME=self.cache,
            XDG_CACHE_HOME=self.cache,
            **({"NUMBA_CACHE_DIR": self.cache} if WINDOWS else {}),  # which ignores HOME
            PYTHONPYCACHEPREFIX=self.cache / "bytecode",
            **options,
        )


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The sources as they stand, committed afresh: the checkout may be shallow or have no .git."""
    folder = tmp_path_factory.mktemp("repository")
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(ROOT / name, folder)
    for name in LITTER:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).touch()
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], [*author, "commit", "--message", "The sources"]):
        run("git", *step, cwd=folder, GIT_CONFIG_GLOBAL=os.devnull)
    return folder


@pytest.fixture(scope="module")
def commit(repository):
    return run("git", "rev-parse", "HEAD", cwd=repository).stdout.strip()


@pytest.fixture(scope="module")
def wheel(repository):
    """Built from the source archive, which is thereby tested too."""
    uv("build", "--python", sys.executable, cwd=repository)
    (wheel,) = repository.glob("dist/*.whl")
    return wheel


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    return tmp_path_factory.mktemp("environment"), tmp_path_factory.mktemp("home")


@pytest.fixture(scope="module")
def installed(request, wheel, repository, folders):
    """One installation at a time, each in the same folder, emptied first."""
    requirements = {
        "wheel": f"lowdim @ {wheel.as_uri()}",
        "git": f"lowdim @ git+{repository.as_uri()}",
        "book": f"lowdim[book] @ git+{repository.as_uri()}",
    }
    return Installation.of(requirements[request.param], *folders)


PLAIN = pytest.mark.parametrize("installed", ["wheel", "git"], indirect=True)
WITH_BOOK = pytest.mark.parametrize("installed", ["book"], indirect=True)


def contents(package):
    files = (path for path in package.rglob("*") if path.is_file() and path.name != "__pycache__")
    return {path.relative_to(package).as_posix(): path.read_bytes() for path in files}


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_the_wheel_holds_the_library_and_the_book_and_nothing_else(wheel, repository):
    places = {"code/lowdim/": "", "book/": "_book/", "data/": "_data/"}
    expected = {"lowdim/_config.yml", "lowdim/_toc.yml", "lowdim/_commit.json"} | {
        f"lowdim/{place}{name.removeprefix(folder)}"
        for name in run("git", "ls-files", "-z", cwd=repository).stdout.split("\0")
        for folder, place in places.items()
        if name.startswith(folder)
    }
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert names == expected
    assert not [name for name in names if re.search(r"__pycache__|_checkpoints|\.nb[ci]$", name)]
    assert wheel.stat().st_size < 4e6


def test_the_lock_names_no_host():
    assert "://" not in (ROOT / "requirements.lock").read_text("utf-8")


@PLAIN
def test_either_source_installs_the_same_files_and_notes_the_commit(installed, wheel, commit):
    with zipfile.ZipFile(wheel) as archive:
        names = [name for name in archive.namelist() if name.startswith("lowdim/")]
        packed = {name.removeprefix("lowdim/"): archive.read(name) for name in names}
    assert contents(installed.package) == packed
    assert json.loads(packed["_commit.json"]) == {"commit": commit, "modified": False}


@PLAIN
def test_complete(installed, tmp_path):
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(40, 2)) @ rng.normal(size=(2, 12))
    gaps = rng.random(truth.shape) < 0.2
    seen = np.where(gaps, np.nan, truth + 0.01 * rng.normal(size=truth.shape)).round(4)
    header, labels = ["id", *"abcdefghijkl"], [f"{row:03}" for row in range(40)]
    rows = [header, *([label, *row] for label, row in zip(labels, seen.tolist(), strict=True))]
    (tmp_path / "in.csv").write_text(
        "\n".join(",".join(map(str, row)) for row in rows), encoding="utf-8"
    )

    # So small a table would compile nothing, and the cache is under test too.
    command = "lowdim", "complete", "in.csv", "-o", "out.csv"
    installed.run(*command, cwd=tmp_path, LOWDIM_COMPILE="always")

    written = np.array(read(tmp_path / "out.csv"))
    filled = written[1:, 1:].astype(float)
    assert list(written[0]) == header and list(written[1:, 0]) == labels
    assert np.array_equal(filled[~gaps], seen[~gaps])
    assert np.sqrt(np.mean((filled - truth)[gaps] ** 2)) < 0.03
    assert list(installed.cache.rglob("*.nbi")), "the kernels were not cached in the user's folder"


@PLAIN
def test_recover(installed, tmp_path):
    A, x = np.random.default_rng(0).normal(size=(20, 40)), np.zeros(40)
    x[[3, 17, 30]] = 2, -1, 0.5
    np.savetxt(tmp_path / "A.csv", A, delimiter=",")
    book = openpyxl.Workbook()
    for value in A @ x:
        book.active.append([value])
    book.save(tmp_path / "y.xlsx")

    said = installed.run("lowdim", "recover", "A.csv", "y.xlsx", "-o", "x.npy", cwd=tmp_path).stdout

    np.testing.assert_allclose(np.load(tmp_path / "x.npy").ravel(), x, atol=1e-8)
    assert re.search(r"Certified:? +yes", said, re.IGNORECASE)


@PLAIN
def test_plan(installed, tmp_path):
    said = installed.run("lowdim", "plan", "--n", "1000", "--k", "100", cwd=tmp_path).stdout
    # The transition of Donoho and Tanner is at m/n = 0.329 for k/n = 0.1.
    assert float(re.search(r"Transition +([\d.]+)", said)[1]) == pytest.approx(329, abs=1)


@PLAIN
def test_figure_says_which_extra_it_needs(installed, tmp_path):
    answer = installed.run("lowdim", "figure", "cone-and-polar", cwd=tmp_path, status=1)
    (line,) = answer.stderr.splitlines()
    assert "book extra" in line and "pip install" in line
    assert not list(tmp_path.iterdir())


@WITH_BOOK
def test_figure_writes_its_bundle_with_the_book_extra(installed, commit, tmp_path):
    installed.run("lowdim", "figure", "cone-and-polar", cwd=tmp_path)
    bundle = contents(tmp_path / "cone-and-polar")
    openings = {"pdf": b"%PDF", "png": b"\x89PNG", "svg": b"<?xml", "bib": b"@"}
    for extension, opening in openings.items():
        assert bundle[f"cone-and-polar.{extension}"].startswith(opening)
    record = json.loads(bundle["cone-and-polar.json"])
    assert record["provenance"]["commit"] == commit


@WITH_BOOK
def test_every_import_of_the_notebooks_works_with_the_book_extra(installed, tmp_path):
    pages = [page for page in publish.Book(ROOT).pages() if page.is_notebook]
    cells = [cell for page in pages for cell in page.notebook().cells if cell.cell_type == "code"]
    imports = {
        ast.unparse(node)
        for cell in cells
        for node in ast.walk(ast.parse(cell.source))
        if isinstance(node, ast.Import | ast.ImportFrom)
    }
    program = "\n".join([*sorted(imports), "import lowdim", "print(lowdim.__file__)"])
    assert "from lowdim.report import" in program
    said = installed.run("python", "-c", program, cwd=tmp_path).stdout
    assert Path(said.strip()).parent.samefile(installed.package)
