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

from ..sizes import BYTES_AT_ONCE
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
# These patterns match the first bytes that each compressor writes.
_MAGIC: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d(1AY&SY|\x17rE8P)": bz2, rb"\xfd7zXZ": lzma}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")  # A zip archive begins with the second if it is empty.
# These members of a zip archive are no graphs: folders, hidden files, documents and pictures.
_OTHER_MEMBER = re.compile(
    r"(.*/)?(__MACOSX/.*|\.[^/]*|(read_?me|licen[cs]e|citation|copying)(\.[^/]*)?|thumbs\.db|"
    r"[^/]*\.(html?|md|pdf|png|jpe?g|bib))|.*/",
    re.IGNORECASE,
)
_MAX_LAYERS = 3


def unpacked(data: bytes, name: Path) -> tuple[bytes, Path]:
    """Remove every layer of packing, which is told by the contents and not by the name.

    The name is returned too. It becomes that of the member if there is a zip archive.
    """
    file_size = len(data)
    for _ in range(_MAX_LAYERS + 1):
        compressor = _compressor_of(data)
        try:
            if compressor is not None:
                data = _decompressed(compressor, data, file_size / len(data))
            elif data.startswith(_ZIP) and zipped_format(data) is None:
                data, name = _unzipped(data, file_size)
            else:
                return data, name
        except _ARCHIVE_DAMAGE as error:
            raise ValueError(f"the compressed data is damaged ({error}); copy it again") from None
    raise ValueError(f"it is packed more than the limit of {_MAX_LAYERS} times over; unpack it")


def format_suffix(path: Path) -> str:
    """Return the suffix in lower case, looking past that of a compressor: .csv for a.CSV.gz."""
    if path.suffix.lower() in COMPRESSORS:
        path = Path(path.stem)
    return path.suffix.lower()


def zipped_format(data: bytes) -> str | None:
    """Return "xlsx" or "npz" for those formats, which are zip archives themselves, or else None."""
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
    if names and all(name.endswith(".npy") for name in names):
        return "npz"
    return None


def _compressor_of(data: bytes) -> Any:
    """Return the module that packed the data, or None."""
    for magic, compressor in _MAGIC.items():
        if re.match(magic, data):
            return compressor
    return None


def _decompressed(compressor: Any, data: bytes, share: float) -> bytes:
    """Unpack one layer, and refuse it as soon as it passes the limit on expansion.

    `share` is what one byte of `data` took in the file, which may have been packed twice.

    Once the output outgrows the usual ratio it is only measured, so that a file which is going to
    be refused takes little memory. If it stays within the limit after all, it is unpacked again.
    """
    raw = io.BytesIO(data)
    kept = io.BytesIO()
    size = 0
    with compressor.open(raw) as stream:
        while piece := stream.read(BYTES_AT_ONCE):
            packed_size = raw.tell() * share
            check_expansion(size + len(piece), packed_size)
            has_kept_all = kept.tell() == size
            if has_kept_all and size <= MAX_EXPANSION * packed_size:
                kept.write(piece)
            size += len(piece)
    if kept.tell() == size:
        return kept.getvalue()
    return compressor.decompress(data)


def _unzipped(data: bytes, file_size: int) -> tuple[bytes, Path]:
    """Return the contents and the name of the graph in a zip archive."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    member = _graph_member(archive)
    is_encrypted = member.flag_bits & 1
    if is_encrypted:
        raise ValueError("the zip archive has a password; unpack it first")
    check_expansion(member.file_size, file_size)
    # The size above is only a claim, and of bz2 and xz, zipfile unpacks all that it takes in.
    # So those are taken in only a few bytes at a time.
    is_bounded = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    piece_size = BYTES_AT_ONCE if is_bounded else 64
    contents = io.BytesIO()
    with archive.open(member) as stream:
        stream.MIN_READ_SIZE = 1  # type: ignore[attr-defined]
        while piece := stream.read(piece_size):
            contents.write(piece)
    return contents.getvalue(), Path(member.filename)


def _graph_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    """Return the one member that could be a graph, and raise unless there is exactly one."""
    members = [
        member for member in archive.infolist() if not _OTHER_MEMBER.fullmatch(member.filename)
    ]
    # Collections describe karate.gml in karate.txt.
    descriptions = {
        str(PurePosixPath(member.filename).with_suffix(".txt"))
        for member in members
        if member.filename.endswith((".gml", ".graphml", ".gexf", ".net", ".paj", ".mtx"))
    }
    members = [member for member in members if member.filename not in descriptions]
    if len(members) != 1:
        names = [member.filename for member in members[:10]]
        raise ValueError(
            f"the zip archive should hold one graph, but holds {len(members)} files that could be: "
            f"{names}; unpack it and name the file to read"
        )
    return members[0]
