import os
import signal

import pytest

import continuation as ct

os.environ.setdefault("MPLBACKEND", "Agg")
# A shell starts background jobs with Ctrl-C ignored, and the tests that send it must be heard.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def sirs():
    return ct.load_model("sirs_logistic")
