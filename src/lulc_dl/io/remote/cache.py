"""The folder that keeps what was fetched: lists of scenes, headers, blocks, and cuts of sources."""

import hashlib
import json
import shutil
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from filelock import FileLock

from lulc_dl.io.atomic import atomic_output, cannot_write, remove, write_json
from lulc_dl.io.versions import check_format_version

CACHE_FORMAT = 1
DEFAULT_CACHE_GB = 50
_MARKER = "cache.json"
_trimming = threading.Lock()
Span = tuple[int, int]


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


class Cache:
    """Without a folder, a temporary one that goes when this object does.

    With `refresh`, catalogues are searched, and dead files tried, again. What is found replaces
    what was known only on `keep_searches`, so that a failed or dry run loses nothing.
    """

    def __init__(
        self,
        folder: Path | None = None,
        gigabytes: float = DEFAULT_CACHE_GB,
        *,
        refresh: bool = False,
    ) -> None:
        self.folder = (folder or Path(tempfile.mkdtemp(prefix="lulc-cache-"))).absolute()
        if folder is None:
            weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        self._most_bytes = self._untrimmed = int(gigabytes * 1e9)
        self._fresh = Cache() if refresh else None

    @cached_property
    def root(self) -> Path:
        """The folder, which is made only once something is to be kept."""
        marker = self.folder / _MARKER
        known = read_json(marker) or {}
        check_format_version(marker, known.get("format_version", CACHE_FORMAT), CACHE_FORMAT)
        if not known:
            write_json(marker, {"format_version": CACHE_FORMAT})
        return self.folder

    def list_file(self, year: int, *search: object) -> Path:
        return (self._fresh or self).root / "lists" / f"{year}-{digest(*search)}.jsonl.gz"

    def dead_file(self, url: str) -> Path:
        """Holds the reason, if the file at `url` was found to be dead."""
        return (self._fresh or self).root / "dead" / f"{digest(url)}.json"

    def header(self, url: str) -> "Pieces":
        return Pieces(self.root / "headers" / digest(url))

    def blocks(self, url: str) -> "Pieces":
        return Pieces(self.root / "blocks" / digest(url))

    def sources(self, name: str) -> Path:
        return self.root / "sources" / name

    def keep_searches(self) -> None:
        fresh, self._fresh = self._fresh, None
        if not fresh:
            return
        # Other projects' lists stay, so that they still run offline.
        for file in self.folder.glob("dead/*.json") if (self.folder / _MARKER).exists() else ():
            remove(file)
        for file in fresh.folder.glob("*/*"):
            with atomic_output(self.root / file.relative_to(fresh.folder)) as draft:
                shutil.copyfile(file, draft)

    def note_added(self, size: int) -> None:
        """Now and then, drop the blocks that were fetched first, until the rest fit the limit."""
        with _trimming:
            self._untrimmed += size
            if self._untrimmed < self._most_bytes / 20:
                return
            self._untrimmed, pieces = 0, []
            for file in self.folder.glob("blocks/*/[0-9]*.bin"):
                with suppress(OSError):
                    status = file.stat()
                    pieces.append((status.st_mtime, status.st_size, file))
            excess = sum(size for _, size, _ in pieces) - self._most_bytes
            for _, size, file in sorted(pieces):
                if excess <= 0:
                    break
                remove(file)
                excess -= size


class Pieces:
    """Ranges of one file's bytes, each stored whole as `START-STOP.bin`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def spans(self) -> list[Span]:
        ends = (file.stem.split("-") for file in self.folder.glob("[0-9]*-*.bin"))
        return sorted((int(start), int(stop)) for start, stop in ends)

    def path(self, piece: Span) -> Path:
        return self.folder / f"{piece[0]}-{piece[1]}.bin"

    def read(self, span: Span, pieces: list[Span]) -> bytes | None:
        """From the one of `pieces` that holds all of it, if it is still there and whole."""
        if piece := holder_of(span, pieces):
            with suppress(OSError), self.path(piece).open("rb") as file:
                file.seek(span[0] - piece[0])
                if len(content := file.read(span[1] - span[0])) == span[1] - span[0]:
                    return content
        return None

    def add(self, start: int, content: bytes) -> None:
        with atomic_output(self.path((start, start + len(content)))) as draft:
            draft.write_bytes(content)

    @contextmanager
    def turn(self) -> Iterator[None]:
        """One thread or process at a time fetches for a file, so that none fetches the same."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.folder / ".lock").acquire(poll_interval=0.01)
        except OSError as error:
            raise cannot_write(self.folder, error.strerror) from error
        with lock:
            yield

    def clear(self) -> None:
        for file in self.folder.glob("[!.]*"):
            remove(file)


def holder_of(span: Span, pieces: list[Span]) -> Span | None:
    return next((piece for piece in pieces if piece[0] <= span[0] and span[1] <= piece[1]), None)


def read_json(path: Path) -> Any:
    """None if it is missing or damaged: whatever the cache holds can be fetched again."""
    with suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
    return None
