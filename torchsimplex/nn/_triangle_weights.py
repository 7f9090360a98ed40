"""Learn which triangles are filled."""

import math

import torch
from torch import Tensor

from torchsimplex._runtime import check_integer
from torchsimplex.nn._graphs import Graphs
from torchsimplex.nn._inputs import check_features, check_range, first_layer, in_dtype_of
from torchsimplex.nn._modes import readable, without_autocast

_BISECTION_STEPS = 24  # The bits of a float32.
_NEWTON_STEPS = 2
_MAX_DEVIATION = 4.0  # Of the logits. The sigmoid still has a slope of 0.02 there.


class TriangleWeights(torch.nn.Module):
    r"""Give each candidate triangle a weight between 0 and 1 from its nodes' features, in any vertex order.

    The weights of each graph average to ``keep``, so training can only choose which triangles to switch off.
    A triangle weighs :math:`\sigma(\mathrm{MLP}(\mathrm{Var}_i[W x_i]) + b)`, with the variance over its
    corners, and the shift :math:`b` that gives that mean.

    Args:
        in_channels: the number of node features, or -1 to take it from the first input.
        hidden_channels: the width of the node codes and of the scoring layer.
        keep: the share of the candidates that is expected to be filled.

    Raises:
        ValueError: if ``keep`` is not strictly between 0 and 1.

    Example:
        >>> weight = TriangleWeights(4, keep=0.5)(torch.eye(4), torch.tensor([[0, 1], [1, 2], [2, 3]]))
        >>> round(weight.mean().item(), 4)
        0.5
    """

    def __init__(self, in_channels: int, hidden_channels: int = 32, *, keep: float = 0.5) -> None:
        super().__init__()
        if not 0 < keep < 1:
            raise ValueError(f"keep is a share of the triangles between 0 and 1, but is {keep}")
        hidden = check_integer(hidden_channels, "hidden_channels", 1)
        self.keep = keep
        self.encode = first_layer(in_channels, hidden, bias=False)
        self.combine = torch.nn.Linear(hidden, hidden)
        self.score = torch.nn.Linear(hidden, 1, bias=False)

    def reset_parameters(self) -> None:
        for layer in (self.encode, self.combine, self.score):
            layer.reset_parameters()

    def forward(
        self, x: Tensor, face: Tensor, *, batch: Tensor | None = None, batch_size: int | None = None
    ) -> Tensor:
        """Map ``[N, F]`` features and ``[3, T]`` triangles, or ``[4, T]`` tetrahedra, to ``[T]`` weights.

        Args:
            x: ``[N, F]`` node features.
            face: ``[3, T]`` or ``[4, T]`` node indices.
            batch: ``[N]``, each node's graph. Without it, a graph's weights depend on the other graphs.
            batch_size: the number of graphs, which spares ``torch.compile`` a graph break.

        Returns:
            ``[T]`` weights, in at least float32.

        Raises:
            ValueError: if the shapes do not match, or ``face`` names a node that ``x`` lacks.
        """
        check_features(x, self.encode, dims=(2,))
        # As in a complex, [4, 3] is taken for four transposed triangles.
        is_shaped = face.dim() == 2 and (face.shape[0] == 3 or (face.shape[0] == 4 and face.shape[1] != 3))
        if not is_shaped or face.is_floating_point():
            raise ValueError(f"face must hold node indices in shape [3, T], but has shape {list(face.shape)}")
        if (corners := readable(face)) is not None:
            check_range(corners, "face", x.shape[0])
        graphs = Graphs.of(x, batch, batch_size)
        if graphs.batch is not None:
            graphs = Graphs(graphs.batch[face[0]], graphs.size)
        # Only how the corners differ is scored. Their position would let whole classes be switched off.
        codes = self.encode(x)
        with without_autocast(x):
            # In half precision the squares would overflow, and the gradients of many triangles vanish.
            codes = codes.to(torch.promote_types(codes.dtype, torch.float32))[face.sort(dim=0).values]
            spread = (codes - codes.mean(dim=0)).square().mean(dim=0)
            logits = in_dtype_of(self.score, torch.nn.functional.silu(in_dtype_of(self.combine, spread)))
            return _weights_with_mean(logits, graphs, self.keep)[:, 0]

    def extra_repr(self) -> str:
        return f"keep={self.keep}"


def _weights_with_mean(logits: Tensor, graphs: Graphs, keep: float) -> Tensor:
    """``sigmoid(logits + shift)`` for ``[T, 1]`` logits, with the shift that gives each graph this mean."""
    ones = torch.ones_like(logits)
    sizes = graphs.sum(ones, ones).clamp_min(1)

    def mean(values: Tensor) -> Tensor:
        return graphs.sum(ones, values) / sizes

    # Unbounded logits would saturate, which ties the ranking and ends the gradient.
    logits = logits - graphs.per_node(mean(logits))
    logits = logits * graphs.per_node((1 + mean(logits.square()) / _MAX_DEVIATION**2).rsqrt())
    odds = 2 / min(keep, 1 - keep)
    shift, step = torch.zeros_like(sizes), _MAX_DEVIATION * math.sqrt(odds) + math.log(odds)  # By Chebyshev.
    for _ in range(_BISECTION_STEPS):
        step /= 2
        too_high = mean((logits.detach() + graphs.per_node(shift)).sigmoid()) > keep
        shift = torch.where(too_high, shift - step, shift + step)
    # The shift follows the logits. From the root, two Newton steps give that its first three derivatives.
    for _ in range(_NEWTON_STEPS):
        weights = (logits + graphs.per_node(shift)).sigmoid()
        shift = shift - (mean(weights) - keep) / mean(weights * (1 - weights)).clamp_min(1e-12)
    return (logits + graphs.per_node(shift)).sigmoid()
