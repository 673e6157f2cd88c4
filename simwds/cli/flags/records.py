"""The flags that say how to read a table of records, which every kind of `fit` takes."""

from argparse import ArgumentParser


def add(command: ArgumentParser) -> None:
    group = command.add_argument_group("reading the records")
    group.add_argument(
        "--where",
        action="append",
        metavar="COL=VALUE",
        help="keep only those rows, or with COL!=VALUE the others; may be repeated",
    )
    group.add_argument("--sheet", metavar="NAME", help="the sheet of an xlsx workbook")
    group.add_argument(
        "--decimal", choices=[".", ","], metavar="MARK", help="'.' or ',', where the numbers do not tell"
    )
    group.add_argument("--date-order", choices=["dmy", "mdy"], help="where the dates do not tell")
