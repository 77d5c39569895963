"""Cuts the site's web fonts from the variable fonts of the ``fontpkg`` packages."""

import hashlib
import io
import shutil
from contextlib import suppress
from importlib import resources
from pathlib import Path
from typing import NamedTuple

import platformdirs

from lowdim._core.files import write_atomically

SHEET = "typefaces.css"
# Latin, Greek, punctuation, raised and lowered figures, and the signs that prose uses.
_CHARACTERS = (
    "20-7E,A0-17F,302,304,391-3C9,2010-2026,2070-208E,2113,2190-2193,2212,221E,2248,2264-2265"
)
_FEATURES = ("kern", "liga", "ccmp", "mark", "tnum", "lnum", "pnum")


class _Face(NamedTuple):
    family: str
    package: str
    file: str
    axes: dict[str, int]
    style: str = "normal"


_SERIF = ("fontpkg_source_serif_4", "SourceSerif4[opsz,wght].ttf")
_ITALIC = ("fontpkg_source_serif_4", "SourceSerif4-Italic[opsz,wght].ttf")
_SANS = ("fontpkg_inter", "Inter[opsz,wght].ttf")
_CODE = ("fontpkg_inconsolata", "Inconsolata[wdth,wght].ttf")
_FACES = (
    _Face("Book Text", *_SERIF, {"wght": 400, "opsz": 16}),
    _Face("Book Text", *_SERIF, {"wght": 600, "opsz": 16}),
    _Face("Book Text", *_ITALIC, {"wght": 400, "opsz": 16}, "italic"),
    _Face("Book Display", *_SERIF, {"wght": 600, "opsz": 32}),
    _Face("Book Labels", *_SANS, {"wght": 400, "opsz": 14}),
    _Face("Book Labels", *_SANS, {"wght": 600, "opsz": 14}),
    _Face("Book Code", *_CODE, {"wght": 400, "wdth": 100}),
)


def _cut(font: bytes, axes: dict[str, int]) -> bytes:
    # Imported here, since most builds find every face in the cache.
    from fontTools import subset, ttLib
    from fontTools.varLib import instancer

    face = ttLib.TTFont(io.BytesIO(font), recalcTimestamp=False)
    cutter = subset.Subsetter(subset.Options(layout_features=_FEATURES, hinting=False))
    cutter.populate(unicodes=subset.parse_unicodes(_CHARACTERS))
    cutter.subset(face)
    instancer.instantiateVariableFont(face, dict(axes), inplace=True)
    face.flavor = "woff"
    face.save(file := io.BytesIO())
    return file.getvalue()


def _web_font(face: _Face) -> bytes:
    """Cutting takes a second or two, so the result is kept in the user's cache, if it can be."""
    font = resources.files(face.package).joinpath("files", face.file).read_bytes()
    key = hashlib.sha256(font + repr((face.axes, _CHARACTERS, _FEATURES)).encode()).hexdigest()
    kept = platformdirs.user_cache_path("lowdim") / "typefaces" / f"{key}.woff"
    if kept.is_file():
        return kept.read_bytes()
    cut = _cut(font, face.axes)
    with suppress(OSError):
        write_atomically(kept, cut)
    return cut


def write(static: Path) -> None:
    """Put the fonts, their licences and their style sheet in a site's folder of static files."""
    folder = static / "typefaces"
    folder.mkdir(parents=True, exist_ok=True)
    rules = []
    for face in _FACES:
        weight = face.axes["wght"]
        name = f"{face.family.lower().replace(' ', '-')}-{face.style}-{weight}.woff"
        (folder / name).write_bytes(_web_font(face))
        licence = folder / f"LICENSE-{face.package.removeprefix('fontpkg_')}.txt"
        shutil.copyfile(str(resources.files(face.package) / "LICENSE"), licence)
        rules.append(
            f'@font-face {{ font-family: "{face.family}"; font-style: {face.style}; '
            f'font-weight: {weight}; font-display: swap; src: url("typefaces/{name}"); }}\n'
        )
    (static / SHEET).write_text("".join(rules), encoding="utf-8")
