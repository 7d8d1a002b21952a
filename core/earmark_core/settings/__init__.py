"""Every setting. The environment wins over the data folder's `earmark.env`."""

from earmark_core.settings.loading import Settings, load_settings, required

__all__ = ["Settings", "load_settings", "required"]
