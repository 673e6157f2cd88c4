"""The flags of `simwds fit states`."""

from argparse import ArgumentParser


def add(command: ArgumentParser) -> None:
    command.add_argument("table", metavar="TABLE")
