"""An Agones fleet of game servers, sized through its FleetAutoscaler's webhook."""

from poolwright.settings.presets.base import Preset, labels
from poolwright.settings.presets.section import PresetSettings

_ALLOCATIONS = "agones_gameserver_allocations_duration_seconds_count"


def _defaults(preset: PresetSettings) -> dict[str, object]:
    fleet = preset.fleet
    return {
        "pool.when_full": "refuse",
        "pool.single_use": True,
        "source.started": (
            f"sum(agones_gameservers_total{labels(fleet_name=fleet, type='Allocated')})"
            f" or sum({_ALLOCATIONS}{labels(fleet_name=fleet, status='Allocated')}) or vector(0)"
        ),
        # Agones does not record which fleet a refused allocation asked for.
        "source.refused": f"sum({_ALLOCATIONS}{labels(status='UnAllocated')}) or vector(0)",
        "source.busy": f"sum(agones_fleets_replicas_count{labels(name=fleet, type='allocated')})",
        "source.servers": f"sum(agones_fleets_replicas_count{labels(name=fleet, type='total')})",
        "source.pod_label": None,  # `pod` is the controller's
        "actuator.kind": "agones",
    }


def _measures(preset: PresetSettings) -> dict[str, str]:
    fleet = labels(fleet_name=preset.fleet)[1:-1]

    def spent(part: str, states: str) -> str:
        series = f'agones_gameserver_state_duration_{part}{{{fleet},type=~"{states}"}}'
        return f"sum(increase({series}[7d]))"

    booting = "PortAllocation|Creating|Starting|Scheduled|RequestReady"
    return {"farm.boot_time": f"{spent('sum', booting)} / {spent('count', 'Scheduled')}"}


PRESET = Preset(_defaults, "agones_fleets_replicas_count", {"fleet": "name"}, _measures)
