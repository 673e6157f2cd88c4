"""The flags of `simwds fit lifetimes`."""

from argparse import ArgumentParser

from simwds.cli.flags import records


def add(command: ArgumentParser) -> None:
    command.add_argument("table", metavar="TABLE", help="a row for each life or repair: xlsx or text")
    flag = command.add_argument_group("durations").add_argument
    flag("--time", metavar="COL", help="the age at failure, or when last seen working")
    flag("--event", metavar="COL", help="1 or yes for a failure, 0 or no for one still working")
    flag("--entry", metavar="COL", help="the age at which its record began")
    flag("--unit", help="of the times and the results: min, h, days, years... (default: the heading's, or h)")
    flag = command.add_argument_group("or two columns of dates").add_argument
    flag("--start", metavar="COL", help="when it was new, or the repair began")
    flag("--end", metavar="COL", help="when it ended; blank if it has not")
    flag("--from", dest="since", metavar="DATE", help="the records' first day: older items enter late")
    flag("--to", dest="until", metavar="DATE", help="the records' last day, for those that have not ended")
    flag = command.add_argument_group("fitting").add_argument
    flag("--by", metavar="COL", help="also fit each group, and test whether they differ")
    flag("--law", help="exponential, weibull, gamma or lognormal, in place of that of least AIC")
    flag("--name", help="of the type that --out FILE.yaml writes (default fitted)")
    flag("--as", dest="role", choices=["life", "repair", "wait"], help="that type's key (default life)")
    records.add(command)
