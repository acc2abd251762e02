"""Estimators: one file a method, all fitting a batch of series. `registry` lists them; `estimator` runs them."""
