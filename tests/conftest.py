"""The profiles say how many examples each law gets. Every test runs in each of them."""

import os

from hypothesis import HealthCheck, settings

_COMMON = {
    "deadline": None,
    "report_multiple_bugs": False,
    "suppress_health_check": list(HealthCheck),
    "database": None,
}
settings.register_profile("quick", max_examples=10, derandomize=True, **_COMMON)
settings.register_profile("full", max_examples=120, derandomize=True, **_COMMON)
settings.register_profile("thorough", max_examples=3000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
