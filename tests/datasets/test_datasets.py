import hashlib
import json
import pickle
import threading
from fractions import Fraction
from http.server import BaseHTTPRequestHandler, HTTPServer

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_matrix

import torchsimplex as ts
from torchsimplex.datasets import _catalogue
from torchsimplex.datasets._catalogue import _CATALOGUE
from torchsimplex.datasets._layouts import load_npz


@pytest.fixture
def server(monkeypatch, tmp_path):
    """Stands in for the home of football.gml, on loopback. Set its ``body`` to what it should send."""
    graph = nx.complete_graph(4)
    nx.set_node_attributes(graph, {0: 5, 1: 5, 2: 7, 3: 7}, "value")
    content = "\n".join(nx.generate_gml(graph)).encode()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.requests += 1
            self.send_response(self.server.statuses.pop() if self.server.statuses else 200)
            self.send_header("Content-Length", len(content))
            self.end_headers()
            self.wfile.write(self.server.body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body, server.cache = content, tmp_path / "cache"
        server.statuses, server.requests = [], 0
        monkeypatch.setattr(_catalogue, "_PAUSES_SECONDS", (0, 0, 0))
        source = {
            "address": f"http://127.0.0.1:{server.server_port}/",
            "sha256": {"football.gml": hashlib.sha256(content).hexdigest()},
        }
        monkeypatch.setitem(_CATALOGUE, "football", _CATALOGUE["football"] | source)
        monkeypatch.setattr("platformdirs.user_cache_path", lambda _: server.cache)
        monkeypatch.delenv("TORCHSIMPLEX_DATA", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_downloads_once_and_notices_later_damage(server):
    for _ in range(2):
        dataset = ts.datasets.load("Football")
        assert (dataset.labels.tolist(), dataset.complex.num_triangles) == ([0, 0, 1, 1], 4)
        server.body = b""
    (server.cache / "football/football.gml").write_text("graph []")
    with pytest.raises(ValueError, match="SHA-256"):
        ts.datasets.load("football")


@pytest.mark.parametrize(
    ("spoil", "message"), [(lambda body: body[:20], "cut off"), (bytes.upper, "corrupt")]
)
def test_a_bad_download_leaves_nothing(server, spoil, message):
    server.body = spoil(server.body)
    with pytest.raises(OSError, match=message):
        ts.datasets.load("football")
    assert not list((server.cache / "football").iterdir())


@pytest.mark.parametrize(("statuses", "requests"), [([503] * 9, 4), ([404], 1)])
def test_a_download_gives_up(server, statuses, requests):
    server.statuses = statuses.copy()
    with pytest.raises(OSError, match=str(statuses[0])):
        ts.datasets.load("football")
    assert server.requests == requests and not list((server.cache / "football").iterdir())


def test_a_download_outlasts_transient_failures(server):
    server.statuses = [503, 429]
    assert ts.datasets.load("football").complex.num_triangles == 4


def test_offline_says_which_file_to_put_where(server, tmp_path):
    server.shutdown()
    server.server_close()
    with pytest.raises(OSError, match=f"football.gml .* put that file at {tmp_path}/football/football.gml"):
        ts.datasets.load("football", tmp_path)


def test_every_set_loads_and_is_pinned_as_published(data_root):
    manifest = {
        item["file"]: (item["url"], item["sha256"])
        for item in json.loads((data_root / "manifest.json").read_text())
    }
    for title, source in _CATALOGUE.items():
        folder = source.get("folder", title)
        for name, digest in source.get("sha256", {}).items():
            assert manifest[f"{folder}/{name}"] == (source["address"] + name, digest)
            assert (data_root / folder / name).exists()  # So that nothing below reaches for the network.
    classes = {}
    for name in ts.datasets.names():
        dataset = ts.datasets.load(name, data_root)
        assert dataset.credit
        if dataset.labels is not None:
            assert len(dataset.labels) == dataset.complex.num_nodes
            classes[name] = len(dataset.labels.unique())
            assert dataset.labels.min() == 0
    assert [classes[name] for name in ("polbooks", "football", "walmart-trips", "Cora", "CiteSeer")] == [
        3,
        12,
        11,
        7,
        6,
    ]


def test_sets_with_features_have_their_published_sizes(data_root):
    for name, size in {"acm": (3025, 1870), "amazon-photo": (7650, 745), "blogcatalog": (5196, 8189)}.items():
        assert ts.datasets.load(name, data_root).features.shape == size


def test_pickles_may_hold_only_data(tmp_path):
    np.savez(tmp_path / "a.npz", matrix=np.array(csr_matrix(np.eye(2)), object), plain=np.arange(3))
    arrays = load_npz(tmp_path / "a.npz")
    assert arrays["matrix"].item().toarray().tolist() == [[1, 0], [0, 1]] and arrays["plain"].tolist() == [
        0,
        1,
        2,
    ]
    np.savez(tmp_path / "b.npz", other=np.array(Fraction(1, 2), object))
    with pytest.raises(pickle.UnpicklingError, match="Fraction"):
        load_npz(tmp_path / "b.npz")


def test_planetoid_pickles_may_hold_only_data(tmp_path, monkeypatch):
    folder, content = "planetoid/Cora/raw", pickle.dumps(Fraction(1, 2))
    (tmp_path / folder).mkdir(parents=True)
    for name in list(digests := _CATALOGUE["Cora"]["sha256"]):
        (tmp_path / folder / name).write_bytes(content)
        monkeypatch.setitem(digests, name, hashlib.sha256(content).hexdigest())
    with pytest.raises(pickle.UnpicklingError, match="Fraction"):
        ts.datasets.load("Cora", tmp_path)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["Cora", "CiteSeer"])
def test_planetoid_is_read_as_pyg_reads_it(data_root, name):
    from torch_geometric.io import read_planetoid_data

    ours = ts.datasets.load(name, data_root)
    theirs = read_planetoid_data(str(data_root / "planetoid" / name / "raw"), name)
    assert ours.features.equal(theirs.x) and ours.labels.equal(theirs.y)
    assert ours.complex.edge_index.equal(ts.SimplicialComplex.from_data(theirs).edge_index)
