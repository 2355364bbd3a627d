"""The store inside the application's own transaction."""

import pytest
from sqlalchemy import text

from draftwork import Engine, InvalidValueError, StaleError
from draftwork.store import DraftExistsError


@pytest.fixture
def records(sql):
    sql("CREATE TABLE records (title TEXT)")
    return lambda: [title for (title,) in sql("SELECT title FROM records")]


@pytest.mark.parametrize(("end", "titles"), [("rollback", []), ("commit", ["Rye"])])
def test_the_record_and_the_draft_end_together(app, store, records, end, titles):
    store.create("d", Engine({"titles": []}))
    session = app.session(app.database())
    session.execute(text("INSERT INTO records VALUES ('Rye')"))
    with store.using(session).edit("d") as engine:
        engine.add("titles[-]", "Rye")
    with pytest.raises(DraftExistsError):  # It must leave the transaction usable.
        store.using(session).create("d", engine)
    assert store.using(session).revision("d") == 2
    getattr(session, end)()
    assert records() == store.load("d").draft["titles"] == titles


def test_tables_that_went_with_a_rollback_are_made_again(app, records):
    database = app.database()
    store, session = app.store(database), app.session(database)
    for end in (session.rollback, session.commit):
        session.execute(text("INSERT INTO records VALUES ('Rye')"))
        assert store.using(session).create("d", Engine([1])) == 1
        assert store.using(session).load("d").draft == [1]
        end()
    assert (records(), store.revision("d")) == (["Rye"], 1)


def test_a_lost_race_is_stale_at_the_strictest_isolation(app, store):
    store.create("d", Engine({}))
    level = "REPEATABLE READ" if app.url.startswith("postgresql") else "SERIALIZABLE"
    session = app.session(app.database(isolation_level=level))
    with pytest.raises(StaleError), store.using(session).edit("d") as slow:
        store.save("d", Engine({"by": "quick"}), 1)
        slow.add("by", "slow")
    session.rollback()
    assert store.load("d").draft == {"by": "quick"}


def test_using_refuses_what_is_no_transaction(app, store):
    with pytest.raises(InvalidValueError, match="connection or session"):
        store.using(app.database())


def test_a_released_savepoint_goes_with_its_transaction(app):
    database = app.database()
    store, session = app.store(database), app.session(database)
    store.create("d", Engine([1]))
    savepoint = session.begin_nested()
    if app.loop:
        app.loop.run(savepoint.start())
    store.using(session).save("d", Engine([2]), 1)
    app.loop.run(savepoint.commit()) if app.loop else savepoint.commit()
    session.rollback()
    assert store.load("d").draft == [1]
