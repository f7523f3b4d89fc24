import ast
import graphlib
from collections import defaultdict
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "workbench"
LAYERS = [
    {"support"},
    {"core", "files"},
    {"surrogates", "problems"},
    {"optimizers"},
    {"study"},
    {"analysis", "calibration", "programs", "compare"},
    {"laboratory"},
    {"views"},
    {"api"},
    {"adapters", "papers"},
    {"cli"},
    {"__init__", "__main__"},
]
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): ast.parse(path.read_text())
    for path in PACKAGE.rglob("*.py")
}


def imported(nodes):
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "workbench":
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    level = {name: height for height, names in enumerate(LAYERS) for name in names}
    for module, tree in MODULES.items():
        own = module.split(".")[1]
        for other in (name.split(".")[1] for name in imported(tree.body)):
            assert other == own or level[other] < level[own], f"{module} imports {other}"


def test_only_a_model_or_a_test_function_imports_from_above_and_only_to_draw_itself():
    level = {name: height for height, names in enumerate(LAYERS) for name in names}
    upward = {
        (own, other)
        for module, tree in MODULES.items()
        for other in (name.split(".")[1] for name in imported(ast.walk(tree)))
        if level[other] > level[own := module.split(".")[1]]
    }
    assert upward <= {("surrogates", "views"), ("problems", "views")}


def test_no_circle_closes_even_through_an_import_in_a_function():
    def at_run_time(tree):
        for node in tree.body:
            if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
                yield from ast.walk(node)

    def home(name):
        candidates = (name, f"{name}.__init__", parent := name.rpartition(".")[0])
        return next((each for each in candidates if each in MODULES), f"{parent}.__init__")

    graph = {name: set(map(home, imported(at_run_time(tree)))) for name, tree in MODULES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for module, tree in MODULES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(module)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}
