"""Where our block definitions are, and where GNU Radio Companion looks for them."""

from pathlib import Path
from typing import Any

from gnuradio import gr
from gnuradio.grc.core.Config import Config

_PATTERN = "twofaced_*.block.yml"


def definitions() -> list[Path]:
    """Return the YAML files that came with this copy: in a checkout, or under its prefix."""
    for parent in Path(__file__).resolve().parents:
        for folder in (parent / "grc", parent / "share/gnuradio/grc/blocks"):
            if files := sorted(folder.glob(_PATTERN)):
                return files
    raise FileNotFoundError(f"There is no {_PATTERN} beside this copy. Install gr-twofaced again.")


def loaded_file(name: str) -> Path | None:
    """Return the file of this name that GRC will use. The last folder on its path wins."""
    found = [Path(folder, name) for folder in _config().block_paths]
    return next((path for path in reversed(found) if path.is_file()), None)


def register() -> None:
    """Link the definitions into the user's own GRC folder, in the place of any earlier links."""
    ours = definitions()
    folder = Path(_config().hier_block_lib_dir)
    folder.mkdir(parents=True, exist_ok=True)
    for link in folder.glob(_PATTERN):
        if link.is_symlink():
            link.unlink()
    for path in ours:
        # A real file of the same name is the user's own, and stays.
        if not (folder / path.name).exists():
            (folder / path.name).symlink_to(path)


def _config() -> Any:
    return Config(gr.version(), prefs=gr.prefs())
