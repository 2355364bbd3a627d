"""One edited line of 1,000, posted to a record and to Django's own inline formset."""

import itertools
import tempfile
from contextlib import closing

from django.db import transaction
from django.forms import inlineformset_factory
from django.http import QueryDict

from measure import line, race, shown, table

COUNT = 1000


def tables():
    from shop.sites import DjangoSite

    with (
        tempfile.TemporaryDirectory() as folder,
        closing(DjangoSite(f"sqlite:///{folder}/shop.db")) as site,
    ):
        site.create_tables()
        compare(site, site.models)


def compare(site, models):
    order = models.Order.objects.create(title="Large")
    section = models.Section.objects.create(order=order, title="All", position=0)
    product = models.Product.objects.create(name="Flour")
    lines = models.Line.objects.bulk_create(
        models.Line(section=section, product=product, price="1.50", position=number)
        for number in range(COUNT)
    )
    post = QueryDict(mutable=True)
    post.update({"lines-TOTAL_FORMS": str(COUNT), "lines-INITIAL_FORMS": str(COUNT)})
    for number, one in enumerate(lines):
        cells = {"id": one.id, "section": section.id, "qty": 1, "price": "1.50"}
        post.update({f"lines-{number}-{name}": str(value) for name, value in cells.items()})

    formset = inlineformset_factory(models.Section, models.Line, fields=["qty", "price"])
    fields = ["lines[*].qty", "lines[*].price"]
    sections = site.Records(models.Section, fields, order_by={"lines": "position"})

    def with_formset(section):
        forms = formset(post, instance=section)
        assert forms.is_valid()
        forms.save()

    def with_draftwork(section):
        record = sections.of(section)
        with record.edit("ann") as engine:
            engine.update_form(post, fields=sections.fields)
            engine.save(record)

    quantities = itertools.cycle(range(20, 5000))

    def request(view):
        # Each has a line of its own, or the other's save would be a conflict.
        post["lines-7-qty" if view is with_formset else "lines-8-qty"] = str(next(quantities))
        site.statements.clear()
        with transaction.atomic():
            view(models.Section.objects.get())
        writes = [one for one in site.statements if not one.startswith(("SELECT", "PRAGMA"))]
        return len(site.statements), sum('"lines"' in one for one in writes)

    views = {"draftwork, with its stored draft": with_draftwork, "An inline formset": with_formset}
    times = race(*((lambda view=view: request(view)) for view in views.values()), budget=5)
    table(
        f"One edited line of {COUNT:,}", "Request", "Time", "Ratio", "Statements", "Lines written"
    )
    for (name, view), time in zip(views.items(), times, strict=True):
        line(name, shown(time), f"{time / times[1]:.2f}", *map(str, request(view)))
