# The water main of Kołowrocki, Tchórzewska-Cieślak and Piegdoń, "Modelling reliability of water supply
# network". All three mains are needed in z1 and z2, and any two in z3 and z4. The paper gives the mean
# sojourns with no unit and no law: here they are hours, and exponential.
format: 1
name: Three mains under four operation states
time_unit: year
parameters:
  slow: 1  # a factor on every sojourn
  cv: 1    # the spread of every sojourn: its standard deviation over its mean. At 1 the law is exponential.
types:
  main:
    elements: 300
    life:
      law: exponential
      rate: {z1: 0.00028/year, z2: 0.00032/year, z3: 0.00028/year, z4: 0.00032/year}
components:
  S1: {type: main}
  S2: {type: main}
  S3: {type: main}
structure: {series: [S1, S2, S3]}
operation:
  start: z1
  states:
    z1: {}
    z2: {}
    z3: {structure: {at_least: 2, of: [S1, S2, S3]}}
    z4: {structure: {at_least: 2, of: [S1, S2, S3]}}
  matrix:  # A row is a state, and a column is the state that follows it.
    p:
      - [0,    0.75, 0.2, 0.05]
      - [0.65, 0,    0.2, 0.15]
      - [0.6,  0.2,  0,   0.2]
      - [0.5,  0.4,  0.1, 0]
    mean:
      - [0,             993 h * $slow,  2207 h * $slow, 2650 h * $slow]
      - [674 h * $slow, 0,              2207 h * $slow, 2608 h * $slow]
      - [410 h * $slow, 2080 h * $slow, 0,              1999 h * $slow]
      - [386 h * $slow, 1009 h * $slow, 2616 h * $slow, 0]
    law: {law: gamma, cv: $cv}
simulation: {replications: 2000000, times: [1, 5, 10]}
