"""How the files of each family of data sets are laid out. Each function reads one folder."""

import collections
import itertools
import pickle
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from torchsimplex._graph import renumber
from torchsimplex.io import Options, Records, read_records


class Content(NamedTuple):
    records: Records
    labels: Any = None
    label_names: list[str] | None = None
    features: Any = None  # A SciPy matrix.


def _labelled(records: Records, name: str) -> Content:
    names, labels = np.unique([records.attributes[i][name] for i in records.node_ids], return_inverse=True)
    return Content(records, labels, list(map(str, names)))


def karate(folder: Path) -> Content:
    import networkx as nx

    graph = nx.karate_club_graph()
    records = Records.of_edges(np.array(graph.edges()), graph)
    records.attributes = dict(graph.nodes)
    return _labelled(records, "club")


def gml(folder: Path) -> Content:
    return _labelled(read_records(folder / f"{folder.name}.gml", Options("gml")), "value")


def hyperedges(folder: Path) -> Content:
    stem = f"{folder.name}-classes" if folder.name == "contact-high-school" else folder.name
    lines = (folder / f"node-labels-{stem}.txt").read_text().split()
    labels = [int(line.partition(",")[0]) - 1 for line in lines]
    records = read_records(folder / f"hyperedges-{stem}.txt", Options("simplices"))
    names = (folder / f"label-names-{stem}.txt").read_text("utf-8").splitlines()
    return Content(records.renumbered(list(range(1, len(labels) + 1))), labels, names)


def nverts(folder: Path) -> Content:
    return Content(read_records(folder / f"{folder.name}-nverts.txt.gz", Options("nverts")))


def coauthorship(folder: Path) -> Content:
    labels, groups = (load_pickle(folder / f"{name}.pickle") for name in ("labels", "hypergraph"))
    features = load_pickle(folder / "features.pickle") if folder.name.endswith("cora") else None
    return Content(Records.of(groups.values(), range(len(labels))), labels, None, features)


def planetoid(folder: Path) -> Content:
    """PyG's reader would unpickle anything."""
    from scipy.sparse import csr_array, vstack

    stem = f"ind.{folder.parent.name.lower()}"
    first_x, test_x, first_y, test_y, neighbours = (
        load_pickle(folder / f"{stem}.{name}") for name in ("allx", "tx", "ally", "ty", "graph")
    )
    # The test nodes come in an order of their own. CiteSeer leaves some out, which get zeros, as in PyG.
    nodes = np.append(np.arange(len(first_y)), np.loadtxt(folder / f"{stem}.test.index", np.int64))
    placement = csr_array((np.ones(len(nodes)), (nodes, np.arange(len(nodes)))))
    labels = (placement @ np.concatenate([first_y, test_y])).argmax(axis=1)
    starts = np.repeat(list(neighbours), list(map(len, neighbours.values())))
    edges = np.stack([starts, list(itertools.chain(*neighbours.values()))], 1)
    graph = Records.of_edges(edges[edges[:, 0] != edges[:, 1]], range(len(labels)))
    return Content(graph, labels, None, placement @ vstack([first_x, test_x]))


def lesmis(folder: Path) -> Content:
    return Content(read_records(folder / "lesmis.hif.json", Options("hif")))


def attributed_graph(folder: Path) -> Content:
    arrays = load_npz(folder / f"{folder.name.replace('-', '_')}.npz")
    labels, edges = renumber(arrays["node_label"]), np.stack(arrays["adj_matrix"].item().nonzero(), 1)
    return Content(Records.of_edges(edges, range(len(labels))), labels, None, arrays["node_attr"].item())


def snap(folder: Path) -> Content:
    nodes, labels = np.loadtxt(folder / f"{folder.name}-department-labels.txt", np.int64).T
    edges = np.loadtxt(folder / f"{folder.name}.txt", np.int64)
    return Content(Records.of_edges(edges, range(len(nodes))), labels[nodes.argsort()])


class _DataUnpickler(pickle.Unpickler):
    """Builds only arrays, sparse matrices and plain containers: a second defence, after the digests."""

    def find_class(self, module: str, name: str) -> Any:
        from scipy.sparse import csr_matrix

        # The pickles name modules that NumPy and SciPy have since moved, so only the package is compared.
        allowed = {
            ("numpy", "ndarray"): np.ndarray,
            ("numpy", "dtype"): np.dtype,
            ("numpy", "_reconstruct"): np.empty(0).__reduce__()[0],
            ("numpy", "scalar"): np.int64(0).__reduce__()[0],
            ("scipy", "csr_matrix"): csr_matrix,
            ("collections", "defaultdict"): collections.defaultdict,
            ("builtins", "set"): set,
            ("builtins", "list"): list,
            ("__builtin__", "list"): list,  # Planetoid's were written by Python 2.
        }
        if (found := allowed.get((module.partition(".")[0], name))) is None:
            raise pickle.UnpicklingError(f"a data set may not build {module}.{name}")
        return found


def load_pickle(path: Path) -> Any:
    with path.open("rb") as file:
        return _DataUnpickler(file, encoding="latin1").load()


def load_npz(path: Path) -> dict[str, np.ndarray]:
    """Like ``np.load``, which would either refuse the arrays of objects or unpickle anything."""
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            with archive.open(name) as file:
                np.lib.format.read_magic(file)
                if np.lib.format.read_array_header_1_0(file)[2].hasobject:
                    array = _DataUnpickler(file).load()
                else:
                    file.seek(0)
                    array = np.lib.format.read_array(file, allow_pickle=False)
            arrays[name.removesuffix(".npy")] = array
    return arrays
