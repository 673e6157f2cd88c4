# The method of Dawidowicz and Czapczuk, "The reliability of rural water distribution systems in relation to the
# layout of the pipework within the network", on an invented village at its peak hour. The readiness of each
# material is theirs; the repair time is invented, and does not change the long-run readiness.
# Each section of at most 300 m is two half pipes, with its demand at the node between them.
# `simwds solve --all-rows` gives their partial review, failure by failure. Try --set network.service=connectivity.
format: 1
name: An invented village, by the method of Dawidowicz and Czapczuk
time_unit: h
network:
  file: dawidowicz.inp
  attributes: dawidowicz-pipes.csv
  valves: dawidowicz-valves.csv
  service: pressure
  required_pressure: 20 m
  down_when: {unserved_over: 10%, one_section: 300 m}  # their N_gr: the larger of the two shares
  defaults: {repair: {law: gamma, mean: 12 h, cv: 0.5}}
  failures:
    - {where: {material: cast iron}, readiness_per_km: 0.9975}
    - {where: {material: steel}, readiness_per_km: 0.9967}
    - {where: {material: PVC 90}, readiness_per_km: 0.998}
    - {where: {material: PVC 110}, readiness_per_km: 0.9981}
    - {where: {material: PVC 160}, readiness_per_km: 0.9983}
simulation: {replications: 10000, warmup: 1 month, horizon: 121 months}
