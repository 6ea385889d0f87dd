"""A whole wear study: check the cohort, federate, then play each new patient's wearings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any
from warnings import warn

from myofed_models.population.model import DEFAULT_ROUNDS, LocalPlan, PopulationModel
from myofed_research.arguments import as_tuple
from myofed_research.cohorts.montage_settings import MontageSettings
from myofed_research.cohorts.wear_cohort import WearCohort
from myofed_research.studies.population_source import PopulationSource
from myofed_research.studies.result import StudyResult
from myofed_research.studies.result_files import make_folder
from myofed_research.studies.settings import WearSettings
from myofed_research.wear.checks import check_wear_study, wear_caveats
from myofed_research.wear.control_file import control_csv
from myofed_research.wear.gathering import gather_wear_cohort, with_conditions
from myofed_research.wear.playing import PlayedWearing, play_patient, refresh_caveats
from myofed_research.wear.scores import ConditionScore, harmed_percent, score_conditions
from myofed_research.wear.wearer import Wearer
from myofed_shared.files import write_atomic
from myofed_shared.movements import find_movement, recorded_movements
from myofed_shared.progress import Progress, silent


@dataclass(frozen=True)
class WearStudy(StudyResult[ConditionScore]):
    """`scores` has an entry for each condition, with the population model and without.

    `played` holds every window's decision.
    """

    played: tuple[PlayedWearing, ...] = field(repr=False)

    @property
    def harmed_percent(self) -> float | None:
        """Of all scored wearings, those whose steady figure adaptation lowers by over 5 points."""
        return harmed_percent([each for score in self.scores for each in score.wearings])

    def describe(self) -> dict[str, Any]:
        return super().describe() | {"harmed_percent": self.harmed_percent}


def run_wear_study(
    cohort: WearCohort | str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    decoder: str = "default",
    adapt: bool = True,
    conditions: str | Sequence[str] | None = None,
    population: PopulationModel | str | PathLike[str] | None = None,
    rounds: int = DEFAULT_ROUNDS,
    steps: int = LocalPlan.steps,
    shift_tolerant: bool | None = None,
    selection: str | None = None,
    seed: int = 0,
    rest: str = "rest",
    progress: Progress | None = None,
    tell: Callable[[str], None] = warn,
    **montage: Any,
) -> WearStudy:
    """Play new patients' wearings through the controller, with and without a population model.

    `cohort` is what `load_wear_dataset` gives, or the path of a manifest. With `conditions`, only
    their wearings are played, and those that come before them. `population` is a ready model of
    any montage, or its file. The rest is as in `run_study`, `rate_hz` to `denoise` included.
    """
    settings = WearSettings(
        (decoder,), (), rounds, steps, shift_tolerant, selection, seed, rest, bool(adapt)
    )
    source, progress = PopulationSource(population, settings, out), progress or silent
    worn = gather_wear_cohort(cohort, MontageSettings(**montage), settings.rest, tell)
    worn = with_conditions(worn, as_tuple(conditions))
    check_wear_study(worn, settings, settings.rest)
    folder = None if out is None else make_folder(out)

    federating = worn.as_cohort()
    played = _play(worn, settings, source.model(federating, progress), progress)
    scores = score_conditions(played, settings.rest, settings.adapt)
    notes = (
        *wear_caveats(worn, settings.rest),
        *source.caveats([federating]),
        *refresh_caveats(played),
    )
    study = WearStudy(worn.montage, settings, tuple(scores), notes, tuple(played))
    if folder is None:
        return study
    write_atomic(folder / "control.csv", control_csv(played))
    return replace(study, files=(folder / "control.csv", study.write_json(folder), *source.files))


def _play(
    cohort: WearCohort,
    settings: WearSettings,
    population: PopulationModel | None,
    progress: Progress,
) -> list[PlayedWearing]:
    arms = [population, None] if population else [None]
    total = len(arms) * sum(len(patient.wearings) for patient in cohort.new_patients)
    played = []
    for patient in cohort.new_patients:
        own = patient.calibration
        own_rest = find_movement(settings.rest, recorded_movements(own.recordings))
        for model in arms:
            wearer = Wearer(
                own.recordings,
                own.cued,
                cohort.montage,
                own_rest,
                settings.decoders[0],
                model,
                settings.options,
                settings.adapt,
            )
            for each in play_patient(patient, wearer, model is not None):
                played.append(each)
                progress(len(played), total, f"wearings, {patient.name}")
    return played
