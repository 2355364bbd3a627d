"""Two users, some products and an order to try things on."""

from django.contrib.auth.hashers import make_password
from django.db import migrations

PRODUCTS = ["Oak table", "Bentwood chair", "Linen tablecloth", "Folding bench", "Parasol"]


def add_demo_data(apps, _editor):
    def create(model, **values):
        return apps.get_model(model).objects.create(**values)

    for name in ("ann", "bob"):
        create("auth.User", username=name, password=make_password("demo"))
    products = [create("shop.Product", name=name) for name in PRODUCTS]
    order = create("shop.Order", customer="Harbour Café", delivery_date="2027-03-15")
    for position, quantity in enumerate([2, 8, 4]):
        product = products[position]
        create("shop.Line", order=order, position=position, product=product, quantity=quantity)


class Migration(migrations.Migration):
    dependencies = (("auth", "0012_alter_user_first_name_max_length"), ("shop", "0001_initial"))
    operations = (migrations.RunPython(add_demo_data),)
