"""Signs, once a log is read, that its results will mislead."""

from sealmem.analysis.logs.parsing.text import decode
from sealmem.analysis.logs.reading import Reading, counted

_FEWEST_TO_EXPECT_A_REPEAT, _NEARLY_ALL, _STRAYS = 20, 0.95, 0.1
_FEWEST_TRUSTED_KEYS, _MOST_TRUSTED_BIAS = 2000, 0.25


def note_doubts(reading: Reading, requests: int, kept_requests: int) -> None:
    keys, rate = reading.keys, reading.options.sample_rate
    if len(keys) >= _NEARLY_ALL * kept_requests and kept_requests >= _FEWEST_TO_EXPECT_A_REPEAT:
        reading.note(
            "nearly every key is distinct, so no cache can help; is the key the right one? The log "
            f"was read as {reading.layout}"
        )
    if 0 < len(texts := keys.ids_of_text()) <= _STRAYS * len(keys):
        reading.note(
            f"the keys are whole numbers but for {len(texts):,}, such as "
            f"{decode(keys.text(texts[0]))!r:.60}; each spelling counts as a key of its own"
        )
    share = kept_requests / requests
    if rate < 1 and len(keys) < _FEWEST_TRUSTED_KEYS:
        reading.note(
            f"the sample is too small to trust: it holds {counted(len(keys), 'key')}, and needs "
            f"{_FEWEST_TRUSTED_KEYS:,}; give a larger --sample"
        )
    elif abs(share / rate - 1) > _MOST_TRUSTED_BIAS:
        reading.note(
            f"a few keys get much of the traffic: the sample has {rate:.2%} of the keys and "
            f"{share:.2%} of the requests. Do not trust its figures for small capacities"
        )
