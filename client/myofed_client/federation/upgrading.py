"""A device that joined under the first release, which pinned nothing and noted no statistics."""

from collections.abc import Sequence

from myofed_client.privacy.consent import load_movement_consent, pin_movements
from myofed_client.privacy.given_statistics import Given, save_given
from myofed_client.privacy.outbound import update_noise
from myofed_client.store import DeviceStore
from myofed_models.population.model import PopulationModel
from myofed_models.population.pooling import INHERITED, given_items
from myofed_shared.movements import find_movement


def adopt_released_membership(store: DeviceStore, vocabulary: Sequence[str]) -> None:
    """Pin the movements of the model that it holds, or else `vocabulary`. Once is enough.

    If it has trained, its statistics count as given once a model inherits the first release's.
    """
    if load_movement_consent(store):
        return
    document = store.latest("population_model")
    model = PopulationModel.from_bytes(document.payload) if document else None
    agreed = pin_movements(store, model.vocabulary if model else vocabulary).agreed
    if update_noise(store):
        recorded = [info.movement or "" for info in store.list_recordings()]
        shared = [name for name in agreed if find_movement(name, recorded)]
        save_given(store, Given().sending(INHERITED, given_items(shared)))
