"""What is wrong with a row, and what to do about it, in the same words for every format."""

COUNT_OF_NONE = "rows with a count of 0"


def of_operation(word: object) -> str:
    if word is None:
        return "the operation is null or missing; --op none takes every row as a read"
    return (
        f"unknown operation {word!r:.60}; name its meaning with "
        "--op-names WORD=read|write|delete|ignore, or take every row as a read with --op none"
    )


def of_size(size: object) -> str:
    return f"the size {size!r:.60} is not a whole number below 2**40, in plain digits"


def of_extent(start: object, size: object) -> str:
    return (
        f"cannot split {size} from {start!r:.60} into pages: the start must be a whole number "
        "below 2**63 bytes, and a request at most 2**22 pages"
    )


def of_count(count: object) -> str:
    return (
        f"the count {count!r:.60} is not a whole number in plain digits, or makes more than 2**22 "
        "accesses; --count none takes each row as one request"
    )


def of_time(time: object) -> str:
    return (
        f"cannot read the time {time!r:.60}; accepted: 2024-03-01 10:00:00, "
        "01/Mar/2024:10:00:00 +0000, 10:00:00, a Unix time, or a number with --time-unit"
    )


def of_ttl(ttl: object) -> str:
    return f"the TTL {ttl!r:.60} is not a number of seconds"
