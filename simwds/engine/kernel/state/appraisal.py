"""What one thread's kernel holds for a programme of renewals and for prices. They share a compiled kernel."""

from dataclasses import dataclass

import numpy as np

from simwds.engine.jit.bundle import Bundle, private
from simwds.engine.jit.compiling import Record, record
from simwds.engine.planning.plan import Plan
from simwds.model.description import Array

NOT_DUE = -1
NOW = record(
    begun="i8",  # how many renewals have come to their year
    paid="i8",  # and how many are in the tally
    rate="f8",  # what the outage under way costs in a second
    tallied="f8",
)


@dataclass(frozen=True, eq=False)
class Appraisal(Bundle):
    now: Record
    renewals: Array
    put_off: Array  # by part: the renewal that waits for it to be back at work
    per_customer_time: float
    per_unserved: float
    per_down_time: float
    decay: float
    outage_cost: int  # These are columns of the tally, or 0.
    present_cost: int

    @classmethod
    def of(cls, plan: Plan) -> "Appraisal":
        return cls(
            now=private(np.zeros(1, NOW))[0],
            renewals=plan.renewals,
            put_off=private(np.full(len(plan.parts), NOT_DUE, np.int32)),
            per_customer_time=plan.prices.customer_time,
            per_unserved=plan.prices.unserved,
            per_down_time=plan.prices.down_time,
            decay=plan.prices.decay,
            outage_cost=plan.columns.outage_cost,
            present_cost=plan.columns.present_cost,
        )
