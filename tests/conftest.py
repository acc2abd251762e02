import gc
import os

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(30_000, 5, 5)  # As the command line does: the tests' process grows large.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
pytest_plugins = ["tests.fixtures"]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Where every tool has been installed on purpose, a skipped test is a failed one."""
    report = yield
    if report.skipped and os.environ.get("TSIDENT_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped, but TSIDENT_NO_SKIPS is set: {report.longrepr}"
    return report
