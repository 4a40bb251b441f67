from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from twin.cli import options as o

if TYPE_CHECKING:
    from twin.calibration.first_site import Draft


def command(
    file: Annotated[Path, Argument(metavar="FILE", help="The new site file; its name becomes the site's")],
    source: Annotated[
        str | None, Option("--from", metavar="SITE", help="The site to start from; by default helsinki-house")
    ] = None,
    logs: Annotated[
        list[Path] | None, Option("--log", metavar="LOG", help="The plant's log: a file, a folder or a zip. Repeatable")
    ] = None,
    more_logs: Annotated[list[Path] | None, Argument(metavar="[LOG]...", help="Further logs, after --log")] = None,
    overrides: o.Set = None,
) -> None:
    """Write a commented site file: for the plant in a log, or as a copy to edit."""
    import re

    from bus.errors import InputError
    from twin.calibration.site_writer import with_changes
    from twin.site.file import load_site, parse_override, site_path, site_text

    name = re.sub(r"[\W_]+", "-", file.stem).strip("-")[:64] or "site"
    given = dict(map(parse_override, overrides or ()))
    if file.exists():
        raise InputError(f"{file}: it exists, and is left as it is. Choose another name.")
    if logs and source:
        raise InputError("give --from to copy a site, or --log to describe the plant in a log, but not both.")
    if more_logs and not logs:
        raise InputError(f"{more_logs[0]}: write --log before a log.")
    if logs:
        from twin.calibration.first_site import draft_site

        draft = draft_site(name, [*logs, *(more_logs or ())], given)
        _write(file, with_changes(draft.text(), given))
        _tell(draft, file, [*logs, *(more_logs or ())])
        return
    source = source or "helsinki-house"
    load_site(source, given)
    text = re.sub(r"(?m)\A((?:[^\[\n].*\n|\n)*?)name *=.*$", rf'\1name = "{name}"', site_text(site_path(source)))
    _write(file, with_changes(text, given))
    print(f"Wrote {file}, a copy of {source}. Edit it, then run: geotwin check {file}")


def _write(file: Path, text: str) -> None:
    from bus.errors import InputError

    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("x", encoding="utf-8") as new:
            new.write(text)
    except OSError as error:
        raise InputError(f"{file}: it cannot be written ({error.strerror}). Choose another place.") from None


def _tell(draft: "Draft", file: Path, logs: list[Path]) -> None:
    import shlex

    proposal = draft.proposal
    print(f"Wrote {file}." + (f" Recognised: {proposal.exports[0].title}." if proposal.exports else ""))
    for label, is_known in (("Known signals", True), ("Guessed signals, to be checked in the file", False)):
        if names := [name for name in proposal.signals if proposal.guesses[name].is_known == is_known]:
            print(f"{label}: {', '.join(names)}.")
    for note in draft.notes:
        print(f"Note: {note}")
    if draft.questions:
        print(f"\nThe log cannot tell these, so they are guesses. Correct them in {file}, where they are marked YOURS:")
        for key, what in draft.questions.items():
            print(f"  {key}: {what}")
    print(f"\nThen run: {shlex.join(['geotwin', 'replay', str(file), *map(str, logs)])}")
