"""The process grows by at most 1.1 times the budget plus 8 MiB, and two copies of one value."""

import json
import os
import sys

import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from tests.store.support import run_python

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="reads /proc"),
    pytest.mark.skipif(
        "asan" in os.environ.get("LD_PRELOAD", ""), reason="the sanitizer keeps memory"
    ),
]
MIB = 1 << 20
PHASES = st.tuples(
    st.sampled_from(["write", "write", "transaction", "delete", "resize", "scan"]),
    st.sampled_from([8, 20, 1500]),
    st.sampled_from([8, 100, 3000, 20_000, 300_000]),
    st.sampled_from([0.5, 1.5]),
)


@settings(max_examples=10, phases=[Phase.explicit, Phase.generate])
@given(
    durable=st.booleans(),
    mib=st.sampled_from([1, 8, 24]),
    tables=st.sampled_from([0, 1, 120, 1000]),
    phases=st.lists(PHASES, min_size=3, max_size=5),
)
@example(False, 48, 0, [("write", 8, 8, 1.5), ("write", 8, 3000, 1.5)])
@example(False, 48, 120, [("write", 8, 8, 1.5), ("scan", 8, 8, 1), ("resize", 8, 8, 1)])
@example(True, 16, 1000, [("transaction", 20, 100, 1.5), ("delete", 20, 100, 0.5)])
@example(True, 1, 1, [("transaction", 1500, 20_000, 50), ("write", 8, 8, 3), ("scan", 8, 8, 1)])
def test_any_shape_of_data(tmp_path_factory, durable, mib, tables, phases):
    path = str(tmp_path_factory.mktemp("bound")) if durable else None
    memory = max(mib * MIB, 16_000 * tables)
    script = "import runpy; runpy.run_module('tests.store.shapes', run_name='__main__')"
    growth = float(run_python(script, json.dumps([path, memory, tables, phases])))
    assert growth <= 1.1 * memory / MIB + 8 + 2 * max(phase[2] for phase in phases) / MIB


@pytest.mark.parametrize("durable", [False, True])
def test_overwriting_values_larger_than_the_budget(tmp_path, durable):
    script = """
        import os, sys, sealmem
        from tests.store.shapes import mib
        value, start = os.urandom(50 << 20), mib("VmRSS:")
        with sealmem.open(sys.argv[1] or None, memory="16MiB") as store:
            for turn in range(3):
                with store.transaction():
                    store[1] = value
                store[1] = value
                assert len(store[1]) == len(value)
        print(mib("VmHWM:") - start)
    """
    assert float(run_python(script, tmp_path if durable else "")) <= 1.1 * 16 + 8 + 2 * 50


@pytest.mark.parametrize("durable", [False, True])
def test_indexing_a_table_of_fifty_times_the_budget(tmp_path, durable):
    script = """
        import os, sys, sealmem
        from tests.store.shapes import mib
        start = mib("VmRSS:")
        with sealmem.open(sys.argv[1] or None, memory="1MiB") as store:
            table = store.create_table("t", ("id", "name", "rest"), "id")
            rows = ((n, f"{n * 7919 % 250_000:0100}", os.urandom(110)) for n in range(250_000))
            table.insert_many(rows)
            table.add_index("by_name", "name")
            names = enumerate(table.scan("by_name", stop=f"{5000:0100}", columns="name"))
            print(sum(int(row.name) == n for n, row in names), mib("VmHWM:") - start)
    """
    found, growth = run_python(script, tmp_path if durable else "").split()
    assert (found, float(growth) <= 1.1 * 1 + 8) == ("5000", True)


def test_a_killed_store_reopens_in_the_budget_that_it_ran_in(tmp_path):
    opening = """
        import os, sys, sealmem
        from tests.store.shapes import mib
        start = mib("VmRSS:")
        store = sealmem.open(sys.argv[1], memory="4MiB")
        table = store.create_table("t", ("id", "name"), "id", {"by_name": "name"}, exist_ok=True)
    """
    writing = """
        table.insert_many((number, f"{number:060}") for number in range(50_000))
        for number in range(50_000):
            table.update(number * 7919 % 50_000, name=f"{-number:060}")
        os._exit(0)
    """
    run_python(opening + writing, tmp_path)
    reading = """
        print(len(list(table.scan("by_name", stop="0", limit=9))), mib("VmHWM:") - start)
    """
    rows, growth = run_python(opening + reading, tmp_path).split()
    assert (rows, float(growth) <= 1.1 * 4 + 8) == ("9", True)


def test_scans_that_pass_many_deleted_rows():
    script = """
        import sealmem
        from tests.store.shapes import mib
        start, store = mib("VmRSS:"), sealmem.open(memory="2MiB")
        tables = [store.create_table(f"t{name}", ("key", "value"), "key") for name in range(60)]
        for table in tables:
            table.insert_many((f"{number:0100}", 0) for number in range(2000))
        store.update((number, "v" * 5000) for number in range(20_000))
        for table in tables:
            for number in [*range(10), *range(10, 2000, 2)]:
                table.delete(f"{number:0100}")
        assert sum(1 for table in tables for _ in table) == 60 * 995
        print(mib("VmHWM:") - start)
    """
    assert float(run_python(script)) <= 1.1 * 2 + 8


@pytest.mark.parametrize("key", ["os.urandom(8000)", "bytes(8000) + os.urandom(8)"])
def test_long_keys_with_and_without_a_common_start(tmp_path, key):
    script = f"""
        import os, sys, sealmem
        from tests.store.shapes import mib
        start = mib("VmRSS:")
        with sealmem.open(sys.argv[1], memory="4MiB") as store:
            store.update(({key}, 1) for _ in range(6000))
            print(sum(value for _, value in store.scan(reverse=True)), mib("VmHWM:") - start)
    """
    rows, growth = run_python(script, tmp_path).split()
    assert (rows, float(growth) <= 1.1 * 4 + 8) == ("6000", True)
