"""The profiles say how many examples each law gets. Every test runs in each of them."""

import gc
import os
from uuid import uuid4

import pytest
import sqlalchemy
from hypothesis import HealthCheck, settings

from helpers import unavailable, with_driver

_COMMON = {
    "deadline": None,
    "report_multiple_bugs": False,
    "suppress_health_check": list(HealthCheck),
    "database": None,
}
settings.register_profile("quick", max_examples=10, derandomize=True, **_COMMON)
settings.register_profile("full", max_examples=120, derandomize=True, **_COMMON)
settings.register_profile("thorough", max_examples=3000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_collection_finish():
    """Else each full collection goes through all that the tests have imported."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    if request.param == "sqlite":
        yield f"sqlite:///{tmp_path}/drafts.db"
        return
    server = os.environ.get("DRAFTWORK_TEST_POSTGRES")
    if not server:
        unavailable("DRAFTWORK_TEST_POSTGRES names no PostgreSQL server")
    database, namespace = sqlalchemy.create_engine(with_driver(server)), f"test_{uuid4().hex}"
    with database.begin() as connection:
        connection.execute(sqlalchemy.schema.CreateSchema(namespace))
    scoped = sqlalchemy.make_url(server).update_query_dict(
        {"options": f"-csearch_path={namespace}"}
    )
    yield scoped.render_as_string(hide_password=False)
    with database.begin() as connection:
        connection.execute(sqlalchemy.schema.DropSchema(namespace, cascade=True))
    database.dispose()


@pytest.fixture
def sql(url):
    """Runs one statement past the store, and gives its rows."""
    database = sqlalchemy.create_engine(with_driver(url))

    def run(statement, **parameters):
        with database.begin() as connection:
            result = connection.execute(sqlalchemy.text(statement), parameters)
            return result.all() if result.returns_rows else None

    yield run
    database.dispose()
