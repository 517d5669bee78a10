"""The access logs of AWS's Application and Classic Load Balancers. Each host is a table."""

from sealmem.analysis.logs.parsing.line_forms import Template
from sealmem.analysis.logs.parsing.web_log import WebLog

_CLASSIC = (
    "{time:date} {balancer} {client} {target} {receiving:number} {waiting:number} "
    '{sending:number} {status} {target_status:number} {received:number} {size} "{request}"'
)
LOG = WebLog(
    [Template("{protocol} " + _CLASSIC), Template(_CLASSIC)], table="url", keeps_whole_urls=False
)
