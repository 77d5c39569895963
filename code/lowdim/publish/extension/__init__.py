"""The Sphinx extension that ``_config.yml`` loads, so that plain Jupyter Book can build too."""

from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util import logging

from lowdim.publish.extension import (
    _cite,
    _claims,
    _compat,
    _design,
    _explorers,
    _folds,
    _labels,
    _latex,
    _marks,
    _mathjax,
    _notebooks,
    _numbering,
    _previews,
    _reference,
    _search,
    _tables,
    _textbook,
)

_TEXT = (_claims, _labels, _marks, _mathjax, _numbering, _tables, _textbook)
_EDITIONS = (_design, _cite, _notebooks, _reference, _explorers, _folds, _search, _previews, _latex)
_NOTICE = (
    "This is a plain Jupyter Book build. It checks the claims and a sample of each stored "
    "experiment, but compares no quoted number, passes over warnings, recomputes an edited or "
    "missing experiment, and offers figures as SVG only. `lowdim book build` does the rest."
)


def _announce(app: Sphinx, config: Config) -> None:
    """Say what plain ``jupyter-book build`` leaves out."""
    if config.nb_execution_mode != "off":  # `lowdim book build` has run the notebooks already
        logging.getLogger(__name__).info(_NOTICE)


def _add_static_folders(app: Sphinx, config: Config) -> None:
    folders = [*Path(__file__).parent.glob("*/static"), Path(app.srcdir, _explorers.STATIC)]
    present = [str(folder) for folder in sorted(folders) if folder.is_dir()]
    config.html_static_path = [*config.html_static_path, *present]


def _forget_values(app: Sphinx, env: Any, page: str) -> None:
    """MyST-NB would keep the glued values of a page that has lost its last one."""
    _compat.executed_file(env, f"{page}.glue.json").unlink(missing_ok=True)


def setup(app: Sphinx) -> dict[str, Any]:
    """Register each part of the extension."""
    for part in (*_TEXT, *_EDITIONS):
        part.setup(app)
    app.connect("config-inited", _announce)
    app.connect("config-inited", _add_static_folders)
    app.connect("env-purge-doc", _forget_values)
    # Every page is written in every build, since it may quote a page that was edited.
    app.connect("env-updated", lambda app, env: env.found_docs)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
