"""Writing a file whole or not at all, and never over the user's data."""

import os
import re
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from altcore.data.reading.columns import headers
from altcore.data.reading.files.table import is_empty
from altcore.data.reading.files.workbook import is_workbook
from altcore.data.reading.read import read_table
from altcore.errors import InputError

_SNIFFED = 2**16
_STUDY = re.compile(rb'"format"\s*:\s*"altcore study"')
_OUR_TEXTS = (b"<!doctype html", b"import ", b"chain,step,walker,", b"units,method,quantity,")
_UNROUNDED = re.compile(rb"\.\d{9}")  # no instrument gives such digits


def _is_study(start: bytes, end: bytes = b"") -> bool:
    text = (start + end).replace(b"\0", b"")
    return text.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{") and _STUDY.search(text) is not None


def _is_data(start: bytes) -> bool:
    """A workbook, or a table with numbers in it. A run sheet is not, until its times are filled in."""
    if is_workbook(start):
        return True
    if start.lower().startswith(_OUR_TEXTS):
        return False
    try:
        table = read_table(start[: start.rfind(b"\n") + 1] or start)
    except InputError:
        return False
    timed = [name for name in table.columns if headers.role_of(name) == "time"]
    if timed and all(is_empty(table.columns[name]).all() for name in timed) and "status" in table.columns:
        return False
    rows = start.splitlines()[1:]
    return (len(table.columns) > 1 or bool(timed)) and any(re.search(rb"\d", row) for row in rows)


def _is_earlier_run(old: bytes, new: bytes) -> bool:
    """A simulated test may replace one that was simulated before."""
    is_alike = bool(_UNROUNDED.search(old)) == bool(_UNROUNDED.search(new))
    return is_alike and old.splitlines()[0] == new.splitlines()[0] and _is_data(new)


def check_replaceable(path: str | os.PathLike, content: bytes) -> None:
    target, new = Path(path), content[:_SNIFFED]
    try:
        if not target.is_file():
            return
        with target.open("rb") as file:
            old = file.read(_SNIFFED)
            file.seek(max(target.stat().st_size - _SNIFFED, len(old)))
            end = file.read()
    except (OSError, ValueError):
        return  # the write will say what is wrong
    if _is_study(old, end):
        if not _is_study(new, content[-_SNIFFED:]):
            raise InputError(f"'{path}' is a saved study, which this would destroy. Choose another name.")
    elif _is_data(old) and not _is_earlier_run(old, new):
        raise InputError(
            f"'{path}' holds test data, which this would destroy. Choose another name, or delete it first."
        )


def write_output(path: str | os.PathLike, content: bytes) -> None:
    check_replaceable(path, content)
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(content)  # a pipe or a device
        else:
            _replace(Path(path).resolve(), content)
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"'{path}' can't be written: {cause}. Choose another place.") from None


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".altcore-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
