"""Serves MathJax from the site itself, with the scripts that fit its formulas to the page."""

import shutil
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.config import Config

from lowdim.publish.extension import _compat

_SCRIPT = "mathjax/mathjax.js"
_OURS = ("atoms.js", "displays.js", "inline.js", "configure.js")
# What the ready-made tex-chtml.js holds, less its menu, which is a third of the weight.
_COMPONENTS = (
    "core",
    "input/tex",
    "output/chtml",
    "output/chtml/fonts/tex",
    "a11y/assistive-mml",
)
_ON_DEMAND = ("input/tex/extensions", "output/chtml/fonts/woff-v2")


def _configure(app: Sphinx, config: Config) -> None:
    config.mathjax_path = _SCRIPT


def script() -> str:
    """One file that configures MathJax, adding to ``window.MathJax``, and starts it."""
    ours = [Path(__file__).with_name(name).read_text(encoding="utf-8") for name in _OURS]
    startup, *components = (
        _compat.mathjax_file(f"mathjax/{name}.js").read_text(encoding="utf-8")
        for name in ("startup", *_COMPONENTS)
    )
    present = f"MathJax.loader.preLoad(...{list(_COMPONENTS)});"
    return "\n".join(["(() => {", *ours, "})();", startup, present, *components])


def write(static: Path) -> None:
    """Put the script in a site's folder of static files, with all that it may load."""
    target = static / _SCRIPT
    for name in _ON_DEMAND:
        source = _compat.mathjax_file(f"mathjax/{name}")
        shutil.copytree(source, target.parent / name, dirs_exist_ok=True)
    target.write_text(script(), encoding="utf-8")


def _copy(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        write(Path(app.outdir, "_static"))


def setup(app: Sphinx) -> None:
    app.connect("config-inited", _configure)
    app.connect("build-finished", _copy)
