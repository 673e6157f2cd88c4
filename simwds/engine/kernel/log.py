"""The events of a replication, written down where `replay` or `method: rare` asks for them."""

from simwds.engine.jit.compiling import inlined
from simwds.engine.jit.hints import rarely
from simwds.engine.kernel.state import Run


@inlined
def log(run: Run, phase: int, kind: int, entity: int) -> None:
    if rarely(run.now.logged < len(run.log)):
        entry = run.log[run.now.logged]
        entry.time, entry.phase, entry.kind, entry.entity = run.now.time, phase, kind, entity
        run.now.logged += 1
