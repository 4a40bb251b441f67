from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    file: Annotated[Path, Argument(metavar="FILE", help="The new site file; its name becomes the site's")],
    source: Annotated[str, Option("--from", metavar="SITE", help="The site to start from")] = "helsinki-house",
) -> None:
    """Write a commented site file to edit."""
    import re

    from bus.errors import InputError
    from twin.site.file import load_site, site_path, site_text

    load_site(source)
    name = re.sub(r"[\W_]+", "-", file.stem).strip("-")[:64] or "site"
    text = re.sub(r"(?m)\A((?:[^\[\n].*\n|\n)*?)name *=.*$", rf'\1name = "{name}"', site_text(site_path(source)))
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("x", encoding="utf-8") as new:
            new.write(text)
    except FileExistsError:
        raise InputError(f"{file}: it exists, and is left as it is. Choose another name.") from None
    except OSError as error:
        raise InputError(f"{file}: it cannot be written ({error.strerror}). Choose another place.") from None
    print(f"Wrote {file}, a copy of {source}. Edit it, then run: geotwin check {file}")
