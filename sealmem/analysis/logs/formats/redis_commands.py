"""Which arguments of each Redis command are keys, and what it asks to be done to them."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import lru_cache, partial
from typing import NamedTuple

from sealmem.analysis.logs.chunks import DELETE, READ, WRITE
from sealmem.analysis.logs.formats.redis_ttls import Ttl, keyword_options, ttl_among, ttl_of
from sealmem.analysis.logs.parsing.operations import IGNORE
from sealmem.analysis.logs.parsing.redis_lines import Shape

Arguments = Sequence[bytes]


class When(Enum):
    """What a command's targets must be like for it to act."""

    ALWAYS = auto()
    ALL_EXIST = auto()
    NONE_EXISTS = auto()
    EACH_THAT_EXISTS = auto()


class Command(NamedTuple):
    """It reads `reads`, deletes `deletes`, and then does `op` to its `targets`."""

    targets: Arguments = ()
    reads: Arguments = ()
    deletes: Arguments = ()
    op: int = WRITE
    when: When = When.ALWAYS
    ttl: Ttl = Ttl.KEEP
    source: bytes | None = None  # a key without which it does nothing
    database: int | None = None  # of the targets, if it names one


# These never make a key.
_CHANGES = """ardel ardelrange hdel hexpire hexpireat hgetdel hpersist hpexpire hpexpireat
    json.arrappend json.del json.numincrby linsert lpop lpushx lrem lset ltrim rpop rpushx spop srem
    vrem vsetattr xack xackdel xautoclaim xcfgset xclaim xdel xdelex xnack xsetid xtrim zpopmax
    zpopmin zrem zremrangebylex zremrangebyrank zremrangebyscore"""
_REGULAR = {
    READ: """arcount arget argetrange argrep arinfo arlastitems arlen armget arnext arop arscan
        bitcount bitfield_ro bitpos digest dump expiretime geodist geohash geopos georadius_ro
        georadiusbymember_ro geosearch get getbit getrange hexists hexpiretime hget hgetall hgetex
        hkeys hlen hmget hpexpiretime hpttl hrandfield hscan hstrlen httl hvals json.get json.type
        lindex llen lpos lrange pexpiretime pttl scard sismember smembers smismember sort_ro
        srandmember sscan strlen substr ttl type vcard vdim vemb vgetattr vinfo vismember vlinks
        vrandmember vrange vsim xlen xpending xrange xrevrange zcard zcount zlexcount zmscore
        zrandmember zrange zrangebylex zrangebyscore zrank zrevrange zrevrangebylex zrevrangebyscore
        zrevrank zscan zscore""",
    READ | Shape.EVERY_ARGUMENT: "exists mget pfcount sdiff sinter sunion touch watch",
    WRITE: f"""append arinsert armset arring arseek arset bitfield decr decrby geoadd getset hincrby
        hincrbyfloat hmset hset hsetex hsetnx incr incrby incrbyfloat json.merge json.set lpush
        persist pfadd rpush sadd setbit setnx setrange vadd xadd zadd zincrby {_CHANGES}""",
    WRITE | Shape.MAY_SET_TTL | Shape.TTL_FOLLOWS_VALUE: "set",
    WRITE | Shape.MAY_SET_TTL: """expire expireat increx pexpire pexpireat psetex restore
        restore-asking setex""",
    WRITE | Shape.EVERY_OTHER_ARGUMENT: "mset msetnx",
    DELETE: "delex delifeq",
    DELETE | Shape.EVERY_ARGUMENT: "del unlink",
    # A script's own commands follow on lines of their own, so its keys would count twice.
    IGNORE: """acl asking auth bgrewriteaof bgsave client cluster command config dbsize debug
        discard echo eval eval_ro evalsha evalsha_ro exec failover fcall fcall_ro function hello
        hotkeys info keys lastsave latency lolwut module monitor multi ping psubscribe psync publish
        pubsub punsubscribe quit randomkey readonly readwrite replconf replicaof reset role save
        scan script select shutdown slaveof slowlog spublish ssubscribe subscribe sunsubscribe sync
        time unsubscribe unwatch wait waitaof""",
}
ON_WHOLE_DATABASES = ("flushall", "flushdb", "swapdb")


def _counted(arguments: Arguments, step: int = 1) -> Arguments:
    """The keys that follow their number."""
    return arguments[1 : 1 + step * int(arguments[0]) : step]


def _changing(keys: Arguments, ttl: Ttl = Ttl.KEEP) -> Command:
    return Command(keys, when=When.EACH_THAT_EXISTS, ttl=ttl)


def _storing(target: bytes | None, sources: Arguments) -> Command:
    return Command([] if target is None else [target], sources, ttl=Ttl.CLEAR)


def _setting(keys: Arguments, words: Arguments, otherwise: Ttl = Ttl.CLEAR) -> Command:
    when, ttl = _set_options(tuple(words), otherwise)
    return Command(keys, when=when, ttl=ttl)


@lru_cache(256)  # a program uses a few again and again
def _set_options(words: Arguments, otherwise: Ttl) -> tuple[When, Ttl]:
    options = keyword_options(words, ex=1, px=1, exat=1, pxat=1, ifeq=1, ifne=1, ifdeq=1, ifdne=1)
    needs_keys = not options.keys().isdisjoint(("xx", "ifeq", "ifdeq"))
    when = When.ALL_EXIST if needs_keys else When.NONE_EXISTS if "nx" in options else When.ALWAYS
    return when, Ttl.REFUSED if needs_keys and "nx" in options else ttl_among(options, otherwise)


def _restore(given: Arguments) -> Command:
    options, time = keyword_options(given[3:]), int(given[1])
    ttl = ttl_of("pxat" if "absttl" in options else "px", given[1]) if time else Ttl.CLEAR
    when = When.ALWAYS if "replace" in options else When.NONE_EXISTS
    return Command(given[:1], when=when, ttl=ttl)


def _expire(unit: str, given: Arguments) -> Command:
    return _changing(given[:1], ttl_of(unit, given[1], conditions=keyword_options(given[2:])))


def _moving(source: bytes, target: bytes, when: When, database: int | None = None) -> Command:
    if source == target and database is None:
        return _changing([source])
    return Command([target], (), [source], WRITE, when, Ttl.CARRY, source, database)


def _copy(given: Arguments) -> Command:
    options = keyword_options(given[2:], db=1)
    when = When.ALWAYS if "replace" in options else When.NONE_EXISTS
    database = int(options["db"]) if "db" in options else None
    return Command([given[1]], given[:1], (), WRITE, when, Ttl.CARRY, given[0], database)


def _migrate(given: Arguments) -> Command:
    keys, at, keeps_them = [given[2]], 5, False
    while at < len(given) and (word := given[at].lower()) != b"keys":
        keeps_them |= word == b"copy"
        at += {b"auth": 2, b"auth2": 3}.get(word, 1)
    keys = list(given[at + 1 :]) or keys
    return Command(reads=keys, deletes=() if keeps_them else keys)


def _sort(given: Arguments) -> Command:
    options = keyword_options(given[1:], by=1, get=1, limit=2, store=1)
    return _storing(options.get("store"), [given[0]])


def _georadius(first_option: int, given: Arguments) -> Command:
    options = keyword_options(given[first_option:], store=1, storedist=1)
    return _storing(options.get("storedist", options.get("store")), [given[0]])


def _streams(arguments: Arguments) -> Arguments:
    keys_and_ids = arguments[[word.lower() for word in arguments].index(b"streams") + 1 :]
    return keys_and_ids[: len(keys_and_ids) // 2]


_Parser = Callable[[Arguments], Command]
# The compiled scanner finds these commands' keys by itself, unless TTLs are followed.
_WITH_RULES: dict[str, _Parser] = {
    _CHANGES: lambda given: _changing([given[0]]),
    "set": lambda given: _setting([given[0]], given[2:]),
    "setex": lambda given: Command(given[:1], ttl=ttl_of("ex", given[1])),
    "psetex": lambda given: Command(given[:1], ttl=ttl_of("px", given[1])),
    "setnx msetnx": lambda given: Command(given[::2], when=When.NONE_EXISTS, ttl=Ttl.CLEAR),
    "getset mset": lambda given: Command(given[::2], ttl=Ttl.CLEAR),
    "increx": lambda given: _setting([given[0]], given[1:], Ttl.KEEP),
    "persist": lambda given: _changing([given[0]], Ttl.CLEAR),
    "expire": partial(_expire, "ex"),
    "pexpire": partial(_expire, "px"),
    "expireat": partial(_expire, "exat"),
    "pexpireat": partial(_expire, "pxat"),
    "restore restore-asking": _restore,
    "del unlink": lambda given: Command(deletes=given),
}
_IRREGULAR: dict[str, _Parser] = {
    " ".join(ON_WHOLE_DATABASES): lambda given: Command(),
    "getex": lambda given: _setting([given[0]], given[1:], Ttl.KEEP)._replace(
        op=READ, when=When.ALL_EXIST
    ),
    "msetex": lambda given: _setting(_counted(given, 2), given[1 + 2 * int(given[0]) :]),
    "getdel": lambda given: Command(reads=[given[0]], deletes=[given[0]]),
    "lcs": lambda given: Command(reads=given[:2]),
    "json.mget": lambda given: Command(reads=given[:-1]),
    "memory object xinfo": lambda given: Command(reads=given[1:2]),
    "xgroup": lambda given: Command(given[1:2]),
    "rename": lambda given: _moving(given[0], given[1], When.ALWAYS),
    "renamenx": lambda given: _moving(given[0], given[1], When.NONE_EXISTS),
    "move": lambda given: _moving(given[0], given[0], When.NONE_EXISTS, int(given[1])),
    "copy": _copy,
    "migrate": _migrate,
    "blmove brpoplpush lmove rpoplpush smove": lambda given: Command(given[:2], source=given[0]),
    "blpop brpop bzpopmax bzpopmin": lambda given: _changing(given[:-1]),
    "geosearchstore zrangestore": lambda given: _storing(given[0], [given[1]]),
    "sdiffstore sinterstore sunionstore": lambda given: _storing(given[0], given[1:]),
    "zdiffstore zinterstore zunionstore": lambda given: _storing(given[0], _counted(given[1:])),
    "bitop": lambda given: _storing(given[1], given[2:]),
    "pfmerge": lambda given: Command([given[0]], given[1:]),
    "sort": _sort,
    "georadius": partial(_georadius, 5),
    "georadiusbymember": partial(_georadius, 4),
    "sintercard zdiff zinter zintercard zunion": lambda given: Command(reads=_counted(given)),
    "lmpop zmpop": lambda given: _changing(_counted(given)),
    "blmpop bzmpop": lambda given: _changing(_counted(given[1:])),
    "xread": lambda given: Command(reads=_streams(given)),
    "xreadgroup": lambda given: _changing(_streams(given[3:])),
}
SHAPES = {name: shape for shape, names in _REGULAR.items() for name in names.split()}
SHAPES |= {name: Shape.IRREGULAR for names in _IRREGULAR for name in names.split()}
_PARSERS = {
    name: parser for names, parser in (_WITH_RULES | _IRREGULAR).items() for name in names.split()
}


def parse(name: str, shape: int, arguments: Arguments) -> Command:
    """For any command but a regular read. Raises IndexError or ValueError if it is malformed."""
    if name in _PARSERS and shape == SHAPES[name]:
        return _PARSERS[name](arguments)
    return Command(deletes=[arguments[0]]) if shape == DELETE else Command([arguments[0]])
