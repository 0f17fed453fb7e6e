"""Bytes in and out: standard streams, text encodings, and replacing a file in one step."""

import codecs
import gzip
import os
import re
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..._runtime.warning import warn
from .archives import COMPRESSORS, unpacked
from .limits import MAX_LINE_BYTES as MAX_LINE_BYTES

DASH = Path("-")
_STANDARD_OUTPUT = (DASH, Path("/dev/stdout"), Path("/dev/fd/1"), Path("/proc/self/fd/1"))
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def read_source(path: Path) -> tuple[bytes, Path]:
    """The unpacked bytes, and the name that tells their format. "-" is standard input."""
    data, name = unpacked(sys.stdin.buffer.read() if path == DASH else path.read_bytes(), path)
    if not data or data.isspace():
        raise ValueError("the file is empty; export it again")
    return data, name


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
    """A stream whose bytes, compressed if the name says so, become the file only if all is well.

    Standard output, which "-" names too, and other pipes and devices are written directly.
    """
    check_writable(path)
    compressor = COMPRESSORS.get(path.suffix.lower())
    with _opened(path) as raw:
        if compressor is None:
            yield raw
        elif compressor is gzip:
            with gzip.GzipFile("", "wb", 6, raw, 0) as packed:
                yield packed  # type: ignore[misc]
        else:
            with compressor.open(raw, "wb") as packed:
                yield packed


def is_standard_output(path: Path) -> bool:
    return path in _STANDARD_OUTPUT


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    if is_standard_output(path):  # Opening it anew would empty a file that it appends to.
        sys.stdout.flush()
        if path == DASH and hasattr(sys.stdout, "buffer"):
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        else:
            with open(1, "wb", closefd=False) as raw:
                yield raw
    elif path.exists() and not path.is_file():
        with path.open("wb") as raw:
            yield raw
    else:
        path = path.resolve()
        draft = path.with_name(f".{uuid.uuid4().hex}.part")
        try:
            with draft.open("wb") as raw:
                yield raw
                raw.flush()
                os.fsync(raw.fileno())
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    if is_standard_output(path):
        return
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; name a file in it")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"the folder {path.parent} does not exist; create it first")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise PermissionError(f"{path} may not be written; choose another place")
