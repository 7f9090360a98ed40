import inspect
import re
from pathlib import Path

import pytest
import torch

import torchsimplex as ts
from torchsimplex.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if snippets(page)], ids=lambda page: page.name)
def test_snippets_run_and_their_asserts_hold(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    if "init_process_group" in (code := "\n".join(snippets(page))):
        for name, value in {
            "RANK": "0",
            "WORLD_SIZE": "1",
            "MASTER_ADDR": "127.0.0.1",
            "MASTER_PORT": "0",
        }.items():
            monkeypatch.setenv(name, value)
    with torch.random.fork_rng():
        exec(code, {})


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def test_every_public_name_and_flag_is_documented(capsys):
    reference = (ROOT / "docs/reference.md").read_text("utf-8")
    modules = (ts, ts.datasets, ts.distributed, ts.io, ts.nn, ts.nn.functional, ts.plot, ts.transforms)
    names = [name for module in modules for name in module.__all__]
    names += [name for name, _ in inspect.getmembers(ts.SimplicialComplex) if not name.startswith("_")]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", reference)] == []
    with pytest.raises(SystemExit):
        main(["cluster", "--help"])
    flags = set(re.findall(r"--[a-z-]+", capsys.readouterr().out))
    assert {flag for flag in flags if flag not in (ROOT / "docs/command-line.md").read_text("utf-8")} <= {
        "--help"
    }
