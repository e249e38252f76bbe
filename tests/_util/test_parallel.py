import threading
from itertools import count, islice

import pytest

from dsn_lite._util.parallel import cores, in_parallel, on_cores


def test_results_keep_their_order_and_few_items_are_begun_ahead():
    numbers = count()
    assert list(islice(in_parallel(lambda number: -number, numbers, 3), 20)) == [-number for number in range(20)]
    assert next(numbers) <= 20 + 2 * 3


def test_threads_run_at_once_and_share_the_cores():
    all_three = threading.Barrier(3, timeout=60)

    def share(_):
        all_three.wait()
        return cores()

    assert on_cores(7, lambda items: list(in_parallel(share, items, 3)), range(3)) == [2, 2, 2]


def test_a_failure_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(in_parallel(lambda number: 1 / number, [1, 0, 2], 2))
