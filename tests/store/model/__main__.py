"""The soak: rounds of the model tester, each in a process of its own, for as long as asked."""

import argparse
import faulthandler
import itertools
import json
import os
import random
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from contextlib import suppress

from tests.store.model import play

MOST_MEMORY, LARGEST_FILE = 2 << 30, 4 << 30  # a spill file is mostly holes


def play_apart(seed, seconds):
    """Return the round's counts, or None if it fails, hangs or crashes."""
    from_child, to_parent = os.pipe()
    with tempfile.TemporaryDirectory() as scratch:
        child = os.fork()
        if child == 0:
            play_as_child(seed, seconds, scratch, to_parent)
        os.close(to_parent)
        try:
            os.waitid(os.P_PID, child, os.WEXITED | os.WNOWAIT)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(child, signal.SIGKILL)  # with any child of its own
            status = os.waitpid(child, 0)[1]
        with open(from_child) as pipe:
            return None if status else json.load(pipe)


def play_as_child(seed, seconds, scratch, to_parent):
    try:
        os.setpgid(0, 0)
        tempfile.tempdir = scratch
        resource.setrlimit(resource.RLIMIT_FSIZE, (LARGEST_FILE, LARGEST_FILE))
        if "ASAN_OPTIONS" not in os.environ:  # which needs terabytes of addresses, and has its own
            resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))
            faulthandler.enable()
        faulthandler.register(signal.SIGALRM, chain=True)
        signal.alarm(seconds)
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*tmpfs")
        os.write(to_parent, json.dumps(play(seed)).encode())
        os._exit(0)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--seed", type=int, help="of the first round; by default, a random one")
    parser.add_argument("--rounds", type=int, help="stop after so many")
    parser.add_argument("--failures", type=int, default=1, help="stop after so many")
    parser.add_argument("--patience", type=int, default=120, help="the most seconds for a round")
    asked = parser.parse_args()
    first = random.randrange(10**9) if asked.seed is None else asked.seed
    end, counts = time.monotonic() + 60 * asked.minutes, Counter(failures=0)
    print(f"from seed {first}", flush=True)
    for seed in itertools.islice(itertools.count(first), asked.rounds):
        if time.monotonic() > end or counts["failures"] >= asked.failures:
            break
        played = play_apart(seed, asked.patience)
        counts.update(played or {"failures": 1})
        if played is None:
            print(f'FAILED; to repeat it: make soak ARGS="--seed {seed} --rounds 1"', flush=True)
    print(", ".join(f"{count:,} {name}" for name, count in sorted(counts.items())))
    sys.exit(counts["failures"] > 0)


main()
