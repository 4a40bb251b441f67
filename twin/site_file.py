"""The public import path of `load_site`."""

from twin.site.file import load_site

__all__ = ["load_site"]
