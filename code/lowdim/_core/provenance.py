"""The code, packages and hardware that produced a result."""

import functools
import hashlib
import json
import os
import platform
import subprocess
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

from lowdim import __version__
from lowdim._core.locations import PACKAGE

_PACKAGES = ("lowdim", "numpy", "scipy", "numba", "cvxpy", "pandas")
# No trial's result depends on these.
_PRESENTATION = ("lowdim.report", "lowdim.publish", "lowdim.cli")


def current_commit(folder: Path) -> str:
    """The commit checked out at ``folder``, or "unknown" where it is not a checkout's root."""
    if not (folder / ".git").exists():
        return "unknown"
    try:
        answer = subprocess.run(
            ["git", "rev-parse", "HEAD"], cwd=folder, capture_output=True, text=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return "unknown"
    return answer.stdout.strip()


def source_digest(files: Iterable[Path]) -> str:
    """A digest of the contents of ``files``."""
    digest = hashlib.sha256()
    for file in sorted(files):
        digest.update(hashlib.sha256(file.read_bytes()).digest())
    return digest.hexdigest()


def versions() -> dict[str, str]:
    """Python's version, and those of the packages that numbers depend on."""
    installed = {package: metadata.version(package) for package in _PACKAGES}
    # A checkout's own version may be newer than the one that it was installed with.
    return {"python": platform.python_version()} | installed | {"lowdim": __version__}


@functools.cache
def code_state(root: Path) -> dict[str, Any]:
    """``commit``, ``versions``, and whether tracked files are ``modified`` (None if unknown).

    ``root`` is a checkout, or the installed package, whose wheel noted its commit.
    """
    state: dict[str, Any] = {"commit": current_commit(root), "modified": None}
    if root == PACKAGE and (noted := PACKAGE / "_commit.json").exists():
        state |= json.loads(noted.read_bytes())
    elif state["commit"] != "unknown":
        command = ["git", "--no-optional-locks", "status", "--porcelain", "--untracked-files=no"]
        answer = subprocess.run(command, cwd=root, capture_output=True, check=False)
        state["modified"] = None if answer.returncode else bool(answer.stdout)
    return state | {"versions": versions() | {"matplotlib": metadata.version("matplotlib")}}


@functools.cache
def installation() -> dict[str, str]:
    """What a cluster's workers must share with the sender, and a resumed run with its start.

    It is kept from the first call, as the loaded modules are, whatever happens to the files.
    """
    digest = hashlib.sha256()
    files = {file.relative_to(PACKAGE.parent).parts: file for file in PACKAGE.rglob("*.py")}
    for parts in sorted(files):
        if not ".".join(parts).startswith(_PRESENTATION):
            digest.update(files[parts].read_bytes().replace(b"\r\n", b"\n"))
    packages = {package: metadata.version(package) for package in _PACKAGES}
    return packages | {"lowdim": f"{__version__} (source {digest.hexdigest()[:12]})"}


@functools.cache
def hardware() -> str:
    """The processor and its number of cores."""
    name = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists():
        text = info.read_text(encoding="utf-8")
        lines = [line for line in text.splitlines() if line.startswith("model name")]
        name = lines[0].partition(":")[2].strip() if lines else name
    return f"{name}, {os.cpu_count()} cores"
