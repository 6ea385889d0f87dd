"""A state automaton: the decoder sees steady states, and only listed moves are made."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from myofed_client.settings_file import read_settings
from myofed_shared.errors import MyofedError
from myofed_shared.movements import find_movement

_PRESETS = Path(__file__).with_name("presets") / "automata"
_KEYS = ("states", "start", "dwell_s", "transitions", "gestures")
_LONGEST_S = 60
_ROUNDING_S = 1e-9


@dataclass(frozen=True)
class Transition:
    """An allowed move. `through` is the transient state that it spends `seconds` in, if any."""

    origin: str
    target: str
    through: str | None = None
    seconds: float = 0.0


@dataclass(frozen=True)
class Automaton:
    """A state must be asked for throughout `dwell_s` before the move to it begins.

    A gesture asks for the state of its own name, unless `gestures` gives it another.
    """

    states: tuple[str, ...]
    start: str
    transitions: tuple[Transition, ...]
    dwell_s: float = 0.0
    gestures: Mapping[str, str] = field(default_factory=dict)

    @property
    def all_states(self) -> tuple[str, ...]:
        transient = (each.through for each in self.transitions if each.through)
        return tuple(dict.fromkeys((*self.states, *transient)))


class Machine:
    """An automaton at work. Its time is that of the decisions, so a fault freezes it."""

    def __init__(self, automaton: Automaton, gestures: Sequence[str]) -> None:
        self._dwell_s = automaton.dwell_s
        self._moves = {(each.origin, each.target): each for each in automaton.transitions}
        self.asks_for: dict[str, str] = {}
        for gesture in gestures:
            key = find_movement(gesture, automaton.gestures)
            if (
                state := automaton.gestures[key]
                if key
                else find_movement(gesture, automaton.states)
            ):
                self.asks_for[gesture] = state
        if missing := [name for name in automaton.states if name not in self.asks_for.values()]:
            raise MyofedError(
                f"No gesture stands for the state {missing[0]!r}; the model has "
                f"{', '.join(gestures)}. Name one under [gestures] in the automaton's file."
            )
        self.state = automaton.start
        self._move: Transition | None = None
        self._asked: str | None = None
        self._elapsed_s = 0.0

    def forget_request(self) -> None:
        self._asked = None

    def step(self, gesture: str | None, step_s: float) -> bool:
        """Take one decision, and say whether it agrees with where the automaton is or may go."""
        wanted = self.asks_for.get(gesture or "")
        self._elapsed_s += step_s
        if self._move:
            target = self._move.target
            if self._elapsed_s >= self._move.seconds - _ROUNDING_S:
                self.state, self._move, self._asked = target, None, None
            return wanted is not None
        if wanted != self._asked:
            self._asked, self._elapsed_s = wanted, step_s
        move = self._moves.get((self.state, wanted or ""))
        if move and self._elapsed_s >= self._dwell_s - _ROUNDING_S:
            self.state, self._elapsed_s = move.through or move.target, 0.0
            self._move = move if move.through else None
        return move is not None or wanted == self.state


def load_automaton(name: str | Path, tell: Callable[[str], None] | None = None) -> Automaton:
    """A built-in automaton by its name, or a TOML file."""
    table = read_settings(name, "automaton", _PRESETS, _KEYS, tell)
    states = table.texts("states")

    def steady(state: str) -> str:
        return find_movement(state, states) or table.refuse(
            f"{state!r} is not among the states ({', '.join(states)})."
        )

    transitions: dict[tuple[str, str], Transition] = {}
    for each in table.tables("transitions", ("from", "to", "through", "seconds")):
        origin, target = steady(each.text("from")), steady(each.text("to"))
        through, seconds = each.text("through", ""), each.number("seconds", 0, _LONGEST_S, 0)
        if origin == target or (origin, target) in transitions:
            each.refuse(f"the move from {origin} to {target} is idle, or stands twice.")
        if bool(through) != bool(seconds):
            each.refuse("through and seconds go together. Give both, or neither.")
        if find_movement(through, states):
            each.refuse(f"{through!r} is a steady state. Give the transient one its own name.")
        known = [move.through for move in transitions.values() if move.through]
        through = find_movement(through, known) or through
        transitions[origin, target] = Transition(origin, target, through or None, seconds)
    return Automaton(
        states,
        steady(table.text("start")),
        tuple(transitions.values()),
        table.number("dwell_s", 0, _LONGEST_S, 0),
        {gesture: steady(state) for gesture, state in table.mapping("gestures").items()},
    )
