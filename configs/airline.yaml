# A case study: the thesis's airline passengers, as a smooth trend and a seasonal.
# The first model leaves correlated residuals. The second adds an AR(1) part, which takes that correlation up.
name: airline
seed: 2015
replications: 1000
dataset: airline
transform: log
forecast: 24
holdout: 12

models:
  trend_seasonal:
    family: dlm
    level: fixed            # A smooth trend: only the slope has shocks.
    slope: stochastic
    seasonal: {period: 12, form: trigonometric}
  with_ar:
    family: dlm
    level: fixed
    slope: stochastic
    seasonal: {period: 12, form: trigonometric}
    ar_order: 1

estimators: [exact_ml]
