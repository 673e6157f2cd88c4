# An invented first guess for register.yaml: one constant rate for every pipe, all the year round.
network:
  failures:
    - {breaks: 0.2/km/year, wait: 2 h, repair: 8 h}
