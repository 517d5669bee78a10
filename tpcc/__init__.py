"""A workload derived from TPC-C, for sealmem and for SQLite."""

from tpcc.logs import write_log
from tpcc.result import Result, TableResult
from tpcc.runner import run

__all__ = ["Result", "TableResult", "run", "write_log"]
