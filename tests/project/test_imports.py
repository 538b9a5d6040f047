"""No two modules import each other, counting imports for types and inside functions."""

from pathlib import Path

import grimp
import networkx as nx

PLUGINS = [path.name for path in Path(__file__).parents[2].glob("plugins/*/deleve_*")]


def test_there_is_no_circle():
    found = grimp.build_graph("deleve", *PLUGINS, cache_dir=None)
    imports = found.find_modules_directly_imported_by
    graph = nx.DiGraph((module, other) for module in found.modules for other in imports(module))
    assert len(graph) > 200
    assert [part for part in nx.strongly_connected_components(graph) if len(part) > 1] == []
