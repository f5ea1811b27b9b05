"""The built-in readers of files. Each imports its library only when it reads."""

from trajcore import Plugin, hookimpl
from trajcore_readers.arrays import MatlabReader, NumpyReader
from trajcore_readers.columnar import ArrowReader, ParquetReader
from trajcore_readers.json_records import JsonReader
from trajcore_readers.labview import LabviewReader
from trajcore_readers.text import TextReader
from trajcore_readers.workbook import WorkbookReader


@hookimpl
def trajcore_plugin() -> Plugin:
    return Plugin(
        api=1,
        provides={
            "text": TextReader,
            "parquet": ParquetReader,
            "arrow": ArrowReader,
            "workbook": WorkbookReader,
            "json": JsonReader,
            "numpy": NumpyReader,
            "matlab": MatlabReader,
            "labview": LabviewReader,
        },
    )
