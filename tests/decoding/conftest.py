import pytest

SETTINGS = {"ensemble": {}, "union_find": {"candidates": 1, "gap_cutoff": 0}}


@pytest.fixture(params=SETTINGS)
def settings(request):
    return SETTINGS[request.param]
