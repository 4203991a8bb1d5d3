import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from sleeptransform.parallel import map_recordings, one_blas_thread


def blas_threads(_=None):
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def _users_own_setting():
    import scipy.linalg  # noqa: F401  It loads a second BLAS.

    with threadpool_limits(2, "blas"):
        if blas_threads() != {2}:
            pytest.skip("This BLAS cannot be given two threads.")
        yield


def test_each_recording_gets_one_thread_and_the_users_setting_comes_back():
    assert list(map_recordings(blas_threads, [("a", None)])) == [{1}]
    assert blas_threads() == {2}


def test_the_limit_lasts_until_the_outer_block_ends_even_by_an_error():
    with pytest.raises(KeyError), one_blas_thread():
        with one_blas_thread():
            pass
        assert blas_threads() == {1}
        raise KeyError
    assert blas_threads() == {2}
