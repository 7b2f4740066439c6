import os

import pytest

from indexledger.domain.errors import IndexLedgerError
from indexledger.infrastructure.processes import Processes, WorkerDiedError


@pytest.fixture
def processes():
    yield (pool := Processes(1))
    pool.close()


def test_a_worker_ended_with_a_positive_code_as_on_windows_has_died_and_is_replaced(processes):
    with pytest.raises(WorkerDiedError):
        processes.submit(os._exit, 1).result()
    assert processes.submit(abs, -3).result() == 3


def test_a_worker_that_fails_by_itself_is_an_error_and_not_a_death(processes, capfd):
    with pytest.raises(IndexLedgerError, match="has printed why"):
        processes.submit(memoryview, b"an answer that cannot be sent").result()
    assert "cannot pickle" in capfd.readouterr().err
