"""Amazon S3's server access logs. Each bucket is a table."""

from sealmem.analysis.logs.chunks import DELETE, READ, WRITE
from sealmem.analysis.logs.parsing.line_forms import Template
from sealmem.analysis.logs.parsing.web_log import WebLog

_BEFORE = "{owner} {host} [{time}] {client} {requester} {request_id} {method} {url}"
_AFTER = "{status} {error} {sent:number} {object_size} {took:number}"
# The others act on a bucket, on an object's settings, or on a part that is no object yet.
_ON_OBJECTS = {
    READ: """rest.get.object rest.head.object website.get.object website.head.object
        rest.copy.object_get rest.copy.part_get""",
    WRITE: "rest.put.object rest.post.object rest.copy.object rest.post.upload",
    DELETE: "rest.delete.object batch.delete.object s3.expire.object s3.create.deletemarker",
}
LOG = WebLog(
    # S3 does not escape the quotes in a request, and gives none for what it does by itself.
    [Template(f'{_BEFORE} "{{uri:text}}" {_AFTER}'), Template(f"{_BEFORE} - {_AFTER}")],
    table="host",
    operations={word: op for op, words in _ON_OBJECTS.items() for word in words.split()},
)
