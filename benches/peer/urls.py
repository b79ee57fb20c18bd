"""An endpoint for each variant, behind a bearer token."""

from collections.abc import Callable
from hashlib import sha256

from django.http import HttpRequest, HttpResponse
from django.urls import path
from graphene_django.views import GraphQLView

from .access import Access
from .models import Token
from .row_by_row import RowByRow
from .schema import schema
from .tuned import Tuned

graphql: Callable[[HttpRequest], HttpResponse] = GraphQLView.as_view(schema=schema)


def endpoint(request: HttpRequest, variant: type[Access]) -> HttpResponse:
    secret = request.headers.get("Authorization", "").removeprefix("Bearer ")
    tokens = Token.objects.select_related("user")
    try:
        token = tokens.get(digest=sha256(secret.encode()).hexdigest(), user__is_active=True)
    except Token.DoesNotExist:
        return HttpResponse(status=401)
    request.access = variant(token.user)  # type: ignore[attr-defined]  # The resolvers' context.
    return graphql(request)


urlpatterns = [
    path("tuned", endpoint, {"variant": Tuned}),
    path("row-by-row", endpoint, {"variant": RowByRow}),
]
