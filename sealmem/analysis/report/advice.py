"""One log's results in a few sentences."""

from collections.abc import Iterator

from sealmem.analysis.report.summary import Summary, is_online
from sealmem.analysis.simulation.runs import Result
from sealmem.analysis.simulation.sizing import ADVISED_SHARE
from sealmem.analysis.wording import UNUSED_SIZES, amount, percent


def advice(summary: Summary) -> str:
    return " ".join(_sentences(summary)) if summary.results else ""


def _sentences(summary: Summary) -> Iterator[str]:
    sizing = summary.sizing
    assert sizing is not None
    if summary.sample:
        yield "These are estimates from a sample."
    if not sizing.ceiling.hits:
        yield "No cache can serve anything of this log: every key is new, deleted or expired."
        return
    everything = amount(sizing.everything.amount, sizing.everything.unit, summary.page_size)
    yield f"No cache can serve more than {_served(sizing.ceiling)}; all keys fit in {everything}."
    if sizing.ceiling.reads and not sizing.ceiling.read_hits:
        yield "No read can hit, so every hit here is a write."
    targeted = [one for one in summary.sized if is_online(one.policy)]
    if targeted and not any(one.reached for one in targeted):
        yield f"No capacity reaches {percent(targeted[0].target)}."
    if choice := summary.choice():
        share = "" if choice.target else f", at least {ADVISED_SHARE:.0%} of that best"
        yield (
            f"Use {choice.policy} with room for {summary.room(choice)}: it serves "
            f"{_served(choice)} from memory{share}{_against_lru(summary, choice)}."
        )
    if (best := summary.best_policy()) and best.lower() not in map(str.lower, sizing.policies):
        yield f"Of the policies tried, {best} has the most hits; --target finds a capacity for it."
    if summary.has_unused_sizes and sizing.everything.unit == "bytes":
        yield f"Apart from these figures in bytes, {UNUSED_SIZES}."
    elif summary.has_unused_sizes:
        yield f"All of this counts entries: {UNUSED_SIZES}."


def _served(result: Result) -> str:
    """A write that follows its key's miss is a hit, so the ratio of all requests can flatter."""
    requests, reads = percent(result.hit_ratio), percent(result.read_hit_ratio)
    differs = result.reads and reads != requests
    return f"{requests} of the requests" + f" and {reads} of the reads" * bool(differs)


def _against_lru(summary: Summary, choice: Result) -> str:
    assert summary.sizing is not None
    rivals = summary.sized if choice.target else summary.sizing.steps[ADVISED_SHARE]
    for lru in rivals:
        if lru.policy.lower() == "lru" and lru is not choice and lru.reached is not False:
            return f", which takes lru {summary.room(lru)}"
    return ""
