# An invented waterworks for a town of some 60,000 people. Every figure is plausible, and none is measured.
# Flows are in m³ a day, and volumes in m³. docs/waterworks.md is its tutorial.
format: 1
name: An invented waterworks
time_unit: day

types:
  line:                     # It treats less as its filters clog, until it is shut and cleaned.
    stages:
      - {capacity: 12000, lasts: {law: gamma, mean: 150 days, cv: 0.5}}
      - {capacity: 9500, lasts: {law: gamma, mean: 30 days, cv: 0.5}}
    repair: {law: lognormal, mean: 16 h, cv: 0.4}
  pump:                     # The pumps take turns on standby, so all three have its keys.
    capacity: 10000
    life: {law: weibull, mean: 2 years, shape: 1.3}
    idle_wear: 0.3
    fails_to_start: 1%
    inspection: 1 year      # A pump that fails on standby is found only by this test, or when it is called.
    needs: motor
    repair: {law: lognormal, mean: 20 h, cv: 0.5}

components:
  intake:
    capacity: 26000
    life: {law: exponential, mean: 3 years}
    repair: {law: lognormal, mean: 6 h, cv: 0.6}
  line1: {type: line}
  line2: {type: line}
  P1: {type: pump}
  P2: {type: pump}
  P3: {type: pump}

blocks:
  treatment: {parallel: [line1, line2]}
  pumps: {standby: [P1, P2, P3], running: 2}
structure: {series: [intake, treatment, pumps]}

spares:
  motor: {stock: 1, lead_time: 6 weeks}
demand: {values: [6000, 7000, 17500, 15500, 13500, 14500, 17000, 9000], step: 3 h}   # from midnight
storage: 6000

simulation: {horizon: 20 years, replications: 10000}
