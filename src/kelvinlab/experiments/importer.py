"""Imports a laboratory's own code: from beside its lab.toml, or else from what is installed."""

import hashlib
import importlib
import importlib.util
import linecache
import sys
import threading
from functools import cache
from pathlib import Path
from types import ModuleType

_DIGEST = "__kelvinlab_sha256__"
_importing = threading.RLock()  # devices are started from several threads
_searched: list[Path] = []  # the one folder that has been added to sys.path, if any


def _file_of(module: ModuleType | None) -> Path | None:
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    return Path(file).resolve() if isinstance(file, str) else None


def _forget(folder: Path) -> None:
    """Another lab may have files of the same names."""
    if str(folder) in sys.path:
        sys.path.remove(str(folder))
    for name, module in list(sys.modules.items()):
        top = name.partition(".")[0]
        beside = (folder / f"{top}.py", folder / top)
        file = _file_of(module) if any(place.exists() for place in beside) else None
        if file and any(file.is_relative_to(place) for place in beside):
            del sys.modules[name]


def _search(folder: Path) -> None:
    """Let these files import each other. They come last, so that none hides a library."""
    importlib.invalidate_caches()
    if _searched == [folder]:
        return
    if _searched:
        _forget(_searched.pop())
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
        _searched.append(folder)


def _module_name(path: Path) -> str:
    """The file's own name, unless that is another module's."""
    name = path.stem
    if name in sys.modules:
        is_free = _file_of(sys.modules[name]) == path
    else:
        found = importlib.util.find_spec(name) if name.isidentifier() else None
        is_free = bool(found and found.origin and Path(found.origin).resolve() == path)
    return name if is_free else f"kelvinlab_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"


def import_file(path: Path) -> ModuleType:
    """Run a file as a module: once, and again only when it has changed."""
    path = path.resolve()
    source = path.read_bytes()
    digest = hashlib.sha256(source).hexdigest()
    with _importing:
        _search(path.parent)
        name = _module_name(path)
        known = sys.modules.get(name)
        if known and vars(known).setdefault(_DIGEST, digest) == digest:
            return known
        module = ModuleType(name)
        vars(module).update({"__file__": str(path), _DIGEST: digest})
        sys.modules[name] = module
        linecache.cache.pop(str(path), None)  # or an error would quote the file as it was
        try:
            # From the bytes that were hashed: cached bytecode can miss a quick edit.
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        except BaseException:
            sys.modules.pop(name, None)
            raise
        return module


def import_beside(folder: Path, name: str) -> ModuleType:
    """A module or a package in `folder`, or else an installed one."""
    file = folder / f"{name}.py"
    if file.is_file():
        return import_file(file)
    with _importing:
        if (folder / name.partition(".")[0]).is_dir():
            _search(folder.resolve())
        return importlib.import_module(name)


@cache
def _digest_of_package(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.py")):
        digest.update(path.relative_to(folder).as_posix().encode())
        digest.update(path.read_bytes())
    return digest.hexdigest()


def source_digest(module: ModuleType) -> str | None:
    """The SHA-256 of a module's file or, if it is in a package, of all that package's source."""
    if _DIGEST in vars(module):
        return vars(module)[_DIGEST]
    file = _file_of(sys.modules.get(module.__name__.partition(".")[0])) or _file_of(module)
    if file is None or not file.is_file():
        return None
    if file.name == "__init__.py":
        return _digest_of_package(file.parent)
    return hashlib.sha256(file.read_bytes()).hexdigest()
