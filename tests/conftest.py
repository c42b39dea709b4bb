import os

from hypothesis import HealthCheck, Phase, settings

# The workers already use every core. This must come before NumPy and torch start their threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

_untimed = {"deadline": None, "database": None, "suppress_health_check": [HealthCheck.too_slow]}
_no_shrinking = [Phase.explicit, Phase.generate]  # it can take minutes; "thorough" does it
settings.register_profile(
    "quick", derandomize=True, max_examples=25, phases=_no_shrinking, **_untimed
)
settings.register_profile("thorough", max_examples=300, print_blob=True, **_untimed)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
