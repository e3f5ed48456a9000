"""Replacing a file so that it is whole at every instant."""

import contextlib
import errno
import os
import shutil
from uuid import uuid4


def write_atomically(path: str, data: bytes) -> None:
    """Write beside the file, then rename. Keeps its permissions, and follows a link to it."""
    target = os.path.realpath(path)
    exists = os.path.exists(target)
    if exists and not os.path.isfile(target):
        raise OSError(errno.EINVAL, "it is a folder or a device")
    if exists and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
    draft = os.path.join(os.path.dirname(target), f".relalgebra-{uuid4().hex}.tmp")
    try:
        with open(draft, "xb") as file:
            if exists:
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        with contextlib.suppress(OSError):
            os.remove(draft)
