# Ten pipes between one source and one consumer, with invented laws. Try --set crews=1.
format: 1
name: Ten pipes in three loops
time_unit: h
types:
  pipe:
    life: {law: weibull, shape: 1.5, scale: 2000 h}
    repair: {law: lognormal, mean: 40 h, sd: 30 h}
components:
  p1: {type: pipe}
  p2: {type: pipe}
  p3: {type: pipe}
  p4: {type: pipe}
  p5: {type: pipe}
  p6: {type: pipe}
  p7: {type: pipe}
  p8: {type: pipe}
  p9: {type: pipe}
  p10: {type: pipe}
structure:
  paths:
    - [p1, p5, p6, p9]
    - [p1, p2, p8, p10]
    - [p1, p2, p7, p9]
    - [p3, p4, p8, p10]
    - [p3, p4, p7, p9]
simulation: {replications: 50000, horizon: 10 years}
