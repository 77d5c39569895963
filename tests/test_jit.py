"""Compiled code is kept apart, and its cache never outlives an edit to any of its sources."""

import ast
import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.extending import is_jitted

import lowdim
from lowdim._core import jit

PACKAGE = Path(lowdim.__file__).parent
KERNEL = """
from lowdim._core._compiled.intrinsics import add_product, splat, total
from lowdim._core.jit import compiled
from neighbour import FACTOR

@compiled
def product(x):
    return total(add_product(splat(0.0), splat(x), splat(FACTOR))) / 4

print(product(2.0), "cached" if product.stats.cache_hits else "compiled")
"""


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)


def test_an_edit_to_an_intrinsic_or_a_neighbour_reaches_kernels_in_other_files(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "lowdim", ignore=shutil.ignore_patterns("__pycache__"))
    folder = tmp_path / "_compiled"
    folder.mkdir()
    (folder / "kernel.py").write_text(KERNEL)
    (folder / "neighbour.py").write_text("FACTOR = 3.0")

    def product():
        env = os.environ | {"PYTHONPATH": str(tmp_path)}
        command = [sys.executable, folder / "kernel.py"]
        return subprocess.check_output(command, env=env, text=True).split()

    assert product() == ["6.0", "compiled"]
    assert product() == ["6.0", "cached"]
    # Each edit changes the file's length, by which Python knows that its bytecode is stale.
    path = tmp_path / "lowdim" / "_core" / "_compiled" / "intrinsics.py"
    path.write_bytes(path.read_bytes().replace(b"fadd(c, ", b"fsub(c,  "))
    assert product() == ["-6.0", "compiled"]
    (folder / "neighbour.py").write_text("FACTOR = 30.0")
    assert product() == ["-60.0", "compiled"]


def test_nothing_is_cached_but_by_the_one_decorator():
    assert [path.name for path in PACKAGE.rglob("*.py") if b"cache=True" in path.read_bytes()] == [
        "jit.py"
    ]


@pytest.mark.parametrize("package", ["sparse", "lowrank"])
def test_kernels_use_nothing_from_a_file_outside_their_key(package):
    sources = jit.kernel_sources(PACKAGE / package / "_compiled")
    trees = {module_name(path): ast.parse(path.read_bytes()) for path in sources}
    origins = set()
    for name, tree in trees.items():
        kernels = filter(is_jitted, vars(importlib.import_module(name)).values())
        used = {word for kernel in kernels for word in kernel.py_func.__code__.co_names}
        for node in tree.body:
            if isinstance(node, ast.ImportFrom) and used & {alias.name for alias in node.names}:
                origins.add(node.module)
    assert "lowdim._core._compiled.intrinsics" in origins
    assert origins - {"numba"} <= trees.keys()


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def importers(*prefixes):
    """The modules outside `_compiled` folders that import any of these."""
    return {
        module_name(path)
        for path in PACKAGE.rglob("*.py")
        if path.parent.name != "_compiled"
        and any(name.startswith(prefixes) for name in imported_modules(path))
    }


def test_compiled_code_lives_only_in_compiled_folders():
    assert not importers("lowdim._core.jit")
    # These set numba's threads or its target.
    drivers = ("lowdim.experiments.", "lowdim.publish.")
    others = {name for name in importers("numba", "llvmlite") if not name.startswith(drivers)}
    assert others == {"lowdim._core.jit"}


def test_only_the_intrinsics_write_llvm_code():
    inner = ("llvmlite", "numba.core", "numba.extending")
    writers = [
        module_name(path)
        for path in PACKAGE.rglob("_compiled/*.py")
        if any(name.startswith(inner) for name in imported_modules(path))
    ]
    assert writers == ["lowdim._core._compiled.intrinsics"]
