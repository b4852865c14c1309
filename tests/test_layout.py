"""The folders stay small, say their job, and match docs/architecture.md."""

import ast
import re
import tomllib
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest

from tests.conftest import ROOT

MOST_MODULES = 15
FOLDERS = sorted(marker.parent.name for marker in ROOT.glob("*/py.typed"))
MODULES = sorted(module for folder in FOLDERS for module in (ROOT / folder).rglob("*.py"))
PACKAGES = sorted({module.parent for module in MODULES})
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")


def parsed(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def absolute_imports(module):
    for node in statements(parsed(module)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def name_of(module):
    return ".".join(("revmeter", *module.relative_to(ROOT).with_suffix("").parts))


def imported_names(module):
    """Each import's full name, wherever it stands: in a function too, or under `TYPE_CHECKING`."""
    package = name_of(module).rpartition(".")[0]
    for node in statements(parsed(module)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{source}.{alias.name}" for alias in node.names)


def statements(node):
    """Much quicker than `ast.walk`, which visits every expression."""
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, field, ()):
            yield child
            yield from statements(child)


def packages_in(folder):
    return {package.name for package in PACKAGES if package.parent == ROOT / folder}


def drawn_layers(folder):
    """The diagram's line for a folder: `→` parts the layers, and `|` the packages of one."""
    line = re.search(rf"^{folder}/ +(.+(?:\n +→.+)*)", PAGE, re.MULTILINE)[1]
    return [set(re.findall(r"\w+", layer)) for layer in line.split("→")]


def linted_layers(folder):
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    contracts = settings["tool"]["importlinter"]["contracts"]
    (layers,) = (c["layers"] for c in contracts if c.get("containers") == [f"revmeter.{folder}"])
    packages = (set(re.findall(r"\w+", layer)) & packages_in(folder) for layer in reversed(layers))
    return [layer for layer in packages if layer]


def test_the_folders_are_those_that_are_installed():
    (installed,) = (
        ast.literal_eval(node.value)
        for node in parsed(ROOT / "setup.py").body
        if isinstance(node, ast.Assign) and node.targets[0].id == "FOLDERS"
    )
    assert sorted(installed) == FOLDERS


def test_editors_and_mypy_are_shown_every_folder():
    links = {link.name: link.resolve() for link in (ROOT / ".layout" / "revmeter").iterdir()}
    assert links == {folder: (ROOT / folder).resolve() for folder in FOLDERS}


def test_no_folder_is_crowded():
    sizes = {package: len(list(package.glob("*.py"))) for package in PACKAGES}
    assert {package: size for package, size in sizes.items() if size > MOST_MODULES} == {}


@pytest.mark.slow
def test_no_module_imports_its_own_folder_by_the_installed_name():
    offenders = [
        (module, name)
        for module in MODULES
        for name in absolute_imports(module)
        if name.split(".")[:2] == ["revmeter", module.relative_to(ROOT).parts[0]]
    ]
    assert offenders == []


@pytest.mark.slow
def test_no_modules_import_each_other_in_a_circle():
    modules = {name_of(module).removesuffix(".__init__"): module for module in MODULES}
    graph = {
        name: {
            each if each in modules else each.rpartition(".")[0] for each in imported_names(path)
        }
        for name, path in modules.items()
    }
    TopologicalSorter(graph).prepare()  # its error lists the circle


def test_every_package_says_its_job():
    inits = (package / "__init__.py" for package in PACKAGES)
    assert [init for init in inits if not (init.exists() and ast.get_docstring(parsed(init)))] == []


def test_the_diagram_has_every_folder():
    assert sorted(re.findall(r"^(\w+)/(?: |$)", PAGE, re.MULTILINE)) == FOLDERS


@pytest.mark.parametrize("folder", ["analysis", "rig", "rtl"])
def test_the_diagram_has_every_package_in_the_order_that_the_linter_holds(folder):
    drawn = drawn_layers(folder)
    assert set().union(*drawn) == packages_in(folder)
    assert drawn == linted_layers(folder)


def test_the_paths_that_the_page_names_exist():
    paths = re.findall(r"`((?:[\w.-]+/)+[\w.-]*)`", PAGE)
    assert len(paths) > 15
    assert [path for path in paths if not (ROOT / path).exists()] == []
