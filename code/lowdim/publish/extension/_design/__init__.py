"""What the style sheets in ``book/_static`` need from the build: faces, icons and marks."""

from pathlib import Path

from sphinx.application import Sphinx
from sphinx.config import Config

from lowdim.publish.extension._design import _icons, _marks, _typefaces


def _configure(app: Sphinx, config: Config) -> None:
    config.templates_path = [*config.templates_path, str(Path(__file__).with_name("templates"))]


def _write(app: Sphinx) -> None:
    if app.builder.format == "html":
        static = Path(app.outdir, "_static")
        _typefaces.write(static)
        _icons.write(static)


def setup(app: Sphinx) -> None:
    _marks.setup(app)
    app.connect("config-inited", _configure)
    app.connect("builder-inited", _write)
    app.add_css_file(_typefaces.SHEET)
    app.add_css_file(_icons.SHEET)
    app.add_js_file("scroll-cue.js", loading_method="defer")
