"""The order helper. tests/plugins/pages runs the same cases in JavaScript."""

import dataclasses

import pytest

from streamasr import Item, Order
from tests.support.orders import check_order, order_cases, steps_of


@pytest.mark.parametrize("case", order_cases(), ids=lambda case: case["name"])
def test_a_running_order(case):
    order, left = Order(), 0
    for step in steps_of(case):
        if isinstance(step, str):
            getattr(order, step)()
        else:
            left += len(order.apply(Item(**item) for item in step))
    asked = order.question
    question = asked and [order.lines.index(asked.line), asked.slot]
    check_order(case, map(dataclasses.asdict, order.lines), question, left)


def test_a_line_is_replaced_by_its_place_and_can_be_had_back():
    order = Order()
    for items in steps_of({"catalog": "cafe", "steps": ["a cookie", "a cookie"]}):
        order.apply(Item(**item) for item in items)
    order.replace(0, dataclasses.replace(order.lines[0], count=3))
    order.replace(1, None)
    assert [line.count for line in order.lines] == [3]
    order.undo()
    assert [line.count for line in order.lines] == [3, 1]
