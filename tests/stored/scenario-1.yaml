# A scenario of format 1. The files beside it were stored from it, and every later release must open them.
format: 1
name: A stored pair
time_unit: day
types:
  pump: {life: {law: weibull, shape: 2, scale: 30}, wait: 2 h, repair: {law: lognormal, mean: 1, cv: 0.5}}
components: {A: {type: pump}, B: {type: pump, age: 3}}
structure: {parallel: [A, B]}
crews: 1
simulation: {replications: 400, horizon: 100 years, times: [1 year], quantiles: [0.5]}
