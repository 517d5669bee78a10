"""Offline analysis of access logs: which keys are hot, which policy suits, how much memory."""

from sealmem.analysis.classification import Classification, HotKey, KeyTier, TableTiers, classify
from sealmem.analysis.logs.chunks import DELETE, READ, WRITE
from sealmem.analysis.logs.read_options import LogOptions
from sealmem.analysis.logs.reader import read_accesses
from sealmem.analysis.logs.trace import Trace, load_trace
from sealmem.analysis.report.page import write_report
from sealmem.analysis.report.plot import write_plot
from sealmem.analysis.simulation.lru_curve import lru_curve
from sealmem.analysis.simulation.runs import Result
from sealmem.analysis.simulation.sweep import SweepError, simulate
from sealmem.analysis.synthetic import generate

__all__ = [
    "DELETE",
    "READ",
    "WRITE",
    "Classification",
    "HotKey",
    "KeyTier",
    "LogOptions",
    "Result",
    "SweepError",
    "TableTiers",
    "Trace",
    "classify",
    "generate",
    "load_trace",
    "lru_curve",
    "read_accesses",
    "simulate",
    "write_plot",
    "write_report",
]
