"""Ordinary models. Their names, lengths and validators are also those of a draft."""

from django.core.validators import MinValueValidator
from django.db import models


class Product(models.Model):
    name = models.CharField(max_length=40)

    def __str__(self):
        return self.name


class Order(models.Model):
    customer = models.CharField(max_length=40)
    delivery_date = models.DateField()
    express = models.BooleanField("express delivery", default=False)

    def __str__(self):
        return f"Order for {self.customer}"


class Line(models.Model):
    order = models.ForeignKey(Order, models.CASCADE, related_name="lines")
    position = models.PositiveIntegerField()
    product = models.ForeignKey(Product, models.PROTECT)
    quantity = models.IntegerField(default=1, validators=[MinValueValidator(1)])
