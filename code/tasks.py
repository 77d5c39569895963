"""Sets up .venv from the lock and runs a task in it: ``python code/tasks.py book``, or ``test``.

The Makefile calls this. It uses the standard library alone, and must start on an old Python, if
only to say that it is too old.
"""

import argparse
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
READY = VENV / ".ready"
OLDEST = (3, 11)
UV = "uv==0.13.15"


def _program(name: str) -> str:
    return str(BIN / (f"{name}.exe" if os.name == "nt" else name))


def _run(*command: str, cwd: Path = ROOT, **variables: str) -> None:
    """Run a command to its end, and exit with its status if it fails."""
    if os.name == "nt":
        variables["PYTHONUTF8"] = "1"  # or other packages would read text in the local code page
    with subprocess.Popen(command, cwd=cwd, env=dict(os.environ, **variables)) as process:
        # The command gets the terminal's Ctrl-C too, and needs time to end its own processes.
        signal.signal(signal.SIGINT, lambda *_: None)
        signal.signal(signal.SIGTERM, lambda *_: process.terminate())
    if process.returncode:
        sys.exit(process.returncode if process.returncode > 0 else 128 - process.returncode)


def _install(*arguments: str) -> None:
    _run(_program("uv"), "pip", "install", "--quiet", "--python", _program("python"), *arguments)


def _usable() -> bool:
    """Whether .venv has a Python that starts and is new enough."""
    check = f"import sys; sys.exit(sys.version_info < {OLDEST})"
    try:
        return subprocess.call([_program("python"), "-c", check], stderr=subprocess.DEVNULL) == 0
    except OSError:
        return False


def _create() -> None:
    if sys.version_info < OLDEST:
        sys.exit(
            "Python {}.{} or later is needed, but {} is {}.{}. Install a newer one and run this "
            "with it; with make, add PYTHON=/path/to/python.".format(
                *OLDEST, sys.executable, *sys.version_info[:2]
            )
        )
    if (VENV / "pyvenv.cfg").exists():
        print(f"The Python of {VENV} is too old or is gone, so it is made again.", flush=True)
    elif any(VENV.glob("*")):
        sys.exit(f"{VENV} is not a virtual environment. Move it away, and run this again.")
    _run(sys.executable, "-m", "venv", "--clear", str(VENV))


def _add_uv() -> None:
    if not os.path.exists(_program("uv")):
        if not os.path.exists(_program("pip")):
            _run(_program("python"), "-m", "ensurepip", "--default-pip")
        _run(_program("python"), "-m", "pip", "install", "--quiet", UV)


def setup() -> None:
    """Make .venv match the lock. A new one that cannot be finished is not left behind."""
    new = not _usable()
    if new:
        _create()
    edited = max((ROOT / name).stat().st_mtime for name in ("requirements.lock", "pyproject.toml"))
    if READY.exists() and READY.stat().st_mtime >= edited:
        return
    try:
        _add_uv()
        _install("--compile-bytecode", "--require-hashes", "-r", "requirements.lock")
        _install("--no-deps", "--editable", ".")
    except SystemExit:
        if new:  # the next attempt may be with another Python
            shutil.rmtree(VENV, ignore_errors=True)
        raise
    READY.touch()


def book() -> None:
    setup()
    _run(_program("lowdim"), "book", "build")


def test() -> None:
    """The tests of the whole book come apart from the rest, since its build uses every core."""
    setup()
    spread = ["--numprocesses", "auto", "--dist", "loadfile"]
    _run(_program("pytest"), "-m", "not book", *spread, OPENBLAS_NUM_THREADS="1")
    _run(_program("pytest"), "-m", "book")


def lint() -> None:
    setup()
    _run(_program("ruff"), "check", ".")
    _run(_program("ruff"), "format", "--check", ".")
    _run(_program("mypy"))
    _run(_program("lint-imports"), "--no-cache")


def bench() -> None:
    """The peers are not in the lock: cmfrec compiles from source, which takes minutes."""
    setup()
    _install("--editable", ".[bench]")
    _install("--no-deps", "adelie>=1.1.52")  # it declares NumPy < 2, but runs beside ours
    ratings = ".ratings_accuracy", ".ratings_elsewhere"
    for part in ("", ".million", ".scale", *ratings, ".robust_pca"):
        _run(_program("python"), "-m", f"benchmarks{part}", cwd=ROOT / "code")


def lock() -> None:
    if not _usable():
        _create()
    _add_uv()
    _run(
        _program("uv"),
        *("pip", "compile", "--quiet", "pyproject.toml", "-o", "requirements.lock"),
        *("--extra", "book", "--extra", "dask", "--extra", "dev"),
        *("--universal", "--python-version", "{}.{}".format(*OLDEST)),
        *("--generate-hashes", "--no-annotate", "--custom-compile-command", "make lock"),
    )


def clean() -> None:
    """Remove all that was built or compiled. The packages in .venv stay."""
    compiled = [path for top in ("code", "tests") for path in (ROOT / top).rglob("__pycache__")]
    for folder in (ROOT / "_build", *compiled):
        if folder.is_symlink():
            folder.unlink()
        elif folder.is_dir():
            shutil.rmtree(folder)


def main() -> None:
    tasks = {task.__name__: task for task in (book, test, lint, bench, setup, lock, clean)}
    parser = argparse.ArgumentParser(description="Set up .venv from the lock, and run a task.")
    parser.add_argument("task", choices=tasks)
    tasks[parser.parse_args().task]()


if __name__ == "__main__":
    main()
