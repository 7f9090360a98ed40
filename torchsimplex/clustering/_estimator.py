"""The scikit-learn estimator."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array, issparse
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from torchsimplex._graph import row_of_each
from torchsimplex._runtime import check_choice, check_integer
from torchsimplex.clustering._cluster import cluster
from torchsimplex.clustering._estimator_input import by_position, columns_by_name, kind_of, warn_if_edges
from torchsimplex.clustering._point_clouds import cluster_points, label_the_rest
from torchsimplex.clustering._results import Clustering
from torchsimplex.complex import (
    SimplicialComplex,
    as_complex,
    is_graph,
    is_pandas,
    nearest_points,
    row_names,
    to_table,
    with_node_ids,
)


class SimplicialClustering(ClusterMixin, BaseEstimator):
    """:func:`cluster` as a scikit-learn estimator.

    Args:
        n_clusters: the number of clusters, or ``None`` to choose it.
        affinity: ``"nearest_neighbors"`` reads the input as points, and ``"precomputed"`` as a graph or an
            adjacency with its weights. ``"auto"`` goes by its type; see ``fit``.
        n_neighbors: of each point.
        method: ``"auto"`` or ``"spectral"``.
        adjacency: ``"simplicial"``, ``"edge"`` or ``"motif"``.
        feature_weight: how much ``features`` count, from 0 to 1, or ``None`` to estimate it.
        min_size: the fewest nodes or points in a cluster.
        max_size: the most nodes or points in a cluster.
        random_state: an integer or a ``RandomState``. ``None`` means 0, not the global generator.

    Attributes:
        labels_: each node's cluster, or -1 for a node with no path to any. A point always has a cluster.
        membership_: ``[N, k]`` soft assignments whose largest entry is the label, made on demand.
        conductance_: of each cluster.
        placed_: the nodes that followed their neighbours.
        n_clusters_: the number of clusters.
        clarity_: how clear the choice of that number was, or ``None``.
        triangle_weight_: how much of the structure's evidence came from filled triangles.
        feature_weight_: how much of all evidence came from the features.
        node_ids_: the id of each node; for a data frame, its index.
        names_: the name of each cluster, where ``known`` held names.

    Example:
        >>> SimplicialClustering(2).fit_predict([["a", "b", "c"], ["c", "d"], ["d", "e", "f"]])
        array([0, 0, 0, 1, 1, 1])

    References:
        Reddy, Chepuri and Borgnat, *Clustering with Simplicial Complexes*, arXiv:2303.07646, 2023.
    """

    affinity = "auto"
    n_neighbors = 10
    feature_weight: float | None = None
    min_size: int | None = None
    max_size: int | None = None
    _result: Clustering | None = None
    _points: Any = None  # What ``predict`` compares new points with.

    def __init__(
        self,
        n_clusters: int | None = 2,
        *,
        affinity: str = "auto",
        n_neighbors: int = 10,
        method: str = "auto",
        adjacency: str = "simplicial",
        random_state: int | np.random.RandomState | None = 0,
        feature_weight: float | None = None,
        min_size: int | None = None,
        max_size: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.affinity = affinity
        self.n_neighbors = n_neighbors
        self.method = method
        self.adjacency = adjacency
        self.random_state = random_state
        self.feature_weight = feature_weight
        self.min_size = min_size
        self.max_size = max_size

    def fit(self, X: Any, y: Any = None, *, features: Any = None, known: Any = None) -> Self:
        """Cluster the nodes or the rows of ``X``.

        Args:
            X: a complex, a PyG ``Data`` or ``Batch``, a networkx or igraph graph, a square sparse adjacency,
                a list of simplices, or ``[N, F]`` points. With ``"precomputed"``, an ``[N, N]`` affinity.
            y: ignored.
            features: node features, as in :func:`cluster`.
            known: classes that nodes keep, as in :func:`cluster`.

        Returns:
            The estimator.

        Raises:
            TypeError: for a data set of graphs; pass one of them, or a ``Batch``.
            ValueError: for a missing value among the points, a negative affinity, or too few nodes.

        Warns:
            UserWarning: if a table that is read as points looks like a graph, or ``y`` like an edge index.
        """
        check_choice(self.affinity, "affinity", ("auto", "nearest_neighbors", "precomputed"))
        warn_if_edges(y)
        kind, given = kind_of(X, self.affinity)
        X, names, seed = self._validated(given, kind), row_names(given), self.random_state
        if kind in ("points", "matrix") and not is_pandas(given):
            features = by_position(features, "features", X.shape[0])
            known = by_position(known, "known", X.shape[0])
        seed = int(seed.randint(2**31 - 1)) if isinstance(seed, np.random.RandomState) else seed or 0
        options: dict[str, Any] = {"adjacency": self.adjacency, "feature_weight": self.feature_weight}
        options |= {"method": self.method, "seed": seed, "features": features, "known": known}
        options |= {"min_size": self.min_size, "max_size": self.max_size}
        is_free = all(options[name] is None for name in ("features", "known", "min_size", "max_size"))
        run: Callable[..., Clustering] = partial(cluster, **options)
        with warnings.catch_warnings():
            if kind == "points":
                check_integer(self.n_neighbors, "n_neighbors", 2)
                warnings.filterwarnings("ignore", ".* get the label -1")  # None of them keeps that label.
            if kind == "points" and self.method == "auto" and is_free:
                result = cluster_points(run, X, self.n_clusters, self.n_neighbors)
            else:
                graph = self._complex_of(X, kind)
                result = run(with_node_ids(graph, names) if names else graph, self.n_clusters).to("cpu")
        self._points = X.copy() if kind == "points" else None
        self._result = result = label_the_rest(result, X) if kind == "points" else result
        self._rows = slice(None)  # Release 0.2.0 stored the rows of the membership.
        self.labels_ = result.labels.numpy().copy()
        self.conductance_ = result.conductance.numpy()
        self.placed_ = result.placed.numpy()
        self.n_clusters_ = result.k
        self.clarity_ = result.clarity
        self.triangle_weight_ = result.triangle_weight
        self.feature_weight_ = result.feature_weight
        self.node_ids_ = names or result.node_ids or list(range(len(self.labels_)))
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Label new points, or new nodes, without fitting again.

        The ``n_neighbors`` nearest fitted points vote, each with its inverse squared distance. After a fit on
        affinities or on a graph, the fitted nodes of the ``n_neighbors`` largest affinities vote with those.
        The ``features`` of ``fit`` play no part.

        Args:
            X: ``[new, F]`` points after a fit on points. Otherwise the ``[new, fitted]`` affinities, or
                edges, between the new nodes and the fitted ones; dense or sparse. A data frame's columns
                are matched to the nodes by name.

        Returns:
            ``[new]`` clusters, numbered as ``labels_``; -1 for a node with no affinity to any cluster.

        Raises:
            NotFittedError: before ``fit``, or if a release before 0.3.0 fitted the estimator on points.
            ValueError: if ``X`` has the wrong width, a missing value or a negative affinity.

        Example:
            >>> model = SimplicialClustering(2).fit([[0.5], [1], [1.2], [9], [9.5], [10]])
            >>> model.predict([[8.0], [0.0]])
            array([1, 0])
        """
        check_is_fitted(self)
        if is_graph(X):
            raise TypeError(
                f"predict takes points, or the [new, fitted] affinities, but got {type(X).__name__}; "
                "to cluster another graph, use fit_predict"
            )
        on_table = hasattr(self, "n_features_in_")
        if on_table and self._points is None and self.affinity != "precomputed":
            raise NotFittedError("this estimator was fitted by a release that kept no points; fit it again")
        if self._points is None and is_pandas(X):
            X = columns_by_name(X, self.node_ids_)
        if on_table:
            X = validate_data(self, to_table(X), accept_sparse="csr", reset=False)
        else:
            X = check_array(to_table(X), accept_sparse="csr")
        if self._points is not None:
            return _vote_of_points(self._points, self.labels_, X, self.n_neighbors)
        if X.shape[1] != len(self.labels_):
            raise ValueError(
                f"the estimator was fitted on a graph, so predict takes the [new, {len(self.labels_)}] edges "
                f"from the new nodes to the fitted ones, but got shape {list(X.shape)}"
            )
        check_non_negative(X, "SimplicialClustering.predict")
        return _vote_of_affinities(X, self.labels_, self.n_neighbors)

    @property
    def names_(self) -> list[Any] | None:
        check_is_fitted(self)
        return None if self._result is None else self._result.names

    @property
    def membership_(self) -> np.ndarray:
        check_is_fitted(self)
        if self._result is None:  # Release 0.1.0 stored only the labels.
            return (self.labels_[:, None] == np.arange(self.n_clusters_)).astype(np.float32)
        return self._result.membership.numpy()[self._rows]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.affinity == "precomputed"
        return tags

    def _validated(self, X: Any, kind: str) -> Any:
        """Check a table as scikit-learn does, which also notes its width and its columns' names."""
        for name in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
        if kind in ("points", "matrix"):
            X = validate_data(self, to_table(X), accept_sparse="csr", ensure_min_samples=3)
        if kind == "matrix":
            check_non_negative(X, "SimplicialClustering with affinity='precomputed'")
        return X

    def _complex_of(self, X: Any, kind: str) -> SimplicialComplex:
        if kind == "points":
            return SimplicialComplex.from_points(X, self.n_neighbors)
        if kind == "matrix":
            return SimplicialComplex.from_graph(X, weight=True)
        if kind == "simplices":
            return SimplicialComplex.from_simplices(X)
        return as_complex(X, True if self.affinity == "precomputed" else None, keep_batch=True)


def _vote_of_points(fitted: Any, labels: np.ndarray, new: Any, num_neighbors: int) -> np.ndarray:
    """A vote weighs the inverse squared distance (Dudani, 1976), so a fitted point gets its label back."""
    distances, neighbours = nearest_points(fitted, new, min(num_neighbors, len(labels)))
    weights = np.divide(distances[:, :1], distances, out=np.ones_like(distances), where=distances > 0) ** 2
    rows = np.indices(weights.shape)[0]
    return _winners(rows.ravel(), labels[neighbours].ravel(), weights.ravel(), len(weights))


def _vote_of_affinities(affinity: Any, labels: np.ndarray, num_neighbors: int) -> np.ndarray:
    """Only each row's largest affinities vote, ties included. The rest would just favour large clusters."""
    affinity = affinity[:, labels >= 0]
    labels, count = labels[labels >= 0], min(num_neighbors, affinity.shape[1])
    if not issparse(affinity):  # Spares sorting all entries.
        affinity = np.where(affinity >= np.partition(affinity, -count, axis=1)[:, -count, None], affinity, 0)
    affinity = csr_array(affinity, dtype=np.float64)
    rows, values, indptr = row_of_each(affinity.indptr), affinity.data, affinity.indptr
    least = values[np.lexsort((-values, rows))][np.minimum(indptr[:-1] + count, indptr[1:])[rows] - 1]
    weights = np.where(values >= least, values, 0)
    return _winners(rows, labels[affinity.indices], weights, affinity.shape[0])


def _winners(rows: np.ndarray, labels: np.ndarray, weights: np.ndarray, num_rows: int) -> np.ndarray:
    """The label of most weight in each row, or -1 where it has no vote."""
    votes = csr_array((weights, (rows, labels)), (num_rows, labels.max(initial=0) + 1))
    return np.where(votes.sum(axis=1) > 0, votes.argmax(axis=1), -1).astype(np.int64)
