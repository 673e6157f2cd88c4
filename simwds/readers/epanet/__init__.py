"""EPANET input files.

EPANET crashes on some files and misreads others, so it never sees a user's own. The file is checked and
read here, and EPANET then has the last word on a clean copy.
"""

from simwds.readers.epanet.pipework import read_epanet

__all__ = ["read_epanet"]
