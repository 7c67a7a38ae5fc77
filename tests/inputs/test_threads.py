import threading

import pytest

from fritl_bridge.base.threads import Threads


def test_items_run_side_by_side_and_come_back_in_order():
    both = threading.Barrier(2, timeout=60)

    def meet(item):
        both.wait()
        return -item

    assert Threads(2).map(meet, range(6)) == [0, -1, -2, -3, -4, -5]


def test_a_map_inside_a_map_does_not_wait_for_itself():
    threads = Threads(2)
    sums = threads.map(lambda n: sum(threads.map(abs, range(-n, 0))), range(5))
    assert sums == [0, 1, 3, 6, 10]


def test_a_helpers_error_is_raised():
    caller, both = threading.current_thread(), threading.Barrier(2, timeout=60)

    def fail_elsewhere(item):
        both.wait()
        if threading.current_thread() is not caller:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        Threads(2).map(fail_elsewhere, range(2))
