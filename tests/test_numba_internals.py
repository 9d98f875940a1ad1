"""What impact/numba_internals.py relies on, one part a test, so that an upgrade names its break."""

import importlib.util
import re
import sys
from collections import namedtuple

import numba
import numpy as np
import pytest

from impact import numba_internals

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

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
"""


@pytest.fixture
def module(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "kernels.py").write_text(SOURCE)
    spec = importlib.util.spec_from_file_location("kernels", tmp_path / "kernels.py")
    spec.loader.exec_module(loaded := importlib.util.module_from_spec(spec))
    monkeypatch.setitem(sys.modules, "kernels", loaded)
    return loaded


def compiled_code(module, is_inlined):
    numba_internals.make_callable(module.inner, is_inlined)
    dispatcher, _ = numba_internals.dispatcher_of(module.outer)
    assert dispatcher(np.array([0.0, 1.0])) == np.inf, "error_model no longer reaches a kernel"
    return dispatcher.inspect_llvm(dispatcher.signatures[0])


def test_the_option_nrt_turns_reference_counting_off(module):
    assert not re.search(r"call void @NRT_incref", compiled_code(module, True))
    with pytest.raises(Exception, match="NRT"):
        numba_internals.dispatcher_of(module.allocating)[0](3)


@pytest.mark.parametrize("is_inlined", [True, False])
def test_register_jitable_passes_forceinline_on(module, is_inlined, monkeypatch):
    from numba.core.compiler import CompilerBase

    seen, compile_extra = {}, CompilerBase.compile_extra

    def spy(compiler, function):
        seen[function.__name__] = compiler.state.flags.forceinline
        return compile_extra(compiler, function)

    monkeypatch.setattr(CompilerBase, "compile_extra", spy)
    compiled_code(module, is_inlined)
    assert seen["inner"] == is_inlined


def test_cache_files_are_named_after_the_qualified_name(module, tmp_path):
    numba_internals.name_cache(module.inner, "0123abcd")
    dispatcher, is_cached = numba_internals.dispatcher_of(module.inner)
    dispatcher(np.ones(2))
    assert is_cached and list(tmp_path.rglob("*inner_0123abcd*.nbi"))


def test_a_function_with_no_place_for_a_cache_raises_a_runtime_error():
    exec(SOURCE, names := {})  # it has no file
    dispatcher, is_cached = numba_internals.dispatcher_of(names["inner"])
    assert not is_cached and dispatcher(np.array([2.0, 1.0])) == 0.5


def test_the_compile_event_fires_only_on_a_cache_miss(module):
    counts = []
    for _ in range(2):
        dispatcher, calls = numba_internals.dispatcher_of(module.inner)[0], []
        with numba_internals.on_cache_miss(dispatcher, lambda calls=calls: calls.append(1)):
            dispatcher(np.ones(2))
        counts.append(len(calls))
    assert counts == [1, 0]


def test_a_named_tuple_can_be_passed_as_a_pointer_to_its_fields(module):
    inner = namedtuple("Inner", "flag values")(True, np.zeros(5))
    outer = namedtuple("Outer", "count inner pair")(3, inner, (0.5, 7.0))
    numba_internals.make_references(module.pointing)
    numba_internals.make_callable(module.reading, False)
    assert numba.njit(module.referring, _nrt=False)(outer) == 5
    assert inner.values[0] == 21
