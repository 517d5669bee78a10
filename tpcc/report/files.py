"""The public calls that write a report. Their code loads numpy, so it is imported on first use."""

from collections.abc import Sequence

from tpcc.result import Result
from tpcc.settings import PathLike


def write_report(path: PathLike, results: Sequence[Result]) -> None:
    """Write one self-contained HTML page: hits and response time by K, and each table's tiers.

    Args:
        path: The file to write. One that exists is replaced.
        results: From `sweep`, or from runs of one workload that each had `hot_rows`.

    Raises:
        InputError: There are no results, or one has no K.
        StorageError: The file cannot be written.
    """
    from tpcc.report.page import write_page

    write_page(path, results)


def write_plot(path: PathLike, results: Sequence[Result]) -> None:
    """Draw hits and response time by K, and each table's tiers.

    Args:
        path: The file to write, ending in .png, .svg or .pdf. One that exists is replaced.
        results: From `sweep`, or from runs of one workload that each had `hot_rows`.

    Raises:
        InputError: The ending is none of those, there are no results, or one has no K.
        StorageError: The file cannot be written.
        Error: matplotlib, from the extra `plot`, is not installed.
    """
    from tpcc.report.plot import draw_plot

    draw_plot(path, results)
