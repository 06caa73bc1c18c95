import os

import pytest

import continuation as ct

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def sirs():
    return ct.load_model("sirs_logistic")
