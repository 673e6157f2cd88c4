# The example of Guzynin and Guzynin, "Reliability of Water Supply Networks": steel pipes that pass water one
# way from s to t, and are not repaired. The graph is rebuilt from the paper's five minimal paths.
# `simwds solve --all-rows` gives its paths, cuts, bounds and polynomials. Each pipe's `p` is the paper's
# rounded chance of lasting the year. To use it in place of the break rates:
#   --set "network.failures=[{p: {column: p}}]"
format: 1
name: Guzynin's ring network, left unrepaired for a year
time_unit: year
network:
  directed: true
  sources: [s]
  demand: {t: 1}
  pipes:
    1: {from: s, to: a, length: 450 m, diameter: 500 mm, p: 0.9500}
    2: {from: a, to: d, length: 600 m, diameter: 500 mm, p: 0.9340}
    3: {from: e, to: d, length: 320 m, diameter: 500 mm, p: 0.9642}
    4: {from: s, to: e, length: 570 m, diameter: 500 mm, p: 0.9372}
    5: {from: a, to: b, length: 250 m, diameter: 400 mm, p: 0.9677}
    6: {from: b, to: c, length: 650 m, diameter: 400 mm, p: 0.9181}
    7: {from: d, to: c, length: 310 m, diameter: 400 mm, p: 0.9601}
    8: {from: d, to: f, length: 500 m, diameter: 300 mm, p: 0.9242}
    9: {from: c, to: t, length: 450 m, diameter: 300 mm, p: 0.9315}
    10: {from: f, to: t, length: 345 m, diameter: 300 mm, p: 0.9471}
  failures:
    - {where: {diameter: 500 mm}, breaks: 0.114/km/year}
    - {where: {diameter: 400 mm}, breaks: 0.131/km/year}
    - {where: {diameter: 300 mm}, breaks: 0.158/km/year}
simulation: {replications: 200000, horizon: 1, times: [1]}
