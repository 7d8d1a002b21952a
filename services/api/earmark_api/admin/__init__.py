"""What operators do, as plain functions over a database, and the routes that offer them."""

from earmark_api.admin.endpoints import routes

__all__ = ["routes"]
