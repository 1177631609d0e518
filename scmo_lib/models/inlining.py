"""A faster calling convention for the kernels inside a decoder's innermost loops."""

from typing import Any

from scmo_lib._jit import Function


def inner(function: Function) -> Function:
    """Mark a kernel that allocates nothing and is called only by other kernels.

    It is inlined and counts no references: passing arrays around would else take most of the time.
    """
    dispatcher: Any = function
    dispatcher.targetoptions.update(
        _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
    )
    dispatcher.targetoptions["error_model"] = "numpy"
    return function
