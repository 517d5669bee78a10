import pytest

from tests.tpcc.conftest import tiny
from tpcc.checks import CONDITIONS, violations
from tpcc.checksum import Checksum
from tpcc.driver import drive
from tpcc.schema import TABLES


def move_a_line_count(db):
    db.add("orders", 2, 3, 5, o_ol_cnt=1)
    db.add("orders", 2, 3, 6, o_ol_cnt=-1)


def move_district_ytd(db):
    db.add("district", 2, 3, d_ytd=1)
    db.add("district", 2, 4, d_ytd=-1)


def forgive_a_cent(db):
    db.add("customer", 2, 3, 7, c_balance=1, c_ytd_payment=-1)


# The condition aimed at, the damage, and the other conditions that it cannot help breaking.
DAMAGE = [
    (1, lambda db: db.add("district", 2, 3, d_ytd=1), {9}),
    (2, lambda db: db.add("district", 2, 3, d_next_o_id=1), set()),
    (2, lambda db: db.delete("new_order", 2, 3, 30), {5, 11}),
    (3, lambda db: db.delete("new_order", 2, 3, 25), {5, 11}),
    (4, lambda db: db.delete("order_line", 2, 3, 5, 2), {6}),
    (5, lambda db: db.update("orders", 2, 3, 25, o_carrier_id=4), {7}),
    (5, lambda db: db.update("orders", 2, 3, 5, o_carrier_id=None), {7}),
    (6, move_a_line_count, set()),
    (6, lambda db: db.delete("orders", 2, 3, 5), {4, 11}),
    (7, lambda db: db.update("order_line", 2, 3, 5, 2, ol_delivery_d=None), set()),
    (7, lambda db: db.update("order_line", 2, 3, 25, 2, ol_delivery_d=1), {10, 12}),
    (8, lambda db: db.add("warehouse", 2, w_ytd=1), {1}),
    (8, lambda db: db.delete("history", 600), {9, 10}),
    (9, move_district_ytd, set()),
    (10, forgive_a_cent, set()),
    (11, lambda db: db.add("customer", 2, 3, 7, c_delivery_cnt=1), set()),
    (12, lambda db: db.add("customer", 2, 3, 7, c_ytd_payment=1), set()),
]


def test_every_condition_has_damage_aimed_at_it():
    assert {number for number, _, _ in DAMAGE} == set(CONDITIONS) == set(range(1, 13))


@pytest.mark.parametrize(("number", "damage", "others"), DAMAGE)
def test_damage_fails_its_condition(db, number, damage, others):
    damage(db)
    found = violations(db.engine)
    assert set(found) == {number, *others}
    assert f"condition {number} " in found[number]
    assert "warehouse 2" in found[number]


def test_a_violation_names_its_row(db):
    forgive_a_cent(db)
    assert violations(db.engine)[10].endswith("at warehouse 2, district 3, customer 7")


@pytest.mark.parametrize("mix", ["standard", "delivery"])
def test_conditions_hold_after_the_load_and_after_a_run(db, mix):
    assert violations(db.engine) == {}
    drive(db.engine, tiny(600, mix=mix))
    assert violations(db.engine) == {}


def test_the_checksum_sees_every_table(db):
    def checksum():
        total = Checksum()
        total.add_rows(db.engine)
        return total.hex()

    seen = {checksum()}
    for name, spec in TABLES.items():
        db.delete(name, *[25 if column == "no_o_id" else 1 for column in spec.key])
        seen.add(checksum())
    db.add("stock", 2, 9, s_remote_cnt=1)
    assert len(seen | {checksum()}) == len(TABLES) + 2


def test_the_checksum_sees_results_and_their_order():
    def checksum(results):
        total = Checksum()
        total.add_results(results)
        return total.hex()

    assert len({checksum([(1,), (2,)]), checksum([(2,), (1,)]), checksum([(1,), (3,)])}) == 3
