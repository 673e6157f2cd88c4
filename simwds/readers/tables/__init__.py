"""The one reader of tables: xlsx, text as any spreadsheet saves it, or a DataFrame.

`formats` splits a file into rows. `layout` finds the header, and drops what `totals` says are not records.
A `Table` then reads each column on request, with `numbers`, `dates` and `missing`.
"""

from simwds.readers.tables.table import Table, read_table

__all__ = ["Table", "read_table"]
