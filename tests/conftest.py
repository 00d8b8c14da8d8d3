import pytest

SETTINGS = {
    "ensemble": {},
    "correlated": {"correlated": True},
    "union_find": {"candidates": 1, "gap_cutoff": 0},
}


@pytest.fixture(params=SETTINGS)
def settings(request):
    return SETTINGS[request.param]
