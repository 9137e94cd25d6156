"""Reads tables as people save them: CSV, JSON, Parquet and workbooks, from files, pipes and data frames.

    bytes -> text -> pieces of a Table -> what its columns mean -> time order -> a Batch for each stream
       text.py   delimited.py, records.py,   survey.py, reader.py     order.py      batches.py
                 typed.py, sheets.py

Arrow does the parsing. The code here works out what to tell it, and reads the spellings that it lacks.
Whatever the file itself settles is read without a word. Whatever is skipped, reordered or assumed is
reported as a note. Whatever could be read in two ways is refused, naming the flag that settles it.
"""

from typing import TYPE_CHECKING

from segd.files.options import Options

if TYPE_CHECKING:
    from segd.files.source import follow, read_batch, read_streams, stream_name
else:

    def __getattr__(name: str) -> object:
        """Arrow loads on first use, so that a caller who passes plain arrays never pays for it."""
        if name not in __all__:
            raise AttributeError(name)
        from segd.files import source

        return getattr(source, name)


__all__ = ["Options", "follow", "read_batch", "read_streams", "stream_name"]
