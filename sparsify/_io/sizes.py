"""How much of a file or a frame the readers look at, and how much they handle at once.

Every reader takes these from here, so that a table is judged alike as text, Parquet or a frame.
None is finely tuned. But all except `BYTES_AT_ONCE` take part in deciding how a doubtful file is
read, so a change must leave the tests in `tests/io` and `tests/cli` passing as they are.
"""

# A pattern in so many rows is no longer chance. So that many show what a table's rows are like,
# and a header is looked for among as many.
MANY_ROWS = 20
# The layout of a table and the meaning of its columns are judged by so many rows.
SAMPLED_ROWS = 200
# So many rows are more than most hubs have edges, so they show several nodes even if they are
# sorted. They are also few enough to be held as Python objects.
ROWS_AT_ONCE = 100_000

# The sign of a format, the first or last row, or a closing quote is looked for in so many bytes.
SEARCHED_BYTES = 2**16
# Python splits so much text into cells in no noticeable time. That limits the sample of a table
# with long rows, and a smaller file is read without waiting for pyarrow's import.
SAMPLED_BYTES = 2**18
# Files are unpacked and parsed in blocks of this size, which is also pyarrow's default.
BYTES_AT_ONCE = 2**20
