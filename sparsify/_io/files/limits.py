"""Limits that keep a small or damaged file from taking all time and memory."""

# Edge lists shrink 3 to 10 times and XML up to 100; compare sizes after `xz -9` to check.
MAX_EXPANSION = 200
# Any file may expand to this size. The slowest to unpack, bz2, gives it in a second or two.
FREE_BYTES = 200_000_000
# A dense array of zeros shrinks 1,000 times, and its size is known before it is unpacked.
FREE_ARRAY_BYTES = 2_000_000_000
# A row of a dense matrix of 100,000 nodes, at full precision, takes 2.5 MB.
MAX_LINE_BYTES = 16_000_000
# Drawings by yEd, the deepest of real files, take two levels for each group and ten besides.
MAX_DEPTH = 200


def check_expansion(size: int, packed: float, free: int = FREE_BYTES) -> None:
    """Refuse an unpacked size that is both over `free` and too many times the packed size."""
    if size > max(free, MAX_EXPANSION * packed):
        raise ValueError(
            f"it expands to over {free // 10**6:,} MB and over {MAX_EXPANSION} times its size, "
            "which is the limit; if you trust it, unpack it or save it without compression"
        )


def check_line_lengths(data: bytes, breaks: bytes = b"\n\r") -> None:
    """Refuse data that runs on for more than `MAX_LINE_BYTES` without one of the `breaks`.

    Formats that may stand on one line name other breaks too, such as their brackets.
    """
    start = 0
    while len(data) - start > MAX_LINE_BYTES:
        end = _find_late_break(data, breaks, start, start + MAX_LINE_BYTES + 1)
        if end is None:
            number = max(data.count(b"\n", 0, start), data.count(b"\r", 0, start)) + 1
            raise ValueError(
                f"line {number} is longer than the limit of {MAX_LINE_BYTES // 10**6} MB; "
                "restore its line breaks, or remove it"
            )
        start = end + 1


def _find_late_break(data: bytes, breaks: bytes, start: int, stop: int) -> int | None:
    """Return the last position in this range of the first kind of break that occurs in it."""
    for byte in breaks:
        position = data.rfind(byte, start, stop)
        if position >= 0:
            return position
    return None


def check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise ValueError(
            f"its nesting is deeper than the limit of {MAX_DEPTH} levels; close what was left "
            "open, or flatten it"
        )
