"""The flags of `simwds rank` alone."""

from argparse import ArgumentParser


def add(command: ArgumentParser) -> None:
    command.add_argument(
        "--budget",
        metavar="MONEY",
        help="pick the pipes to renew for this much, and simulate that plan beside others",
    )
