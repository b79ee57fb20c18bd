"""The benchmarked part of the API in Django, django-guardian and graphene-django."""
