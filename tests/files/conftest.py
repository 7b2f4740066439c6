import pytest

from indexledger.domain.advice import spelled
from indexledger.domain.errors import InputError
from indexledger.domain.inputs.kinds import KINDS
from indexledger.domain.inputs.table import cell
from indexledger.infrastructure.files.options import ReadOptions
from indexledger.infrastructure.files.reader import read
from indexledger.scripts.advice import CommandLine


class Files:
    """Writes what it is given to a file, reads it back, and shows the result as plain values."""

    def __init__(self, folder):
        self.folder = folder

    def saved(self, content, name="input.csv"):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def deliveries(self, kind, *contents, need="all", **options):
        names = ["input.csv"] if len(contents) == 1 else [f"{n + 1}.csv" for n in range(len(contents))]
        sources = [
            self.saved(content, name) if isinstance(content, str | bytes) else content
            for content, name in zip(contents, names, strict=True)
        ]
        return read(KINDS[kind], sources, ReadOptions(**options), need=need)

    def delivery(self, kind, content, **options):
        [delivery] = self.deliveries(kind, content, **options)
        return delivery

    def rows(self, kind, *contents, **options):
        """Dates as ISO text, blanks as None."""
        columns = {column.name: column for column in KINDS[kind].columns}
        rows = []
        for delivery in self.deliveries(kind, *contents, **options):
            for values in zip(*delivery.table.values(), strict=True):
                cells = (cell(columns[name], v) for name, v in zip(delivery.table, values, strict=True))
                plain = [c.isoformat() if hasattr(c, "isoformat") else c for c in cells]
                rows.append(dict(zip(delivery.table, plain, strict=True)))
        return rows

    def column(self, kind, name, *contents, **options):
        return [row[name] for row in self.rows(kind, *contents, **options)]

    def problems(self, kind, *contents, **options):
        with pytest.raises(InputError) as refusal:
            self.deliveries(kind, *contents, **options)
        return refusal.value.problems

    def refusal(self, kind, *contents, **options):
        [problem] = self.problems(kind, *contents, **options)
        return str(problem)


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


@pytest.fixture(autouse=True)
def _advice_as_flags():
    with spelled(CommandLine()):
        yield
