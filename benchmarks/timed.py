"""Times one call in a process of its own, under this release or release 1, and prints the result as JSON."""

import json
import resource
import sys
import time
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import indexledger


def define_each(ledger, members, **how):
    """Release 1 has no families."""
    for index, settings in json.loads(Path(members).read_text()).items():
        ledger.define("ust-broad", id=index, settings=settings, **how)


def status(store):
    from indexledger.scripts.main import main

    sys.argv = ["indexledger", "--store", store, "status"]
    with redirect_stdout(StringIO()) as printed:
        try:
            main()
        except SystemExit as end:
            assert not end.code, end.code
    return printed.getvalue()


def checked(call, result):
    """A call that did not do its work must not pass for a fast one."""
    if call in ("correct", "close_day"):
        assert (result.status if call == "correct" else result.facts["status"]) in ("done", "closed"), result
    assert call != "verify" or result.empty, result
    assert call != "run" or result["days"].min() > 0, result
    assert call != "status" or "up to date" in result or "due" in result, result
    if call == "backtest":
        return result.levels.groupby("index")["exact"].last().to_dict()
    return len(set(result.tables["indices"]["index"])) if call == "correct" else None


def peak_mb():
    file = Path("/proc/self/status")
    if file.exists():  # getrusage would count the parent's peak too
        return int(file.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def measure(store, call, arguments, options, imported):
    """Unless `imported`, the time includes importing the package."""
    ledger = indexledger.open(store, actor="benchmark") if imported else None
    start, cpu = time.perf_counter(), time.process_time()
    if call == "status":
        result = status(store)
    elif call == "define_each":
        result = define_each(ledger, *arguments, **options)
    else:
        result = getattr(ledger, call)(*arguments, **options)
    taken = {"seconds": time.perf_counter() - start, "cpu": time.process_time() - cpu, "mb": peak_mb()}
    if ledger:
        ledger.close()
    return taken | {"found": checked(call, result), "package": indexledger.__file__}


if __name__ == "__main__":
    print(json.dumps(measure(*json.loads(sys.argv[1]))))
