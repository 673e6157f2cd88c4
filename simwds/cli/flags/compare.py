"""The flags of `simwds compare` alone."""

from argparse import ArgumentParser


def add(command: ArgumentParser) -> None:
    pass
