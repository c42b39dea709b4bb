import os

from hypothesis import HealthCheck, settings

# The workers already use every core. This must come before NumPy and torch start their threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

_untimed = {"deadline": None, "database": None, "suppress_health_check": [HealthCheck.too_slow]}
settings.register_profile("quick", derandomize=True, max_examples=25, **_untimed)
settings.register_profile("thorough", max_examples=300, print_blob=True, **_untimed)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
