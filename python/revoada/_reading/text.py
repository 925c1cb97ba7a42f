"""From a path to bytes, and from bytes to lines."""

import codecs
import gzip
import re
import zlib

from revoada._base import limits
from revoada._base.extras import require
from revoada._storage.atomic import PathLike

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: PathLike) -> bytes:
    """Unpacked, if it is gzip."""
    with open(path, "rb") as file:
        try:
            source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            content = source.read(limits.FILE_BYTES + 1)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise ValueError(f"{path} is a damaged gzip file: {error}") from None
    if len(content) > limits.FILE_BYTES:
        raise ValueError(f"{path} is too large: the limit is {limits.FILE_BYTES:,} bytes")
    return content


def decode_lines(path: PathLike, content: bytes, encoding: str | None = None) -> list[str]:
    encoding = encoding or _encoding_of(content)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        raise ValueError(f"{path} is not text in {encoding}: {error}") from None
    if "\0" in text:
        raise ValueError(f"{path} is not a text file")
    # Joined files carry a mark in the middle, and old DOS programs end theirs with Ctrl-Z.
    return re.split(r"\r*\n|\r", text.replace("\ufeff", "").rstrip("\x1a"))


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        content.decode()
    except UnicodeError:
        return _code_page(content)
    return "utf-8"


def _code_page(content: bytes) -> str:
    """Only names depend on this guess: digits are the same in every code page."""
    words = b"\n".join(line for line in content.splitlines()[:200] if not line.isascii())
    if not re.search(rb"[\x80-\xff]{3}", words):  # Lone accents and units: Western.
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"
    pages = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp1252", "latin_1"]
    guess = require("charset_normalizer").from_bytes(words, cp_isolation=pages).best()
    return str(guess.encoding) if guess else "latin-1"
