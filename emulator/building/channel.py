"""The channel that a scenario asks for."""

import numpy as np

from emulator.building.movement import buildings_file
from emulator.channel import path_loss
from emulator.channel.buildings import Buildings
from emulator.channel.conditions import OpenField, Surroundings, Unscattered
from emulator.channel.fading import BlockFading, Fading, JakesFading, NoFading
from emulator.channel.propagation import Propagation
from emulator.channel.truth import TrueChannel
from emulator.channel.v2v import HIGHWAY, URBAN, V2vSettings, V2vSurroundings
from emulator.common.arrays import Real
from emulator.common.errors import warn
from emulator.common.units import LIGHT_MPS, from_db
from emulator.mobility.fleet import Fleet
from emulator.mobility.polygons import read_buildings
from emulator.mobility.tracks import Movement
from emulator.scenario.schema import Scenario

ROADS = {"v2v-highway": HIGHWAY, "v2v-urban": URBAN}
BUILDINGS_WITHIN_M = 500.0


def build_outlines(scenario: Scenario, movement: Movement) -> list[Real]:
    """Of the buildings that block the channel."""
    keys = scenario.channel
    if keys.path_loss not in ROADS:
        return []
    if not (file := buildings_file(scenario)):
        return list(movement.buildings)
    # Beside static nodes, buildings are in metres even if the nodes were given in degrees.
    origin_deg = None if scenario.mobility.model == "static" else movement.origin_deg
    outlines = read_buildings(file, keys.building_types, origin_deg)
    _warn_if_far(str(keys.buildings_file), outlines, movement)
    return outlines


def build_channel(
    scenario: Scenario, movement: Movement, fleet: Fleet, outlines: list[Real]
) -> TrueChannel:
    radio, keys, antennas = scenario.radio, scenario.channel, fleet.most_antennas
    in_sight = {
        "power-law": path_loss.PowerLaw(keys.exponent, from_db(-keys.reference_loss_db)),
        "free-space": path_loss.free_space(radio.carrier_ghz),
        "v2v-highway": path_loss.v2v_highway(radio.carrier_ghz),
        "v2v-urban": path_loss.v2v_urban(radio.carrier_ghz),
    }
    wavelength_m = LIGHT_MPS / (radio.carrier_ghz * 1e9)
    propagation = Propagation(
        path_loss=in_sight[keys.path_loss],
        nlos_path_loss=path_loss.v2v_behind_building(radio.carrier_ghz),
        fleet=fleet,
        wavelength_m=wavelength_m,
        min_distance_m=keys.min_distance_m,
    )
    fadings: dict[str, Fading] = {
        "block": BlockFading(antennas, scenario.value("csi.gamma")),
        "jakes": JakesFading(antennas, wavelength_m),
        "none": NoFading(antennas),
    }
    fading, surroundings = fadings[keys.fading], _surroundings(scenario, movement, fleet, outlines)
    if keys.fading == "none":
        surroundings = Unscattered(surroundings)
    return TrueChannel(scenario.seed, movement.tracks, surroundings, propagation, fading)


def _surroundings(
    scenario: Scenario, movement: Movement, fleet: Fleet, outlines: list[Real]
) -> Surroundings:
    keys = scenario.channel
    if keys.path_loss not in ROADS:
        return OpenField(keys.rice_k or 0.0)
    settings = V2vSettings(
        shadowing=keys.shadowing,
        blockage=keys.blockage,
        state_distance_m=keys.state_distance_m,
        truck_share=keys.truck_share,
        rice_k=keys.rice_k,
    )
    buildings = Buildings(outlines) if outlines else None
    return V2vSurroundings(
        scenario.seed, movement.tracks, fleet, ROADS[keys.path_loss], settings, buildings
    )


def _warn_if_far(file: str, outlines: list[Real], movement: Movement) -> None:
    low, high = movement.tracks.extent()
    gaps = [np.maximum(low - corners.max(0), corners.min(0) - high) for corners in outlines]
    if (nearest_m := np.hypot(*np.maximum(gaps, 0).T).min()) > BUILDINGS_WITHIN_M:
        warn(
            f"the buildings in {file} are all far from every node, at least {nearest_m / 1e3:.1f} "
            "km, so they block nothing. channel.buildings_file needs the trace's coordinates."
        )
