"""Running the recipes from an installed package."""

import os
import sys
import sysconfig
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.base.errors import InputError

app = typer.Typer()


def recipe_root() -> Path:
    package = Path(__file__).resolve().parents[1]
    return package / "share" if (package / "share").is_dir() else package.parent  # a wheel, or a checkout


def find_recipes() -> dict[str, Path]:
    """Each script by its name: `iamondb` is iamondb/run.sh, and `iamondb/best` is iamondb/run_best.sh."""
    return {
        script.parent.name + script.stem.removeprefix("run").replace("_", "/", 1): script
        for script in sorted(recipe_root().glob("recipes/*/run*.sh"))
    }


@app.command(context_settings={"allow_interspersed_args": False})
def recipe(
    name: Annotated[str, typer.Argument(help="Such as demo, custom or iamondb, or a script of your own.")],
    options: Annotated[
        list[str] | None,
        typer.Argument(help="The recipe's own: --work DIR and more. NAME --help lists them."),
    ] = None,
) -> None:
    """Train and score a system, from ink to a table of results. Try: pyhwr recipe demo --work DIR"""
    recipes = find_recipes()
    script = recipes.get(name, Path(name))
    if not script.is_file():
        raise InputError(f"there is no recipe {name!r}. Give a script, or one of: {', '.join(recipes)}.")
    # The steps must call this pyhwr, even if its environment is not activated.
    launcher = Path(sys.argv[0]).resolve()
    scripts = launcher.parent if launcher.name == "pyhwr" else sysconfig.get_path("scripts")
    path = os.pathsep.join([str(scripts), *os.get_exec_path()])
    environment = {**os.environ, "PYHWR_BIN": str(scripts), "PATH": path}
    os.execvpe("bash", ["bash", str(script), *(options or [])], environment)


@app.command()
def show_recipe_root() -> None:
    """Print the folder that holds this installation's recipes/, steps/ and utils/."""
    print(recipe_root())


@app.command(hidden=True)
def show_config(file: Path) -> None:
    """For utils/parse_options.sh: print the options of a configuration file, one per line."""
    from pyhwr.cli.main import read_config

    sys.stdout.buffer.write(os.fsencode("\n".join(read_config(file))))
