# The city of Kwietniewski, "Reliability Modelling of Water Distribution System (WDS) for Operation and
# Maintenance Needs": 600 km of pipes as a process of two states. It is faulty while any part has no water.
# The means are those of three years' records. The paper takes the satisfactory spells to be exponential, and
# gives no law for the faulty ones. Its intervals imply a cv of 1.38 and 1.15: try `simwds stress`.
#
# `simwds solve --all-rows` gives the paper's indices as these rows:
#   P_SPS(t), F_PFS(t)   reliability, unreliability
#   lambda_PFS           failure_frequency
#   T_SPS, T_PFS         mean_sojourn
# The share of time that is satisfactory is limit_availability.
format: 1
name: A city network, satisfactory or part-faulty
time_unit: h
operation:
  start: satisfactory
  states:
    satisfactory: {}
    faulty: {down: true}
  matrix:
    p: [[0, 1], [1, 0]]
    mean: [46.9 h, 38.7 h]
    law: exponential
simulation: {replications: 20000, horizon: 3 years, times: [24 h, 75 h, 150 h], longer_than: [75 h, 150 h]}
