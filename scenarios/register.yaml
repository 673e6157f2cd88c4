# An invented utility: 400 pipes in register-pipes.csv (lengths in m), and their breaks over 15 years in
# register-breaks.csv. As it stands, this runs on a first guess. To run it on what the records say:
#
#   simwds fit breaks register-breaks.csv --pipes register-pipes.csv --by material --ageing --started arrived --restored finished --out fitted.yaml
#   simwds run register.yaml --set include=fitted.yaml
#
# For the probability of renewal by a time, and for rates and times by type of damage, add to the fit:
# --at 12h --at 24h --damage damage
format: 1
name: An invented register of pipes and breaks, to fit
time_unit: h
include: register-guess.yml   # Rules written here would come before the fitted ones, and hide them.
network:
  pipes: register-pipes.csv
crews: 1
simulation: {replications: 1000, start_date: 2025-01-01, horizon: 10 years}
