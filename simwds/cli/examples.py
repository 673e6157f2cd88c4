"""The bundled scenarios. `NAME.yaml` comes with the other files that are called `NAME.*` or `NAME-*`."""

from pathlib import Path

from simwds.atomic import atomically, holds_something_else
from simwds.model.errors import InputError, unknown
from simwds.result import Result

_PACKAGE = Path(__file__).parents[1]
FOLDER = _PACKAGE / "scenarios" if (_PACKAGE / "scenarios").is_dir() else _PACKAGE.parent / "scenarios"


def titles() -> dict[str, str]:
    def title(path: Path) -> str:
        lines = path.read_text(encoding="utf-8").splitlines()
        return next(line.removeprefix("name:").strip() for line in lines if line.startswith("name:"))

    return {path.stem: title(path) for path in sorted(FOLDER.glob("*.yaml"))}


def listing() -> Result:
    rows = [{"name": name, "title": title} for name, title in titles().items()]
    return Result.of_rows(
        rows, ("name", "title"), command="example", findings=["To copy one here: simwds example NAME"]
    )


def files_of(name: str) -> list[Path]:
    """The scenario first, and then the files that come with it."""
    if (name := name.removesuffix(".yaml")) not in (known := titles()):
        raise unknown("example", name, known)
    others = [path for path in FOLDER.glob(f"{name}[.-]*") if path.suffix != ".yaml"]
    return [FOLDER / f"{name}.yaml", *sorted(others)]


def copy(name: str) -> Result:
    contents = {Path(path.name): path.read_bytes() for path in files_of(name)}
    name = name.removesuffix(".yaml")
    for path, content in contents.items():
        if holds_something_else(path, content):
            raise InputError(
                "it is here already, and differs", "Move it, or use another folder.", file=str(path)
            )
    for path, content in contents.items():
        with atomically(path) as draft:
            draft.write_bytes(content)
    said = f"Wrote {', '.join(map(str, contents))}. To run it: simwds run {name}.yaml"
    return Result.of_rows(
        [{"name": name, "title": titles()[name]}], ("name", "title"), command="example", findings=[said]
    )
