"""`draftwork mcp` under the official client, and `draftwork review` under HTTP and Chromium."""

import asyncio
import http.client
import json
import re
import shutil
import socket
import stat
import subprocess
import sys
from contextlib import closing, contextmanager
from urllib.parse import urlencode, urlsplit

import pytest
from mcp import Client, StdioServerParameters, stdio_client
from ruamel.yaml import YAML

from draftwork._serving.file_draft import FileDraft
from draftwork.tools import Toolset

from browsing import chromium, faults
from helpers import FIXTURES, Page, command, sampled, shared

MENU = """\
# The spring menu.
title: Harbour Café   # as on the sign
mode: 0644
sections:
  - id: soups
    dishes:
      # Our oldest.
      - {id: 1, name: Leek, price: 4.50}
      - {id: 2, name: Pea, price: 5}
  - id: cakes
    dishes:
      - {id: 3, name: Plum, price: 3}
story: We opened in May. The sea is near. We close on Mondays.
"""
# Runs the command, and dies just before a file is renamed into place for the nth time.
DYING = """
import itertools, os, sys
from draftwork.cli import main
renames = itertools.count(1)
sys.addaudithook(lambda event, _: event == "os.rename" and next(renames) == {} and os._exit(9))
main()
"""


@pytest.fixture
def menu(tmp_path):
    (tmp_path / "menu.yaml").write_text(MENU, "utf-8")
    return tmp_path / "menu.yaml"


def data(file):
    return YAML(typ="safe", pure=True).load(file.read_text("utf-8"))


class Model:
    """Stands for a model: it calls the tools, and counts its calls."""

    def __init__(self, client):
        self.client, self.calls = client, 0

    async def call(self, name, **arguments):
        self.calls += 1
        result = await self.client.call_tool(name, arguments)
        assert not result.is_error, result.content[0].text
        return result.content[0].text

    async def find(self, text):
        """The address of the first match."""
        return re.match(r"\$.*?\](?=: )", (await self.call("find", text=text)).split("\n")[1])[0]

    async def read(self, path):
        return json.loads((await self.call("read", path=path)).split("\n")[1])

    async def edit(self, *edits, summary="A step"):
        await self.call("edit", summary=summary, edits=list(edits))


def put(path, value, op="set", **more):
    return {"op": op, "path": path, "value": json.dumps(value), **more}


def client_of(arguments):
    return Client(stdio_client(StdioServerParameters(command=sys.executable, args=arguments)))


def drafting(file, *tasks, options=()):
    async def run():
        arguments = ["-m", "draftwork", "mcp", str(file), *map(str, options)]
        async with client_of(arguments) as client:
            assert len((await client.list_tools()).tools) == 4
            for task in tasks:
                await task(model := Model(client))
                assert model.calls <= 3

    asyncio.run(run())


def drafted(file, *steps, **options):
    """Draft steps without a server, which takes seconds to start. Each is a summary and an edit."""
    toolset = Toolset(FileDraft(str(file), options, lambda *_: None).engine)
    for summary, edit in steps:
        assert not toolset.call("edit", {"summary": summary, "edits": [edit]}).is_error


class Reviewer:
    def __init__(self, process):
        self.process, self.url = process, process.stdout.readline().strip()
        self.parts = urlsplit(self.url)

    def request(self, action="", form=None, headers=None, query=None):
        with closing(http.client.HTTPConnection(self.parts.netloc, timeout=60)) as connection:
            address = f"/{action}?{self.parts.query if query is None else query}"
            method, body = ("GET", None) if form is None else ("POST", urlencode(form))
            connection.request(method, address, body, headers or {})
            response = connection.getresponse()
            return response.status, response.read().decode()

    def buttons(self, name="step"):
        found = (own for _, own in Page(self.request()[1]).tags if own.get("name") == name)
        return list(dict.fromkeys(own["value"] for own in found))

    def accept_each(self):
        for step in self.buttons():
            assert self.request("accept", {"step": step})[0] == 303


@contextmanager
def reviewing(file, start=("-m", "draftwork")):
    arguments = [sys.executable, *start, "review", file]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Reviewer(process)
        finally:
            process.kill()


SOUPS, CAKES = (f"$.sections[?@.id=='{name}'].dishes" for name in ("soups", "cakes"))


async def raise_every_price_in_one_section(model):
    dishes = await model.read(SOUPS)
    await model.edit(*(put(f"{SOUPS}[?@.id=={d['id']}].price", d["price"] + 1) for d in dishes))


async def move_a_card(model):
    pea = (await model.find("pea")).removesuffix("['name']")
    await model.edit({"op": "move", "path": pea, "to": CAKES, "position": "first"})


async def rename_a_member(model):
    await model.edit({"op": "rename", "path": await model.find("mode"), "new": "umask"})


async def mend_one_sentence(model):
    path = await model.find("the sea")
    await model.edit({"op": "replace_text", "path": path, "old": "is near", "new": "is far"})


async def add_a_row(model):
    await model.edit(put(CAKES, {"id": 4, "name": "Fig", "price": 2}, "insert"))


async def remove_a_row(model):
    await model.edit({"op": "remove", "path": "$..[?@.name=='Plum']"})


async def copy_a_row(model):
    await model.edit(put(f"{SOUPS}[?@.id==1]", {"id": 5, "name": "Kale"}, "copy", to=SOUPS))


async def change_a_key(model):
    await model.edit(put("$.sections[?@.id=='soups'].id", "broths"))


async def set_every_match(model):
    count = int((await model.call("find", path="$..[?@.id==4 || @.id==5]")).split()[0])
    await model.edit(put("$..[?@.id==4 || @.id==5].new", True, count=count))


async def take_back_a_slip(model):
    await model.edit(put("$.title", "Oops"))
    assert '"Oops"' in await model.call("changes")
    await model.edit({"op": "revert", "path": "$.title"})


def test_ten_tasks_take_three_calls_each_and_reach_the_file_only_when_accepted(menu):
    tasks = [raise_every_price_in_one_section, move_a_card, rename_a_member, mend_one_sentence]
    tasks += [add_a_row, remove_a_row, copy_a_row, change_a_key, set_every_match, take_back_a_slip]
    with reviewing(menu) as reviewer:
        drafting(menu, *tasks)
        assert menu.read_text("utf-8") == MENU
        assert stat.S_IMODE((menu.parent / ".menu.yaml.draft").stat().st_mode) == 0o600
        reviewer.accept_each()
        assert reviewer.buttons() == reviewer.buttons("op") == []
    leek, kale = {"id": 1, "name": "Leek", "price": 5.5}, {"id": 5, "name": "Kale", "new": True}
    cakes = [
        {"id": 2, "name": "Pea", "price": 6},
        {"id": 4, "name": "Fig", "price": 2, "new": True},
    ]
    assert data(menu) == {
        "title": "Harbour Café",
        "umask": 644,
        "sections": [
            {"id": "broths", "dishes": [leek, leek | kale]},
            {"id": "cakes", "dishes": cakes},
        ],
        "story": "We opened in May. The sea is far. We close on Mondays.",
    }
    kept = ["# The spring menu.", "Café   # as on the sign\numask: 0644\n", "# Our oldest."]
    assert all(text in menu.read_text("utf-8") for text in kept)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    sampled(
        [
            ("kubernetes/before.yaml", "livenessprobe:v2.8.0", "livenessprobe:v2.9.0"),
            ("gemoji/before.json", "grinning face with big eyes", "beaming"),
            ("grafana/before.json", "Basic General Info", "Basics"),
        ]
    ),
)
def test_one_text_of_a_real_document_is_found_and_mended(name, old, new, tmp_path):
    source = shared(f"real/{name}")
    file = shutil.copyfile(source, tmp_path / source.name)

    async def task(model):
        assert len(await model.call("read")) <= 8000
        path = await model.find(old)
        await model.edit({"op": "replace_text", "path": path, "old": old, "new": new})

    drafting(file, task, options=["--schema", source.parent / "schema.json"])
    with reviewing(file) as reviewer:
        reviewer.accept_each()
    assert file.read_bytes() == source.read_bytes().replace(old.encode(), new.encode(), 1)


def test_a_person_accepts_rejects_and_settles_in_a_browser(menu):
    async def steps(model):
        await model.edit(put(f"{SOUPS}[?@.id==2].price", 6), summary="Dearer <b>peas</b>")
        await model.edit(put("$.title", "<script>alert(1)</script>"), summary="Odd title")
        await model.edit(put(f"{CAKES}[?@.id==3].price", 4), summary="Dearer plums")

    def press(within, name):
        page.evaluate("document.getAnimations().forEach((one) => one.finish())")
        with page.expect_navigation():
            within.locator("button", has_text=name).first.click()

    def edit_by_hand(old, new):
        menu.write_text(menu.read_text("utf-8").replace(old, new), "utf-8")

    drafting(menu, steps)
    with reviewing(menu) as reviewer, chromium() as browser:
        page = browser.new_page()
        page.goto(reviewer.url)
        assert (
            "<script>alert(1)</script>" in page.get_by_role("group", name="Odd title").inner_text()
        )
        assert faults(page) == []
        press(page.get_by_role("group", name="Odd title"), "Reject")
        assert menu.read_text("utf-8") == MENU

        edit_by_hand("Leek", "Onion")
        press(page.get_by_role("group", name="Dearer <b>peas</b>"), "Accept")
        expected = MENU.replace("Leek", "Onion").replace("price: 5}", "price: 6}")
        assert menu.read_text("utf-8") == expected

        edit_by_hand("price: 3}", "price: 9}")
        press(page.get_by_role("group", name="Dearer plums"), "Accept")
        assert "price: 9}" in menu.read_text("utf-8")
        page.locator("input[value=ours]").check()
        press(page, "Use these")
        press(page.get_by_role("group", name="Dearer plums"), "Accept")
        assert menu.read_text("utf-8") == expected.replace("price: 3}", "price: 4}")


def test_the_page_is_only_for_its_own_user(menu):
    drafted(menu, ("A step", put("$.title", "Quay")))
    with reviewing(menu) as reviewer:
        form, port = {"step": reviewer.buttons()[0]}, reviewer.parts.port
        refused = [{"query": query} for query in ("", "token=", "token=x", "token=%C3%A9")]
        refused += [{"headers": {"Host": host}} for host in (f"other.test:{port}", "127.0.0.1:1")]
        refused += [{"headers": {"Origin": origin}} for origin in ("http://other.test", "null")]
        for options in refused:
            assert (
                reviewer.request(**options)[0]
                == reviewer.request("accept", form, **options)[0]
                == 403
            )
        assert reviewer.request("accept", {"ops": "null"})[0] == 409
        assert reviewer.parts.hostname == "127.0.0.1"
        socket.create_server(("127.0.0.2", port)).close()  # So it does not hold every address.
    assert menu.read_text("utf-8") == MENU


@pytest.mark.parametrize("renames", [1, 2, 3])
def test_a_review_that_is_killed_while_it_saves_leaves_all_whole(tmp_path, renames):
    file = tmp_path / "list.json"
    file.write_text('["a"]')
    drafted(file, *[("A step", put("$", "a", "insert"))] * 2)
    with reviewing(file, ("-c", DYING.format(renames))) as reviewer:
        with pytest.raises(ConnectionError):
            reviewer.accept_each()
        assert reviewer.process.wait() == 9
    assert data(file) == ["a"] * (2 if renames == 3 else 1)
    with reviewing(file) as reviewer:
        reviewer.request("accept", {"ops": reviewer.buttons("ops")[0]})
    assert data(file) == ["a"] * 3


def test_both_commands_work_at_once_and_outlive_a_killed_server(tmp_path):
    file = tmp_path / "list.json"
    file.write_text("[]")

    async def run(reviewer):
        arguments = ["-c", DYING.format(9), "mcp", str(file)]
        async with client_of(arguments) as client:
            model = Model(client)
            for key in range(8):
                adding = model.edit(put("$", {"id": key}, "insert"))
                await asyncio.gather(adding, asyncio.to_thread(reviewer.accept_each))
            with pytest.raises(Exception, match="closed"):
                await model.edit(put("$", {"id": 8}, "insert"))

    with reviewing(file) as reviewer:
        asyncio.run(run(reviewer))
        reviewer.accept_each()
    assert data(file) == [{"id": key} for key in range(8)]


def test_a_file_that_cannot_be_read_is_an_error_at_the_start(tmp_path):
    for name in ("mcp", "review"):
        done = command(name, tmp_path / "absent.yaml")
        assert (done.returncode, "absent.yaml" in done.stderr) == (2, True)
    assert list(tmp_path.iterdir()) == []


def test_a_secret_stays_masked_after_a_restart_and_in_a_broken_file(tmp_path):
    file, schema = tmp_path / "app.yaml", tmp_path / "schema.json"
    file.write_text("pin: hunter2\nsmall: &size {n: 1}\nother: *size\nrows: []\n")
    schema.write_text('{"properties": {"pin": {"x-secret": true}}}')
    drafted(file, ("A step", put("$.small.n", 2)), schema=str(schema))

    async def look(model):
        assert "hunter2" not in await model.call("read")
        text = file.read_text()
        file.write_text("pin: *hunter2")
        result = await model.client.call_tool("read", {})
        assert result.is_error and "hunter2" not in result.content[0].text
        file.write_text(text)

    drafting(file, look, options=["--key", "rows=id"])
    with reviewing(file) as reviewer:
        reviewer.accept_each()
        assert re.search('role="alert">.size is written out', reviewer.request()[1])
    assert (data(file)["small"], data(file)["other"]) == ({"n": 2}, {"n": 1})


def test_a_draft_of_format_1_opens(tmp_path):
    (tmp_path / "app.yaml").write_text("oven: 200  # hot\n")
    shutil.copy(FIXTURES / "file-draft-1.json", tmp_path / ".app.yaml.draft")
    with reviewing(tmp_path / "app.yaml") as reviewer:
        reviewer.accept_each()
    assert (tmp_path / "app.yaml").read_text() == "oven: 220  # hot\n"
