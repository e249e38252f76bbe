"""`dsn-lite data`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dsn_lite._util.folders import data_folder
from dsn_lite.cli.common import CodesOption, ColumnOption, DataOption, output, print_error, show
from dsn_lite.errors import InputError

if TYPE_CHECKING:
    from dsn_lite.datasets.downloads.verifying import Verification

SMALL_FILES = "small-files"

app = typer.Typer(no_args_is_help=True, help="See what data is present, and get the rest.")


@app.command("list")
def list_sets(data: DataOption = None) -> None:
    """Show every data set, how much of it is present, and how to get it."""
    from dsn_lite.datasets.catalogue import public_datasets
    from dsn_lite.datasets.downloads.manifest import artifacts
    from dsn_lite.papers.deepsleepnet_lite.archives import describe_archives
    from dsn_lite.report.terminal import plain_table

    folder = data_folder(data)
    table = plain_table("Name", "Present", "Of")
    table.add_column("Folder")
    table.add_column("Get it by")
    small = artifacts().values()
    table.add_row(
        SMALL_FILES, str(sum((folder / artifact.path).exists() for artifact in small)), str(len(small)), "", "first use"
    )
    gated = {}
    for dataset in public_datasets().values():
        try:
            present = str(len(dataset.available(folder)))
        except InputError as error:
            print_error(error)
            present = "?"
        table.add_row(
            dataset.name,
            present,
            str(dataset.size),
            dataset.origin.folders[0],
            "data fetch" if dataset.host else "hand",
        )
        if not dataset.host:
            gated[dataset.origin.folders[0]] = dataset.origin.access
    show(f"Data folder: {folder}\n")
    output.print(table)
    show("\nSets count scored nights. Put those that you get by hand, as downloaded, in their folder:")
    for name, access in gated.items():
        show(f"  {name}: {access}")
    show("")
    for line in describe_archives(folder):
        show(line)


@app.command()
def fetch(
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="From `dsn-lite data list`.")],
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask before downloading.")] = False,
    data: DataOption = None,
) -> None:
    """Download open data sets. States the size first, and resumes where it stopped."""
    from dsn_lite.datasets.catalogue import public_dataset
    from dsn_lite.datasets.downloads import fetching, manifest

    folder = data_folder(data)
    datasets = [public_dataset(name) for name in names if name != SMALL_FILES]
    if SMALL_FILES in names:
        small = manifest.artifacts()
        show(
            f"{SMALL_FILES}: {len(small)} files, "
            f"{fetching.describe_size(sum(artifact.size or 0 for artifact in small.values()))}"
        )
        manifest.obtain(small, folder)
    for dataset in datasets:
        plan = fetching.plan_fetch(dataset, folder)
        if plan.needed:
            unsized = sum(remote.size is None for remote in plan.needed.values())
            size = fetching.describe_size(plan.size) + (f" and {unsized} file(s) of unknown size" if unsized else "")
            show(f"{dataset.name}: {len(plan.needed)} file(s), {size}, into {plan.folder}")
            if plan.archives:
                show(f"Unpacking takes about {fetching.describe_size(plan.unpacked_size)} more.")
            show(f"Licence: {dataset.origin.licence}. See {dataset.origin.page}")
            if not yes and not sys.stdin.isatty():
                raise InputError(f"{dataset.name} was not fetched, as there is no terminal to ask on. Add --yes.")
            if not yes and not typer.confirm("Download?", default=True):
                continue
        fetching.fetch(plan)
        show(f"{dataset.name}: {len(dataset.available(folder))} of {dataset.size} nights are present")


@app.command()
def verify(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="Data sets, or your own folder or list.", show_default="all present"),
    ] = None,
    codes: CodesOption = None,
    data: DataOption = None,
    column: ColumnOption = None,
    complete: Annotated[
        bool, typer.Option("--complete", help="Exit with 1 also if files or nights are absent.")
    ] = False,
) -> None:
    """Check published checksums, and that each night's header, channels and scoring can be read."""
    from dsn_lite.datasets.catalogue import find_nights, public_datasets
    from dsn_lite.datasets.downloads import verifying

    folder = data_folder(data)
    public = public_datasets()
    # The trimmed variants of a data set share their files, so only one of them is verified.
    present = {
        (public_set.origin, public_set.host, public_set.size): name
        for name, public_set in reversed(public.items())
        if public_set.origin.present(folder)
    }
    sound = True
    for name in names or [SMALL_FILES, *reversed(present.values())]:
        name = name.lower() if name.lower() in (SMALL_FILES, *public) and not Path(name).exists() else name
        if name == SMALL_FILES:
            result = verifying.verify_small_files(folder)
        elif name in public:
            result = verifying.verify_dataset(public[name], folder)
            if names and not (result.checksums or result.nights or result.faults):
                public[name].nights(folder)  # raises, saying how to get it
        else:
            nights = find_nights(name, data=folder, codes=codes, column=column)
            result = verifying.verify_nights(nights, verifying.Verification())
        if complete and result.absent:
            result.faults.append(f"{name} lacks {len(result.absent)} file(s). Run `dsn-lite data fetch {name}`.")
        elif complete and name in public and result.nights < public[name].size:
            result.faults.append(
                f"{name} has {result.nights} of its {public[name].size} nights. {public[name].remedy(folder)}"
            )
        _print(name, result, lists_absent=bool(names))
        sound = sound and not result.faults
    if not sound:
        raise typer.Exit(1)


@app.command()
def simulate(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the nights go.")],
    site: Annotated[str, typer.Option(help="The simulated lab, a to f.")] = "a",
    nights: Annotated[int, typer.Option(help="The number of nights, each of a different subject.")] = 1,
    hours: Annotated[float, typer.Option(help="The length of each night.")] = 8,
    seed: Annotated[int, typer.Option(help="Another seed gives other subjects.")] = 0,
) -> None:
    """Write simulated nights with their scorings, to try the other commands on."""
    import dsn_lite

    for path in dsn_lite.simulate(out, site=site, nights=nights, hours=hours, seed=seed):
        show(str(path))


def _print(name: str, result: "Verification", *, lists_absent: bool) -> None:
    counts = {
        "right checksum(s)": result.checksums,
        "readable night(s)": result.nights,
        "absent file(s)": len(result.absent),
        "fault(s)": len(result.faults),
    }
    show(f"{name}: {', '.join(f'{count} {what}' for what, count in counts.items() if count) or 'nothing to check'}")
    for absent in result.absent if lists_absent else ():
        show(f"  absent: {absent}")
    for fault in result.faults:
        print_error(fault)
