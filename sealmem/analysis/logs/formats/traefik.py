"""Traefik's access log in JSON. Each host is a table."""

import re
from collections.abc import Sequence

from sealmem.analysis.logs.parsing.line_forms import JsonMembers
from sealmem.analysis.logs.parsing.web_log import WebLog

_MEMBERS = JsonMembers(
    method=["RequestMethod"],
    url=["RequestPath"],
    host=["RequestHost", "RequestAddr"],
    status=["DownstreamStatus", "OriginStatus"],
    size=["DownstreamContentSize", "OriginContentSize"],
    time=["StartUTC", "StartLocal", "time"],
)
# Other programs have a RequestPath too.
_OWN_NAME = re.compile(
    r'"(Client(Addr|Host)|Downstream\w+|Request(Addr|Count|Host)|RouterName|StartUTC|'
    r'entryPointName)"\s*:'
)

read = WebLog([_MEMBERS], table="host").read


def fits(lines: Sequence[str]) -> bool:
    return any(
        line.startswith("{") and '"RequestPath"' in line and _OWN_NAME.search(line)
        for line in lines
    )
