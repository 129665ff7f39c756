"""Where a JSON document keeps its records.

A reply may wrap them in pages, group them by outcome, nest jobs in builds, key them by id or store
them as parallel lists. One walk finds each record with the path to its list. The main list is then
read together with every list that has much the same fields.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Set
from typing import Any

from poolwright.traces.files import names
from poolwright.traces.files.spellings import as_text, kind_of

_DEEPEST = 6  # levels of objects in which lists and fields are looked for
_JOBS = re.compile(r"(jobs|tasks)(\.edges|\.nodes)?$", re.I)
_BUILDS = re.compile(r"(builds|runs|pipelines|workflows)$", re.I)
_PAGE = re.compile(r"^(data|items|results|records|(data)?points)$", re.I)
_Found = list[tuple[str, Any]]  # the path to a list, and one of its records


def find_records(documents: list[Any], wanted: Set[str], notes: list[str]) -> list[Any]:
    """A record inherits the `wanted` fields that it lacks, such as the branch of its build."""
    lists = defaultdict(list)
    for document in documents:
        for path, record in _walk(document, "", wanted, is_item=len(documents) > 1):
            lists[path.strip(".")].append(record)
    if not lists:
        return documents if _any_timed(documents) else []
    paths = [path for path in lists if _any_timed(lists[path])] or list(lists)
    main = max(paths, key=lambda path: (bool(_JOBS.search(path)), len(lists[path])))
    keys = {path: set[str]().union(*map(_keys, lists[path])) for path in paths}
    read = [path for path in paths if path == main or _are_alike(keys[path], keys[main])]
    if _JOBS.search(main):  # Builds and steps look much like jobs, but hold no server of their own.
        read = [path for path in read if path not in ("", "steps") and not _BUILDS.search(path)]
    records = lists[main] if len(read) == 1 else _merged({path: lists[path] for path in read})
    note = f"read {names.counted(len(records), 'record')} from {names.listed(read)}"
    if repeats := sum(len(lists[path]) for path in read) - len(records):
        note += f", without {repeats:,} that a second list repeats"
    if unread := sorted({*paths} - {*read}):
        note += f", and not {names.listed(path or 'the top level' for path in unread)}"
    if len(paths) > 1 or _JOBS.search(main):
        notes.append(note)
    return records


def _merged(lists: dict[str, list[Any]]) -> list[Any]:
    """Each record gains the column `list`. A named record that two lists hold is kept once."""
    first_list: dict[str, str] = {}
    merged = []
    for path, records in lists.items():
        for record in records:
            is_named = _keys(record) & {"name", "number"}
            if not is_named or first_list.setdefault(repr(record), path) == path:
                merged.append(_with({"list": path}, record))
    return merged


def _walk(value: Any, path: str, wanted: Set[str], *, is_item: bool = False) -> _Found:
    """The records in `value`. It can be a record itself only if it is an item of a list."""
    if path.count(".") > _DEEPEST + 1:
        return []
    if "node" in _keys(value) and _keys(value) <= {"node", "cursor"}:
        value = value["node"]  # GraphQL wraps each item in an edge.
    if isinstance(value, dict) and _is_keyed_by_id(value, is_item):
        value = [{"id": key} | item for key, item in value.items()]
    if isinstance(value, list) and (not value or isinstance(value[0], dict | list)):
        path += "." if is_item else ""  # A list within a list counts as a level too.
        return [found for item in value for found in _walk(item, path, wanted, is_item=True)]
    itself = [(path, value)] if is_item else []
    if not isinstance(value, dict) or isinstance(value.get("metric"), dict):
        return itself  # It is a row of plain values, or a series of Prometheus.
    is_record = (is_item or "id" in value) and _any_timed([value])
    inner = [] if is_record else [(path, row) for row in _parallel_rows(value)]
    for key, child in value.items():
        if not isinstance(child, dict | list):
            continue
        # Any other list of a record holds its parts, such as the steps of a job.
        if not is_record or _holds_jobs(key) or _PAGE.match(key):
            inner += _walk(child, f"{path}.{key[:200]}", wanted)
    if not inner:
        is_empty_page = not is_record and [] in value.values()
        return [] if is_empty_page else itself
    shared = _shared_fields(value, [record for _, record in inner], wanted)
    inner = [(where, _with(shared, record)) for where, record in inner]
    return itself if is_record and not _any_timed([record for _, record in inner]) else inner


def _shared_fields(parent: dict[str, Any], records: list[Any], wanted: Set[str]) -> dict[str, Any]:
    shared = {key: value for key, value in fields(parent) if key in wanted}
    name = parent.get("Label") or parent.get("label") or parent.get("name")
    if name and not any(map(_holds_jobs, parent)):
        shared["series"] = name
    keys = set[str]().union(*map(_keys, records))
    if any(names.has_word(key, names.LENGTH_WORDS) for key in keys) and not _any_timed(records):
        # Jobs that state only their lengths arrive with their build.
        times = [field for field in parent.items() if is_time(*field)]
        shared |= sorted(times, key=lambda field: not names.is_arrival(field[0]))[:1]
    return shared


def _holds_jobs(key: str) -> bool:
    return bool(_JOBS.search(key) or _BUILDS.search(key))


def _is_keyed_by_id(value: dict[str, Any], is_item: bool) -> bool:
    if not value or not all(isinstance(item, dict) for item in value.values()):
        return False
    first, *others = value.values()
    alike = bool(others) and all(_are_alike(first.keys(), other.keys()) for other in others)
    numbered = all(re.search(r"\d", key) for key in value)
    return (numbered or (alike and not is_item)) and _any_timed([first, *others])


def _parallel_rows(value: dict[str, Any]) -> list[dict[str, Any]]:
    """The rows of a list of times beside lists of numbers, as CloudWatch writes them."""
    lists = {key: items for key, items in value.items() if isinstance(items, list) and items}
    times = next((v for key, v in lists.items() if is_time(key.rstrip("s"), v[0])), [])
    columns = {
        k: v for k, v in lists.items() if len(v) == len(times) or isinstance(v[0], int | float)
    }
    rows = zip(*columns.values(), strict=True) if times else ()
    return [dict(zip(columns, row, strict=True)) for row in rows]


def fields(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every value of a record, the nested ones by a dotted name."""
    for key, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < _DEEPEST:
            yield from fields(value, f"{prefix}{key[:200]}.")
        else:
            yield prefix + key, value


def is_time(key: str, value: Any) -> bool:
    kind, name = kind_of(as_text(value)), key.rpartition(".")[2]
    is_named = kind == "number" and names.is_plain(name, names.ANY_TIME_WORDS)
    return (kind == "date" or is_named) and not isinstance(value, list)


def _any_timed(records: list[Any]) -> bool:
    sample = (record for record in records[:: len(records) // 100 + 1] if isinstance(record, dict))
    return any(is_time(*field) for record in sample for field in fields(record))


def _keys(record: Any) -> Set[str]:
    return record.keys() if isinstance(record, dict) else set()


def _are_alike(one: Set[str], other: Set[str]) -> bool:
    """A job that has not ended lacks some fields, so the smaller set is the measure."""
    return len(one & other) >= 0.75 * min(len(one), len(other))


def _with(shared: dict[str, Any], record: Any) -> Any:
    if isinstance(record, list):
        return [*record, *shared.values()]
    return shared | record if isinstance(record, dict) else record
