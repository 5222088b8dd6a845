import json

import pytest
from click.testing import CliRunner

from saddlepath.cli import application


class Command:
    def __call__(self, *arguments):
        return CliRunner().invoke(application, list(map(str, arguments)), catch_exceptions=False)

    def json(self, *arguments):
        done = self(*arguments, "--json")
        assert done.exit_code == 0, done.stderr
        return json.loads(done.stdout)

    def error(self, *arguments):
        done = self(*arguments)
        assert (done.exit_code, done.stdout) == (2, "")
        return done.stderr


@pytest.fixture
def saddlepath(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command()


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
