"""One page: a user's own draft of an order, beside a review of what is not saved yet."""

import json

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db import transaction
from django.shortcuts import get_object_or_404, redirect, render

from draftwork import DraftworkError

from .forms import FIELDS, ORDERS, forms_of, refusal_of
from .models import Order
from .stamps import check_stamps, stamps_of


@login_required
@transaction.atomic
def edit_order(request, pk):
    order, owner = get_object_or_404(Order, pk=pk), request.user.get_username()
    action = request.GET.get("action", "update") if request.method == "POST" else None
    record, choices, refusal = ORDERS.of(order), {}, {}
    if action == "discard":
        record.discard(owner)
        return redirect("order", pk)
    with record.edit(owner) as engine:
        try:
            if action:
                choices = check_stamps(request.POST, order, owner, record)
                if action != "settle":  # Any other button posts the whole form.
                    engine.update_form(request.POST, fields=FIELDS)
                if action == "undo":
                    engine.undo()
                elif action == "restore":
                    engine.restore(json.loads(request.POST.get("op", "[]")))
                elif action in ("save", "settle"):
                    engine.save(record, on_conflict=choices)
                    messages.success(request, "The order is saved.")
                return redirect("order", pk)
        except DraftworkError as error:  # Caught within the block, so that the draft is kept.
            refusal = refusal_of(error)
    context = {
        "order": order,
        "choices": choices,
        "stamps": stamps_of(order, owner, record),
        "review": record.review(engine).fragment(actions={"Restore": "?action=restore"}),
        **forms_of(engine.draft, engine.validate()),
        **refusal,
    }
    return render(request, "shop/order.html", context)
