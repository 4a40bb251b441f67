"""Writes a report as one HTML file that needs nothing else."""

from importlib.metadata import version
from pathlib import Path

import jinja2

from bus.errors import InputError
from components.recorder.database import FILE_NAME
from twin.report.assets import PLOTLY_STYLE, SHARED, allowing, plotly_script
from twin.report.content import Report

REPORT_NAME = "report.html"


def require_report_folder(folder: Path) -> None:
    """For a report that is not a run's. Call it before the work."""
    if folder.is_file():
        raise InputError(f"--out {folder}: this is a file. Name a folder, in which {REPORT_NAME} is written.")
    if (folder / FILE_NAME).exists():
        raise InputError(f"--out {folder}: it holds a run, whose report would be lost. Choose another folder.")


def write_report(report: Report, folder: Path) -> Path:
    """Write the report as an HTML file in `folder`, which is made if need be, and return its path."""
    path, text = folder / REPORT_NAME, render(report)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8", newline="\n")
    except OSError as error:
        raise InputError(f"{path}: it cannot be written ({error.strerror}). Choose another --out.") from None
    return path


def render(report: Report) -> str:
    page = report.to_json()
    charts = [chart for section in page["sections"] for chart in section["charts"]]
    style = _joined("theme.css", "content.css", "report.css")
    plotly = plotly_script() if charts else ""
    script = _joined("charts.js", "report.js")
    policy = (
        f"default-src 'none'; script-src {allowing(plotly)} {allowing(script)}; "
        f"style-src {allowing(style)} {PLOTLY_STYLE}; img-src data: blob:; base-uri 'none'; form-action 'none'"
    )
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("template.html").render(
        report=report, page=page, policy=policy, style=style, plotly=plotly, script=script, version=version("geotwin")
    )


def _joined(*names: str) -> str:
    return "\n".join((SHARED / name).read_text(encoding="utf-8") for name in names)
