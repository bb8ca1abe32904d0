"""The source of plug-ins: it loads them, keys their runs, and travels with them to workers."""

import ast
import atexit
import importlib
import shutil
import sys
import tempfile
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from types import ModuleType

import attrs

from stopkit.storage.files import read_bytes
from stopkit.storage.identity import BY_PATH, digest, is_installed

_MOST_BYTES = 1 << 24

_loaded: dict[str, "PluginSource"] = {}
_roots: set[str] = set()
_importable: dict[str, dict[str, tuple[str, bytes]]] = {}
"""For each top-level name that a source brought: the root and content of its files."""


@attrs.frozen
class PluginSource:
    """A Python file, and those that it imports from under the same root."""

    root: str
    files: tuple[tuple[str, bytes], ...] = attrs.field(repr=False)
    """Paths below the root with their content; the plug-in's own file is first."""
    by_path: bool
    """Whether it is loaded as a lone file, not imported by name."""

    @classmethod
    def collect(cls, root: Path, path: Path, by_path: bool) -> "PluginSource":
        """Read ``path`` and, in turn, whatever it imports from under ``root``."""
        files: dict[str, bytes] = {}
        waiting = [path]
        while waiting:
            file = waiting.pop(0)
            if (name := file.relative_to(root).as_posix()) not in files:
                files[name] = read_bytes(file, _MOST_BYTES)
                waiting += _imported(root, file, files[name])
        return cls(str(root), tuple(files.items()), by_path)

    @property
    def key(self) -> str:
        """A hash of the content."""
        return digest(self.files)

    def install(self) -> ModuleType | None:
        """Make the code importable here, from a copy if this machine lacks the files."""
        name = BY_PATH + digest([self.root, self.key])[:16]
        if name in _loaded:
            return sys.modules.get(name)
        root = self._folder()
        self._displace_other_versions(root)
        if root in _roots and root in sys.path:
            sys.path.remove(root)
        if root not in sys.path:
            # After the installed packages, so that a user's random.py cannot shadow them.
            ours = [i for i, entry in enumerate(sys.path) if entry in _roots]
            sys.path.insert(ours[0] if ours else len(sys.path), root)
            _roots.add(root)
        importlib.invalidate_caches()
        module = self._execute(name, root) if self.by_path else None
        _loaded[name] = self
        return module

    def _execute(self, name: str, root: str) -> ModuleType:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(Path(root, self.files[0][0]))
        # Cached bytecode is checked by size and second only, so it can hide a quick edit.
        before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            exec(compile(self.files[0][1], module.__file__, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        finally:
            sys.dont_write_bytecode = before
        return module

    def _displace_other_versions(self, root: str) -> None:
        """Forget the modules that an earlier source brought under the same names as this one's."""
        for path, content in self.files[1 if self.by_path else 0 :]:
            top = _top_name(path)
            if top in sys.modules and top not in _importable:
                continue  # the user imported it, and it is theirs to reload
            if _importable.setdefault(top, {}).get(path, (root, content)) != (root, content):
                _importable[top].clear()
                for stale in [m for m in sys.modules if m.partition(".")[0] == top]:
                    del sys.modules[stale]
                for name, source in list(_loaded.items()):
                    if any(_top_name(file) == top for file, _ in source.files):
                        del _loaded[name]
            _importable[top][path] = root, content

    def _folder(self) -> str:
        paths = [(Path(self.root, name), content) for name, content in self.files]
        if all(path.is_file() and path.read_bytes() == content for path, content in paths):
            return self.root
        copy = tempfile.mkdtemp(prefix="stopkit-")
        atexit.register(shutil.rmtree, copy, ignore_errors=True)
        for name, content in self.files:
            Path(copy, name).parent.mkdir(parents=True, exist_ok=True)
            Path(copy, name).write_bytes(content)
        return copy


def _top_name(path: str) -> str:
    return path.partition("/")[0].removesuffix(".py")


def _imported(root: Path, file: Path, content: bytes) -> Iterator[Path]:
    """Yield the files under ``root`` that ``file`` imports, and the packages that it lies in."""
    own = file.relative_to(root).parts[:-1]
    wanted = [own]
    for node in _import_statements(content):
        if isinstance(node, ast.Import):
            wanted += [tuple(alias.name.split(".")) for alias in node.names]
        else:
            base = own[: len(own) - node.level + 1] if node.level else ()
            base += tuple(node.module.split(".")) if node.module else ()
            wanted += [(*base, alias.name) for alias in node.names]
    for parts in wanted:
        # Among installed packages, follow only the plug-in's own.
        if not parts or parts[0] == "stopkit" or (is_installed(root) and parts[:1] != own[:1]):
            continue
        for depth in range(1, len(parts) + 1):
            stem = root.joinpath(*parts[:depth])
            yield from filter(Path.is_file, (stem / "__init__.py", Path(f"{stem}.py")))


@lru_cache(maxsize=64)
def _import_statements(content: bytes) -> list[ast.Import | ast.ImportFrom]:
    try:
        nodes = ast.walk(ast.parse(content))
    except (SyntaxError, ValueError):
        return []  # loading it will say so
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]


def is_users_object(value: object) -> bool:
    """Return whether the class of ``value`` comes from a file that is not installed."""
    file = getattr(sys.modules.get(type(value).__module__), "__file__", None)
    return file is not None and not is_installed(Path(file).resolve())


def source_of(plugin: object) -> PluginSource | None:
    """Return the source of a plug-in's module; None for built-ins and for notebook cells."""
    name = getattr(plugin, "__module__", None) or type(plugin).__module__
    if name in _loaded:
        return _loaded[name]
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    if name.partition(".")[0] in ("stopkit", "__main__") or not file.endswith(".py"):
        return None
    path = Path(file).resolve()
    depth = name.count(".") + (path.name == "__init__.py")
    if not path.is_file() or depth >= len(path.parents):
        return None
    return PluginSource.collect(path.parents[depth], path, by_path=False)
