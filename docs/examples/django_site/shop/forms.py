"""Django's forms draw a draft. They never read a post, since a draft may be invalid."""

import re

from django import forms
from django.core.exceptions import NON_FIELD_ERRORS

from draftwork import ConflictError
from draftwork.django import Records
from draftwork.review import Review, explain

from .models import Line, Order, Product

FIELDS = ["customer", "delivery_date", "express", "lines[*].product", "lines[*].quantity"]
ORDERS = Records(Order, FIELDS, order_by={"lines": "position"})


class OrderForm(forms.ModelForm):
    delivery_date = forms.DateField(widget=forms.DateInput({"type": "date"}))

    class Meta:
        model = Order
        fields = ("customer", "delivery_date", "express")


class LineForm(forms.ModelForm):
    # It is a text, since a line that is not saved yet has a provisional key.
    id = forms.CharField(widget=forms.HiddenInput, required=False)

    class Meta:
        model = Line
        fields = ("product", "quantity")


LineFormSet = forms.formset_factory(
    LineForm, can_order=True, can_delete=True, can_delete_extra=False
)


def forms_of(draft, violations):
    """The form and the formset that show a draft, with each violation beside its field."""
    order = OrderForm(initial=draft)
    lines = LineFormSet(initial=draft["lines"], prefix="lines")
    for violation in violations:
        index, name = re.fullmatch(r"(?:lines\[(\d+)\]\.?)?(.*)", violation.field).groups()
        form = order if index is None else lines[int(index)]
        name = name if name in form.fields else NON_FIELD_ERRORS
        errors = form.error_class(field_id=f"id_{form.add_prefix(name)}")
        form.errors.setdefault(name, errors).append(violation.message)
    return {"form": order, "lines": lines}


def refusal_of(error):
    """An error in plain words. For a conflict, also the form to choose between the versions."""
    if not isinstance(error, ConflictError):
        return {"refusal": explain(error)}
    names = dict(Product.objects.values_list("pk", "name"))
    review = Review.of_conflicts(error.conflicts, values={"lines[*].product": names.get})
    conflicts = review.fragment(actions={"Save with these": "?action=settle"})
    return {"refusal": explain(error), "conflicts": conflicts}
