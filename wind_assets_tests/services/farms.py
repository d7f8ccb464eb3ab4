"""Running a farm without Dagster, and reading its incidents as a user would."""

import json

from wind_assets.farm.folder import FarmFolder
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.publishing import publish
from wind_assets.pipeline.stages import STAGES
from wind_assets_tests.farms import cli

MENDED, ODD = "R80736", "=1+1 <img src=x onerror=alert(1)>"


def publish_farm(root):
    with Pipeline.open(FarmFolder.at(root)) as pipeline:
        for stage in (stage for stage in STAGES if stage.published):
            pipeline.refresh(stage.name, pipeline.plan.owners(stage.name), pipeline.plan.months)
        publish(pipeline)
    return root


def listed(root):
    return json.loads(cli("incident", root, "--json"))


def incident_on(root, turbine):
    """The turbine's costliest incident."""
    incidents = [incident for incident in listed(root)["incidents"] if incident["turbine"] == turbine]
    return max(incidents, key=lambda incident: incident["lost_energy_mwh"])


def tell(root, turbine, *flags, code=0):
    return cli("incident", root, incident_on(root, turbine)["incident_id"], *flags, code=code)
