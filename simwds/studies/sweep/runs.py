"""A simulation at each point of a sweep. All share one study: its time limit, checkpoint and Ctrl-C."""

from collections.abc import Callable

from simwds.result import Result
from simwds.studies.running.study import Study
from simwds.studies.sweep.points import Sweep, clash
from simwds.studies.sweep.results import naming

NOT_IN_A_FINGERPRINT = ("simulation.replications", "simulation.precision", "simulation.time_limit")


def run_at_each(sweep: Sweep, study: Study, run: Callable[[Study], Result]) -> dict[str, Result]:
    """The results by label, as far as Ctrl-C or the time limit allows."""
    sweep.refuse_overruling(**study.overrides)
    if study.samples:
        raise clash("samples", "its file is of one run", "Run that point alone, with --set.")
    for key in NOT_IN_A_FINGERPRINT:
        if study.has_checkpoint and key in sweep.keys:
            raise clash("checkpoint", f"it cannot tell apart runs that differ only in {key}")
    results: dict[str, Result] = {}
    with study.until_stopped():
        for name, point in sweep.points.items():
            with naming(name):
                study.turn_to(point.scenario, left=len(sweep.points) - len(results))
                results[name] = run(study)
            if study.is_partial:
                break
    return results
