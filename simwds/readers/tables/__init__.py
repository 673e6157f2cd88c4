"""The one reader of tables: xlsx, text as any spreadsheet saves it, a GIS layer, or a DataFrame.

`formats` splits a file into rows. `layout` finds the header, and drops what `totals` says are not records.
A `Table` then reads each column on request, with `numbers`, `dates` and `missing`.
`gis_files` opens a layer, `geometry` measures its features, and `layers` makes a table of them.
"""

from simwds.readers.tables.reading import read_table
from simwds.readers.tables.table import Table

__all__ = ["Table", "read_table"]
