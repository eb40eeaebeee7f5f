"""Tables whose columns have names and types: DataFrames, Parquet, SAS, Stata and SPSS."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from linkage.errors import InputError
from linkage.reading.cells import cell_text
from linkage.reading.sheet import Batch, Layout, Sheet

MAX_STATISTICAL_BYTES = 4 * 10**9
# The function of pyreadstat for each extension.
STATISTICAL = {
    ".sas7bdat": "read_sas7bdat",
    ".xpt": "read_xport",
    ".dta": "read_dta",
    ".sav": "read_sav",
    ".zsav": "read_sav",
    ".por": "read_por",
}
_ROWS = 1 << 18


def open_frame(frame: Any, label: str) -> Sheet:
    """A pandas DataFrame or an Arrow table. A named index counts as columns."""
    if not isinstance(frame, pa.Table):
        named = [x for x in frame.index.names if x is not None and x not in frame.columns]
        frame = frame.reset_index(named) if named else frame
        columns = [arrow_column(frame.iloc[:, i]) for i in range(frame.shape[1])]
        frame = pa.Table.from_arrays(columns, [cell_text(x) for x in frame.columns])
    return Sheet(label, frame.column_names, _numbered(frame.to_batches(_ROWS)))


def arrow_column(series: Any) -> pa.Array:
    """A pandas column, as text if Arrow has no plain type for it."""
    # In a column of objects Arrow would convert one type to another, and NaN is not null.
    if series.dtype != object:
        try:
            array = pa.array(series, from_pandas=True)
            if not isinstance(array.type, pa.BaseExtensionType):
                return array
        except pa.ArrowException:
            pass
    cells = zip(series.tolist(), series.isna().tolist(), strict=True)
    return pa.array(["" if absent else cell_text(x) for x, absent in cells], pa.string())


def _numbered(batches: Iterable[pa.RecordBatch]) -> Iterator[Batch]:
    done = 0
    for batch in batches:
        yield Batch(np.arange(done + 1, done + len(batch) + 1, dtype=np.int32), batch.columns)
        done += len(batch)


def open_parquet(path: Path) -> Sheet:
    import pyarrow.parquet as parquet

    def batches() -> Iterator[pa.RecordBatch]:
        with parquet.ParquetFile(path) as file:
            yield from file.iter_batches(_ROWS)

    return Sheet(path.name, parquet.read_schema(path).names, _numbered(batches()))


def open_statistical(path: Path, layout: Layout) -> Sheet:
    import pyreadstat

    if path.stat().st_size > MAX_STATISTICAL_BYTES:
        raise InputError(
            f"{path.name} is over {MAX_STATISTICAL_BYTES / 1e9:g} GB, which is the limit for its"
            " format. Export the columns that the study uses as CSV or Parquet."
        )
    function = STATISTICAL[path.suffix.lower()]
    options = {"encoding": layout.encoding} if layout.encoding and function != "read_por" else {}
    try:
        frame, meta = getattr(pyreadstat, function)(str(path), **options)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError, OverflowError):
        raise InputError(
            f"{path.name} cannot be read as a SAS, Stata or SPSS file. If it is whole, name its"
            " encoding, as `encoding: cp1252`, or export it as CSV."
        ) from None
    if layout.labels:
        for name, labels in meta.variable_value_labels.items():
            frame[name] = frame[name].astype(object).map(lambda x, known=labels: known.get(x, x))
    # These programs count days from 1960 or 1582, so a date without a format is not Excel's.
    return replace(open_frame(frame, path.name), serial_dates=False)
