# A case study of small counts: van drivers killed each month in Great Britain, before and after the seat belt law.
seed: 1
replications: 200
data: {dataset: casualties, column: van}
forecast: 12
verdicts: {replications: 200}

models:
  vans:
    family: statespace
    shocks: {w: q}
    states:
      level: level[-1] + w
    observed:
      van: poisson(exp(level + effect * law))
    diffuse: [level]
    inputs: [law]                                # A column of the data: 1 from February 1983.
    derived: {change: exp(effect) - 1}           # The share by which the law changed the deaths.

estimators: [exact_ml]
