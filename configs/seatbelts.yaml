# A case study: car drivers killed or seriously injured in Great Britain, logged.
# The thesis stops at level and seasonal. The second model adds the petrol price and the seat belt law.
name: seatbelts
seed: 2015
replications: 1000
dataset: seatbelts
transform: log
forecast: 24
holdout: 12

models:
  level_seasonal:
    family: dlm
    seasonal: {period: 12, form: trigonometric}
  petrol_and_law:
    family: dlm
    seasonal: {period: 12, form: trigonometric}
    regressors:
      - {name: petrol_price, log: true}         # A column of the data. Its coefficient is an elasticity.
    interventions:
      - {name: law, kind: step, at: 1983-02}    # The first month in which belts were compulsory.

estimators: [exact_ml]
