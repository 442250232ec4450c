"""numba's cache, with a key that covers all that goes into a kernel, and a light way to load one.

numba would prepare its whole compiler before it looks into the cache, and parse each kernel's
intermediate code beside its machine code. Running a kernel needs neither. Skipping them rests on
numba's private parts, so where those have changed, its own way is taken.
"""

from contextlib import suppress
from functools import cache, cached_property
from typing import Any

from llvmlite import binding
from numba.core.caching import CompileResultCacheImpl, FunctionCache

from pchdg.runtime.ingredients import digest_of

OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_CHANGED = (AttributeError, ImportError, TypeError, ValueError)


class _MachineCode(CompileResultCacheImpl):
    def reduce(self, result: Any) -> Any:
        """Loading a callee's constants imports its module, so empty lists of them are left out."""
        payload = super().reduce(result)
        with suppress(*_CHANGED):
            return (*payload[:-1], tuple(each for each in payload[-1] if each.consts))
        return payload

    def rebuild(self, context: Any, payload: Any) -> Any:
        """numba reads the intermediate code only for the entry's name, or to compile a caller."""
        try:
            (name, kind, (machine, intermediate)), function, *rest = payload
            entry = binding.parse_assembly(f'@"{function.llvm_cpython_wrapper_name}" = global i8 0')
            _bind_allocator()
        except _CHANGED:
            context.refresh()
            return super().rebuild(context, payload)
        light = (name, kind, (machine, entry.as_bitcode()))
        result = super().rebuild(context, (light, function, *rest))
        result.library._get_module_for_linking = lambda: binding.parse_bitcode(intermediate)
        return result


class KernelCache(FunctionCache):
    _impl_class = _MachineCode

    def load_overload(self, signature: Any, context: Any) -> Any:
        load: Any = getattr(self, "_load_overload", super().load_overload)
        return load(signature, context)

    @cached_property
    def _digest(self) -> str:
        return digest_of(self._py_func)

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return (*super()._index_key(signature, codegen), self._digest, repr(OPTIONS))


@cache
def _bind_allocator() -> None:
    """Name the functions of numba's runtime that kernels call, as its compiler would have."""
    from numba.core.runtime import _nrt_python

    for name, address in _nrt_python.c_helpers.items():
        binding.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)
