from collections.abc import Sequence

from sealmem.analysis.logs.parsing.line_forms import Form
from sealmem.analysis.logs.parsing.server_lines import LineScanner

class WebScanner(LineScanner):
    def describe(self, forms: Sequence[Form], splits_urls: bool, keeps_hosts: bool) -> None:
        """A line is read by the first form that fits.

        `splits_urls` takes a whole URL apart into path and host. `keeps_hosts` makes hosts tables.
        """
