# An invented network, with periods, thresholds and quantiles. Checkpoints were stored from it.
format: 1
name: A stored network
time_unit: day
network:
  pipes:
    a: {from: S, to: X, length: 1 km}
    b: {from: X, to: Y, length: 2 km}
    c: {from: S, to: Y, length: 3 km}
    d: {from: Y, to: Z, length: 1 km}
  sources: [S]
  demand: {X: 1, Y: 2, Z: 3}
  customers: 600
  failures: [{breaks: 20/km/year, repair: {law: gamma, mean: 1, cv: 0.5}, repair_cost: 7}]
crews: 1
simulation:
  replications: 300
  horizon: 20 years
  period: 10 years
  times: [5, 10]
  longer_than: [1, 2]
  quantiles: [0.5, 0.9]
