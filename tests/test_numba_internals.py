"""What impact/numba_internals relies on, one part a test, so that an upgrade names its break."""

import importlib.util
import re
import sys
from collections import namedtuple

import numba
import numpy as np
import pytest

from impact.numba_internals import dispatchers, references

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

Inner, Outer = namedtuple("Inner", "flag values"), namedtuple("Outer", "count inner pair")

SOURCE = """
def inner(values):
    return values[1:][0] / values[0]

def outer(values):
    return inner(values) + inner(values[::-1])

def reading(outer):
    outer.inner.values[0] = outer.pair[1] * outer.count
    return len(outer.inner.values)

def pointing(fields):
    return fields

def referring(outer):
    return reading(pointing(outer))

def allocating(count):
    return len([0.0] * count)

def checked(value, limit=2.0):
    if value > limit:
        raise ValueError("too large")
    print(value)
    return (lambda factor: factor * value)(limit)

def checking(value):
    return checked(value) + checked(1, limit=5)
"""


@pytest.fixture
def module(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "kernels.py").write_text(SOURCE)
    spec = importlib.util.spec_from_file_location("kernels", tmp_path / "kernels.py")
    spec.loader.exec_module(loaded := importlib.util.module_from_spec(spec))
    monkeypatch.setitem(sys.modules, "kernels", loaded)
    return loaded


@pytest.fixture(params=["shortcuts", "another numba"])
def either_way(request, monkeypatch):
    if request.param == "another numba":
        monkeypatch.setattr(numba, "__version__", "0.620.0")
        assert not dispatchers.takes_shortcuts()
    elif not dispatchers.takes_shortcuts():
        pytest.skip("this numba compiles without the shortcuts; test them, and add its version")


def entry(function, digest="0123abcd"):
    return dispatchers.dispatcher_of(function, digest)[0]


def compilations(function, *arguments, digest="0123abcd"):
    """As in a new process: the result, and how often it was compiled for that."""
    dispatcher, calls = entry(function, digest), []
    with dispatchers.on_cache_miss(dispatcher, lambda: calls.append(1)):
        return dispatcher(*arguments), len(calls)


def compiled_code(module, is_inlined):
    dispatchers.make_callable(module.inner, is_inlined)
    dispatcher = entry(module.outer)
    assert dispatcher(np.array([0.0, 1.0])) == np.inf, "error_model no longer reaches a kernel"
    return dispatcher.inspect_llvm(dispatcher.signatures[0])


def test_the_option_nrt_turns_reference_counting_off(module, either_way):
    assert not re.search(r"call void @NRT_incref", compiled_code(module, True))
    with pytest.raises(Exception, match="NRT"):
        entry(module.allocating)(3)


@pytest.mark.parametrize("is_inlined", [True, False])
def test_a_kernel_is_given_forceinline(module, either_way, is_inlined, monkeypatch):
    from numba.core.compiler import CompilerBase

    seen, compile_extra = {}, CompilerBase.compile_extra

    def spy(compiler, function):
        seen[function.__name__] = compiler.state.flags.forceinline
        return compile_extra(compiler, function)

    monkeypatch.setattr(CompilerBase, "compile_extra", spy)
    compiled_code(module, is_inlined)
    assert seen["inner"] == is_inlined


def test_a_kernel_can_have_defaults_and_closures_and_can_print_and_raise(
    module, either_way, capsys
):
    dispatchers.make_callable(module.checked, False)
    assert [compilations(module.checking, 1.5) for _ in range(2)] == [(8.0, 1), (8.0, 0)]
    assert capsys.readouterr().out.split() == ["1.5", "1"] * 2
    with pytest.raises(ValueError, match="too large"):
        entry(module.checking)(3.0)


def test_a_function_with_no_place_for_a_cache_raises_a_runtime_error():
    exec(SOURCE, names := {})  # it has no file
    dispatcher, is_cached = dispatchers.dispatcher_of(names["inner"], "0123abcd")
    assert not is_cached and dispatcher(np.array([2.0, 1.0])) == 0.5


def test_the_cache_is_read_only_for_the_same_digest_and_types(module, either_way):
    floats, integers = np.array([2.0, 1.0]), np.array([4, 1])
    found = [compilations(module.inner, it) for it in (floats, integers, floats, integers)]
    assert found == [(0.5, 1), (0.25, 1), (0.5, 0), (0.25, 0)]
    assert compilations(module.inner, floats, digest="another") == (0.5, 1)


@pytest.mark.parametrize("damage", ["one bit", "cut short", "emptied", "another's"])
def test_a_damaged_file_is_compiled_again(module, tmp_path, damage):
    values = np.array([2.0, 1.0])
    compilations(module.inner, values)
    (path,) = (tmp_path / "cache").rglob("*.nb?")
    content = bytearray(path.read_bytes())
    if damage == "another's":
        compilations(module.inner, values, digest="another")
        content = next(path.parent.glob("*another*")).read_bytes()
    elif damage == "one bit":
        content[len(content) // 2] ^= 1
    else:
        del content[len(content) // 2 if damage == "cut short" else 0 :]
    path.write_bytes(content)
    assert [compilations(module.inner, values) for _ in range(2)] == [(0.5, 1), (0.5, 0)]


def test_a_file_that_cannot_be_written_does_not_stop_the_run(module, tmp_path):
    compilations(module.inner, np.ones(2))
    (path,) = (tmp_path / "cache").rglob("*.nb?")
    path.unlink()
    path.mkdir()
    assert compilations(module.inner, np.ones(2)) == (1.0, 1)
    assert list(path.parent.iterdir()) == [path]


def test_a_named_tuple_can_be_passed_as_a_pointer_to_its_fields(module, either_way):
    outer = Outer(3, Inner(True, np.zeros(5)), (0.5, 7.0))
    references.make_references(module.pointing)
    dispatchers.make_callable(module.reading, False)
    assert entry(module.referring)(outer) == 5
    assert outer.inner.values[0] == 21
