"""Runs contestants side by side, and writes their figures into the docs."""

import argparse
import json
import os
import re
import resource
import statistics
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from benchmarks.turns import play

ROOT = Path(__file__).parent.parent
MIB = 1 << 20
Figures = dict[str, dict[str, list[float]]]  # by contestant and name, one for each round


@dataclass(frozen=True)
class Run:
    """What one contestant measured. Contestants that did the same work give the same `answer`."""

    figures: Mapping[str, float]
    answer: object = None


@dataclass(frozen=True)
class Options:
    quick: bool
    publish: bool
    rounds: int
    extra: argparse.Namespace = field(repr=False)

    def with_kept(self, name: str, figures: Figures) -> Figures:
        """Under --keep, add these rounds to those of earlier occasions, and return them all."""
        if self.extra.keep is None:
            return figures
        path = Path(self.extra.keep, f"{name}.json")
        path.parent.mkdir(parents=True, exist_ok=True)
        kept: Figures = json.loads(path.read_text()) if path.exists() else {}
        for contestant, own in figures.items():
            for key, values in own.items():
                kept.setdefault(contestant, {}).setdefault(key, []).extend(values)
        path.write_text(json.dumps(kept))
        return kept


def parse_options(
    description: str | None, parser: argparse.ArgumentParser | None = None, rounds: int = 3
) -> Options:
    """The flags of every benchmark; a script's own, from `parser`, end up in `extra`."""
    parser = parser or argparse.ArgumentParser()
    parser.description = description
    parser.add_argument("--quick", action="store_true", help="a small run that proves nothing")
    parser.add_argument("--publish", action="store_true", help="write the figures into the docs")
    parser.add_argument("--rounds", type=int, default=rounds, help="runs of each contestant")
    parser.add_argument("--keep", metavar="FOLDER", help="gather the store's rounds over many runs")
    given = parser.parse_args()
    if given.quick and (given.publish or given.keep):
        parser.error("figures from --quick are not for publishing or keeping")
    return Options(given.quick, given.publish, 1 if given.quick else given.rounds, given)


def traces_folder() -> Path:
    folder = os.environ.get("SEALMEM_TRACES")
    if not folder or not Path(folder).is_dir():
        sys.exit("This benchmark reads public traces: set SEALMEM_TRACES to their folder.")
    return Path(folder)


def peak_mib() -> float:
    """The most memory that this process has had resident."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / MIB
    # ru_maxrss would include what the parent held when it started this process.
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def in_own_process(contestant: Callable[[], Run]) -> Run:
    """Run in a new interpreter, adding `peak_mib` and `growth_mib` unless it gives its own."""
    (run,) = play({"the benchmark": partial(_with_memory, contestant)}).values()
    return run


def in_turns(
    contestants: Mapping[str, Callable[[], Run]], rounds: int
) -> dict[str, dict[str, float]]:
    """The median of each figure for each contestant."""
    return {
        name: {key: statistics.median(values) for key, values in own.items()}
        for name, own in rounds_of(contestants, rounds).items()
    }


def rounds_of(contestants: Mapping[str, Callable[[], Run]], rounds: int) -> Figures:
    """Each contestant's figures from every round. Answers other than None must all agree."""
    runs: dict[str, list[Run]] = {name: [] for name in contestants}
    players = {name: partial(_with_memory, one) for name, one in contestants.items()}
    for number in range(1, rounds + 1):
        print(f"round {number} of {rounds}: {', '.join(contestants)}", file=sys.stderr)
        for name, run in play(players).items():
            runs[name].append(run)
    answers = [(name, run.answer) for name in runs for run in runs[name] if run.answer is not None]
    if any(answer != answers[0][1] for _, answer in answers):
        sys.exit(f"The contestants' results differ: {answers}")
    return {
        name: {key: [run.figures[key] for run in own] for key in own[0].figures}
        for name, own in runs.items()
    }


def spread(values: Sequence[float], digits: int = 2) -> str:
    """The lowest and the highest, or one figure if they read the same."""
    return "-".join(dict.fromkeys(f"{value:,.{digits}f}" for value in (min(values), max(values))))


def ratios(above: Sequence[float], below: Sequence[float]) -> str:
    """The spread of the ratio, taken within each round."""
    return spread([top / bottom for top, bottom in zip(above, below, strict=True)]) + "x"


def markdown_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headers, ["---", *["---:"] * (len(headers) - 1)], *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def show(options: Options, name: str, markdown: str) -> None:
    """Print the figures. With --publish, also put them in the docs.

    Their place is between the lines `<!-- figures: NAME -->` and `<!-- end -->` of some page.
    """
    print(f"\n{name}\n\n{markdown}", flush=True)
    if not options.publish:
        return
    block = re.compile(rf"(<!-- figures: {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    for page in (ROOT / "docs").glob("*.md"):
        text, found = block.subn(lambda old: f"{old[1]}{markdown}\n{old[2]}", page.read_text())
        if found:
            page.write_text(text)
            return
    sys.exit(f"No page in docs/ has a block for the figures {name!r}.")


def _with_memory(contestant: Callable[[], Run]) -> Run:
    before = peak_mib()
    run = contestant()
    memory = {"peak_mib": peak_mib(), "growth_mib": peak_mib() - before}
    return Run({**memory, **run.figures}, run.answer)
