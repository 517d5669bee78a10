"""Offline analysis of access logs: which keys are hot, which policy suits, how much memory."""

from sealmem.analysis.chunks import DELETE, READ, WRITE
from sealmem.analysis.curve import lru_curve
from sealmem.analysis.reader import read_accesses
from sealmem.analysis.report.page import write_report
from sealmem.analysis.report.plot import write_plot
from sealmem.analysis.runs import Result
from sealmem.analysis.sweep import SweepError, simulate
from sealmem.analysis.synthetic import generate
from sealmem.analysis.tiers import Classification, KeyTier, TableTiers, classify
from sealmem.analysis.trace import Trace, load_trace

__all__ = [
    "DELETE",
    "READ",
    "WRITE",
    "Classification",
    "KeyTier",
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
