from draftwork import Engine, diff
from draftwork.review import WORDS, Review

from helpers import Page, dicts, keyed, rows

HOSTILE = '</style><script>alert("x")</script>\x1b[2J\u202e\ud800'


def hostile_engine():
    schema = {"properties": {"rows": {"x-key": "id"}, "body": {"x-text": True}}}
    engine = Engine({"body": "a", "v": HOSTILE, **rows(1)}, schema=schema)
    engine.update(
        {
            "body": HOSTILE,
            HOSTILE: [HOSTILE] * 9,
            "v": 1,
            "rows": [{"id": HOSTILE, "name": HOSTILE + "!"}],
        }
    )
    return engine


def test_text_names_rows_and_folds_shifted_runs():
    draft = {"rows": [{"id": n, "v": int(n == 5)} for n in (2, 3, 4, 5)], "a b": [1]}
    assert Review(diff(rows(1, 2, 3, 4, 5), draft, schema=keyed(ordered=True))).text() == (
        "rows:\n"
        "  - id=1\n"
        '      {"id": 1, "v": 0}\n'
        "  ↕ 3 rows shifted up by 1: id=2 … id=4\n"
        "  ~ id=5  (index 4 → 3)\n"
        "      ~ v: 0 → 1\n"
        '+ ["a b"]: [1]\n'
        "\n"
        "1 added, 1 removed, 1 edited, 3 moved\n"
    )


def test_changed_words_are_marked_and_far_text_is_folded():
    filler = "word " * 60
    review = Review(diff(f"{filler}old end", f"{filler}new end", schema={"x-text": True}))
    assert review.text().startswith("~ $: … word ")
    assert "word [-old-]{+new+} end\n" in review.text()
    assert "<del>old</del><ins>new</ins>" in review.html()


def test_document_text_stays_text():
    engine = hostile_engine()
    with engine.transaction(HOSTILE, author=HOSTILE):
        engine.replace("v", 2)
    option = {"title": HOSTILE, "oneOf": [{"const": 2, "title": HOSTILE}, {}]}
    schema = {"properties": {"v": option, "rows": {"x-label": "name"}}}
    words = {name: phrase + HOSTILE.replace(" ", "") for name, phrase in WORDS.items()}
    review = Review(engine, title=HOSTILE, schema=schema, words=words)
    assert Page(review.html()).text.count('<script>alert("x")</script>') > 20
    for html in (review.html(), review.fragment(actions={HOSTILE[:30]: '"><script>'})):
        assert "script" not in {tag for tag, _ in Page(html).tags}
    for output in (review.html(), review.text()):
        assert not {"\x1b", "\u202e", "\ud800"} & set(output)
    assert "\x1b[32m" in review.text(color=True)


def test_a_page_is_self_contained_and_folds_unchanged_runs():
    engine = Engine(rows(*range(30)), schema=keyed())
    engine.replace("rows[0].v", 1)
    page = Page(Review(engine).html())
    assert not any("src" in attributes or "href" in attributes for _, attributes in page.tags)
    assert "29 unchanged: ID 1 … ID 29" in page.text and "ID 15" not in page.text
    assert "<html" not in Review(engine)._repr_html_()


def test_each_button_posts_an_op_that_restores():
    engine = hostile_engine()
    for op in Page(Review(engine).fragment(actions={"Restore": "/restore"})).posted_ops():
        engine.restore(op)
    assert not engine.is_dirty


def test_it_takes_a_lens_or_the_dicts_of_ops():
    engine = Engine(rows(1), schema=keyed())
    engine.replace("rows[0].v", 1)
    assert Review(engine.get_node_engine("rows[0]")).text().startswith("~ v: 0 → 1\n")
    assert Review(dicts(engine.diff())).text().startswith("rows:\n  ~ 1\n")
    assert Review([]).text() == "No changes\n"


def test_text_says_who_made_a_change():
    engine = Engine({"a": 0, "b": 0})
    with engine.transaction(author="Sales"):
        engine.replace("a", 1)
    engine.replace("b", 1)
    when = f"{engine.undo_steps[1].time:%Y-%m-%d %H:%M}"
    assert Review(engine).text() == f"~ a  (by Sales, {when} UTC): 0 → 1\n~ b: 0 → 1\n\n2 edited\n"
