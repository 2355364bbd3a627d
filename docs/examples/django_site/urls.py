from django.contrib.auth.views import LoginView, LogoutView
from django.urls import path
from django.views.generic import RedirectView

from shop.views import edit_order

urlpatterns = [
    path("", RedirectView.as_view(url="/orders/1/")),
    path("orders/<int:pk>/", edit_order, name="order"),
    path("login/", LoginView.as_view(), name="login"),
    path("logout/", LogoutView.as_view(), name="logout"),
]
