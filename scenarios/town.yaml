# The town, its rates and its costs are all invented. One pump and one rising main feed it, a river with two
# crossings parts it, and a tank on the hill holds 8 hours of mean demand. Its old streets have few valves.
# Try --set crews=2, --set network.service=pressure, or --set network.valves=null for valves everywhere.
format: 1
name: An invented town, with a pump, a tank and too few valves
time_unit: h
network:
  file: town.inp
  attributes: town-pipes.csv       # material, laid, and renewal_cost per km
  valves: town-valves.csv
  customers: town-customers.csv
  service: connectivity
  required_pressure: 20 m          # used with service: pressure
  down_when: {unserved_over: 10%}
  defaults:
    wait: {law: lognormal, mean: 2 h, cv: 0.5}
    repair: {law: lognormal, mean: 7 h, cv: 0.7}
    wear: {frost: 3}
  failures:
    - where: {kind: pump}
      life: {law: weibull, shape: 1.5, scale: 2 years}
      repair: {law: lognormal, mean: 10 h, cv: 0.8}
      wear: {summer: 2}
      priority: 2
    - where: {material: steel}     # the rising main
      breaks: 0.2/km/year
      repair: {law: lognormal, mean: 14 h, cv: 0.7}
      priority: 2
    - where: {material: cast iron, diameter: {min: 150 mm}}
      breaks: 0.25/km/year
      repair: {law: lognormal, mean: 11 h, cv: 0.7}
      wear: {frost: 15}
      priority: 1
    - {where: {material: cast iron, laid: {max: 1939}}, breaks: 0.7/km/year, wear: {frost: 25}}
    - {where: {material: cast iron}, breaks: 0.4/km/year, wear: {frost: 25}}
    - {where: {material: asbestos cement}, breaks: 0.25/km/year, wear: {frost: 5, summer: 2}}
    - {where: {material: ductile iron}, breaks: 0.06/km/year}
    - {where: {material: PE}, breaks: 0.03/km/year, repair: {law: lognormal, mean: 4 h, cv: 0.7}}
operation:
  states:
    usual:
      next:
        frost: {p: 0.5, after: {law: gamma, mean: 80 days, cv: 0.7}}
        summer: {p: 0.5, after: {law: gamma, mean: 80 days, cv: 0.7}}
    frost: {demand: 1.1, next: {usual: {after: {law: gamma, mean: 8 days, cv: 0.6}}}}
    summer: {demand: 1.6, next: {usual: {after: {law: gamma, mean: 14 days, cv: 0.6}}}}
crews: 1
simulation: {replications: 2000, warmup: 1 month, horizon: 121 months}
