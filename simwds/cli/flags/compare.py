"""The flags of `simwds compare` alone."""

from argparse import ArgumentParser


def add(command: ArgumentParser) -> None:
    command.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY.PATH=A,B,...",
        help="an alternative for each value, such as crews=1,2,3; if repeated, for each combination",
    )
