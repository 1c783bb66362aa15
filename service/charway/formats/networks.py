"""Finding and reading a network document: a file, or a bundled example by name."""

import json
from importlib import resources
from pathlib import Path

from pydantic import ValidationError

from charway.errors import InputError
from charway.formats.document import NetworkDocument, field_path

_EXAMPLES = resources.files("charway") / "examples"
_FAULTS_SHOWN = 10


def example_names() -> list[str]:
    return sorted(entry.name.removesuffix(".json") for entry in _EXAMPLES.iterdir())


def read_network(source: str | Path) -> NetworkDocument:
    """Read the file `source` or, if there is none, the bundled example of that name."""
    if Path(source).is_file():
        content = Path(source).read_bytes()
    elif str(source) in example_names():
        content = (_EXAMPLES / f"{source}.json").read_bytes()
    else:
        raise InputError(
            f"{source} is neither a file nor an example ({', '.join(example_names())})"
        )
    try:
        return NetworkDocument.model_validate(json.loads(content))
    except ValidationError as error:
        faults = [f"  {field_path(e['loc'])}: {e['msg']}" for e in error.errors()[:_FAULTS_SHOWN]]
        raise InputError("\n".join([f"{source} is not a valid network:", *faults])) from None
    except ValueError as error:
        raise InputError(f"{source} is not JSON: {error}") from None
