import io
import os
import subprocess
import sys

import numpy as np
import pytest

from sealmem import InputError, TraceError, classify, load_trace, lru_curve, simulate
from tests.analysis.support import as_csv, keys_of, run, saved

KEYS = np.random.default_rng(0).zipf(1.05, 300_000) % 60_000


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    rows = [("rrw"[at % 3], f"k{key}", 100 + key % 50) for at, key in enumerate(KEYS.tolist())]
    return saved(tmp_path_factory.mktemp("sampling"), as_csv([("op", "key", "size"), *rows]))


@pytest.mark.parametrize("name", ["OLTP.lis.zst", "P6.lis.zst"])
def test_a_twentieth_is_within_a_point_and_a_half(traces, name):
    policies = ["lru", "arc", "s3-fifo"]
    whole = simulate(traces / name, policies=policies, workers=None)
    capacities = [result.capacity for result in whole[:6]]
    sampled = simulate(traces / name, policies=policies, capacities=capacities, sample=0.05)
    errors = [abs(a.hit_ratio - b.hit_ratio) for a, b in zip(whole, sampled, strict=True)]
    assert np.reshape(errors, (3, 6)).mean(axis=1).max() < 0.015


def test_fields_keep_their_meaning(log):
    sweep = {"policies": "lru,belady,forward", "capacities": "9000,2MB", "warmup": "10%"}
    for whole, part in zip(
        simulate(log, **sweep), simulate(log, sample="20%", **sweep), strict=True
    ):
        assert (whole.sample, part.sample) == (None, 0.2)
        assert (part.capacity, part.requests) == (whole.capacity, whole.requests)
        assert part.hit_ratio == part.hits / part.requests
        for field in ("hits", "reads", "read_hits", "write_backs", "byte_hit_ratio"):
            assert getattr(part, field) == pytest.approx(getattr(whole, field), rel=0.05), field


def test_targets_curves_and_tiers_are_scaled():
    whole, part = load_trace(KEYS), load_trace(KEYS, sample=0.2)
    assert part.requests == whole.requests
    assert part.distinct_keys == pytest.approx(whole.distinct_keys, rel=0.02)
    for exact, estimate in zip(
        *(simulate(one, policies="lru,arc", target=0.6) for one in (whole, part)), strict=True
    ):
        assert estimate.reached
        assert estimate.capacity == pytest.approx(exact.capacity, rel=0.1)
    curve = lru_curve(part)
    [result] = simulate(part, policies="lru", capacities=5000)
    assert curve["hits"][curve["capacity"] == 5000] == result.hits
    [table] = classify(part, hot=5000)
    assert (table.hot, table.sample) == (5000, 0.2)


@pytest.mark.parametrize("spell", [lambda n: n, lambda n: 4096 * n, lambda n: 20 * n, "k{}".format])
def test_a_key_is_kept_whatever_the_form_of_the_log(spell):
    keys = [spell(number) for number in range(40_000)]
    kept = keys_of(keys, sample=0.05)
    assert len(kept) == pytest.approx(2000, rel=0.07)
    assert keys_of(io.StringIO("\n".join(map(str, keys[::-1]))), sample=0.05) == kept[::-1]


def test_a_sample_is_labelled_and_doubted(log):
    _, out, err = run("simulate", log, "--sample", "0.01", "--policy", "lru")
    assert "sampled at 1% of the keys" in out
    assert "Hit ratio, by capacity (sampled)" in out
    assert "too small to trust: it holds" in err
    assert "too small to trust at capacities up to" in err
    assert "too small" not in run("simulate", log, "--sample", "0.3", "--policy", "lru")[2]


@pytest.mark.parametrize("sample", [0, 5, -0.1, "some", "nan", "200%"])
def test_wrong_samples(sample):
    with pytest.raises(InputError, match="the sample cannot be"):
        load_trace([1], sample=sample)


def test_a_sample_that_keeps_nothing():
    with pytest.raises(TraceError, match="a larger --sample"):
        load_trace([1, 2], sample=1e-9)


SHORT_OF_MEMORY = """
import resource, sys
from sealmem.cli import main, simulate
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (150 << 20),) * 2)
main()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.skipif("LD_PRELOAD" in os.environ, reason="the sanitizer needs its address space")
def test_too_many_keys_name_the_sample_which_then_fits(tmp_path):
    (np.arange(3_000_000) << 24).astype(">i8").tofile(path := tmp_path / "log")
    command = [sys.executable, "-c", SHORT_OF_MEMORY, "simulate", path, "--format", "int64be"]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert (ended.returncode, ended.stderr.count("\n")) == (2, 1)
    assert "--sample 0.01" in ended.stderr
    subprocess.run([*command, "--sample", "0.01"], capture_output=True, check=True)
