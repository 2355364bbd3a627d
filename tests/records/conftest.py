"""Each test runs on both ORMs and both databases. Plain SQL fills the tables and reads them."""

import pytest

from shop.sites import SITES

ROWS = """
customers (id, name) VALUES (1, 'Ann'), (2, 'Bo')
tags (id, name) VALUES (1, 'gift'), (2, 'urgent'), (3, 'bulk')
products (id, name) VALUES (1, 'Flour'), (2, 'Salt'), (3, 'Yeast')
orders (title, customer_id, state) VALUES ('Bread', 1, 'open'), ('Other', 2, 'open')
order_tags (order_id, tag_id) VALUES (1, 1)
sections (order_id, title, position) VALUES (1, 'Dry', 0), (1, 'Wet', 1), (2, 'Theirs', 0)
lines (id, section_id, product_id, qty, price, position) VALUES ('{a}', 1, 1, 1, 1.5, 0)
lines (id, section_id, product_id, qty, price, position) VALUES ('{b}', 1, 2, 2, 0.25, 1)
lines (id, section_id, product_id, qty, price, position) VALUES ('{c}', 2, 3, 3, 3, 0)
lines (id, section_id, product_id, qty, price, position) VALUES ('{d}', 3, 1, 9, 9, 0)
notes (line_id, text) VALUES ('{a}', 'sifted'), ('{d}', 'private')
shipments (line_id) VALUES ('{a}')
"""


@pytest.fixture(params=SITES)
def site(request, url, sql):
    site = SITES[request.param](url)
    site.create_tables()
    for rows in ROWS.format(**{name: name * 32 for name in "abcd"}).strip().splitlines():
        sql(f"INSERT INTO {rows}")
    yield site
    site.close()
