from datetime import date, timedelta
from uuid import uuid4

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models
from django.utils import timezone


class Named(models.Model):
    name = models.CharField(max_length=40)

    class Meta:
        abstract = True

    def __str__(self):
        return self.name


class Customer(Named):
    class Meta:
        db_table = "customers"


class Tag(Named):
    class Meta:
        db_table = "tags"


class Product(Named):
    class Meta:
        db_table = "products"


class Order(models.Model):
    title = models.CharField(max_length=40)
    customer = models.ForeignKey(Customer, models.PROTECT, null=True, blank=True)
    tags = models.ManyToManyField(Tag, db_table="order_tags")
    due = models.DateTimeField(null=True, blank=True)
    extra = models.JSONField(null=True, blank=True)
    state = models.CharField(max_length=9, default="open", choices={"open": "Open", "paid": "Paid"})
    scan = models.BinaryField(null=True)
    updated_at = models.DateTimeField(auto_now=True, null=True)

    class Meta:
        db_table = "orders"

    def clean(self):
        if self.title == "Rush" and self.due is None:
            raise ValidationError({"due": "A rush order needs a date."})


class Section(models.Model):
    order = models.ForeignKey(Order, models.CASCADE, related_name="sections")
    title = models.CharField(max_length=40)
    position = models.PositiveIntegerField()

    class Meta:
        db_table = "sections"
        unique_together = (("order", "position"),)


class Line(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid4)
    section = models.ForeignKey(Section, models.CASCADE, related_name="lines")
    product = models.ForeignKey(Product, models.PROTECT)
    qty = models.IntegerField(default=1, validators=[MaxValueValidator(5000)])
    price = models.DecimalField(max_digits=8, decimal_places=2)
    position = models.PositiveIntegerField()

    class Meta:
        db_table = "lines"
        unique_together = (("section", "position"),)
        constraints = (models.CheckConstraint(condition=~models.Q(qty=13), name="lucky"),)


class Note(models.Model):
    line = models.ForeignKey(Line, models.CASCADE, related_name="notes")
    text = models.TextField()
    answers = models.ForeignKey("self", models.CASCADE, null=True, blank=True)

    class Meta:
        db_table = "notes"


class Task(models.Model):
    name = models.CharField(max_length=40, blank=True)


class Delivery(Task):
    order = models.ForeignKey(Order, models.CASCADE, related_name="deliveries")
    day = models.DateField(default=date.today)
    at = models.DateTimeField(default=timezone.now)
    takes = models.DurationField(default=timedelta(days=30, minutes=5))
    details = models.JSONField(default=dict, null=True, blank=True)


class Shipment(models.Model):
    line = models.ForeignKey(Line, models.CASCADE)

    class Meta:
        db_table = "shipments"
