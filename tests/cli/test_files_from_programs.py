"""`draftwork.files`."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from draftwork import DraftworkError, Engine, InvalidValueError, StaleError, files

TEXT = "rows:\r\n  # First.\r\n  - name: a  # one\r\n    v: 1.10\r\n  - name: b\r\n    v: 2\r\n"


@pytest.fixture
def file(tmp_path):
    (tmp_path / "rows.yml").write_bytes(TEXT.encode("utf-16"))
    return tmp_path / "rows.yml"


def test_a_patch_changes_only_its_bytes_or_nothing(file):
    good = {"op": "replace", "path": "/rows/1/v", "value": 3}
    with pytest.raises(DraftworkError):
        files.patch(file, [good, {"op": "remove", "path": "/absent"}])
    assert files.read(file) == {"rows": [{"name": "a", "v": 1.1}, {"name": "b", "v": 2}]}
    assert files.patch(file, iter([good])) == []
    assert file.read_bytes() == TEXT.replace("v: 2", "v: 3").encode("utf-16")


def test_a_save_keeps_the_comments_of_a_renamed_row_and_an_edit_made_meanwhile(file):
    record = files.FileRecord(file)
    engine, before = Engine(record.read()), record.read()
    engine.replace("rows[0].name", "z")
    file.write_bytes(TEXT.replace("v: 2", "v: 5").encode("utf-16"))
    with pytest.raises(StaleError):
        record.write(before, engine.draft)
    engine.save(record)
    assert file.read_bytes().decode("utf-16") == TEXT.replace("v: 2", "v: 5").replace(": a", ": z")


@pytest.mark.parametrize("path", ["-", "absent.json", "a\0", 5])
def test_what_is_no_file_is_refused(path):
    with pytest.raises(InvalidValueError):
        files.read(path)


def test_each_of_many_patches_at_once_is_kept_or_refused(tmp_path):
    (tmp_path / "a.json").write_text("{}")

    def add(name):
        with suppress(StaleError):
            files.patch(tmp_path / "a.json", [{"op": "add", "path": f"/{name}", "value": 1}])
            return name

    with ThreadPoolExecutor(4) as threads:
        kept = set(threads.map(add, map(str, range(80)))) - {None}
    assert json.loads((tmp_path / "a.json").read_text()).keys() == kept != set()


def test_an_edited_line_keeps_its_ending_and_the_file_its_owner(tmp_path):
    file = tmp_path / "a.yaml"
    file.write_bytes(b"a: 1\r\nb: 1\r\nc: 1\nd: 1\r\n")
    owner = (1234, 1234) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    os.chown(file, *owner)
    files.patch(file, [{"op": "replace", "path": "/c", "value": 2}])
    assert file.read_bytes() == b"a: 1\r\nb: 1\r\nc: 2\nd: 1\r\n"
    assert (file.stat().st_uid, file.stat().st_gid) == owner
