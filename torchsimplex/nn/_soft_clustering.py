"""The differentiable counterpart of clustering with features."""

from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np
import torch
from torch import Tensor

from torchsimplex._runtime import check_integer, seeded, to_device, untraced, warn
from torchsimplex.clustering import (
    WIDE,
    Mixture,
    Scaling,
    Walk,
    as_matrix,
    check_features,
    evidence_of,
    guided_clustering,
    guided_search,
    is_finite,
    lift,
    num_directions,
    to_csr,
)
from torchsimplex.complex import SimplicialComplex, align_features, as_complex, weights_of
from torchsimplex.nn import _operators
from torchsimplex.nn._inputs import in_dtype_of
from torchsimplex.nn._loss import ConductanceLoss
from torchsimplex.nn._modes import is_eager, without_autocast

_FIRST_ALPHA = 0.75  # What cluster() chooses for nodes with five neighbours.
_FAITHFUL = 0.8  # With less of the exact labels, the start is another clustering.
_ROUNDING = 0.1  # Of a column's spread: how far the module's dtype may move its centre.
_LARGEST_WEIGHT = 1e4  # Fits in float16, and is far past where the softmax saturates.

# The walk of each living complex, with what it was made for. No module holds it, so none is saved with it.
_walks: WeakKeyDictionary[SimplicialComplex, tuple[Any, Walk]] = WeakKeyDictionary()


class SoftClustering(torch.nn.Module):
    r"""Assign nodes to ``k`` soft clusters by their features, smoothed along the complex.

    It computes what ``cluster(X, k, features=x)`` does: scale, project, smooth, assign. No parameter belongs
    to a node, so it also assigns the nodes of another complex. The loss is ``ConductanceLoss(edge_mix=1)``
    plus the negative evidence bound of a Gaussian mixture with covariance :math:`W` within clusters
    and :math:`B` between them,

    .. math::
        H(\bar s) - \frac{1}{N} \sum_i H(s_i) - \frac{1}{2} \log \frac{\det(W + B)}{\det W},

    averaged over the projected features and their smoothed form. So it may be negative. A module in half
    precision computes in float32. The walk is kept for as long as the complex and its weights are unchanged.

    Args:
        in_channels: the number of node features.
        k: the number of clusters.

    Example:
        >>> X = SimplicialComplex.from_simplices([[0, 1, 2], [2, 3], [3, 4, 5]])
        >>> x = torch.tensor([[0.0], [0.1], [0.2], [2.0], [2.1], [2.2]])
        >>> s, loss = SoftClustering(1, k=2).initialize(x, X)(x, X)
        >>> s.argmax(dim=1).tolist()
        [0, 0, 0, 1, 1, 1]

    References:
        Gasteiger, Bojchevski and Günnemann, "Predict then propagate", ICLR 2019.
    """

    column_centre: Tensor
    column_unit: Tensor
    column_weight: Tensor
    is_sparse: Tensor
    alpha: Tensor
    centre: Tensor
    gain: Tensor

    def __init__(self, in_channels: int, k: int) -> None:
        super().__init__()
        self.in_channels, self.k = check_integer(in_channels, "in_channels", 1), check_integer(k, "k", 1)
        self.project = torch.nn.Linear(self.in_channels, num_directions(self.k))
        self.assign = torch.nn.Linear(num_directions(self.k), self.k)
        self.conductance = ConductanceLoss(cached=True, edge_mix=1.0)
        for name, value in self._first_buffers().items():
            self.register_buffer(name, value)
        self.reset_parameters()

    def reset_parameters(self) -> None:
        torch.nn.init.normal_(self.project.weight, std=self.project.out_features**-0.5)
        torch.nn.init.zeros_(self.project.bias)
        torch.nn.init.normal_(self.assign.weight)
        torch.nn.init.zeros_(self.assign.bias)
        self.load_state_dict(self._first_buffers(), strict=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.is_sparse = self.is_sparse.to(self.gain.dtype)  # Release 0.2.0 stored a bool.

    def _first_buffers(self) -> dict[str, Tensor]:
        return {
            "column_centre": torch.zeros(self.in_channels),
            "column_unit": torch.ones(self.in_channels),
            "column_weight": torch.ones(self.in_channels),
            "is_sparse": torch.tensor(1.0),  # Not a bool, which AveragedModel cannot average.
            "alpha": torch.tensor(_FIRST_ALPHA),
            "centre": torch.zeros(self.project.out_features),
            "gain": torch.tensor(1.0),
        }

    @untraced
    @torch.no_grad()
    @torch.autocast("cpu", enabled=False)
    def initialize(self, x: Any, X: SimplicialComplex, *, known: Any = None, seed: int = 0) -> Self:
        """Start from ``cluster(X, k, features=x, known=known, seed=seed)``. Random starts train poorly.

        Args:
            x: ``[N, in_channels]`` finite numbers, dense or sparse.
            X: the complex, or any graph that ``cluster`` takes. Only a complex has its walk kept.
            known: ``[N]`` classes below ``k``, or -1 where unknown. They number the outputs.
            seed: the same seed gives the same start.

        Returns:
            The module itself.

        Raises:
            ValueError: if ``x`` does not vary, or the module's dtype cannot hold its offset or scale.

        Warns:
            UserWarning: if no function of ``x`` gives 80% of the exact labels.
        """
        X = as_complex(X)
        evidence, x = evidence_of(X), check_features(self._matrix(x, X), X.num_nodes, "x")
        outcome = guided_search(evidence, self.k, x, known, seeded(seed))
        scaling, axes, embedding = outcome.scaling, outcome.axes, outcome.embedding
        if scaling is None or axes is None or embedding is None:
            raise ValueError("x is the same for all nodes, so no function of it can tell them apart")
        _check_precision(scaling, self.column_centre.dtype)
        result, membership = guided_clustering(evidence.graph, outcome)
        # The module's walk has no estimated weights, so its head is fitted to the points of that walk.
        codes = lift(axes.scores @ embedding.mixing)
        smoothed = Walk.on(X, codes).smooth(codes, embedding.alpha)
        points = lift((smoothed - embedding.centre) * embedding.gain)
        weight, bias = _fitted_head(points, membership)

        def widened(tensor: Tensor) -> Tensor:
            return torch.nn.functional.pad(tensor, (0, self.project.out_features - tensor.shape[-1]))

        state = {
            "project.weight": widened(axes.directions @ embedding.mixing).T,
            "project.bias": widened(-axes.offset @ embedding.mixing),
            "assign.weight": widened(weight.T),
            "assign.bias": bias,
            "column_centre": scaling.centre,
            "column_unit": scaling.unit,
            "column_weight": scaling.weight,
            "is_sparse": torch.tensor(float(scaling.is_bag)),
            "alpha": torch.tensor(embedding.alpha),
            "centre": widened(embedding.centre),
            "gain": embedding.gain,
        }
        self.load_state_dict({name: to_device(value, self.gain.device) for name, value in state.items()})
        agrees = (torch.addmm(bias, points, weight).argmax(dim=1) == result.labels)[result.labels >= 0]
        if (share := float(agrees.float().mean())) < _FAITHFUL:
            warn(
                f"x says too little of the clusters, so the module starts with only {share:.0%} of the exact "
                "labels; use cluster() for the labels, or add structure to x with AddSimplicialEigenvectorPE"
            )
        return self

    def forward(self, x: Any, X: SimplicialComplex) -> tuple[Tensor, Tensor]:
        """Assign the nodes.

        Args:
            x: ``[N, in_channels]`` finite numbers, dense or sparse.
            X: the complex, or any graph that ``cluster`` takes. Only a complex has its walk kept.

        Returns:
            The ``[N, k]`` probabilities in the module's dtype, and the loss in at least float32.

        Raises:
            ValueError: if ``x`` has another shape, or holds NaN or infinity.
        """
        X = as_complex(X)
        x = to_device(self._matrix(x, X), self.gain.device)
        dtype = torch.promote_types(self.gain.dtype, torch.float32)  # Sums over nodes overflow in float16.
        with without_autocast(x):
            settings = torch.stack([is_finite(x).to(self.alpha), self.is_sparse, self.alpha])
            is_valid, is_bag, alpha = settings.tolist()  # One wait for the device serves all three.
            if not is_valid:
                check_features(x, len(x), "x")
            needs_gradient = x.requires_grad and torch.is_grad_enabled()
            if is_bag and x.is_cpu and x.shape[1] > WIDE and not needs_gradient:
                x = to_csr(x)
            scaling = Scaling(self.column_centre, self.column_unit, self.column_weight, is_bag > 0.5)
            codes = lift(scaling.project(x, self.project.weight.T.to(dtype), self.project.bias.to(dtype)))
            points = lift((_walk_on(X, codes).smooth(codes, alpha) - self.centre) * self.gain)
            logs = in_dtype_of(self.assign, points).log_softmax(dim=1)
            s = logs.exp()
            of_features = (_feature_term(codes, s, logs) + _feature_term(points, s, logs)) / 2
            return s.to(self.gain.dtype), self.conductance(s, X) + of_features

    def _matrix(self, x: Any, X: SimplicialComplex) -> Tensor:
        x = as_matrix(align_features(X, x), X.num_nodes, "x")
        if x.shape[1] != self.in_channels:
            raise ValueError(f"x must have in_channels={self.in_channels} columns, but has {x.shape[1]}")
        return x

    def extra_repr(self) -> str:
        return f"in_channels={self.in_channels}, k={self.k}"


def _fitted_head(points: Tensor, membership: Tensor) -> tuple[Tensor, Tensor]:
    """A logistic regression on the exact membership, from the mixture's linear discriminant on."""
    from scipy.optimize import minimize

    mixture, inputs = Mixture.of(points, membership), torch.nn.functional.pad(points, (0, 1), value=1)
    start = torch.cat([mixture.weight, (mixture.bias + mixture.log_shares)[None]])

    def cross_entropy(flat: np.ndarray) -> tuple[float, np.ndarray]:
        logs = (inputs @ torch.from_numpy(flat).float().view_as(start)).log_softmax(dim=1)
        errors = logs.clamp_min(-30).exp() * membership.sum(dim=1, keepdim=True) - membership
        return -float((logs * membership).sum()), (inputs.T @ errors).double().numpy().ravel()

    found = minimize(
        cross_entropy, start.numpy().ravel(), jac=True, method="L-BFGS-B", options={"maxiter": 50}
    )
    head = torch.from_numpy(found.x).float().view_as(start)
    head *= min(_LARGEST_WEIGHT / max(float(head.abs().max()), 1), 1)
    return head[:-1], head[-1]


def _walk_on(X: SimplicialComplex, like: Tensor) -> Walk:
    weights = weights_of(X)
    given = [each.values for each in (weights.on_triangles, weights.on_edges) if each is not None]
    if not is_eager() or any(each.requires_grad or each.is_inference() for each in given):
        return Walk.on(X, like, _operators.multiply)
    state = (like.device, like.dtype, torch.is_inference_mode_enabled(), [each._version for each in given])
    if X not in _walks or _walks[X][0] != state:
        _walks[X] = state, Walk.on(X, like, _operators.multiply)
    return _walks[X][1]


def _check_precision(scaling: Scaling, dtype: torch.dtype) -> None:
    """The module must hold each column's centre to a small share of its spread."""
    centre, unit = (each.to(dtype).double() for each in (scaling.centre, scaling.unit))
    error = (centre - scaling.centre).abs() + (unit - scaling.unit).abs()
    if (is_lost := (error > _ROUNDING * scaling.unit) & (scaling.weight > 0)).any():
        raise ValueError(
            f"column {int(is_lost.nonzero()[0])} of x has an offset or a scale that the module's {dtype} "
            "cannot hold; standardize x, or call .double() on the module"
        )


def _feature_term(codes: Tensor, s: Tensor, logs: Tensor) -> Tensor:
    """The nats a node that naming the clusters costs, less what they tell of its code."""
    mixture = Mixture.of(codes, s)
    return (mixture.entropy - mixture.separation).to(s.dtype) + (s * logs).sum() / max(len(s), 1)
