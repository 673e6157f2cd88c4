"""The flags of `simwds fit breaks`."""

from argparse import ArgumentParser

from simwds.cli.flags import records


def add(command: ArgumentParser) -> None:
    command.add_argument("log", metavar="LOG", help="a table with a row for each break")
    command.add_argument("--date", metavar="COL", help="when it broke")
    command.add_argument("--pipe", metavar="COL", help="the id of the pipe that broke")
    command.add_argument("--from", dest="start", metavar="DATE", help="the first day that the log covers")
    command.add_argument("--to", dest="end", metavar="DATE", help="the last day that it covers")
    records.add(command)
    _pipes(command)
    _analyses(command)
    _times(command)


def _pipes(command: ArgumentParser) -> None:
    flag = command.add_argument_group("the pipes").add_argument
    flag("--pipes", metavar="TABLE", help="the inventory, with a row for each pipe")
    flag("--id", metavar="COL", help="its id")
    flag("--length", metavar="COL", help="its length")
    flag("--length-unit", metavar="UNIT", help="m, km, ft or mi (default: the heading's, or m)")
    flag("--laid", metavar="COL", help="the date or year when it was laid")
    flag("--pipes-where", action="append", metavar="COL=VALUE", help="as --where, for the pipes")
    flag("--pipes-sheet", metavar="NAME", help="as --sheet, for the pipes")
    flag(
        "--total-length",
        action="append",
        metavar="LENGTH",
        help="in place of --pipes: '600 km', or with --by one 'VALUE=LENGTH' for each group",
    )


def _analyses(command: ArgumentParser) -> None:
    flag = command.add_argument_group("what to fit").add_argument
    flag("--by", action="append", metavar="COL", help="group the pipes by this column; may be repeated")
    flag("--split", metavar="DATE", help="compare the rates from this day on with those before")
    flag("--ageing", action="store_true", help="fit each group's rate as a power law in age")
    flag("--steady", action="store_true", help="write no seasons and no year factor to .yaml")
    flag("--precision", metavar="SHARE", help="count the records needed for this (default 10%%)")


def _times(command: ArgumentParser) -> None:
    flag = command.add_argument_group("waits and repairs, from columns of the log").add_argument
    flag("--started", metavar="COL", help="the date and time when the repair began")
    flag("--restored", metavar="COL", help="the date and time when it ended")
    flag("--wait", metavar="COL", help="in place of --started: how long until the repair began")
    flag("--repair", metavar="COL", help="in place of --restored: how long it took")
    flag("--duration-unit", metavar="UNIT", help="of --wait and --repair (default: the heading's, or h)")
