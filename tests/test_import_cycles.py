from graphlib import TopologicalSorter

import grimp


def test_no_modules_import_each_other():
    """Imports inside a function, and those for typing alone, count too."""
    graph = grimp.build_graph("kelvinlab", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # a CycleError names the modules
    assert order.index("kelvinlab.journal.presentation") < order.index("kelvinlab.journal.result")
