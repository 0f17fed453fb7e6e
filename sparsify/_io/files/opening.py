"""From a file to a table whose columns can be given to points or to links."""

from ..formats.parquet import ParquetTable
from ..formats.workbooks import sheet_as_text
from ..tables.column_tables import ColumnTable
from ..tables.delimiters import plain_text, sample_of
from ..tables.lines import Sample, read_head
from .options import Options, check_options
from .recognition import TEXT_TABLES
from .sources import Source


def open_table(source: Source, options: Options, rows: str) -> tuple[ColumnTable | Sample, Options]:
    """Return the table, and the options to read it by. `rows` names its rows in messages.

    Text comes as a sample, since where its header ends depends on what the rows are.
    """
    check_options(options)
    data = source.data
    if source.kind == "parquet":
        return ParquetTable(data), options
    if source.kind == "xlsx":
        data, options, *_ = sheet_as_text(data, options)
    elif source.kind not in TEXT_TABLES:
        raise ValueError(f"{rows} are read from tables and arrays, not {source.kind}; convert it")
    data, options, _ = plain_text(data, options)
    head = read_head(data, options)
    if not head.lines:
        raise ValueError(f"the file lists no {rows}; export it again")
    return sample_of(data, head, options), options
