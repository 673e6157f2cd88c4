"""EPANET input files.

EPANET crashes on some files and misreads others, so it never sees a user's own. The file is checked and
read here, and EPANET then checks a clean copy. Each section's reader returns its rows of that copy as `copy`.

`rows` splits the file into sections. `options`, `series`, `nodes`, `links`, `controls` and `labels` read
them, `directions` works out which way each link can pass water, and `pipework` puts it all together.
"""

from simwds.readers.epanet.pipework import read_epanet

__all__ = ["read_epanet"]
