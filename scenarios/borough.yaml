# An invented borough, as a utility's GIS and break log would give it. It needs simwds[gis]. As it stands, it
# runs on a first guess. To plan renewals on what its own breaks say:
#
#   simwds fit breaks borough-breaks.csv --pipes borough-mains.geojson --from 2006 --to 2025 --by material --ageing --history --restored restored --out fitted.yaml
#   simwds check borough.yaml --set include=fitted.yaml --out check.html
#   simwds renew borough.yaml --set include=fitted.yaml --budget 100000 --budget 200000 --budget 300000 --out board.html
format: 1
name: An invented borough, from GIS layers
time_unit: year
include: borough-guess.yml   # Rules written here would come before the fitted ones, and hide them.
network:
  pipes: borough-mains.geojson           # id, material, diameter, laid, and renewal_cost per km
  valves: borough-valves.geojson
  customers: borough-customers.geojson   # points, each with a count of customers
  sources: borough-sources.geojson
  defaults: {repair_cost: 5000}
  renewed: {breaks: 0.03/km/year, repair: 4 h}
costs: {currency: EUR, discount_rate: 3%, per_customer_hour: 15}
simulation: {replications: 250, start_date: 2026-01-01, horizon: 30 years}
