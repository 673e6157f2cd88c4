"""The flags of `simwds rank` alone."""

from argparse import ArgumentParser


def add(command: ArgumentParser) -> None:
    pass
