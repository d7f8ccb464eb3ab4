"""The stages, each after its inputs.

The assets, the warehouse and the study all follow this list. A worker computes those that stand next to each
other together, unless one covers the whole farm and the other does not.
"""

from wind_assets.pipeline.stages.cleaned_bins import CLEANED_BINS
from wind_assets.pipeline.stages.components import COMPONENT_COMPARISON, COMPONENT_DAYS
from wind_assets.pipeline.stages.daily_alarms import DAILY_ALARMS
from wind_assets.pipeline.stages.diagnoses import INCIDENT_SIGNALS, NEW_REFERENCE_CHECKS
from wind_assets.pipeline.stages.farm_comparison import FARM_COMPARISON
from wind_assets.pipeline.stages.farm_klf import FARM_KLF
from wind_assets.pipeline.stages.fleet import FLEET_MONTHS, FLEET_SURVEY
from wind_assets.pipeline.stages.ledger import LEDGER
from wind_assets.pipeline.stages.log_events import LOG_EVENTS
from wind_assets.pipeline.stages.neighbour_power import NEIGHBOUR_POWER
from wind_assets.pipeline.stages.posteriors import POSTERIORS
from wind_assets.pipeline.stages.raw_scada import RAW_SCADA
from wind_assets.pipeline.stages.segments import SEGMENTS
from wind_assets.pipeline.stages.sensor_checks import SENSOR_CHECKS
from wind_assets.pipeline.stages.signals import SIGNALS

STAGES = (
    RAW_SCADA,
    SIGNALS,
    LOG_EVENTS,
    CLEANED_BINS,
    SENSOR_CHECKS,
    FARM_COMPARISON,
    COMPONENT_COMPARISON,
    COMPONENT_DAYS,
    NEIGHBOUR_POWER,
    SEGMENTS,
    POSTERIORS,
    FARM_KLF,
    DAILY_ALARMS,
    FLEET_MONTHS,
    FLEET_SURVEY,
    INCIDENT_SIGNALS,
    NEW_REFERENCE_CHECKS,
    LEDGER,
)
