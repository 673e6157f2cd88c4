"""The flags of `simwds stress` alone."""

from argparse import ArgumentParser

LISTS = {
    "--what": "any of sojourn,life,repair (default: all that there are)",
    "--laws": "any of fixed,exponential,gamma,weibull,lognormal",
    "--cv": "coefficients of variation, such as 0.5,1,2",
    "--scale": "factors on the means themselves, such as 0.5,2",
}


def add(command: ArgumentParser) -> None:
    for flag, about in LISTS.items():
        command.add_argument(
            flag, type=lambda text: text.split(","), action="extend", metavar="LIST", help=about
        )
