"""SciPy's special functions, which the core calls through their C entry points."""

import functools
import re

from revoada import _core

_SIGNATURE = re.compile(r"double \(((?:double, )+)int __pyx_skip_dispatch\)")


@functools.cache
def address_of(name: str, arguments: int) -> int | None:
    """Of the form that takes and gives doubles, if there is one."""
    from scipy.special import cython_special

    for key, capsule in cython_special.__pyx_capi__.items():
        if re.fullmatch(rf"(__pyx_fuse_[0-9_]+)?{name}", key):
            signature, address, _ = _core.open_capsule(capsule)
            if (match := _SIGNATURE.fullmatch(signature)) and match[1].count(",") == arguments:
                return address
    return None
