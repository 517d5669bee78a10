"""The layering, the public names, and the code in the docs and the examples."""

import ast
import dataclasses
import doctest
import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sealmem
import sealmem.analysis
import tpcc
from tests.store.support import python_environment, run_python

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PYTHON_BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)

BASICS = {"errors", "sizes", "cells", "memory", "forks", "gate", "machine", "version"}
ENGINE = {*BASICS, "policies", "residency"}
MAY_IMPORT = {
    **dict.fromkeys(BASICS, BASICS),
    "policies": BASICS,
    "disk": BASICS,
    "residency": ENGINE,
    "analysis": ENGINE,
    "store": {*ENGINE, "disk"},
    "pool": {*ENGINE, "disk"},
    "playback": {*ENGINE, "disk", "pool", "analysis"},
}


def sources(package):
    return [path for path in (ROOT / package).rglob("*") if path.suffix in (".py", ".pyx", ".pxd")]


def imported_parts(path):
    """The second part of each `sealmem.x` that a file imports."""
    dotted = re.findall(r"^\s*(?:from|c?import) sealmem\.(\w+)", path.read_text(), re.MULTILINE)
    named = re.findall(r"^\s*from sealmem import (.+)", path.read_text(), re.MULTILINE)
    return {*dotted, *(name.strip() for names in named for name in names.split(","))}


def test_imports_point_down():
    for path in sources("sealmem"):
        part = path.relative_to(ROOT / "sealmem").parts[0].partition(".")[0]
        assert not re.search(r"^\s*(from|import) tpcc", path.read_text(), re.MULTILINE), path
        if part not in ("cli", "__init__", "__main__"):
            assert imported_parts(path) <= {part, *MAY_IMPORT[part]}, path


def test_tpcc_and_the_examples_use_only_public_names():
    for path in sources("tpcc") + sources("examples"):
        assert imported_parts(path) <= {*sealmem.__all__, "analysis", "cli"}, path
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "sealmem":
                assert node.attr in (*sealmem.__all__, "analysis"), path


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs" / "reference.md").read_text()
    members = [name for kind in (sealmem.Store, sealmem.Table) for name in dir(kind)]
    own = [name for name in members if not name.startswith("_") and not hasattr(dict, name)]
    for name in sealmem.__all__:
        assert getattr(sealmem, name) is not None
    assert [
        name for name in sealmem.__all__ + own if not re.search(rf"[`.]{name}\b", reference)
    ] == []


def functions():
    packages = (sealmem, sealmem.analysis, tpcc)
    named = {getattr(package, name) for package in packages for name in package.__all__}
    return [call for call in named if callable(call) and not isinstance(call, type)]


def methods(*kinds):
    members = [getattr(kind, name) for kind in kinds for name in dir(kind) if name[0] != "_"]
    return list(filter(callable, members))


def test_every_public_call_has_a_signature_and_a_docstring():
    kinds = (sealmem.Store, sealmem.Table, sealmem.BufferPool, sealmem.Policy)
    calls = functions() + methods(*kinds, sealmem.analysis.Classification)
    assert len(calls) > 80
    for call in calls:
        inspect.signature(call)
        assert call.__doc__, call


def test_public_calls_describe_their_arguments_results_and_errors():
    kinds = (sealmem.BufferPool, sealmem.Store, sealmem.Table)
    take_any_name = (sealmem.Store.update, sealmem.Table.update)
    for call in (*functions(), sealmem.BufferPool, *methods(*kinds)):
        signature, text = inspect.signature(call), inspect.getdoc(call)
        arguments = [one for one in signature.parameters.values() if one.name != "self"]
        for argument in arguments:
            assert argument.kind is not argument.VAR_KEYWORD or call in take_any_name, call
            assert re.search(rf"\b{argument.name}[:,`]", text), (call, argument.name)
        assert "Raises" in text or not arguments, call
        if "Args:" in text and signature.return_annotation not in (None, signature.empty):
            assert "Returns:" in text or "Yields:" in text, call


def test_stats_describes_each_field():
    for field in dataclasses.fields(sealmem.Stats):
        assert f" {field.name}: " in sealmem.Stats.__doc__


@pytest.mark.parametrize(
    "call",
    [call for call in methods(sealmem.Store, sealmem.Table) if ">>>" in call.__doc__],
    ids=lambda call: call.__qualname__,
)
def test_the_example_in_a_docstring_runs(call):
    with sealmem.open() as store:
        names = {"store": store, "__name__": "example"}
        example = doctest.DocTestParser().get_doctest(call.__doc__, names, call.__name__, None, 0)
        assert doctest.DocTestRunner(verbose=False).run(example).failed == 0


@pytest.mark.parametrize(
    ("kind", "advice"), [(sealmem.Store, "sealmem.open"), (sealmem.Table, "create_table")]
)
def test_calling_a_class_says_what_to_call_instead(kind, advice):
    for arguments in ((), ("x",), ("users", ("id", "city"), "id")):
        for keywords in ({}, {"memory": "1MiB"}):
            with pytest.raises(TypeError, match=advice):
                kind(*arguments, **keywords)


def test_importing_loads_no_heavy_library():
    heavy = "{'numpy', 'click', 'rich', 'matplotlib', 'asyncio', 'msgpack'}"
    script = f"import sys, sealmem; sealmem.open()[1] = 2; print({heavy} & set(sys.modules))"
    assert run_python(script) == "set()\n"


def test_the_hot_paths_are_compiled():
    package = Path(sealmem.__file__).parent
    declared = [path for path in sources("sealmem") if path.suffix != ".py"]
    for inline_only in ("codec/value_codes.pxd", "runs/filter.pxd", "runs/head.pxd"):
        declared.remove(ROOT / "sealmem/store" / inline_only)
    assert len(declared) > 50
    for path in declared:
        relative = path.relative_to(ROOT / "sealmem")
        assert list((package / relative.parent).glob(f"{relative.stem}.*.so")), path


def run_in(folder, script):
    shutil.copytree(
        ROOT / "logs", folder / "logs", ignore=lambda _, names: set(names) - {"sample.csv"}
    )
    command = [sys.executable, str(script)]
    done = subprocess.run(
        command, cwd=folder, env=python_environment(), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if PYTHON_BLOCK.search(page.read_text())],
    ids=lambda page: page.name,
)
def test_the_code_in_a_page_runs(tmp_path, page):
    (tmp_path / "page.py").write_text("\n".join(PYTHON_BLOCK.findall(page.read_text())))
    run_in(tmp_path, tmp_path / "page.py")


@pytest.mark.parametrize("example", sorted(sources("examples")), ids=lambda path: path.name)
def test_an_example_runs(tmp_path, example):
    run_in(tmp_path, example)


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere_and_its_figures_are_filled_in(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), (target, anchor)
    assert not re.findall(r"<!-- figures: (\S+) -->\s*<!-- end", text)
