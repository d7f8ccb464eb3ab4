"""The process in which a served farm's tables follow its journal and settings. It yields to the server."""

import os
import sys
from functools import partial

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.runtime import ONE_BLAS_THREAD, no_progress, serve_parent

COMMAND = (sys.executable, "-P", "-X", "utf8", "-m", "wind_assets.cli.follower")


def _follow(directory: str, server: str) -> None:
    os.environ.update(ONE_BLAS_THREAD | os.environ)
    serve_parent(int(server))

    from wind_assets.services.following import catch_up

    folder = FarmFolder.at(directory)
    try:
        catch_up(folder, partial(_update, folder))
    except (WindAssetsError, OSError) as error:
        sys.exit(" ".join(str(error).split()))


def _update(folder: FarmFolder, only_allocations: bool) -> None:
    from wind_assets.orchestration.update import update_farm
    from wind_assets.pipeline.on_disk import Pipeline

    update_farm(folder, no_progress, Pipeline.open(folder).plan if only_allocations else None)


if __name__ == "__main__":
    _follow(*sys.argv[1:])
