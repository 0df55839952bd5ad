import ast
from pathlib import Path

import isoquant_cli

PACKAGE = Path(isoquant_cli.__file__).parent
LAYERS = [
    "errors arrays cores jit_callee",
    "jit workers staging",
    "formats",
    "annotation",
    "evidence",
    "library",
    "mixture",
    "quantify",
    "discover compare simulate",
    "report",
    "runner",
    "cli",
    "__init__ __main__",
]
HEIGHT = {name: height for height, layer in enumerate(LAYERS) for name in layer.split()}


def imported_by(path):
    """Modules and names of the package, wherever in the file they are imported."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_flow_one_way():
    links = {
        (path.relative_to(PACKAGE).with_suffix(""), name.split(".")[1])
        for path in PACKAGE.rglob("*.py")
        for name in imported_by(path)
        if name.startswith("isoquant_cli.") and name != "isoquant_cli.__version__"
    }
    assert (Path("runner/steps"), "discover") in links
    upward = [(file, used) for file, used in links if used != file.parts[0] and HEIGHT[used] >= HEIGHT[file.parts[0]]]
    assert upward == []
