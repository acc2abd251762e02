"""statsmodels' ARIMA as a tsident estimator. Copy it as a start for your own."""

from statsmodels.tsa.arima.model import ARIMA


def fit(y, model, maxiter=50):
    """Fit one series. Returns the estimates and their standard errors, each by tsident's name for the parameter."""
    trend = "c" if model.fit_mean else "n"
    arima = ARIMA(y, order=model.order, seasonal_order=model.seasonal_order, trend=trend)
    result = arima.fit(method_kwargs={"maxiter": maxiter})

    # statsmodels lists the mean first, then ar, ma, seasonal ar, seasonal ma and sigma2.
    names = sorted(model.parameters, key=lambda name: name != "mean")
    return dict(zip(names, result.params, strict=True)), dict(zip(names, result.bse, strict=True))
