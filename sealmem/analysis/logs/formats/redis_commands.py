"""Which arguments of each Redis command are keys, and what it does to them."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from sealmem.analysis.logs.chunks import DELETE, PAST_TTL, READ, SAME_TTL, WRITE
from sealmem.analysis.logs.parsing.operations import IGNORE
from sealmem.analysis.logs.parsing.server_lines import Shape

Arguments = Sequence[bytes]
Touches = list[tuple[int, bytes]]

_REGULAR = {
    READ: """bitcount bitfield_ro bitpos dump expiretime geodist geohash geopos georadius
        georadius_ro georadiusbymember georadiusbymember_ro geosearch get getbit getrange hexists
        hexpiretime hget hgetall hgetex hkeys hlen hmget hpexpiretime hpttl hrandfield hscan hstrlen
        httl hvals json.get json.type lindex llen lpos lrange pexpiretime pttl scard sismember
        smembers smismember sort_ro srandmember sscan strlen substr ttl type xlen xpending xrange
        xrevrange zcard zcount zlexcount zmscore zrandmember zrange zrangebylex zrangebyscore zrank
        zrevrange zrevrangebylex zrevrangebyscore zrevrank zscan zscore""",
    READ | Shape.EVERY_ARGUMENT: "exists mget pfcount sdiff sinter sunion touch watch",
    WRITE: """append bitfield decr decrby geoadd hdel hexpire hexpireat hgetdel hincrby hincrbyfloat
        hmset hpersist hpexpire hpexpireat hset hsetex hsetnx incr incrby incrbyfloat json.arrappend
        json.del json.merge json.numincrby json.set linsert lpop lpush lpushx lrem lset ltrim pfadd
        restore rpop rpush rpushx sadd setbit setnx setrange spop srem xack xadd xautoclaim xclaim
        xdel xsetid xtrim zadd zincrby zpopmax zpopmin zrem zremrangebylex zremrangebyrank
        zremrangebyscore""",
    WRITE | Shape.CLEARS_TTL: "getset persist",
    WRITE | Shape.CLEARS_TTL | Shape.MAY_SET_TTL: "set",
    WRITE | Shape.MAY_SET_TTL: "setex psetex expire pexpire expireat pexpireat",
    WRITE | Shape.CLEARS_TTL | Shape.EVERY_OTHER_ARGUMENT: "mset msetnx",
    DELETE: "move",
    DELETE | Shape.EVERY_ARGUMENT: "del unlink",
    # A script's own commands follow on lines of their own, so its keys would count twice.
    IGNORE: """acl asking auth bgrewriteaof bgsave client cluster command config dbsize debug
        discard echo eval eval_ro evalsha evalsha_ro exec fcall fcall_ro flushall flushdb function
        hello info keys lastsave latency lolwut module monitor multi ping psubscribe psync publish
        pubsub punsubscribe quit randomkey readonly readwrite replconf replicaof reset role save
        scan script select shutdown slaveof slowlog spublish ssubscribe subscribe sunsubscribe
        swapdb sync time unsubscribe unwatch wait waitaof""",
}


def _each(op: int, keys: Arguments) -> Touches:
    return [(op, key) for key in keys]


def _counted(arguments: Arguments) -> Arguments:
    """The keys that follow their number."""
    return arguments[1 : 1 + int(arguments[0])]


def _after(word: bytes, arguments: Arguments) -> Arguments:
    words = [argument.lower() for argument in arguments]
    return arguments[words.index(word) + 1 :] if word in words else []


def _streams(arguments: Arguments) -> Arguments:
    keys_and_ids = _after(b"streams", arguments)
    return keys_and_ids[: len(keys_and_ids) // 2]


_IRREGULAR: dict[str, Callable[[Arguments], Touches]] = {
    "getex": lambda given: _each(READ, given[:1]),
    "getdel": lambda given: [(READ, given[0]), (DELETE, given[0])],
    "lcs": lambda given: _each(READ, given[:2]),
    "json.mget": lambda given: _each(READ, given[:-1]),
    "memory object xinfo": lambda given: _each(READ, given[1:2]),
    "xgroup": lambda given: _each(WRITE, given[1:2]),
    "rename renamenx": lambda given: [(DELETE, given[0]), (WRITE, given[1])],
    "copy": lambda given: [(READ, given[0]), (WRITE, given[1])],
    "blmove brpoplpush lmove rpoplpush smove": lambda given: _each(WRITE, given[:2]),
    "blpop brpop bzpopmax bzpopmin": lambda given: _each(WRITE, given[:-1]),
    "geosearchstore zrangestore": lambda given: [(READ, given[1]), (WRITE, given[0])],
    "pfmerge sdiffstore sinterstore sunionstore": lambda given: (
        _each(READ, given[1:]) + _each(WRITE, given[:1])
    ),
    "bitop": lambda given: _each(READ, given[2:]) + _each(WRITE, given[1:2]),
    "sort": lambda given: _each(READ, given[:1]) + _each(WRITE, _after(b"store", given[1:])[:1]),
    "sintercard zdiff zinter zintercard zunion": lambda given: _each(READ, _counted(given)),
    "zdiffstore zinterstore zunionstore": lambda given: (
        _each(READ, _counted(given[1:])) + _each(WRITE, given[:1])
    ),
    "lmpop zmpop": lambda given: _each(WRITE, _counted(given)),
    "blmpop bzmpop": lambda given: _each(WRITE, _counted(given[1:])),
    "xread": lambda given: _each(READ, _streams(given)),
    "xreadgroup": lambda given: _each(WRITE, _streams(given[3:])),
    "migrate": lambda given: _each(READ, given[2:3] if given[2] else _after(b"keys", given[5:])),
}
_TOUCHES = {name: touches for names, touches in _IRREGULAR.items() for name in names.split()}
SHAPES = {name: shape for shape, names in _REGULAR.items() for name in names.split()}
SHAPES |= dict.fromkeys(_TOUCHES, Shape.IRREGULAR)

# A command, or an option of SET: the seconds in one step, and whether it counts from 1970.
_TTLS = {
    name: (step, is_moment)
    for names, step, is_moment in [
        ("ex setex expire", 1, False),
        ("px psetex pexpire", 0.001, False),
        ("exat expireat", 1, True),
        ("pxat pexpireat", 0.001, True),
    ]
    for name in names.split()
}


def touches(command: str, arguments: Arguments) -> Touches:
    """For an irregular command, or a write with a TTL. Raises IndexError or ValueError if cut."""
    return _TOUCHES[command](arguments) if command in _TOUCHES else [(WRITE, arguments[0])]


def ttl_of(command: str, arguments: Arguments, now: float) -> float:
    if command in _TTLS:
        return _seconds(command, arguments[1], now)
    if command not in ("set", "getex"):
        return SAME_TTL
    options = [word.decode("latin-1").lower() for word in arguments[1 + (command == "set") :]]
    for name, value in pairwise(options):
        if name in _TTLS:
            return _seconds(name, value, now)
    return SAME_TTL if command == "getex" or "keepttl" in options else 0


def _seconds(name: str, value: bytes | str, now: float) -> float:
    step, is_moment = _TTLS[name]
    return max(int(value) * step - now * is_moment, PAST_TTL)
