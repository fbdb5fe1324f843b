"""The answers of S3 services that s3fs drops or misreads."""

from collections.abc import Sequence
from typing import Any

_MOST_IN_A_DELETE = 1000


def error_code(error: BaseException) -> str:
    """The service's own name for an error that s3fs raised, or blank if the service did not answer."""
    answer = getattr(error.__cause__, "response", None) or {}
    return str(answer.get("Error", {}).get("Code", ""))


def is_denial(error: BaseException) -> bool:
    """Whether a policy forbade the request. Wrong or expired credentials have other codes."""
    return error_code(error) in ("AccessDenied", "403")


def is_failed_condition(error: BaseException) -> bool:
    """Whether a conditional write found its key taken. s3fs knows this only if the answer names the condition."""
    return isinstance(error, FileExistsError) or error_code(error) in ("PreconditionFailed", "412")


def is_unsupported(error: BaseException) -> bool:
    return error_code(error) in ("NotImplemented", "501")


def is_listed(fs: Any, path: str) -> bool:
    """Whether a listing shows an object. A key sorts before all others that begin with it."""
    bucket, key, _ = fs.split_path(path)
    answer = fs.call_s3("list_objects_v2", Bucket=bucket, Prefix=key, MaxKeys=1)
    return any(entry["Key"] == key for entry in answer.get("Contents", ()))


def delete(fs: Any, paths: Sequence[str]) -> list[str]:
    """Delete objects of one bucket, and return those for which that is denied.

    A bulk delete reports each key's error inside an answer of 200. Any error but a denial is raised.
    """
    denied: list[str] = []
    for first in range(0, len(paths), _MOST_IN_A_DELETE):
        some = paths[first : first + _MOST_IN_A_DELETE]
        bucket = fs.split_path(some[0])[0]
        keys = [{"Key": fs.split_path(path)[1]} for path in some]
        try:
            answer = fs.call_s3("delete_objects", Bucket=bucket, Delete={"Objects": keys, "Quiet": True})
        except OSError as error:
            if not is_denial(error):
                raise
            denied += some
            continue
        for problem in answer.get("Errors", ()):
            if problem["Code"] == "AccessDenied":
                denied.append(f"{bucket}/{problem['Key']}")
            elif problem["Code"] != "NoSuchKey":
                raise OSError(f"{problem['Key']}: {problem.get('Message') or problem['Code']}")
    return denied
