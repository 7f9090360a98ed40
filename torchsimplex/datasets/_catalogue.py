"""The named public data sets."""

import os
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from torchsimplex._runtime import check_choice
from torchsimplex.complex import SimplicialComplex
from torchsimplex.datasets import _layouts
from torchsimplex.datasets._fetch import fetch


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
