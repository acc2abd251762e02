"""One observed series: its transforms, correlograms and tests, and a model's fit and forecasts."""
