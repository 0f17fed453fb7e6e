"""Bytes in and out: compression, text encodings, and replacing a file in one step."""

import bz2
import codecs
import gzip
import lzma
import os
import re
import shutil
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from .._convert.listings import warn

COMPRESSORS: dict[str, Any] = {".gz": gzip, ".bz2": bz2, ".xz": lzma}
_MAGIC: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d(1AY&SY|\x17rE8P)": bz2, rb"\xfd7zXZ": lzma}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def read_bytes(path: Path) -> bytes:
    """Decompressed, whatever the file is called."""
    data = path.read_bytes()
    if not data or data.isspace():
        raise ValueError("the file is empty; export it again")
    for magic, module in _MAGIC.items():
        if re.match(magic, data):
            try:
                return module.decompress(data)
            except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError) as error:
                raise ValueError(
                    f"the compressed data is damaged ({error}); copy it again"
                ) from None
    return data


def as_utf8(data: bytes, encoding: str | None) -> bytes:
    """Text without byte-order marks, which concatenated files also have in the middle."""
    encoding = encoding or _marked_encoding(data)
    if encoding is None and data.isascii():
        return _checked(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"{encoding!r} is no known encoding; correct encoding=") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding is not None:
            raise ValueError(f"line {line} is not {encoding}; pass the right encoding=") from None
        text = _as_western(_checked(data))
        warn(
            f"line {line} is not UTF-8, so it was read as Windows-1252; if labels look "
            'wrong, name its code page, as in encoding="cp1251"'
        )
    if "\ufeff" in text:
        parts = text.split('"')  # Within quotes it is part of a label.
        parts[::2] = (re.sub("(?<=[\r\n])\ufeff+", "", part) for part in parts[::2])
        text = '"'.join(parts).lstrip("\ufeff")
    return _checked(text.encode())


def _as_western(data: bytes) -> str:
    """If most of it is UTF-8 after all, only the stray bytes are read as Windows-1252."""
    text, stray = data.decode("utf-8", "surrogateescape"), "[\udc80-\udcff]"
    if 2 * len(re.findall(stray, text)) > len(re.findall("[^\0-\x7f]", text)):
        text = data.decode("ascii", "surrogateescape")
    table = {
        0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or byte for byte in range(128, 256)
    }
    return text.translate(table)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + len(data[:400]) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = _DECLARED.match(data[:200])
    name = declared[1].decode().lower() if declared else "utf-8"
    return None if name.startswith("utf") else name


def _checked(data: bytes) -> bytes:
    if b"\0" in data[:4096]:
        raise ValueError("this is neither text nor a known binary format; export it as CSV")
    return data.rstrip(b"\x1a") if data.endswith(b"\x1a") else data


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream whose bytes, compressed if the name says so, become the file only if all is well."""
    compressor, path = COMPRESSORS.get(path.suffix.lower()), path.resolve()
    is_device = path.exists() and not path.is_file()
    draft = path if is_device else path.with_name(f".{uuid.uuid4().hex}.part")
    check_writable(path)
    try:
        with draft.open("wb") as raw:
            if compressor is None:
                yield raw
            else:
                packed = (
                    gzip.GzipFile("", "wb", 6, raw, 0)
                    if compressor is gzip
                    else compressor.open(raw, "wb")
                )
                with packed:
                    yield packed  # type: ignore[misc]
            if is_device:
                return
            raw.flush()
            os.fsync(raw.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        if not is_device:
            draft.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; name a file in it")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"the folder {path.parent} does not exist; create it first")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise PermissionError(f"{path} may not be written; choose another place")
