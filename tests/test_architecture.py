"""Imports point down the layers, and into documented parts of other libraries."""

import ast
import graphlib
import importlib.util
import re
import subprocess
import sys
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

import mne_ssvep
from mne_ssvep.decoders.registry import decoder_classes

ROOT = Path(mne_ssvep.__file__).parent
LAYERS = [
    {"commands"},
    {"report", "saved", "presentation"},
    {"viz"},
    {"evaluation", "diagnosis", "online"},
    {"decoders", "tagging", "theory", "stimuli"},
    {"datasets", "simulation", "io"},
    {"noise"},
    {"lines"},
    {"_inputs"},
    {"_dsp", "_storage"},
    {"_utils"},
]
DEPTH = {folder: depth for depth, row in enumerate(LAYERS) for folder in row}
# The namespaces of MNE's API reference, with their names and their classes' public
# members; deeper modules are its own business.
MNE_PATH = re.compile(
    r"mne(\.(channels|datasets(\.ssvep)?|decoding|export|filter|io|preprocessing|stats"
    r"|time_frequency|utils|viz))?(\.[a-z]\w*|\.[A-Z]\w*(\.[a-z]\w*)?)?"
)
FILES = sorted(ROOT.glob("*/**/*.py"))


@cache
def syntax(path):
    return ast.parse(path.read_text(encoding="utf-8"))


@cache
def imports(path):
    return tuple(_imports(path))


def _imports(path):
    """Yield each imported dotted name, but for those inside ``plot_`` methods."""
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    pending = [syntax(path)]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            relative = "." * node.level + (node.module or "")
            module = importlib.util.resolve_name(relative, package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        for child in ast.iter_child_nodes(node):
            is_method = isinstance(node, ast.ClassDef)
            if not (is_method and getattr(child, "name", "").startswith("plot_")):
                pending.append(child)


def test_imports_point_down_without_a_cycle():
    graph = {}
    for path in FILES:
        folder = path.relative_to(ROOT).parts[0]
        for name in imports(path):
            top, *rest = name.split(".")
            if top == "mne_ssvep" and rest[0] not in (folder, "__version__"):
                assert DEPTH[rest[0]] >= DEPTH[folder], f"{path.name} imports {name}"
                graph.setdefault(folder, set()).add(rest[0])
    assert "_inputs" in graph["decoders"]
    graphlib.TopologicalSorter(graph).prepare()


def test_dsp_needs_numpy_and_scipy_only():
    used = {name.split(".")[0] for p in ROOT.glob("_dsp/*.py") for name in imports(p)}
    assert used - sys.stdlib_module_names == {"numpy", "scipy", "mne_ssvep"}


@pytest.mark.parametrize("path", FILES, ids=lambda path: str(path.relative_to(ROOT)))
def test_only_documented_paths(path):
    tree = syntax(path)
    attributes = [
        ast.unparse(n) for n in ast.walk(tree) if isinstance(n, ast.Attribute)
    ]
    for name in [*imports(path), *attributes]:
        if re.fullmatch(r"mne(\.\w+)+", name) and name != "mne.__version__":
            assert MNE_PATH.fullmatch(name), name
    for name in imports(path):
        assert name.startswith("mne_ssvep") or not re.search(r"\._[a-z]", name), name


def test_the_pattern_tells_a_method_from_a_module():
    assert MNE_PATH.fullmatch("mne.Info.from_json_dict")
    for name in ("mne.io.pick.pick_info", "mne.Info._unlock", "mne.utils._check"):
        assert not MNE_PATH.fullmatch(name)


def test_import_and_help_load_nothing_heavy():
    code = (
        "import sys, mne_ssvep.commands as commands; commands.make_parser();"
        "print({'mne', 'scipy', 'sklearn', 'pandas', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"set()"


def test_no_module_imports_itself_in_a_circle():
    modules = {
        ".".join(path.relative_to(ROOT.parent).with_suffix("").parts): path
        for path in FILES
    }
    graph = {
        module: {k for name in imports(path) for k in (name, name.rpartition(".")[0])}
        & modules.keys()
        for module, path in modules.items()
    }
    assert "mne_ssvep.decoders.base" in graph["mne_ssvep.decoders.references"]
    graphlib.TopologicalSorter(graph).prepare()


def test_only_the_decoders_read_their_private_attributes():
    """Other folders touch a private attribute on ``self`` alone."""
    reads = [
        f"{path.relative_to(ROOT)}: {ast.unparse(node)}"
        for path in FILES
        if path.relative_to(ROOT).parts[0] != "decoders"
        for node in ast.walk(syntax(path))
        if isinstance(node, ast.Attribute)
        and re.match("_(?!_|asdict)", node.attr)
        and ast.unparse(node.value) not in ("self", "cls", "super()")
    ]
    assert not reads


@pytest.mark.parametrize("cls", decoder_classes().values(), ids=decoder_classes())
def test_one_base_and_one_mixin_at_most(cls):
    between = [c for c in cls.__mro__[1:] if c not in mne_ssvep.Decoder.__mro__]
    bases = [c for c in between if issubclass(c, mne_ssvep.Decoder)]
    assert len(bases) <= 1
    assert len(between) - len(bases) <= 1


@pytest.mark.parametrize("folder", ["_dsp", "_inputs"])
def test_shared_folders_hold_only_what_several_use(folder):
    for shared in ROOT.glob(f"{folder}/[!_]*.py"):
        prefix = f"mne_ssvep.{folder}.{shared.stem}"
        users = {
            path.parent.name
            for path in FILES
            if any(f"{name}.".startswith(f"{prefix}.") for name in imports(path))
        }
        assert len(users) > 1 or users == {folder}, shared.name


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for path in FILES
        for node in syntax(path).body
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_an_underscored_module_is_private_to_its_folder():
    reached = [
        f"{path.name} imports {name}"
        for path in FILES
        for name in imports(path)
        if (found := re.match(r"mne_ssvep\.(\w+)\.(\w+\.)*_[a-z]", name))
        and found[1] != path.relative_to(ROOT).parts[0]
    ]
    assert not reached
