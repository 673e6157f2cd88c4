# An invented first guess for borough.yaml: one constant rate for every main.
network:
  failures:
    - {breaks: 0.2/km/year, repair: 8 h}
