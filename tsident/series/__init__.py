"""One observed series: reading files, transforms, correlograms, tests, forecasts."""
