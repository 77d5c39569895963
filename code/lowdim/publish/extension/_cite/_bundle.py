"""Writes the files of a figure or a table, each with its citation and provenance inside."""

import csv
import io
import json
import re
import shutil
import struct
import zlib
from html import escape
from pathlib import Path

from lowdim.publish.extension._cite._citation import LICENCE, LICENCE_URL, redirect
from lowdim.publish.extension._cite._item import Item, plain

_FORMULA = re.compile(r"\s*[=+@-]|[\t\r]")
_PNG_HEADER = 33  # bytes of the signature and the IHDR chunk, which must come first


def _json(item: Item) -> str:
    return json.dumps(item.record(), ensure_ascii=False)


def _pdf(content: bytes, item: Item) -> bytes:
    from pypdf import PdfWriter

    writer, file = PdfWriter(clone_from=io.BytesIO(content)), io.BytesIO()
    writer.add_metadata(
        {
            "/Title": f"{item.label}: {item.title}",
            "/Author": item.book.author,
            "/Subject": plain(item.caption),
            "/Provenance": json.dumps(item.record()),
        }
    )
    writer.write(file)
    return file.getvalue()


def _svg(content: bytes, item: Item) -> bytes:
    added = (
        f"\n <title>{escape(f'{item.label}: {item.title}')}</title>"
        f"\n <desc>{escape(plain(item.caption))}</desc>"
        f'\n <metadata id="provenance">{escape(_json(item), quote=False)}</metadata>'
    )
    return re.sub(rb"<svg\b[^>]*>", lambda tag: tag[0] + added.encode(), content, count=1)


def _png(content: bytes, item: Item) -> bytes:
    """Adds text chunks. Pillow would decode and compress the picture again to do so."""
    texts = {
        "Title": f"{item.label}: {item.title}",
        "Author": item.book.author,
        "Description": plain(item.caption),
        "Copyright": f"{LICENCE}, {LICENCE_URL}",
        "Provenance": _json(item),
    }
    # Five zeros: the key's end, no compression, no method, no language and no translated key.
    chunks = [b"iTXt" + key.encode() + bytes(5) + text.encode() for key, text in texts.items()]
    # A chunk's length leaves out the four bytes of its type, and its checksum does not.
    framed = [struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks]
    return b"".join([content[:_PNG_HEADER], *framed, content[_PNG_HEADER:]])


def _inert(cell: str) -> str:
    """The cell, after an apostrophe if it is text that a spreadsheet would take for a formula."""
    if _FORMULA.match(cell):
        try:
            float(cell)
        except ValueError:
            return f"'{cell}"
    return cell


def _csv(content: bytes, item: Item) -> bytes:
    """Adds a last column that is filled in the first row, since CSV has no comments."""
    head, *body = csv.reader(io.StringIO(content.decode(), newline=""))
    name = "provenance"
    while name in head:
        name += "_"
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow([*map(_inert, head), name])
    for at, row in enumerate(body or [[""] * len(head)]):
        writer.writerow([*map(_inert, row), "" if at else _json(item)])
    return file.getvalue().encode()


def _tex(content: bytes, item: Item) -> bytes:
    return f"% {json.dumps(item.record())}\n".encode() + content


_STAMPS = {".pdf": _pdf, ".svg": _svg, ".png": _png, ".csv": _csv, ".tex": _tex}


def write(item: Item, site: Path) -> None:
    """Replace the item's folder in ``site``, whose ``index.html`` leads to its present place."""
    folder = site / "figures" / item.id
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for ending, source in item.sources.items():
        content, stamp = source.read_bytes(), _STAMPS.get(source.suffix)
        (site / item.path(ending)).write_bytes(stamp(content, item) if stamp else content)
    entry = json.dumps(item.entry(), indent=1, ensure_ascii=False)
    (site / item.path(".json")).write_bytes(f"{entry}\n".encode())
    (site / item.path(".bib")).write_bytes(f"{item.bibtex}\n".encode())
    (folder / "index.html").write_bytes(redirect(item.url, item.label).encode())
