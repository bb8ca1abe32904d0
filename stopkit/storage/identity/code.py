"""What decides the behaviour of functions, classes and modules, and which are the user's."""

import functools
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

BY_PATH = "stopkit_plugin_"
"""How the names of modules begin that were loaded from a file whose content is already hashed."""

_MODULE_DEPTH = 3


def is_installed(path: Path) -> bool:
    """Return whether ``path`` is in the environment's own libraries."""
    packaged = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return packaged or path.is_relative_to(_standard_library())


@functools.cache
def _standard_library() -> Path:
    return Path(sysconfig.get_path("stdlib")).resolve()


@functools.cache
def is_users(module: str) -> bool:
    """Tell the user's own modules from stopkit's, installed libraries and those hashed already."""
    if module == "__main__":
        return True
    if module.partition(".")[0] == "stopkit" or module.startswith(BY_PATH):
        return False
    file = getattr(sys.modules.get(module), "__file__", None)
    return file is not None and not is_installed(Path(file).resolve())


def is_authored(code: object) -> bool:
    """Return whether the user wrote a class or function, however it was loaded."""
    module = getattr(code, "__module__", None) or ""
    return is_users(module) or module.startswith(BY_PATH)


def is_library_code(value: Any) -> bool:
    """Return whether a library offers ``value`` under its name, which then says all about it."""
    module = getattr(value, "__module__", None) if callable(value) else None
    if not isinstance(module, str) or is_authored(value):
        return False
    found: Any = sys.modules.get(module)
    for part in str(getattr(value, "__qualname__", None) or getattr(value, "__name__", "")).split(
        "."
    ):
        found = getattr(found, part, None)
    return found is value


def code_of(value: Any) -> tuple[Any, ...] | None:
    """Return what decides the behaviour of a function, class or module; None for other values."""
    if isinstance(value, types.ModuleType | types.BuiltinFunctionType | np.ufunc):
        return ()
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if isinstance(value, types.MethodType):
        return value.__func__, value.__self__
    if isinstance(value, property | functools.cached_property | staticmethod | classmethod):
        return tuple(getattr(value, name, None) for name in ("fget", "func", "__func__"))
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_consts, value.co_names
    if isinstance(value, types.FunctionType):
        used = {name: _named(item) for name, item in globals_of(value)}
        return value.__code__, value.__defaults__, value.__kwdefaults__, cells_of(value), used
    if isinstance(value, type):
        return tuple(members_of(base) for base in value.__mro__ if is_walked(base))
    if callable(value) and hasattr(value, "__wrapped__"):  # such as a cached function
        return (value.__wrapped__,)
    return None


def is_walked(kind: type) -> bool:
    """Return whether a class's code must be read, since no version or source file stands for it."""
    return is_users(kind.__module__) or "<locals>" in kind.__qualname__


def members_of(kind: type) -> dict[str, Any]:
    """Return what the body of a class defines."""
    return {name: item for name, item in vars(kind).items() if not _generated(name, item)}


def cells_of(function: types.FunctionType) -> tuple[object, ...]:
    """Return the values that a function closes over."""
    return tuple(map(_content, function.__closure__ or ()))


def globals_of(function: types.FunctionType) -> Iterator[tuple[str, Any]]:
    """Yield the globals that a function names, also as ``module.name`` in the user's modules."""
    names = {name for code in nested(function.__code__) for name in code.co_names}
    return _used(function.__globals__, sorted(names), _MODULE_DEPTH)


def nested(code: types.CodeType) -> Iterator[types.CodeType]:
    """Yield ``code`` and all the code within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested(constant)


def _used(space: Mapping[str, Any], names: list[str], depth: int) -> Iterator[tuple[str, Any]]:
    for name in names:
        item = space.get(name)
        if isinstance(item, types.ModuleType):
            if depth and is_users(item.__name__):
                inner = _used(vars(item), names, depth - 1)
                yield from ((f"{name}.{key}", member) for key, member in inner)
        elif isinstance(item, type | types.FunctionType) or (
            item is not None and not name.startswith("__")
        ):
            yield name, item


def _named(item: Any) -> Any:
    """Return the name in place of code that is not the user's own."""
    is_code = isinstance(item, type | types.FunctionType)
    return item.__qualname__ if is_code and not is_users(item.__module__ or "") else item


def _generated(name: str, member: object) -> bool:
    if name in ("__init__", "__call__", "__post_init__", "__attrs_post_init__"):
        return getattr(getattr(member, "__code__", None), "co_filename", "").startswith("<attrs")
    return name.startswith(("__", "_abc_"))


def _content(cell: types.CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:
        return None
