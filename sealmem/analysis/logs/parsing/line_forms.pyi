class Form:
    """Where a line has the fields that a web log is read by.

    These are `method` and `url`, or the `request` line that holds both; `host`; `status`; `size`,
    which is that of the response, or `object_size`; and `time`.
    """

    def fits(self, line: bytes) -> bool: ...

class Template(Form):
    """The start of a line, as in `{client} [{time}] "{request}" {status} {size}`.

    A field is one word, or all that stands within its quotes or square brackets. `{name:number}`
    has only digits and `+-./`, as have a status and a size. `{name:date}` is in ISO 8601, and
    `{name:text}` is anything, or nothing. A space stands for one or more. Fields under other names
    are checked and passed over.
    """

    def __init__(self, template: str) -> None: ...

class JsonMembers(Form):
    """A JSON object on one line. Each keyword gives the names to try for a field, in order."""

    def __init__(self, **names: list[str]) -> None: ...
