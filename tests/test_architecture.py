"""Imports go one way, as docs/architecture.md says."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
MAY_IMPORT = {
    "samplers": set(),
    "effpost/core": {"core"},
    "effpost/population": {"core", "population"},
    "effpost/read": {"core", "population", "read"},
    "effpost/output": {"core", "population", "output"},
    "effpost/archive": {"core", "read", "output", "archive"},
    "effpost/batch": {"core", "population", "read", "output", "archive", "batch"},
    "effpost/validation": {"core", "read", "output", "validation"},
}


def import_graph(root):
    """Each module's imports, by full name, wherever in it they stand: in functions and for types too."""
    paths = [path for package in ("effpost", "samplers") for path in (root / package).rglob("*.py")]
    files = {".".join(p.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): p for p in paths}
    graph = {module: set() for module in files}
    for module, path in files.items():
        package = ".".join(path.parent.relative_to(root).parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), package)
                named = (f"{source}.{alias.name}" for alias in node.names)
                graph[module] |= {name if name in files else source for name in named}
    return graph


def imported_by(graph, folder):
    inside = (module for module in graph if f"{module}.".startswith(folder.replace("/", ".") + "."))
    return set().union(*(graph[module] for module in inside))


def layers_used(graph, folder):
    """The layers that a folder imports. effpost's front page, which offers them all, counts as "*"."""
    parts = (f"{name}.*".split(".") for name in imported_by(graph, folder))
    return {layer for package, layer, *_ in parts if package == "effpost"} - {"version"}


def circle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return set(error.args[1])
    return None


@pytest.fixture(scope="module")
def graph():
    return import_graph(ROOT)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_those_below_it(graph, folder):
    assert layers_used(graph, folder) == MAY_IMPORT[folder]


def test_no_modules_import_each_other_in_a_circle(graph):
    assert circle_in(graph) is None


def test_only_one_module_asks_for_the_name_samplers(graph):
    """A user's file may have taken that name. See effpost/core/sampling.py."""
    assert "samplers.driver" in graph["effpost.core.sampling"]
    asking = {m for m in graph for name in graph[m] if name.split(".")[0] == "samplers"}
    assert {module for module in asking if module.startswith("effpost")} == {"effpost.core.sampling"}
    assert not [
        path for path in (ROOT / "samplers").rglob("*.py") if "from samplers" in path.read_text("utf-8")
    ]


@pytest.mark.parametrize("folder", ["samplers", "effpost/core", "effpost/population"])
def test_the_core_neither_prints_nor_plots(graph, folder):
    used = {name.split(".")[0] for name in imported_by(graph, folder)}
    assert "numpy" in used
    assert not used & {"matplotlib", "click", "rich"}


@pytest.mark.parametrize(
    ("line", "layer"),
    [
        ("import effpost.read.table", "read"),
        ("from effpost import read", "read"),
        ("from effpost import fit", "*"),
        ("import effpost", "*"),
        ("from ..read import table", "read"),
        ("def late():\n    from ..read.table import Table", "read"),
    ],
)
def test_these_tests_see_every_way_to_write_an_import(tmp_path, line, layer):
    sources = {
        "__init__": "from effpost.core.fit import fit",
        "core/fit": line,
        "read/__init__": "from . import table",
        "read/table": "from effpost.core import fit",
    }
    for name, text in sources.items():
        (path := tmp_path / "effpost" / f"{name}.py").parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    graph = import_graph(tmp_path)
    assert layers_used(graph, "effpost/core") == {layer}
    assert "effpost.core.fit" in circle_in(graph)
