"""Find a data set's files, or download them, and check their digests."""

import hashlib
import os
import socket
import ssl
import time
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.request import urlopen

from torchsimplex.io import write_whole

_TIMEOUT_SECONDS = 30
_BLOCK = 2**16
_PAUSES_SECONDS = (0.5, 1.0, 2.0)  # Before each retry. They outlast a hiccup, and no user gives up meanwhile.
_TRANSIENT_STATUSES = (408, 425, 429, 500, 502, 503, 504)


def fetch(folder: str, source: dict[str, Any], root: str | os.PathLike[str] | None) -> Path:
    """A folder in which all the files of ``source`` are present and intact."""
    from platformdirs import user_cache_path

    given = root if root is not None else os.environ.get("TORCHSIMPLEX_DATA")
    place = Path(given).expanduser() / folder if given else None
    if place is None or (root is None and not all((place / name).exists() for name in source["sha256"])):
        place = user_cache_path("torchsimplex") / folder
    for name, digest in source["sha256"].items():
        path, address = place / name, source["address"] + name
        if not path.exists():
            _download(address, path, digest)
        elif hashlib.sha256(path.read_bytes()).hexdigest() != digest:
            raise ValueError(f"{path} fails its SHA-256 check; delete it, or replace it with {address}")
    return place


def _download(address: str, path: Path, digest: str) -> None:
    for pause in (*_PAUSES_SECONDS, None):
        try:
            return _download_once(address, path, digest)
        except (OSError, HTTPException) as error:
            if pause is None or not _is_transient(error):
                raise OSError(
                    f"could not download {address} ({error}); try again, or put that file at {path}"
                ) from None
            time.sleep(pause)


def _is_transient(error: object) -> bool:
    """Whether a retry may help. It does not with a missing file, a bad certificate or a full disk."""
    if isinstance(error, HTTPError):
        return error.code in _TRANSIENT_STATUSES
    if isinstance(error, URLError):
        return _is_transient(error.reason)
    if isinstance(error, socket.gaierror):
        return error.errno == socket.EAI_AGAIN
    if isinstance(error, ssl.SSLError):
        return not isinstance(error, ssl.SSLCertVerificationError)
    return isinstance(error, ConnectionError | TimeoutError | HTTPException)


def _download_once(address: str, path: Path, digest: str) -> None:
    from tqdm import tqdm

    path.parent.mkdir(parents=True, exist_ok=True)
    with urlopen(address, timeout=_TIMEOUT_SECONDS) as response:
        expected = int(response.headers.get("Content-Length", 0))
        with tqdm.wrapattr(response, "read", expected, desc=path.name, leave=False, disable=None) as shown:
            content = b"".join(iter(lambda: shown.read(_BLOCK), b""))
    if len(content) < expected:
        raise ConnectionError(f"it was cut off after {len(content):,} of {expected:,} bytes")
    if hashlib.sha256(content).hexdigest() != digest:  # Without a stated length, a cut shows only here.
        raise ConnectionError("it arrived corrupt: its SHA-256 digest is wrong")
    with write_whole(path) as file:
        file.write(content)
