"""The processor, as far as it decides how numbers are rounded."""

import platform
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

_VECTOR_SETS = re.compile(r"sse4\.2|avx|avx2|avx512f|fma|neon|sve2?")


@cache
def processor() -> str:
    """Its name, and the vector instructions that the kernels and NumPy use on it."""
    from llvmlite import binding  # slow to import
    from numba import config
    from numpy._core._multiarray_umath import __cpu_features__  # type: ignore[import-not-found]

    name = platform.processor()
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            name = found[1]
    features = getattr(config, "CPU_FEATURES", None)
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    enabled = sorted(feature[1:] for feature in features.split(",") if feature.startswith("+"))
    target = getattr(config, "CPU_NAME", None) or binding.get_host_cpu_name()
    kernels = " ".join([target, *filter(_VECTOR_SETS.fullmatch, enabled)])
    in_numpy = [key.lower() for key, used in __cpu_features__.items() if used]
    numpy = " ".join(
        key for key in in_numpy if re.fullmatch(r"avx2|avx512f|asimd|sve|x86_v\d", key)
    )
    return (
        f"{name or 'unnamed'} ({platform.machine()}; kernels: {kernels}; NumPy: {numpy or 'plain'})"
    )
