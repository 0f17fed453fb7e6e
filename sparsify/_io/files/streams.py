"""Bytes in and out: standard streams, text encodings, and replacing a file in one step."""

import codecs
import gzip
import os
import re
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import BinaryIO

from ..._runtime.warning import warn
from ..sizes import BYTES_AT_ONCE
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
    """Return the unpacked bytes, and the name that tells their format. "-" is standard input."""
    # The packed bytes get no name here, so that they are freed as soon as they are unpacked.
    data, name = unpacked(_read_bytes(path), path)
    if not data or data.isspace():
        raise ValueError("the file is empty; export it again")
    return data, name


def read_first_lines(path: Path) -> bytes:
    """Return the whole lines in the first block of a file, which is unpacked if its name says so.

    If the file holds no text, or is packed in another way, no reader will take the result.
    """
    compressor = COMPRESSORS.get(path.suffix.lower())
    with path.open("rb") if compressor is None else compressor.open(path) as stream:
        block = stream.read(BYTES_AT_ONCE)
    return block[: block.rfind(b"\n") + 1]


def _read_bytes(path: Path) -> bytes:
    return sys.stdin.buffer.read() if path == DASH else path.read_bytes()


def as_utf8(data: bytes, encoding: str | None) -> bytes:
    """Return text as UTF-8, without byte-order marks.

    If no encoding is given and the data shows none, UTF-8 is tried and then Windows-1252.
    """
    encoding = encoding or _evident_encoding(data)
    if encoding is None and data.isascii():
        return _checked_text(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"{encoding!r} is no known encoding; correct encoding=") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding is not None:
            raise ValueError(f"line {line} is not {encoding}; pass the right encoding=") from None
        text = _decode_as_windows_1252(_checked_text(data))
        warn(
            f"line {line} is not UTF-8, so it was read as Windows-1252; if labels look "
            'wrong, name its code page, as in encoding="cp1251"'
        )
    if "\ufeff" in text:
        text = _without_byte_order_marks(text)
    return _checked_text(text.encode())


def _without_byte_order_marks(text: str) -> str:
    """Remove the marks at the start of any line, since concatenated files have several.

    Within quotes a mark is part of a label, and stays.
    """
    parts = text.split('"')
    outside_quotes = slice(0, None, 2)
    parts[outside_quotes] = [
        re.sub("(?<=[\r\n])\ufeff+", "", part) for part in parts[outside_quotes]
    ]
    return '"'.join(parts).lstrip("\ufeff")


def _decode_as_windows_1252(data: bytes) -> str:
    """Decode data that is not valid UTF-8.

    If most of what is not ASCII is UTF-8 after all, only the stray bytes are read as Windows-1252.
    """
    # Each byte that cannot be decoded becomes the surrogate 0xDC00 + byte.
    text = data.decode("utf-8", "surrogateescape")
    stray_count = len(re.findall("[\udc80-\udcff]", text))
    non_ascii_count = len(re.findall("[^\0-\x7f]", text))
    if 2 * stray_count > non_ascii_count:
        text = data.decode("ascii", "surrogateescape")
    characters = {}
    for byte in range(128, 256):
        # The few bytes that Windows-1252 leaves undefined are read as Latin-1.
        characters[0xDC00 + byte] = bytes([byte]).decode("cp1252", "ignore") or chr(byte)
    return text.translate(characters)


def _evident_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark, zero bytes or an XML declaration shows."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16, every other byte of ASCII text is zero.
    head = data[:400]
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    if max(even_zeros, odd_zeros) > 4 * min(even_zeros, odd_zeros) + len(head) / 20:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    declared = _DECLARED.match(data[:200])
    if declared is None:
        return None
    # A declaration that could be read as ASCII is not in UTF-16 or UTF-32, whatever it says.
    name = declared[1].decode().lower()
    return None if name.startswith("utf") else name


def _checked_text(data: bytes) -> bytes:
    """Refuse binary data, and remove the Ctrl-Z with which DOS ends a text file."""
    if b"\0" in data[:4096]:
        raise ValueError("this is neither text nor a known binary format; export it as CSV")
    return data.rstrip(b"\x1a") if data.endswith(b"\x1a") else data


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a stream whose bytes become the file only if no error is raised.

    They are compressed if the name says so. Standard output, which "-" names too, and other pipes
    and devices are written directly.
    """
    check_writable(path)
    compressor = COMPRESSORS.get(path.suffix.lower())
    with _open_destination(path) as raw:
        if compressor is None:
            yield raw
        elif compressor is gzip:
            # Without a name or a time in the header, the same contents give the same bytes.
            with gzip.GzipFile("", "wb", compresslevel=6, fileobj=raw, mtime=0) as packed:
                yield packed  # type: ignore[misc]
        else:
            with compressor.open(raw, "wb") as packed:
                yield packed


def is_standard_output(path: Path) -> bool:
    return path in _STANDARD_OUTPUT


def _open_destination(path: Path) -> AbstractContextManager[BinaryIO]:
    if is_standard_output(path):
        return _open_standard_output(path)
    is_pipe_or_device = path.exists() and not path.is_file()
    if is_pipe_or_device:
        return path.open("wb")
    return _open_draft(path.resolve())


@contextmanager
def _open_standard_output(path: Path) -> Iterator[BinaryIO]:
    """Yield the stream that is already open. Opening it anew would empty a file it appends to."""
    sys.stdout.flush()
    if path == DASH and hasattr(sys.stdout, "buffer"):
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    else:
        with open(1, "wb", closefd=False) as raw:
            yield raw


@contextmanager
def _open_draft(path: Path) -> Iterator[BinaryIO]:
    """Yield a hidden file beside `path`, which takes its place and permissions once it is whole."""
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
