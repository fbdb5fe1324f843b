"""The file system behind an input's path or URL."""

from typing import Any

import fsspec

from iono_pipeline.remote import cause


def file_system(url: str, **options: Any) -> tuple[fsspec.AbstractFileSystem, str]:
    """The file system, and the path within it. `options` are fsspec's."""
    if url.startswith(("http://", "https://")):
        from iono_pipeline.fetching.web import WebFiles  # aiohttp is slow to import, and most runs never need it

        return WebFiles(**options), url
    return fsspec.core.url_to_fs(url, **options)


def explained(error: Exception, url: str) -> str:
    """Why a URL could not be listed or read, without any secret, and how to log in to a bucket that refused."""
    if url.startswith("s3://") and (isinstance(error, PermissionError) or "Credentials" in type(error).__name__):
        return (
            f"{cause(error)}; give AWS credentials here and on every worker, or for a public bucket the option "
            "`anon: true` (.netrc serves only web archives)"
        )
    return cause(error)
