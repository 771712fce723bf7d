"""How a model or a program was made, so that another process can make it again."""

import dataclasses
import datetime
import hashlib
import os
import pathlib
import tempfile
from collections.abc import Mapping, Sized
from typing import Any, Self, TypeAlias, TypeVar

from . import _native
from ._arguments import Path, Time, count, named_times, number
from ._data import Columns
from ._errors import InputError
from ._fields import plain
from ._studies import Simulation

Table: TypeAlias = Any
"""A pandas or Polars DataFrame, a dict of arrays, a `Simulation`, or the path of a file."""

_Source: TypeAlias = Columns | pathlib.Path | bytes
_Made = TypeVar("_Made", _native.Model, _native.Program)


def _source(table: Table) -> _Source:
    if isinstance(table, str | os.PathLike):
        return pathlib.Path(table).absolute()
    return table._csv if isinstance(table, Simulation) else Columns(table)


def _under(root: pathlib.Path | None, path: pathlib.Path) -> pathlib.Path:
    """Where a copy of the whole file system under `root` has this path."""
    return path if root is None else root.joinpath(path.drive.replace(":", "").strip("\\"), *path.parts[1:])


def _table(source: _Source, root: pathlib.Path | None) -> _native.Table:
    if isinstance(source, pathlib.Path):
        return _native.Table.from_file(_under(root, source))
    return _native.Table.from_bytes(source) if isinstance(source, bytes) else source.native()


@dataclasses.dataclass(frozen=True)
class Changes:
    """The command's common flags."""

    data: _Source | None = None
    arrays: Mapping[str, _Source] = dataclasses.field(default_factory=dict)
    values: Mapping[str, float | str] = dataclasses.field(default_factory=dict)
    starts: int | None = None
    seed: int | None = None
    random_starts: bool = False
    time_limit: float | None = None

    @classmethod
    def of(
        cls,
        data: Table = None,
        set: Mapping[str, Time] | None = None,
        starts: int | None = None,
        seed: int | None = None,
        random_starts: bool = False,
        time_limit: float | None = None,
    ) -> Self:
        if time_limit is not None and not 0 < number("time_limit", time_limit) < 1e12:
            raise InputError(f"`time_limit` must be a number of seconds above zero, and is {time_limit}")
        return cls(
            data=None if data is None else _source(data),
            values=named_times("set", set),
            starts=None if starts is None else count("starts", starts),
            seed=None if seed is None else count("seed", seed),
            random_starts=bool(random_starts),
            time_limit=None if time_limit is None else float(time_limit),
        )

    def then(self, later: "Changes") -> "Changes":
        # A flag would win over a value that was set after it.
        starts = None if "fit.starts" in later.values else self.starts
        seed = None if "uncertainty.seed" in later.values else self.seed
        return Changes(
            data=self.data if later.data is None else later.data,
            arrays={**self.arrays, **later.arrays},
            values={**{name: own for name, own in self.values.items() if name not in later.values}, **later.values},
            starts=starts if later.starts is None else later.starts,
            seed=seed if later.seed is None else later.seed,
            random_starts=self.random_starts or later.random_starts,
            time_limit=later.time_limit or self.time_limit,
        )

    def native(self, root: pathlib.Path | None = None) -> "_native.Overrides":
        return {
            "data": None if self.data is None else _table(self.data, root),
            "arrays": [(name, _table(source, root)) for name, source in self.arrays.items()],
            "times": None,
            "numbers": [(name, value) for name, value in self.values.items() if not isinstance(value, str)],
            "dates": [(name, value) for name, value in self.values.items() if isinstance(value, str)],
            "starts": self.starts,
            "seed": self.seed,
            "random_starts": self.random_starts,
            "time_limit": None if self.time_limit is None else datetime.timedelta(seconds=self.time_limit),
            "forecast": None,
        }


@dataclasses.dataclass(frozen=True)
class Recipe:
    """A file, or fields with the folder that their paths start from; and the changes since.

    It holds the contents of the files that were read, since another machine may not have them and
    this one may have changed them.
    """

    path: pathlib.Path
    fields: dict[str, Any] | None
    changes: Changes
    files: Mapping[pathlib.Path, bytes] = dataclasses.field(default_factory=dict)
    durations: tuple[str, ...] = ()
    """The fields that were given as durations, and so count days."""

    @classmethod
    def of_file(cls, path: Path, changes: Changes) -> Self:
        return cls(pathlib.Path(path).absolute(), None, changes)

    @classmethod
    def of_fields(cls, fields: dict[str, Any]) -> Self:
        """Takes the tables out of the fields, as they go to the engine by another way."""
        data, arrays = None, {}
        if fields.get("data") is not None:
            fields["data"], data = _without_table("data", fields["data"])
        if isinstance(fields.get("arrays"), Mapping):
            fields["arrays"] = dict(fields["arrays"])
            for name, entry in fields["arrays"].items():
                fields["arrays"][name], table = _without_table(f"arrays.{name}", entry)
                if table is not None:
                    fields["arrays"][name]["file"], arrays[name] = name, table
        durations: list[str] = []
        fields = plain(fields, durations)
        return cls(pathlib.Path.cwd(), fields, Changes(data=data, arrays=arrays), durations=tuple(durations))

    def make(self, kind: type[_Made], times: list[float] | None = None, root: pathlib.Path | None = None) -> _Made:
        overrides, path = self.changes.native(root), _under(root, self.path)
        overrides["times"] = times
        return kind.load(path, overrides) if self.fields is None else kind.from_fields(self.fields, path, overrides)

    def changed(self, changes: Changes) -> Self:
        return dataclasses.replace(self, changes=self.changes.then(changes))

    def with_files(self, made: _native.Model | _native.Program) -> Self:
        """With the contents of the files that `made` was read from."""
        files = {}
        for path, digest in made.inputs():
            if path.is_absolute() and not _holds(self.files.get(path), digest) and _holds(read := _read(path), digest):
                files[path] = read or b""
        return dataclasses.replace(self, files={**self.files, **files})

    def make_again(self, kind: type[_Made], digests: list[str]) -> _Made:
        """From the files themselves if they are as they were, and otherwise from copies."""
        if all(_read(path) == contents for path, contents in self.files.items()):
            made = self.make(kind)
        else:
            with tempfile.TemporaryDirectory() as folder:
                root = pathlib.Path(folder)
                for path, contents in self.files.items():
                    _under(root, path).parent.mkdir(parents=True, exist_ok=True)
                    _under(root, path).write_bytes(contents)
                made = self.make(kind, root=root)
        for (path, digest), expected in zip(made.inputs(), digests, strict=True):
            if digest != expected:
                raise InputError(f"{path} has changed since this was pickled", "load the model again")
        return made


def digests(made: _native.Model | _native.Program) -> list[str]:
    return [digest for _, digest in made.inputs()]


def _read(path: pathlib.Path) -> bytes | None:
    try:
        return path.read_bytes() if path.is_file() else None
    except OSError:
        return None


def _holds(contents: bytes | None, digest: str) -> bool:
    return contents is not None and hashlib.sha256(contents).hexdigest() == digest


def _is_column(value: Any) -> bool:
    return isinstance(value, Sized) and not isinstance(value, str | Mapping)


def _without_table(route: str, entry: Any) -> tuple[dict[str, Any], _Source | None]:
    """The other fields of an entry that names a table, and that table unless it is the entry's `file`."""
    example = f'write `{route}` like {{"table": frame, "time": "day"}}' if route == "data" else 'give it a "table"'
    if not isinstance(entry, Mapping):
        raise InputError(f"in `{route}`: expected a dict of fields, and found a `{type(entry).__name__}`", example)
    if route == "data" and not {"table", "file"} & set(entry) and any(map(_is_column, entry.values())):
        raise InputError("in `data`: expected a dict of fields, and found one of columns", example)
    rest = dict(entry)
    table = rest.pop("table", None)
    if not isinstance(rest.get("file"), str | os.PathLike | None):
        raise InputError(f"in `{route}`: `file` is for a path", example)
    if table is not None and rest.get("file") is not None:
        raise InputError(f"in `{route}`: there is both a `table` and a `file`", "remove one")
    return rest, None if table is None else _source(table)
