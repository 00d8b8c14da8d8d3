import sys

import pytest

SETTINGS = {
    "ensemble": {},
    "correlated": {"correlated": True},
    "union_find": {"candidates": 1, "gap_cutoff": 0},
}


@pytest.fixture(params=SETTINGS)
def settings(request):
    return SETTINGS[request.param]


def pytest_runtest_setup(item):
    if sys.platform == "win32" and item.get_closest_marker("unix"):
        pytest.skip("It needs Unix's files, signals or tools for sign-off.")
