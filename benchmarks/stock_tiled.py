"""An embedded catalog as tiled itself makes one, for TiledWriter to write to."""

from pathlib import Path

from tiled.catalog import from_uri
from tiled.client import Context, from_context
from tiled.server.app import build_app


def stock_catalog(folder):
    """On SQLite, with arrays outside its tables."""
    arrays = Path(folder, "arrays")
    arrays.mkdir(parents=True)
    tree = from_uri(
        f"sqlite:///{Path(folder, 'catalog.db')}",
        specs=[{"name": "CatalogOfBlueskyRuns", "version": "3.0"}],
        writable_storage=[str(arrays), f"sqlite:///{Path(folder, 'tables.db')}"],
        init_if_not_exists=True,
    )
    return from_context(Context.from_app(build_app(tree)))
