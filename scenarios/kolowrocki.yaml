# The water main of Kołowrocki, Tchórzewska-Cieślak and Piegdoń, "Modelling reliability of water supply
# network". All three mains are needed in z1 and z2, and any two in z3 and z4. The paper gives the mean
# sojourns with no unit and no law: here they are hours, and exponential.
format: 1
name: Three mains under four operation states
time_unit: year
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
    z1:
      next:
        z2: {p: 0.75, after: {law: exponential, mean: 993 h}}
        z3: {p: 0.2, after: {law: exponential, mean: 2207 h}}
        z4: {p: 0.05, after: {law: exponential, mean: 2650 h}}
    z2:
      next:
        z1: {p: 0.65, after: {law: exponential, mean: 674 h}}
        z3: {p: 0.2, after: {law: exponential, mean: 2207 h}}
        z4: {p: 0.15, after: {law: exponential, mean: 2608 h}}
    z3:
      structure: {at_least: 2, of: [S1, S2, S3]}
      next:
        z1: {p: 0.6, after: {law: exponential, mean: 410 h}}
        z2: {p: 0.2, after: {law: exponential, mean: 2080 h}}
        z4: {p: 0.2, after: {law: exponential, mean: 1999 h}}
    z4:
      structure: {at_least: 2, of: [S1, S2, S3]}
      next:
        z1: {p: 0.5, after: {law: exponential, mean: 386 h}}
        z2: {p: 0.4, after: {law: exponential, mean: 1009 h}}
        z3: {p: 0.1, after: {law: exponential, mean: 2616 h}}
simulation: {replications: 2000000, times: [1, 5, 10]}
