"""The operators' routes."""

from earmark_api.http.routing import Routes

routes = Routes("admin")
