"""HAProxy's `option httplog` and `option httpslog`, behind any prefix that syslog gives them."""

from sealmem.analysis.logs.parsing.line_forms import Template
from sealmem.analysis.logs.parsing.web_log import WebLog

_LINE = Template(
    "{client:text} [{time}] {frontend} {backend}/{server} {timers:number} {status} {size} "
    '{state_and_captures:text} "{request}"'
)
# It logs a path for HTTP/1 and a whole URL for HTTP/2, and both name the same object.
LOG = WebLog([_LINE], keeps_whole_urls=False)
