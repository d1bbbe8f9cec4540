"""Write outputs whole or not at all, even across a power cut."""

import errno
import os
import secrets
import shutil
import sys
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nlpricing.common.errors import SettingsError


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` on success."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(_hidden("partial") + target.suffix)
    try:
        yield partial
        sync(partial)
        partial.replace(target)
        sync(target.parent)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def whole_directory(
    path: str | os.PathLike[str], *, ours: Callable[[Path], bool]
) -> Iterator[Path]:
    """Yield a staging folder, whose files replace the earlier outputs in `path` on success.

    `ours(path / name)` says whether an existing file is an earlier output. Subfolders are searched
    if the new outputs use them or `ours` is true of them, and their files are still judged one by
    one. A new output that would overwrite any other file is refused.
    """
    target = Path(path)
    created = [folder for folder in (target, *target.parents) if not folder.exists()]
    # Inside the target, since its parent may be read-only or on another file system.
    staging = target / _hidden("partial")
    try:
        staging.mkdir(parents=True)
    except OSError as error:
        raise SettingsError(
            f"Cannot write to the folder {target} ({error.strerror}). Choose another."
        ) from error
    try:
        yield staging
        _swap(staging, target, ours)
        created = []
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        for folder in created:
            with suppress(OSError):
                folder.rmdir()


def check_replaceable(paths: Iterable[Path], earlier: Container[Path]) -> None:
    """Refuse to go on if an output would replace a file that is not an `earlier` one."""
    for path in paths:
        if os.path.lexists(path) and path not in earlier:
            raise SettingsError(
                f"{path} exists and is not an earlier output, so nothing was written. "
                f"Move it, or choose another folder."
            )


def sync(*paths: Path) -> None:
    """Wait until files' contents, or folders' lists of names, are on the disk.

    Otherwise a rename can reach the disk before the data, and a power cut leaves an empty file.
    """
    for path in paths:
        try:
            # Windows syncs only what is open for writing, and cannot open a folder.
            descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
        except PermissionError:
            continue
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some file systems cannot sync.
                raise
        finally:
            os.close(descriptor)


def _hidden(purpose: str) -> str:
    return f".{purpose}-{secrets.token_hex(6)}"


def _earlier(folder: Path, staged: Path, ours: Callable[[Path], bool]) -> Iterator[Path]:
    for entry in sorted(folder.iterdir()):
        if entry.name.startswith((".partial-", ".earlier-")):
            continue
        if not entry.is_dir():
            if ours(entry):
                yield entry
        elif (staged / entry.name).is_dir() or (not entry.is_symlink() and ours(entry)):
            yield from _earlier(entry, staged / entry.name, ours)


def _swap(staging: Path, target: Path, ours: Callable[[Path], bool]) -> None:
    earlier = list(_earlier(target, staging, ours))
    names = sorted(file.relative_to(staging) for file in staging.rglob("*") if not file.is_dir())
    check_replaceable([target / name for name in names], earlier)
    sync(*(staging / name for name in names))
    aside = target / _hidden("earlier")
    moves = [(file, aside / file.relative_to(target)) for file in earlier]
    moves += [(staging / name, target / name) for name in names]
    begun = []
    try:
        for source, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, destination))
            source.replace(destination)
        sync(*{target / folder for name in names for folder in name.parents})
    except BaseException as error:
        for source, destination in reversed(begun):
            if not os.path.lexists(source):
                destination.replace(source)
        # Not in a `finally`: if putting files back fails, this folder holds the only copies.
        shutil.rmtree(aside, ignore_errors=True)
        if isinstance(error, OSError):
            raise SettingsError(
                f"Cannot replace the outputs in {target} ({error}). Close any that are open."
            ) from error
        raise
    shutil.rmtree(aside, ignore_errors=True)
    for folder in sorted({file.parent for file in earlier} - {target}, reverse=True):
        with suppress(OSError):
            folder.rmdir()
