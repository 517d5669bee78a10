"""A workload derived from TPC-C, for sealmem and for SQLite."""

from tpcc.experiment import sweep
from tpcc.logs import write_log
from tpcc.report.files import write_plot, write_report
from tpcc.result import HotTuple, Result, TableResult, Timing
from tpcc.runner import run

__all__ = [
    "HotTuple",
    "Result",
    "TableResult",
    "Timing",
    "run",
    "sweep",
    "write_log",
    "write_plot",
    "write_report",
]
