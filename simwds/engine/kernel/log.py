"""The events of a replication, written down where `replay` or `method: rare` asks for them."""

from simwds.engine.compiling import inlined
from simwds.engine.hints import rarely
from simwds.engine.history import Happening
from simwds.engine.kernel.state import Run


@inlined
def log(run: Run, phase: int, happening: Happening, entity: int) -> None:
    if rarely(run.now.logged < len(run.log)):
        entry = run.log[run.now.logged]
        entry.time, entry.phase, entry.happening, entry.entity = run.now.time, phase, happening.value, entity
        run.now.logged += 1
