from pathlib import Path
from typing import Annotated

from typer import Option

from twin.cli import options as o


def command(
    site: o.SiteArgument,
    user: Annotated[
        str | None, Option(metavar="NAME", help="The twin's account on your own broker; by default the shipped roles")
    ] = None,
    overrides: o.Set = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write them to this file")] = None,
) -> None:
    """Print the lines of a Mosquitto ACL that let the twin read the site's signals and write its outputs."""
    from bus.errors import InputError
    from components.base.files import write_whole
    from twin.live.acl import acl_text
    from twin.site.file import load_site

    text = acl_text(load_site(site, overrides or ()), user)
    if out is None:
        print(text, end="")
        return
    try:
        write_whole(out, text.encode())
    except OSError as error:
        raise InputError(f"{out}: it cannot be written ({error.strerror}). Choose another --out.") from None
