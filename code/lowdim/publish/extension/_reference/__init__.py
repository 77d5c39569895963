"""The pages that are made from the rest: landing page, indices, status, API and bibliography."""

from sphinx.application import Sphinx
from sphinx.config import Config

from lowdim.publish.extension._reference import (
    _api,
    _bibliography,
    _gathering,
    _landing,
    _status,
    _subjects,
    _theorems,
)


def _configure(app: Sphinx, config: Config) -> None:
    # Our own indices and the API reference stand in for Sphinx's lists of raw labels.
    config.html_use_index = False
    config.html_domain_indices = False


def setup(app: Sphinx) -> None:
    for part in (_gathering, _landing, _theorems, _subjects, _status, _api, _bibliography):
        part.setup(app)
    app.connect("config-inited", _configure)
    app.add_css_file("reference.css")
