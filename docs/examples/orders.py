"""What a valid order is, and the rules that columns cannot say: a secret, a text, a minimum."""

from datetime import date
from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, Field, SecretStr

from draftwork.schema import Key, Text


class Line(BaseModel):
    id: int | None = None
    product: str = Field(min_length=1)
    unit_price: Decimal = Field(title="Price", ge=0, max_digits=10, decimal_places=2)
    quantity: int = Field(gt=0, lt=10_000)


class Section(BaseModel):
    id: int | None = None
    name: str
    lines: Annotated[
        list[Line], Key("id", ordered=True, scope="lines", label="product", assigned=True)
    ]


class Order(BaseModel):
    customer: str = Field(min_length=1)
    delivery_date: date = Field(title="Delivery date")
    express: bool = Field(title="Express delivery")
    door_code: SecretStr = Field(title="Door code")
    notes: Annotated[str, Text()]
    sections: Annotated[list[Section], Key("id", assigned=True)]
