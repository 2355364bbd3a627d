import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from draftwork import InvalidValueError, StaleError, diff, parse_op
from draftwork.text import AText, AttributePool, TextChangeset

PIECES = ["one", "two", "a", " ", " ", "\n", "😀", "😁", "é", "漢", ".", "$", "*0|"]
texts = st.lists(st.sampled_from(PIECES), max_size=12).map("".join)
between, parse = TextChangeset.between, TextChangeset.parse


@given(texts, texts)
def test_between_applies_round_trips_and_inverts(old, new):
    changeset = between(old, new)
    assert changeset.apply(old) == new
    assert parse(str(changeset)) == changeset
    assert changeset.invert(old).apply(new) == old


@given(texts, texts, texts)
def test_compose_equals_applying_in_turn(a, b, c):
    assert parse(str(between(a, b).compose(between(b, c)))).apply(a) == c


@given(texts, texts, texts, st.booleans())
def test_both_orders_of_follow_converge(base, one, other, reverse):
    a, b = between(base, one), between(base, other)
    assert a.follow(b, reverse=reverse).apply(one) == b.follow(a, reverse=not reverse).apply(other)


@pytest.mark.parametrize("vocabulary", [3, 5000])
def test_long_texts_change_only_by_the_words_edited(vocabulary):
    chance = random.Random(1)
    words = [f"w{chance.randrange(vocabulary)}" for _ in range(20_000)]
    edited = ["new" if index % 1000 == 7 else word for index, word in enumerate(words)]
    changeset = between(" ".join(words), " ".join(edited))
    assert changeset.apply(" ".join(words)) == " ".join(edited)
    assert changeset.char_bank.replace(" ", "") == "new" * 20


@pytest.mark.parametrize(
    ("old", "new", "inserted"),
    [
        ("the quick fox", "the quack fox", "quack"),
        ("a 😀 b", "a 😁 b", "😁"),
        ("the end", "the end of it", " of it"),
        ("don't stop", "doesn't stop", "doesn't"),
        ("我喜欢猫", "我喜欢狗", "狗"),
        ("cafe\u0301 noir", "cafe\u0300 noir", "cafe\u0300"),
    ],
)
def test_between_cuts_at_words(old, new, inserted):
    assert between(old, new).char_bank == inserted


def test_a_changeset_reads_as_its_parts():
    changeset = parse("Z:z>1|2=m=b*0|1+1$\n")
    assert (changeset.old_len, changeset.new_len, changeset.char_bank) == (35, 36, "\n")
    assert changeset.ops == (("=", 22, 2, ""), ("=", 11, 0, ""), ("+", 1, 1, "*0"))


def test_attributes_are_applied_composed_and_moved():
    pool = AttributePool()
    typed = TextChangeset.splice("😀\n", 2, 0, "hi", [("bold", "true"), ("author", "x")], pool)
    assert str(typed) == "Z:3>2=2*1*0+2$hi"
    unbold = parse(f"Z:5>0=2*{pool.add('bold', '')}=1$")
    expected = AText("😀hi\n", "+2*1+1*1*0+1|1+1")
    assert typed.compose(unbold, pool).apply_atext(AText("😀\n", "|1+3"), pool) == expected
    target = AttributePool()
    assert str(typed.move_to_pool(pool, target)) == "Z:3>2=2*0*1+2$hi"
    assert expected.move_to_pool(pool, target).attribs == "+2*0+1*0*1+1|1+1"
    assert AttributePool.from_json(target.to_json()).get(0) == ("author", "x")


def test_the_smaller_value_wins_an_attribute_conflict():
    pool = AttributePool()
    small, large = (parse(f"Z:1>0*{pool.add('size', size)}=1$") for size in ("10", "9"))
    assert (str(small.follow(large, pool)), large.follow(small, pool)) == ("Z:1>0$", small)


@pytest.mark.parametrize(
    "written",
    [
        "",
        None,
        "Z:1>0",
        "Z:1>1+1$",
        "Z:1>1+1$ab",
        "Z:1<2-2$",
        "Z:2>0=1=1$",
        "Z:0>1+1$\n",
        "Z:0>2*0+1+1$😀",
    ],
)
def test_a_malformed_changeset_is_refused(written):
    with pytest.raises(InvalidValueError):
        parse(written)


def test_a_changeset_that_does_not_fit_is_refused():
    with pytest.raises(StaleError, match="for 3 units"):
        between("abc", "x").apply("ab")
    with pytest.raises(StaleError, match="line feeds"):
        parse("Z:2<1-1$").apply("\na")
    with pytest.raises(StaleError):
        between("a", "bb").compose(between("c", "d"))
    with pytest.raises(InvalidValueError, match="split the character"):
        parse("Z:2<1-1$").apply("😀")
    with pytest.raises(InvalidValueError, match="split the character"):
        TextChangeset.splice("😀", 1, 0, "x")
    with pytest.raises(InvalidValueError, match="pool"):
        parse("Z:0>1*0+1$a").compose(parse("Z:1>0*1=1$"))


def test_a_replace_of_marked_text_carries_the_changeset():
    schema = {"properties": {"body": {"anyOf": [{"x-text": True}, {"type": "null"}]}}}
    body, title = diff({"body": "a b", "title": "x"}, {"body": "a c", "title": "y"}, schema=schema)
    assert body.to_dict()["text"] == "Z:3>0=2-1+1$c"
    assert parse_op(body.to_dict()).text.apply("a b") == "a c"
    assert "text" not in title.to_dict()
    assert diff({"body": None}, {"body": "a"}, schema=schema)[0].text is None
