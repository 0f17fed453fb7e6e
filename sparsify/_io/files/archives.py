"""Unpacking gzip, bz2, xz and zip, a piece at a time so that the limit is met early."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any

from .limits import MAX_EXPANSION, check_expansion

COMPRESSORS: dict[str, Any] = {".gz": gzip, ".bz2": bz2, ".xz": lzma}
_ARCHIVE_DAMAGE = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    NotImplementedError,
)
_MAGIC: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d(1AY&SY|\x17rE8P)": bz2, rb"\xfd7zXZ": lzma}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OTHER_MEMBER = re.compile(
    r"(.*/)?(__MACOSX/.*|\.[^/]*|(read_?me|licen[cs]e|citation|copying)(\.[^/]*)?|thumbs\.db|"
    r"[^/]*\.(html?|md|pdf|png|jpe?g|bib))|.*/",
    re.IGNORECASE,
)
_MAX_LAYERS = 3
_PIECE = 2**18


def unpacked(data: bytes, name: Path) -> tuple[bytes, Path]:
    """Whatever the file is called. The name becomes that of a zip's member."""
    size = len(data)
    for _ in range(_MAX_LAYERS + 1):
        module = next((each for magic, each in _MAGIC.items() if re.match(magic, data)), None)
        try:
            if module is not None:
                data = _decompressed(module, data, size / len(data))
            elif data.startswith(_ZIP) and zipped_format(data) is None:
                data, name = _only_member(zipfile.ZipFile(io.BytesIO(data)), size)
            else:
                return data, name
        except _ARCHIVE_DAMAGE as error:
            raise ValueError(f"the compressed data is damaged ({error}); copy it again") from None
    raise ValueError(f"it is packed more than the limit of {_MAX_LAYERS} times over; unpack it")


def zipped_format(data: bytes) -> str | None:
    """For the formats that are zip archives themselves."""
    if not data.startswith(_ZIP):
        return None
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    except _ARCHIVE_DAMAGE as error:
        raise ValueError(f"the zip archive is damaged ({error}); copy it again") from None
    names = [member.filename for member in members]
    if "xl/workbook.xml" in names:
        check_expansion(sum(member.file_size for member in members), len(data))
        return "xlsx"
    if "content.xml" in names and "mimetype" in names:
        raise ValueError("OpenDocument files are not read; save the sheet as CSV or .xlsx")
    return "npz" if names and all(name.endswith(".npy") for name in names) else None


def _decompressed(module: Any, data: bytes, share: float) -> bytes:
    """`share` is what one byte of `data` took in the file, which may have been packed twice."""
    raw, out, size = io.BytesIO(data), io.BytesIO(), 0
    with module.open(raw) as stream:
        while piece := stream.read(_PIECE):
            packed = raw.tell() * share
            check_expansion(size + len(piece), packed)
            if out.tell() == size <= MAX_EXPANSION * packed:  # Beyond that, only measure it.
                out.write(piece)
            size += len(piece)
    return out.getvalue() if out.tell() == size else module.decompress(data)


def _only_member(archive: zipfile.ZipFile, size: int) -> tuple[bytes, Path]:
    members = [each for each in archive.infolist() if not _OTHER_MEMBER.fullmatch(each.filename)]
    # Collections describe karate.gml in karate.txt.
    remarks = {
        str(PurePosixPath(each.filename).with_suffix(".txt"))
        for each in members
        if each.filename.endswith((".gml", ".graphml", ".gexf", ".net", ".paj", ".mtx"))
    }
    members = [each for each in members if each.filename not in remarks]
    if len(members) != 1:
        raise ValueError(
            f"the zip archive should hold one graph, but holds {len(members)} files that could be: "
            f"{[each.filename for each in members[:10]]}; unpack it and name the file to read"
        )
    member = members[0]
    if member.flag_bits & 1:
        raise ValueError("the zip archive has a password; unpack it first")
    check_expansion(member.file_size, size)
    out = io.BytesIO()
    with archive.open(member) as stream:
        # The size above is only a claim, and zipfile unpacks all it takes in of bz2 and xz.
        stream.MIN_READ_SIZE = 1  # type: ignore[attr-defined]
        is_bounded = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        while out.write(stream.read(_PIECE if is_bounded else 64)):
            pass
    return out.getvalue(), Path(member.filename)
