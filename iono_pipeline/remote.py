"""What inputs and stores share in talking to file systems: retries, and messages without credentials."""

import errno
import random
import re
import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")
_WAITS_S = (0.5, 1, 2, 4, 8)
_FINAL = (FileNotFoundError, FileExistsError, PermissionError, IsADirectoryError, NotADirectoryError, ImportError)
_FINAL_NUMBERS = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG, errno.ENAMETOOLONG, errno.ELOOP)


def with_retries(action: Callable[[], Result]) -> Result:
    """Try again, with growing waits, after any failure that may pass. An absent file is an answer, not a failure."""
    for wait_s in _WAITS_S:
        try:
            return action()
        except Exception as error:
            if not _may_pass(error):
                raise
        time.sleep(wait_s * random.uniform(0.75, 1.25))
    return action()


def _may_pass(error: Exception) -> bool:
    if isinstance(error, (*_FINAL, ValueError, TypeError)) or getattr(error, "errno", None) in _FINAL_NUMBERS:
        return False
    status = getattr(error, "status", None)
    if isinstance(status, int) and 400 <= status < 500:
        return status in (408, 429)
    return "Credentials" not in type(error).__name__


def redacted(text: str) -> str:
    """Without the user, password and query of any URL in it, and without a file name's undecodable bytes."""
    text = text if text.isascii() else text.encode(errors="backslashreplace").decode()
    if "@" not in text and "?" not in text:
        return text
    return re.sub(r"(\w://[^\s?'\"]*)\?[^\s'\"]*", r"\1", re.sub(r"(?<=://)[^/\s]*@", "", text))


def cause(error: BaseException) -> str:
    return redacted(getattr(error, "strerror", None) or str(error) or type(error).__name__)
