"""`upwell train`: fast models for a user's own responses, or for built-in instruments on other spectroscopy."""

from pathlib import Path

import click

from upwell.cli import options
from upwell.cli.commands._models import print_model
from upwell.cli.outputs import check_outputs
from upwell.cli.printing import progress_bars

_MOST_ROWS = 30


@click.command()
@click.argument("sources", nargs=-1, metavar="[RESPONSE_FILE|INSTRUMENT[:CHANNEL]]...")
@click.option("--all", "everything", is_flag=True, help="Train every built-in infrared instrument.")
@click.option("--name", help="Join the response files as the channels of one instrument with this name.")
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    metavar="MODEL.nc|FOLDER",
    help="Write the model to this file, or the models to this folder. The default is models/ in the data folder, "
    "where -i finds a model by its name.",
)
@click.option(
    "--atmospheres",
    type=int,
    default=640,
    show_default=True,
    help="Run the exact engine on this many random atmospheres.",
)
@click.option(
    "--work", type=options.PATH, help="Keep each stage's results in this folder, so that a stopped run can go on."
)
@options.data
@options.threads
def command(
    sources: tuple[str, ...],
    everything: bool,
    name: str | None,
    output: Path | None,
    atmospheres: int,
    work: Path | None,
    data: Path | None,
    threads: int | None,
) -> None:
    """Fit fast models to the exact engine, and report their error on atmospheres left out of the fit."""
    from upwell import spectroscopy, transfer
    from upwell._files import check_writable, data_folder, make_folder
    from upwell.transfer.training.trainer import instruments_to_train

    if everything == bool(sources):
        raise click.UsageError("give response files or instruments, or --all")
    model_file = output if output and output.suffix.lower() == ".nc" else None
    check_outputs(model_file, inputs=map(Path, sources), check=check_writable)
    wanted = instruments_to_train(sources, name=name, model_file=model_file)
    spectroscopy.load(data)  # before a folder is made in a data folder that holds nothing
    folder = model_file.parent if model_file else make_folder(output or data_folder(data) / "models")

    with progress_bars() as progress:
        models = transfer.train(
            wanted, data=data, atmospheres=atmospheres, work_folder=work, threads=threads, progress=progress
        )
    for model in models:
        path = model_file or folder / f"{model.name}.nc"
        model.save(path)
        rms = model.errors["rms_error"]
        worst = [model.channels[k] for k in rms.argsort()[-_MOST_ROWS:]]
        print_model(model, worst)
        shown = f" (the {_MOST_ROWS} worst are shown)" if len(rms) > _MOST_ROWS else ""
        click.echo(
            f"Saved {path}: {len(rms)} channels{shown}, {len(model.table.wavenumber)} nodes, "
            f"{(rms**2).mean() ** 0.5:.3f} K rms on atmospheres left out of the fit\n"
        )
