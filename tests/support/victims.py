"""What runs inside a process that is going to be killed. It imports little, to start quickly."""

import os
import signal
import sys


def dies_on_poison(brief, ids):
    if "poison" in ids:
        os.kill(os.getpid(), signal.SIGKILL)
    return ids


def command(arguments, folder, pipe, blow, after_write, batch):
    """The real command line. It says when it starts, and signals itself after its nth write if asked to."""
    import sqlalchemy as sa

    from indexledger.application.operate import run as running
    from indexledger.infrastructure.api import ledger as wiring
    from indexledger.scripts.main import main

    writes = 0

    def count(*kinds):
        def counted(connection, cursor, statement, *_):
            nonlocal writes
            if statement.startswith(kinds):
                writes += 1
                if writes == after_write:
                    os.kill(os.getpid(), blow)

        return counted

    def opening(*arguments, real=wiring.open, **options):
        pipe.send("started")  # imports and argument parsing are behind us
        return real(*arguments, **options)

    wiring.open = opening
    sa.event.listen(sa.Engine, "after_cursor_execute", count("INSERT", "UPDATE", "DELETE", "COMMIT"))
    sa.event.listen(sa.Engine, "before_cursor_execute", count("COMMIT"))  # also after a COPY, which is unseen
    running._EVENTS_PER_COMMIT = batch or running._EVENTS_PER_COMMIT
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
    for number, name in ((1, "out"), (2, "err")):
        os.dup2(os.open(folder / name, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), number)
    sys.argv = ["indexledger", *arguments]
    try:
        main()
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        pipe.send(writes)
