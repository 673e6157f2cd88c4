"""The flags of `simwds fit states`."""

from argparse import ArgumentParser

from simwds.cli.flags import records


def add(command: ArgumentParser) -> None:
    command.add_argument("table", metavar="TABLE", help="xlsx or text")
    flag = command.add_argument_group("a history, with a row for each change of state").add_argument
    flag("--time", metavar="COL", help="when the state began: a date or a number")
    flag("--state", metavar="COL", help="the state's name")
    flag = command.add_argument_group("or a log, with a row for each outage").add_argument
    flag("--start", metavar="COL", help="when it began")
    flag("--end", metavar="COL", help="when it ended")
    flag("--at", action="append", metavar="TIME", help="for the reliability, such as 24h; may be repeated")
    flag = command.add_argument_group("fitting").add_argument
    flag("--unit", help="of times that are numbers, and of the results (default: the heading's, or h)")
    flag("--law", help="exponential, weibull, gamma or lognormal, in place of that of least AIC")
    records.add(command)
