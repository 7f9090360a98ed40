"""The named public data sets: find or download their files, check their digests, and load them."""

import hashlib
import os
import socket
import ssl
import time
import tomllib
from dataclasses import dataclass, field
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.request import urlopen

import numpy as np
import torch
from torch import Tensor

from torchsimplex._runtime import check_choice
from torchsimplex.complex import SimplicialComplex
from torchsimplex.datasets import _layouts
from torchsimplex.io import write_whole

_TIMEOUT_SECONDS = 30
_BLOCK = 2**16
_PAUSES_SECONDS = (0.5, 1.0, 2.0)  # Before each retry. They outlast a hiccup, and no user gives up meanwhile.
_TRANSIENT_STATUSES = (408, 425, 429, 500, 502, 503, 504)


@dataclass(frozen=True, eq=False)
class Dataset:
    """A public data set.

    Attributes:
        name: as passed to ``load``.
        complex: its complex. A plain graph has all its triangles filled.
        credit: who collected and labelled it.
        labels: ``[N]`` classes from 0, or ``None``. Where a node has several, the first that is listed.
        label_names: the name of each class, or ``None``.
        features: ``[N, F]`` node features, or ``None``.

    Example:
        >>> karate = load("karate")
        >>> karate.complex.num_nodes, karate.labels.shape
        (34, torch.Size([34]))
    """

    name: str
    complex: SimplicialComplex
    credit: str
    labels: Tensor | None = field(default=None, repr=False)
    label_names: list[str] | None = field(default=None, repr=False)
    features: Tensor | None = field(default=None, repr=False)


_CATALOGUE = tomllib.loads(Path(__file__).with_name("sources.toml").read_text())


def names() -> list[str]:
    """The names that ``load`` takes, in any letter case.

    It reads no file and needs no network, so it raises no error.

    Returns:
        A new list, in the order of the manual's table.

    Example:
        >>> names()[:3]
        ['karate', 'polbooks', 'football']
    """
    return list(_CATALOGUE)


def canonical(name: str) -> str | None:
    return next((known for known in _CATALOGUE if known.lower() == str(name).lower()), None)


def load_content(name: str, root: str | os.PathLike[str] | None = None) -> _layouts.Content:
    source = _CATALOGUE[name]
    folder = fetch(source.get("folder", name), source, root) if "address" in source else Path()
    return getattr(_layouts, source["layout"])(folder)


def load(
    name: str,
    root: str | os.PathLike[str] | None = None,
    *,
    max_simplex_size: int | None = None,
    count_repeats: bool = False,
) -> Dataset:
    """Load a public data set, downloading it if need be.

    Args:
        name: one of ``names()``.
        root: the folder that holds, or is to hold, the data sets. By default ``TORCHSIMPLEX_DATA`` is
            searched, and downloads go to the user's cache.
        max_simplex_size: drop the simplices of more nodes.
        count_repeats: weigh each triangle by how often it occurs.

    Returns:
        The complex, with its labels, features and credit.

    Raises:
        ValueError: if the name is unknown, or a file on disk fails its SHA-256 check.
        OSError: if a download fails, after three retries where the failure may be transient. It leaves no
            partial file.

    Example:
        >>> load("karate").label_names
        ['Mr. Hi', 'Officer']
    """
    name = canonical(name) or name
    check_choice(name, "name", _CATALOGUE)
    records, labels, label_names, features = load_content(name, root)
    labels = None if labels is None else torch.tensor(labels, dtype=torch.long)
    if features is not None:
        features = torch.from_numpy(features.astype(np.float32).toarray())
    X = records.to_complex(max_simplex_size, count_repeats)
    return Dataset(name, X, _CATALOGUE[name]["credit"], labels, label_names, features)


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
