"""The command's output for people."""

import textwrap
from collections.abc import Iterator, Sequence

from tpcc.report import figures, wording
from tpcc.report.columns import WIDTH, Block, lay_out
from tpcc.report.grid import by_mode
from tpcc.result import Result, TableResult

_NO_BREAK = "\N{NO-BREAK SPACE}"


def runs_text(results: Sequence[Result], *, by_transaction: bool) -> Iterator[str]:
    """One screen for the default three runs."""
    yield from _wrapped(wording.setting(results))
    yield from _comparison(results)
    yield from _wrapped(wording.verdict(results))
    if by_transaction:
        yield from _timings(results)
    stores = [one for one in results if one.tables]
    for cap in dict.fromkeys(one.hot_rows_limit for one in stores):
        yield from _tiers([one for one in stores if one.hot_rows_limit == cap])
    yield from _ending(results)


def sweep_text(results: Sequence[Result], *, by_transaction: bool) -> Iterator[str]:
    yield from _wrapped(wording.setting(results))
    yield from _wrapped(wording.verdict(results))
    caps = figures.caps_of(results)
    names = figures.cap_names(caps)
    for ratios in (figures.hit_ratios, figures.existing_hit_ratios, figures.ghost_hit_ratios):
        if found := ratios(results):
            yield from ("", found[0].title)
            yield from lay_out(names, [one.block(one.mode, caps) for one in found])
    yield from ("", "Response time")
    times = figures.response_times(results)
    yield from lay_out(
        names, [one.block(f"{one.mode}: {one.title.lower()}", caps) for one in times]
    )
    for rows, cells in figures.claim_tables(results):
        yield ""
        yield from lay_out(rows, [cells])
    if by_transaction:
        yield from _timings([one for one in results if one.seed == results[0].seed])
    yield from _tiers(figures.at_the_middle_cap(results))
    yield from _ending(results)


def _comparison(results: Sequence[Result]) -> Iterator[str]:
    def column(name: str, form: str) -> list[str]:
        values = (getattr(one, name) for one in results)
        return ["-" if value is None else format(value, form) for value in values]

    speeds = ["offline" if one.offline else f"{one.txn_per_s:,.0f}" for one in results]
    blocks = [
        Block("", {"txn/s": speeds}),
        Block("New-Orders", {"a minute": column("new_orders_per_min", ",.0f")}),
        Block("", {"mean ms": column("mean_ms", ".3f"), "p99 ms": column("p99_ms", ".3f")}),
    ]
    if by_mode(results):
        ratios = {
            "all": column("hit_ratio", ".1%"),
            "existing": column("existing_hit_ratio", ".1%"),
        }
        blocks.append(Block("hit ratio", ratios))
    blocks.append(Block("", {"load s": column("load_seconds", ".1f")}))
    return lay_out(Block("", {"run": [wording.label_of(one) for one in results]}), blocks)


def _timings(results: Sequence[Result]) -> Iterator[str]:
    rows = [
        (wording.label_of(one), kind, timing)
        for one in results
        for kind, timing in (one.timings or {}).items()
        if timing.count
    ]
    if not rows:
        return
    runs, kinds, timings = zip(*rows, strict=True)
    columns = {"count": [f"{one.count:,}" for one in timings]}
    for name in ("mean", "p99", "max"):
        columns[f"{name} ms"] = [f"{getattr(one, f'{name}_ms'):.3f}" for one in timings]
    yield ""
    yield from lay_out(Block("", {"run": runs, "transaction": kinds}), [Block("", columns)])


def _tiers(results: Sequence[Result]) -> Iterator[str]:
    """Every policy's hot share of each table, and the best one's other rows."""
    best = wording.best_policy(results)
    leader = next(one for one in results if one.policy == best)
    tables = _with_total(leader)
    hot = {
        one.policy or "": [_share(table.hot_rows, table) for table in _with_total(one)]
        for one in results
        if one is leader or not wording.is_belady(one)  # At the end it has no future to go by.
    }
    blocks = [Block("called hot by", hot)]
    if leader.offline or leader.overflow == "none":
        calls = {
            "ghost": [_share(table.warm_rows, table) for table in tables],
            "cold": [_share(table.cold_rows, table) for table in tables],
        }
        rows = {"rows": [f"{table.rows:,}" for table in tables]}
        blocks += [Block(f"by {best}", calls), Block("" if leader.offline else "in memory", rows)]
    else:
        places = {
            "memory": [f"{table.hot_rows:,}" for table in tables],
            "compressed": [f"{table.warm_rows:,}" for table in tables],
            "disk": [f"{table.cold_rows:,}" for table in tables],
        }
        blocks.append(Block(f"where {best} has the rows", places))
    cap = wording.label("", leader.hot_rows_limit).strip()
    yield ""
    yield from lay_out(Block(cap, {"table": [*(leader.tables or {}), "all"]}), blocks)


def _with_total(result: Result) -> list[TableResult]:
    tables = list((result.tables or {}).values())
    tiers = result.hot_rows or 0, result.warm_rows or 0, result.cold_rows or 0
    return [*tables, TableResult(sum(tiers), *tiers, result.accesses or 0, result.hits)]


def _share(rows: int, table: TableResult) -> str:
    return f"{rows / table.rows:.1%}" if table.rows else "-"


def _ending(results: Sequence[Result]) -> Iterator[str]:
    tuples = [
        f"{one.table} {one.key}: {one.requests:,}".replace(" ", _NO_BREAK)
        for one in wording.hottest_of_each_table(results[0])
    ]
    if tuples:
        yield from _wrapped(f"Hottest tuples, by requests: {'; '.join(tuples)}")
    for warning in wording.warnings(results):
        yield from _wrapped(warning)
    yield wording.checks(results)


def _wrapped(text: str) -> list[str]:
    lines = textwrap.wrap(text, WIDTH, break_on_hyphens=False)
    return [line.replace(_NO_BREAK, " ") for line in lines]
