"""Writes files so that a crash or a full disk never leaves half of one."""

import os
import uuid
from collections.abc import Iterable
from pathlib import Path

from olp_gym.support.errors import OLPError


def write_atomically(path: Path, content: str | bytes | Iterable[bytes]) -> None:
    """Replace `path` with `content`, or leave it as it was. Missing folders are made."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                content = content.encode(errors="replace") if isinstance(content, str) else content
                file.writelines([content] if isinstance(content, bytes) else content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise OLPError(f"cannot write {path}: {error.strerror}") from None


def output_folder(path: str | os.PathLike[str]) -> Path:
    """The folder, made if need be. Called before long work, so that a bad path costs nothing."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OLPError(f"cannot use {folder} as the output folder: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise OLPError(f"cannot use {folder} as the output folder: it is not writable")
    return folder
