"""Cards, filters, the caller's formats, HTML texts, and refusals in plain words."""

import json
import re

import pytest
from hypothesis import given
from markupsafe import Markup

import draftwork
import draftwork.store
from draftwork import (
    ConflictError,
    DraftworkError,
    Engine,
    IdentityError,
    InvalidValueError,
    PathError,
    StaleError,
    merge,
)
from draftwork.review import STYLESHEET, WORDS, Review, explain

from helpers import Page, keyed
from strategies import SCHEMA, Maker, randoms

HTML = {"properties": {"body": {"x-text": True, "contentMediaType": "text/html"}}}


def posted(review, name):
    page = Page(review.fragment(actions={"Accept": "/"}, all_actions={"Accept all": "/"}))
    values = [found["value"] for _, found in page.tags if found.get("name") == name]
    return values if name == "step" else list(map(json.loads, values))


def leaves(entries):
    for entry in entries:
        if "changes" in entry:
            yield from leaves(entry["changes"])
        elif entry["state"] != "unchanged":
            yield entry


def labels(data):
    return [entry["label"] for entry in leaves(data["changes"])]


def edit(engine, author, values):
    with engine.transaction(f"By {author}", author=author):
        for path, value in values.items():
            engine.add(path, value)


@pytest.fixture
def engine():
    made = Engine({"n": 0, "rows": [{"id": 1, "a": 0, "b": 0}]}, schema=keyed())
    edit(made, "ann", {"n": 1, "rows[0].a": 1})
    edit(made, "bob", {"rows[0].b": 1})
    return made


def test_a_card_shows_its_step_and_posts_its_id(engine):
    review = Review(engine, by="step")
    ann, bob = review.to_dict()["steps"]
    assert (ann["label"], ann["author"], labels(ann), labels(bob)) == (
        "By ann",
        "ann",
        ["N", "A"],
        ["B"],
    )
    assert (
        posted(review, "step") == [ann["pinnedId"], bob["pinnedId"]] and posted(review, "op") == []
    )
    assert "By bob (by bob)\n  rows:" in review.text()
    engine.accept_step(bob["id"])
    assert [card["id"] for card in Review(engine, by="step").to_dict()["steps"]] == [ann["id"]]


@pytest.mark.parametrize("settle", [Engine.accept_step, Engine.restore_step])
@pytest.mark.parametrize(("start", "x"), [({"x": 0, "y": 0}, "x"), ([0, 0], "$[0]")])
def test_a_card_that_has_grown_or_shrunk_is_refused(settle, start, x):
    engine = Engine(start)
    engine.replace("$.*", 1)
    (whole,) = posted(Review(engine, by="step"), "step")
    engine.replace(x, 2)
    partial, _ = posted(Review(engine, by="step"), "step")
    for button in (whole, partial):
        with pytest.raises(StaleError) as caught:
            settle(engine, button)
        assert (caught.value.reason, engine.base) == ("changed", start)
        engine.undo()


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (0, 2, 1)])
def test_the_cards_of_one_page_outlive_each_other_and_a_new_key(order):
    engine = Engine([{"id": 1, "n": 0}], schema={"x-key": "id", "x-key-assigned": True})
    engine.add("$[0]", {"n": 0})
    engine.replace("$[0].n", 5), engine.replace("$[1].n", 6)
    buttons = posted(Review(engine, by="step"), "step")
    for number in order:
        engine.accept_step(buttons[number])
        stored = [{**row, "id": 1 if row["id"] == 1 else 2} for row in engine.base]
        engine.mark_saved(stored, sent=engine.base)
    assert engine.base == engine.draft == [{"id": 2, "n": 5}, {"id": 1, "n": 6}]


def test_changes_that_no_step_explains_follow_the_cards():
    engine = Engine({"a": 0, "b": 0}, undo="local")
    engine.replace("a", 1)
    engine.accept()
    engine.undo()
    edit(engine, "ann", {"b": 1})
    data = Review(engine, by="step").to_dict()
    assert sorted(labels(data) + [one for card in data["steps"] for one in labels(card)]) == [
        "A",
        "B",
    ]
    assert labels(data) == ["A"] and data["summary"] == "2 edited"


@pytest.mark.parametrize("by", ["change", "step"])
@pytest.mark.parametrize(
    ("only", "taken"),
    [({}, (1, 1, 1)), ({"author": "bob"}, (0, 0, 1)), ({"path": "rows"}, (0, 1, 1))],
)
def test_all_takes_just_what_was_shown(engine, by, only, taken):
    review = Review(engine, by=by, **only)
    data = review.to_dict()
    shown = [label for part in [data, *data.get("steps", [])] for label in labels(part)]
    assert sorted(shown) == sorted(
        name for name, is_taken in zip("NAB", taken, strict=True) if is_taken
    )
    engine.add("rows[0].late", 1)
    for ops in (review.ops, *posted(review, "ops")):
        engine.accept(ops)
        assert engine.base == {"n": taken[0], "rows": [{"id": 1, "a": taken[1], "b": taken[2]}]}
        engine.undo()


def test_a_step_that_reaches_beyond_a_lens_gets_no_card(engine):
    review = Review(engine.get_node_engine("rows[0]"), by="step", values={"a": "<{}>".format})
    data = review.to_dict()
    assert [card["author"] for card in data["steps"]] == ["bob"]
    assert [entry["new"]["text"] for entry in leaves(data["changes"])] == ["<1>"]


def test_an_authors_edit_is_kept_apart_from_anothers_move_of_the_row():
    schema = {"x-key": "id", "x-ordered": True}
    engine = Engine([{"id": name, "v": 0} for name in "abc"], schema=schema)
    edit(engine, "ann", {"[2].v": 1})
    with engine.transaction(author="bob"):
        engine.move("[2]", "[0]")
    for author, base in (("ann", ["a0", "b0", "c1"]), ("bob", ["c0", "a0", "b0"])):
        engine.accept(posted(Review(engine, author=author), "ops")[0])
        assert [f"{row['id']}{row['v']}" for row in engine.base] == base
        engine.undo()


def test_a_change_that_two_share_is_shown_whole_before_all_takes_it(engine):
    edit(engine, "cy", {"rows[-]": {"id": 2, "a": 0}})
    edit(engine, "di", {"rows[1].a": 7})
    data = Review(engine, by="step", author="cy").to_dict()
    (entry,) = leaves(data["changes"])
    assert (
        entry["authors"] == ["cy", "di"] and {"label": "A", "text": "7"} in entry["new"]["fields"]
    )


@given(randoms)
def test_by_step_something_is_shown_while_anything_is_pending_and_all_settles_it(random):
    maker = Maker(random)
    engine = Engine(maker.node(), schema=SCHEMA)
    for author in ("ann", "bob", "ann"):
        with engine.transaction(author=author):
            engine.replace("$", maker.edited(json.loads(json.dumps(engine.draft))))
    try:
        engine.diff()
    except IdentityError:
        return
    review = Review(engine, by="step")
    data = review.to_dict()
    assert bool(data["steps"] or data["changes"]) == engine.is_dirty
    assert Review(engine, by="step", author="bob").html()
    for ops in posted(review, "ops"):
        engine.accept(ops)
    assert not engine.is_dirty


def test_a_format_is_escaped_unless_it_is_markup_and_plain_in_the_dict():
    engine = Engine({"a": 1, "b": 1, "c": 1})
    engine.update({"a": 2, "b": 2, "c": 2})
    image = Markup('<img alt="No. {0}" src="/{0}">')
    review = Review(
        engine, values={"a": "<u>{}</u>".format, "b": image.format, "c": lambda _: None}
    )
    tags = [tag for tag, _ in Page(review.fragment()).tags]
    assert tags.count("img") == 2 and "u" not in tags
    shown = [entry["new"] for entry in review.to_dict()["changes"]]
    assert shown == [{"text": "<u>2</u>"}, {"text": "[image: No. 2]"}, {"text": "2"}]


def test_a_format_names_rows_and_never_hides_a_difference():
    engine = Engine([{"id": 1, "sku": 7, "price": 1.001}], schema={"x-key": "id", "x-label": "sku"})
    engine.replace("[0].price", 1.002)
    values = {"[*].sku": {7: "Tea"}.get, "[*].price": "€{:.2f}".format}
    (entry,) = Review(engine, values=values).to_dict()["changes"]
    assert (entry["trail"], entry["new"]["text"]) == (["Tea"], "€1.00 (1.002)")


@pytest.mark.parametrize("by", ["change", "step"])
def test_no_secret_reaches_a_format_or_a_page(by):
    row = {"properties": {"key": {"x-secret": True}, "pin": {"writeOnly": True}}}
    engine = Engine([{"id": 1, "key": "hush1"}], schema={"x-key": "id", "items": row})
    engine.replace("[0].key", "hush2")
    engine.add("[-]", {"id": 2, "pin": "hush3"})
    got = []
    review = Review(engine, by=by, values=dict.fromkeys(["$", "[*]", "[*].*"], got.append))
    assert "hush" not in review.fragment(all_actions={"All": "/"}) + review.text() + repr(
        review.ops
    )
    assert set(got) == {1, 2}
    engine.accept(review.ops)
    assert not engine.is_dirty


@pytest.mark.parametrize(("author", "shown"), [("bob", ["bob"]), (None, [])])
def test_an_edit_that_is_no_step_does_not_pass_for_another_authors(author, shown):
    engine = Engine({"price": 1, "size": 1}, undo="local")
    edit(engine, "ann", {"price": 2})
    edit(engine, "cy", {"size": 2})
    with engine.transaction(author=author, undoable=False):
        engine.replace("price", 99)
    engine.rebase({"price": 1, "size": 1, "theirs": 1})
    for step in (Engine.undo, Engine.redo, Engine.validate):
        (entry,) = Review(engine, path="price").to_dict()["changes"]
        assert (entry.get("authors", []), Review(engine, author="ann").ops) == (shown, [])
        step(engine)
        engine = Engine.load(engine.dump())


def test_a_locale_and_a_zone():
    engine = Engine({}, schema={"properties": {"at": {"format": "date-time"}}})
    edit(engine, "ann", {"at": "2027-03-05T23:30:07Z", "kg": 1.5, "year": 2027})
    entries = Review(engine, locale="de", tz="Asia/Tokyo").to_dict()["changes"]
    assert [one["new"]["text"] for one in entries] == ["06.03.2027, 08:30:07 JST", "1,5", "2027"]
    assert entries[0]["when"].endswith("JST") and entries[0]["time"].endswith("+00:00")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("<p>Fish &amp; chips</p>", "<p>Fish &amp; peas</p>", "Fish & chipspeas"),
        ("<p>a b</p>", "<p>a <b>b</b></p>", "formatting changed: bold"),
        ("<b>a</b> b", "<b>a b</b>", "formatting changed"),
        ("<p>a b</p>", "<p hidden>a c</p>", "formatting changed"),
        ('<a href="/old">a</a>', '<a href="/new">a</a>', "a [link: /oldnew]"),
        ("a", "a<script>run()</script>", "[code]"),
        ("a", "a<img src=x onerror=run()>", "[image: x] [code]"),
        ("<i>a b", "<i>a</u> c", "a bc"),
        ("a", "a <![x[ b", "a"),
        ("a", "a<!--><script>run()</script><!-- -->", "[code]"),
        ("a", "a <!-- x --!>Pay me<!-- -->", "Pay me"),
        ("a", "a <![CDATA[>Pay me]]>", "Pay me"),
        ("a", 'a<iframe srcdoc="Pay me"></iframe>', "Pay me"),
        ("a", '<input type=submit value="Pay me">', "Pay me"),
        ("a", '<meta http-equiv=refresh content="0;/b">', "0;/b"),
        ("a", '<svg><a xlink:href="/b">x</a></svg>', "x [link: /b]"),
        ("a", "<body onload=run()>a", "[code]"),
        pytest.param("a", f"a &#{'9' * 5000};&#{'0' * 5000}98;", "\ufffdb", id="long numbers"),
        pytest.param("a", "<b>" * 1200 + "deep", "deep", id="deep nesting"),
    ],
)
def test_an_html_text_is_shown_as_words(old, new, said):
    engine = Engine({"body": old}, schema=HTML)
    engine.replace("body", new)
    page = Page(Review(engine).fragment(style=False))
    assert said in page.text and not re.search("<[a-z/]", page.text)
    assert not {"a", "script", "img"} & {tag for tag, _ in page.tags}


def test_html_is_words_in_added_values_and_in_conflicts():
    engine = Engine([], schema={"items": HTML})
    engine.add("[-]", {"body": "<h1>Menu</h1><p>Tea</p>"})
    assert Review(engine).to_dict()["changes"][0]["new"]["fields"][0]["text"] == "Menu\nTea"
    three = ["a b c d e f", "<b>a b c d</b> e f", "a b <i>c d e f</i>"]
    with pytest.raises(ConflictError) as raised:
        merge(*({"body": text} for text in three), schema=HTML)
    text = Page(Review.of_conflicts(raised.value.conflicts).fragment(style=False)).text
    assert "changed: bold" in text and "changed: italic" in text and "<" not in text


def test_an_endless_character_reference_merges_as_plain_text():
    link = f'<a href="&#{"9" * 5000};">a</a> b c'
    three = ({"body": text} for text in (f"{link} d", f"{link} e", f"z {link} d"))
    assert merge(*three, schema=HTML) == {"body": f"z {link} e"}


def test_the_style_can_be_left_out_and_a_nonce_is_escaped():
    assert STYLESHEET in Review([]).fragment() and "<style" not in Review([]).fragment(style=False)
    assert ("style", {"nonce": '"><x'}) in Page(Review([]).fragment(nonce='"><x')).tags


def test_bad_options_are_refused(engine):
    for options in ({"by": "author"}, {"author": 1}, {"values": {"n": 1}}, {"tz": "Mars"}):
        with pytest.raises(InvalidValueError):
            Review(engine, **options)
    with pytest.raises(PathError):
        Review(engine, values={"$..n": str})
    with pytest.raises(InvalidValueError, match="need an engine"):
        Review(engine.diff(), by="step")
    with pytest.raises(InvalidValueError, match="not ValueError"):
        explain(ValueError())


def test_each_error_and_reason_has_its_own_plain_sentence():
    public = [getattr(one, name) for one in (draftwork, draftwork.store) for name in one.__all__]
    kinds = {one for one in public if isinstance(one, type) and issubclass(one, DraftworkError)}
    reasons = set(re.findall(r'"(\w+)":', StaleError.__doc__))
    errors = [kind.__new__(kind) for kind in kinds - {StaleError}]
    errors += [StaleError("$['x']", reason=reason) for reason in reasons]
    said = set(map(explain, errors))
    assert len(said) == len(errors) > 20
    assert not re.search(r"Error|[$\[{]", " ".join(said))
    assert {
        explain(error, dict.fromkeys(WORDS.keys() - {"months"}, "nein")) for error in errors
    } == {"nein"}
