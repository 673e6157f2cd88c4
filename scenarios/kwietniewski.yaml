# The city of Kwietniewski, "Reliability Modelling of Water Distribution System (WDS) for Operation and
# Maintenance Needs": 600 km of pipes as one component, which is down while any part has no water. The
# means are those of three years' records. The paper takes the satisfactory spells to be exponential, and
# gives no law for the part-faulty ones. Its intervals imply a cv of 1.38 and 1.15: try `simwds stress`.
format: 1
name: A city network, satisfactory or part-faulty
time_unit: h
components:
  city:
    life: {law: exponential, mean: 46.9 h}
    repair: {law: exponential, mean: 38.7 h}
structure: city
simulation: {replications: 20000, horizon: 3 years, times: [24 h], longer_than: [75 h, 150 h]}
