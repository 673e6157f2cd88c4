"""The flags of `simwds fit`. Each is named as the argument that it becomes."""

from argparse import ArgumentParser

LAW = "the law to use: exponential, weibull, gamma or lognormal (default: the one with the least AIC)"
DOUBT = "write what the records leave open to .yaml, as parameters in doubt"


def lifetimes(command: ArgumentParser) -> None:
    command.add_argument("table", metavar="TABLE", help="a row for each life or repair: xlsx or text")
    flag = command.add_argument_group("durations").add_argument
    flag("--time", metavar="COL", help="the age at failure, or when last seen working")
    flag("--event", metavar="COL", help="1 or yes for a failure, 0 or no for one still working")
    flag("--entry", metavar="COL", help="the age at which its record began")
    flag(
        "--unit",
        help="the unit of the times and results: min, h, days, years... (default: the heading's, or h)",
    )
    flag = command.add_argument_group("or two columns of dates").add_argument
    flag("--start", metavar="COL", help="when it was new, or the repair began")
    flag("--end", metavar="COL", help="when it ended; blank if it has not")
    flag("--from", dest="since", metavar="DATE", help="the records' first day: older items enter late")
    flag("--to", dest="until", metavar="DATE", help="the records' last day, for those that have not ended")
    flag = command.add_argument_group("fitting").add_argument
    flag("--by", metavar="COL", help="also fit each group, and test whether they differ")
    flag("--law", help=LAW)
    flag("--name", help="the name of the type that --out FILE.yaml writes (default fitted)")
    flag("--as", dest="role", choices=["life", "repair", "wait"], help="that type's key (default life)")
    flag("--doubt", action="store_true", help=DOUBT)
    _records(command)


def states(command: ArgumentParser) -> None:
    command.add_argument("table", metavar="TABLE", help="the history or the log, as xlsx or text")
    flag = command.add_argument_group("a history, with a row for each change of state").add_argument
    flag("--time", metavar="COL", help="when the state began: a date or a number")
    flag("--state", metavar="COL", help="the state's name")
    flag = command.add_argument_group("or a log, with a row for each outage").add_argument
    flag("--start", metavar="COL", help="when it began")
    flag("--end", metavar="COL", help="when it ended")
    flag(
        "--at",
        action="append",
        metavar="TIME",
        help="give the reliability at this time, such as 24h; may be repeated",
    )
    flag = command.add_argument_group("fitting").add_argument
    flag(
        "--unit", help="the unit of times that are numbers, and of the results (default: the heading's, or h)"
    )
    flag("--law", help=LAW)
    flag("--doubt", action="store_true", help=DOUBT)
    _records(command)


def breaks(command: ArgumentParser) -> None:
    command.add_argument("log", metavar="LOG", help="a table with a row for each break")
    command.add_argument("--date", metavar="COL", help="when it broke")
    command.add_argument("--pipe", metavar="COL", help="the id of the pipe that broke")
    command.add_argument("--from", dest="start", metavar="DATE", help="the first day that the log covers")
    command.add_argument("--to", dest="end", metavar="DATE", help="the last day that it covers")
    _records(command)
    _pipes(command)
    _analyses(command)
    _times(command)


def _pipes(command: ArgumentParser) -> None:
    flag = command.add_argument_group("the pipes").add_argument
    flag("--pipes", metavar="TABLE", help="the inventory, with a row for each pipe, or a GIS layer of mains")
    flag("--id", metavar="COL", help="the column of the pipes' ids")
    flag("--length", metavar="COL", help="the column of their lengths")
    flag(
        "--length-unit",
        metavar="UNIT",
        help="the unit of the lengths: m, km, ft or mi (default: the heading's, or m)",
    )
    flag("--laid", metavar="COL", help="the date or year when each was laid")
    flag("--pipes-where", action="append", metavar="COL=VALUE", help="as --where, for the pipes")
    flag("--pipes-sheet", "--pipes-layer", metavar="NAME", help="as --sheet, for the pipes")
    flag(
        "--total-length",
        action="append",
        metavar="LENGTH",
        help="in place of --pipes: '600 km', or with --by one 'VALUE=LENGTH' for each group",
    )


def _analyses(command: ArgumentParser) -> None:
    flag = command.add_argument_group("what to fit").add_argument
    flag("--by", action="append", metavar="COL", help="group the pipes by this column; may be repeated")
    flag("--damage", metavar="COL", help="also give rates and times by this column of the log")
    flag("--split", metavar="DATE", help="compare the rates from this day on with those before")
    flag("--ageing", action="store_true", help="fit each group's rate as a power law in age")
    flag("--history", action="store_true", help="give each pipe a rate from its group and its own breaks")
    flag("--test-from", metavar="DATE", help="fit on what came before this day, and predict the rest")
    flag("--steady", action="store_true", help="write no seasons and no year factor to .yaml")
    flag("--doubt", action="store_true", help=DOUBT)
    flag("--precision", metavar="SHARE", help="count the records needed for this precision (default 10%%)")


def _times(command: ArgumentParser) -> None:
    flag = command.add_argument_group("waits and repairs, from columns of the log").add_argument
    flag("--started", metavar="COL", help="the date and time when the repair began")
    flag("--restored", metavar="COL", help="the date and time when it ended")
    flag("--wait", metavar="COL", help="in place of --started: how long until the repair began")
    flag("--repair", metavar="COL", help="in place of --restored: how long it took")
    flag(
        "--duration-unit",
        metavar="UNIT",
        help="the unit of --wait and --repair (default: the heading's, or h)",
    )
    flag(
        "--at",
        action="append",
        metavar="TIME",
        help="give the probability of renewal by this time; may be repeated",
    )


def _records(command: ArgumentParser) -> None:
    group = command.add_argument_group("reading the records")
    group.add_argument(
        "--where",
        action="append",
        metavar="COL=VALUE",
        help="keep only those rows, or with COL!=VALUE the others; may be repeated",
    )
    group.add_argument(
        "--sheet",
        "--layer",
        metavar="NAME",
        help="the sheet of an xlsx workbook, or the layer of a GeoPackage",
    )
    group.add_argument(
        "--decimal",
        choices=[".", ","],
        metavar="MARK",
        help="the decimal mark, '.' or ',', where the numbers do not show it",
    )
    group.add_argument(
        "--date-order",
        choices=["dmy", "mdy"],
        help="the order of day and month, where the dates do not show it",
    )
