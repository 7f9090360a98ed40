"""Values for a complex's nodes: true classes, known classes and features."""

from torchsimplex.io._nodes._matching import Values
from torchsimplex.io._nodes._request import Nodes, Request, split_request
from torchsimplex.io._nodes._values import read_classes, read_features
