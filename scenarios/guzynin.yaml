# The example of Guzynin and Guzynin, "Reliability of Water Supply Networks": steel pipes that pass water one
# way from s to t, and are not repaired. The graph is rebuilt from the paper's five minimal paths.
format: 1
name: Guzynin's ring network, left unrepaired for a year
time_unit: year
network:
  directed: true
  sources: [s]
  demand: {t: 1}
  pipes:
    1: {from: s, to: a, length: 450 m, diameter: 500 mm}
    2: {from: a, to: d, length: 600 m, diameter: 500 mm}
    3: {from: e, to: d, length: 320 m, diameter: 500 mm}
    4: {from: s, to: e, length: 570 m, diameter: 500 mm}
    5: {from: a, to: b, length: 250 m, diameter: 400 mm}
    6: {from: b, to: c, length: 650 m, diameter: 400 mm}
    7: {from: d, to: c, length: 310 m, diameter: 400 mm}
    8: {from: d, to: f, length: 500 m, diameter: 300 mm}
    9: {from: c, to: t, length: 450 m, diameter: 300 mm}
    10: {from: f, to: t, length: 345 m, diameter: 300 mm}
  failures:
    - {where: {diameter: 500 mm}, breaks: 0.114/km/year}
    - {where: {diameter: 400 mm}, breaks: 0.131/km/year}
    - {where: {diameter: 300 mm}, breaks: 0.158/km/year}
simulation: {replications: 200000, horizon: 1, times: [1]}
