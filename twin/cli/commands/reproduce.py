from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from twin.cli import options as o
from twin.cli import study


def command(
    paper: Annotated[
        str | None,
        Argument(metavar="[PAPER]", help="bordignon, cupeiro, laferriere, taebnia or xue; by default all"),
    ] = None,
    data: Annotated[
        Path | None, Option(metavar="DIR", help="Holds the real weather and prices; without it they are synthetic")
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Shorten the runs; in full they take hours")] = False,
    cases: Annotated[
        list[str] | None, Option("--case", metavar="NAME", help="Only this case and its baseline; may be repeated")
    ] = None,
    workers: study.Workers = None,
    scheduler: study.Scheduler = None,
    out: study.Out = None,
    as_json: o.Json = False,
) -> None:
    """Run the papers' cases, and print their tables beside ours.

    --data is searched two folders deep, for the files that each paper names. Besides report.html it writes
    tables.md.
    """
    from bus.errors import InputError
    from twin.cli.output import print_json, print_table, remark
    from twin.report.papers import LEGEND, markdown, remarks, summary, tables
    from twin.report.studies import papers_report
    from twin.report.writer import write_report
    from twin.running.folder import RUNS
    from twin.studies.papers.paper import find_paper, load_paper, paper_names
    from twin.studies.papers.reproduce import reproduce

    if cases and not paper:
        raise InputError("--case: each paper has its own cases. Name the paper too, such as: reproduce xue --case 3")
    papers = {name: load_paper(name) for name in ([find_paper(paper)] if paper else paper_names())}
    folder = out or RUNS / "reproduce"
    with study.studying(folder, workers, scheduler) as runner:
        reproductions = reproduce(papers, runner, data, quick, cases or ())

    write_report(papers_report(reproductions), folder)
    study.write_text(folder / "tables.md", markdown(reproductions))
    if as_json:
        summaries = {name: summary(done) for name, done in reproductions.items()}
        print_json({"papers": summaries} | study.about_study(runner, folder))
        return
    print(LEGEND)
    for done in reproductions.values():
        print("", done.paper.credit, *remarks(done), sep="\n")
        for table in tables(done):
            print_table(table.headings, table.rows, f"\n{table.title}")
    remark(f"report.html and tables.md are in {folder}")
