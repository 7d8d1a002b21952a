"""The routes. A module has `routes`, which `service.py` lists."""
