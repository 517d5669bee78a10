import re
import zlib
from collections import Counter, defaultdict

import pytest

from tpcc.dice import LAST_NAMES, Constants, Dice
from tpcc.generator import expected_rows, generate
from tpcc.schema import TABLES, Size


@pytest.fixture(scope="module")
def column():
    """Every column of a full warehouse, by name."""
    columns = defaultdict(list)
    for table, rows in generate(Size(), seed=3):
        for name, values in zip(TABLES[table].columns, zip(*rows, strict=True), strict=True):
            columns[name] += values
    return dict(columns)


def test_row_counts(column):
    counts = {name: len(column[spec.columns[0]]) for name, spec in TABLES.items()}
    assert sum(counts.values()) == pytest.approx(expected_rows(Size()), rel=0.01)
    assert counts == {
        "warehouse": 1,
        "district": 10,
        "customer": 30_000,
        "history": 30_000,
        "new_order": 9_000,
        "orders": 30_000,
        "order_line": sum(column["o_ol_cnt"]),
        "item": 100_000,
        "stock": 100_000,
    }


@pytest.mark.parametrize(
    ("name", "shortest", "longest"),
    [
        ("i_name", 14, 24),
        ("i_data", 26, 50),
        ("s_dist_01", 24, 24),
        ("s_dist_10", 24, 24),
        ("s_data", 26, 50),
        ("c_first", 8, 16),
        ("c_street_1", 10, 20),
        ("c_street_2", 10, 20),
        ("c_city", 10, 20),
        ("c_state", 2, 2),
        ("c_phone", 16, 16),
        ("c_data", 300, 500),
        ("h_data", 12, 24),
        ("ol_dist_info", 24, 24),
    ],
)
def test_strings_are_alphanumeric_at_their_lengths(column, name, shortest, longest):
    assert set(map(len, column[name])) == set(range(shortest, longest + 1))
    assert re.fullmatch("[A-Za-z0-9]+", "".join(column[name]))


def test_strings_are_as_random_as_their_alphabet_allows(column):
    text = "".join(column["c_data"][:3000]).encode()
    assert len(zlib.compress(text)) > 0.74 * len(text)
    counts = Counter(text).values()
    assert len(counts) == 62
    assert max(counts) < 1.06 * min(counts)
    assert len(set(column["ol_dist_info"])) == len(column["ol_dist_info"])


def test_fixed_values_and_ranges(column):
    for name, values in {
        "w_ytd": [300_000_00],
        "d_ytd": [30_000_00],
        "d_next_o_id": [3001],
        "c_middle": ["OE"],
        "c_credit_lim": [50_000_00],
        "c_balance": [-10_00],
        "c_ytd_payment": [10_00],
        "c_payment_cnt": [1],
        "h_amount": [10_00],
        "ol_quantity": [5],
        "ol_number": range(1, 16),
        "o_ol_cnt": range(5, 16),
        "s_quantity": range(10, 101),
        "no_o_id": range(2101, 3001),
    }.items():
        assert set(column[name]) == set(values), name
    assert (min(column["i_price"]), max(column["i_price"])) == (1_00, 100_00)
    assert all(re.fullmatch(r"\d{4}11111", code) for code in column["c_zip"])


def test_one_in_ten_is_original_or_has_bad_credit(column):
    for name, mark in (("i_data", "ORIGINAL"), ("s_data", "ORIGINAL"), ("c_credit", "BC")):
        share = sum(mark in value for value in column[name]) / len(column[name])
        assert share == pytest.approx(0.1, abs=0.005)


def test_the_last_900_orders_are_undelivered(column):
    for o_id, carrier in zip(column["o_id"], column["o_carrier_id"], strict=True):
        assert carrier is None if o_id > 2100 else 1 <= carrier <= 10
    lines = zip(column["ol_o_id"], column["ol_delivery_d"], column["ol_amount"], strict=True)
    for o_id, delivered, amount in lines:
        assert (delivered is None) == (amount > 0) == (o_id > 2100)


def test_orders_go_to_a_permutation_of_the_customers(column):
    first, second = column["o_c_id"][:3000], column["o_c_id"][3000:6000]
    assert first != second != sorted(first) == sorted(second) == list(range(1, 3001))


def test_last_names_go_in_order_and_then_by_nurand(column):
    assert LAST_NAMES[371] == "PRICALLYOUGHT"  # The example of clause 4.3.2.3.
    assert tuple(column["c_last"][:1000]) == LAST_NAMES
    # NURand's commonest names are each drawn (3/4)**8 / 4 of the time; evenly, it would be 0.1%.
    ((_, most),) = Counter(column["c_last"][1000:3000]).most_common(1)
    assert 35 < most < 85


def test_the_last_name_constants_keep_their_distance():
    drawn = [Constants.draw(seed) for seed in range(1500)]
    distances = {abs(one.load_last_name - one.run_last_name) for one in drawn}
    assert distances == set(range(65, 120)) - {96, 112}
    assert len({one.item for one in drawn}) > 1000


@pytest.mark.parametrize("scale", [1, 0.1])
def test_items_are_skewed_at_any_scale(scale):
    size = Size(scale=scale)
    dice = Dice(size, 1, loading=False)
    counts = Counter(dice.item_id() for _ in range(3 * size.items))
    hottest_fifth = sum(count for _, count in counts.most_common(size.items // 5))
    assert 0.75 < hottest_fifth / counts.total() < 0.9


def test_the_seed_decides_every_row():
    def rows(seed):
        return list(generate(Size(scale=0.01), seed))

    assert rows(1) == rows(1) != rows(2)
