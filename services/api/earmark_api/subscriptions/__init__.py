"""The routes of webhook subscriptions and their deliveries."""

from earmark_api.http.routing import Routes

routes = Routes("subscriptions")
