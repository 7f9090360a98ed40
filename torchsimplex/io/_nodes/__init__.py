"""Values for a complex's nodes: true classes, known classes and features."""

from torchsimplex.io._nodes._classes import read_classes
from torchsimplex.io._nodes._features import read_features
from torchsimplex.io._nodes._matching import Values
from torchsimplex.io._nodes._request import Nodes, Request, split_request
