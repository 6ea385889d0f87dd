import ast
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = [
    init.parent
    for folder in ("shared", "models", "client", "server", "scripts")
    for init in (ROOT / folder).glob("myofed*/__init__.py")
]


def test_no_two_classes_share_a_name():
    places = defaultdict(list)
    for file in (file for package in PACKAGES for file in package.rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ClassDef):
                places[node.name].append(str(file.relative_to(ROOT)))
    assert "DeviceStore" in places
    assert {name: files for name, files in places.items() if len(files) > 1} == {}


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions and for type checking count too."""
    graph = grimp.build_graph(*(package.name for package in PACKAGES), cache_dir=None)
    imports = {
        name: graph.find_modules_directly_imported_by(name) - {name} for name in graph.modules
    }
    order = list(TopologicalSorter(imports).static_order())  # raises on a circle, and names it
    assert order.index("myofed_shared.errors") < order.index("myofed_cli.main")


def test_running_a_model_loads_no_store_reader_or_torch():
    code = """
import importlib, pkgutil, sys
from myofed import Predictor, load_export
from myofed_client import runtime
for module in pkgutil.iter_modules(runtime.__path__, "myofed_client.runtime."):
    importlib.import_module(module.name)
print(*sys.modules)
"""
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    loaded = set(ran.stdout.split())
    assert {n.split(".")[1] for n in loaded if n.startswith("myofed_client.")} == {"runtime"}
    assert not {"torch", "sqlite_utils", "flwr"} & loaded
