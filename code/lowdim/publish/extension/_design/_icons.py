"""The theme's few icons as CSS masks: 10 kB, where Font Awesome's script and fonts take 1.9 MB."""

from pathlib import Path
from urllib.parse import quote

from fontTools.pens.svgPathPen import SVGPathPen
from fontTools.ttLib import TTFont

from lowdim.publish.extension import _compat

SHEET = "icons.css"
_NAMES = (
    *("angle-left", "angle-right", "arrow-up", "bars", "box", "chevron-down", "circle-half-stroke"),
    *("code", "download", "expand", "file", "file-pdf", "file-zipper", "list", "magnifying-glass"),
    *("moon", "rocket", "sun"),
)
_COMMON = """/* Icons from Font Awesome Free, by Fonticons, Inc., under CC BY 4.0. */
:is(.fa-solid, .fas)::before {
  content: ""; display: inline-block; width: 1em; height: 1em; vertical-align: -0.125em;
  background: currentColor; mask: var(--icon) center / contain no-repeat;
}
"""


def write(static: Path) -> None:
    """Put the style sheet in a site's folder of static files."""
    rules = [_COMMON]
    with TTFont(_compat.icon_font()) as font:
        glyphs, em = font.getGlyphSet(), font["head"].unitsPerEm
        for name in _NAMES:
            glyphs[name].draw(pen := SVGPathPen(glyphs))
            box = f"0 {-em * 7 // 8} {glyphs[name].width} {em}"  # an eighth is below the baseline
            picture = (
                f"<svg xmlns='http://www.w3.org/2000/svg' viewBox='{box}'>"
                f"<path transform='scale(1 -1)' d='{pen.getCommands()}'/></svg>"
            )
            address = "data:image/svg+xml," + quote(picture, safe=" '=/:")
            rules.append(f'.fa-{name} {{ --icon: url("{address}"); }}\n')
    (static / SHEET).write_text("".join(rules), encoding="utf-8")
