import json

import pytest

from draftwork.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """Write some files, and run the command among them. Gives its code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(line, **files):
        for name, content in files.items():
            if not isinstance(content, str | bytes):
                content = json.dumps(content)
            data = content.encode() if isinstance(content, str) else content
            (tmp_path / name.replace("_", ".")).write_bytes(data)
        return main(line.split()), *capfd.readouterr()

    return run
