"""`lulc run`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lulc_dl.cli.options import with_run_options
from lulc_dl.pipeline.options import RunOptions

if TYPE_CHECKING:
    from lulc_dl.pipeline.project.dry_run import Needs


@with_run_options
def run_command(
    project: Annotated[Path, typer.Argument(help="A project file, or its folder.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only show what would be done, why, and its sizes.")
    ] = False,
    retrain: Annotated[
        bool, typer.Option("--retrain", help="Let models learn from the years added since.")
    ] = False,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Search the catalogue, and try dead files, again.")
    ] = False,
    *,
    run: RunOptions,
) -> None:
    """Run a project. It resumes where it stopped, and redoes only what a change affects."""
    if dry_run:
        from lulc_dl.pipeline.project.dry_run import project_needs
        from lulc_dl.pipeline.project.layout import Layout, refreshing_cache

        layout = Layout.of(project, dry=True, cache=refreshing_cache(project) if refresh else None)
        needs = project_needs(layout, run, retrain=retrain)
        _print_needs(needs)
        if layout.fetches and any(need.why for need in needs):
            size = layout.bytes_to_fetch() / 1e6
            typer.echo(f"To download: at most {size:,.1f} MB, into {layout.project.cache}.")
    else:
        run_and_tell(project, run, refresh=refresh, retrain=retrain)


def run_and_tell(
    project: Path, run: RunOptions, *, refresh: bool = False, retrain: bool = False
) -> None:
    """Run a project, and say where its report is."""
    from lulc_dl.pipeline.project.run import REPORT_FILE, run_project

    output = run_project(project, run, refresh=refresh, retrain=retrain)
    typer.echo(f"Done. Open {output / REPORT_FILE}")


def _print_needs(needs: Sequence["Needs"]) -> None:
    from rich.filesize import decimal

    def row(name: str, state: str, tiles: int, disk: int, memory: int, why: str = "") -> None:
        sizes = (f"{tiles:,}", decimal(disk) if disk else "-", decimal(memory)) if tiles else "---"
        line = f"{name:<{width}}{state:<12}" + "".join(f"{size:>11}" for size in sizes)
        typer.echo(f"{line}  {why}".rstrip())

    width = max(len(need.stage) for need in needs) + 2
    typer.echo(f"{'stage':<{width + 12}}{'tiles':>11}{'disk':>11}{'memory':>11}")
    for need in needs:
        state = "to do" if need.why else "up to date"
        why = need.why if need.why and need.why != "new" else ""
        row(need.stage, state, need.tiles, need.disk_bytes, need.memory_bytes, why)
    left = [need for need in needs if need.why]
    tiles, disk = sum(need.tiles for need in left), sum(need.disk_bytes for need in left)
    row("all", f"{len(left)} to do", tiles, disk, max((n.memory_bytes for n in left), default=0))
    typer.echo("Disk is before compression. Memory is for tiles, besides the program and models.")


def register(app: typer.Typer) -> None:
    app.command("run")(run_command)
