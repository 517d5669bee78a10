"""A workload derived from TPC-C, for sealmem and for SQLite."""

from tpcc.logs import write_log

__all__ = ["write_log"]
