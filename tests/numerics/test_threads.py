from threadpoolctl import threadpool_info, threadpool_limits

from hetreport.numerics.threads import threads_for


def counts():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_only_a_long_and_narrow_matrix_is_limited_and_the_setting_is_restored():
    with threadpool_limits(2):
        before = counts()
        with threads_for(10**6, 10):
            assert counts() <= {1}
        with threads_for(10**6, 500):
            assert counts() == before
        assert counts() == before


def test_limits_that_overlap_as_in_two_threads_leave_the_setting_as_it_was():
    with threadpool_limits(2):
        before, first, second = counts(), threads_for(10**6, 10), threads_for(10**6, 10)
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert counts() <= {1}
        second.__exit__(None, None, None)
        assert counts() == before
