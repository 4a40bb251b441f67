"""Writes the manual's generated pages from the code: `make docs`."""

from tests.manual import commands, message_fields, profiles, site_keys
from tests.support.needs import ROOT

REFERENCE = ROOT / "docs/reference"
GENERATED = {
    REFERENCE / "site-file.md": site_keys.page,
    REFERENCE / "commands.md": commands.page,
    REFERENCE / "message-fields.md": message_fields.page,
    REFERENCE / "profiles.md": profiles.page,
}
