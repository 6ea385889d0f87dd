"""The little of Flower's grid that rounds need."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import NoReturn

from flwr.app import Context, Message, RecordDict
from flwr.common.constant import SUPERLINK_NODE_ID
from flwr.serverapp import Grid
from flwr.supercore.task_identity import TaskIdentity

_ONLY_EXCHANGES = "myofed's grids exchange messages through send_and_receive, under a deadline"


class ExchangeGrid(Grid):
    """A grid for which `get_node_ids` and `send_and_receive` are all there is to write."""

    @property
    def run(self) -> NoReturn:
        raise NotImplementedError(_ONLY_EXCHANGES)

    def set_run(self, run: object) -> None:
        raise NotImplementedError(_ONLY_EXCHANGES)

    @abstractmethod
    def send_and_receive(
        self, messages: Iterable[Message], *, timeout: float | None = None
    ) -> list[Message]:
        """The replies that came in time."""

    def create_message(
        self,
        content: RecordDict,
        message_type: str,
        dst_node_id: int,
        group_id: str,
        ttl: float | None = None,
    ) -> Message:
        return Message(content, dst_node_id, message_type, ttl=ttl, group_id=group_id)

    def push_messages(self, messages: Iterable[Message]) -> Iterable[str]:
        raise NotImplementedError(_ONLY_EXCHANGES)

    def pull_messages(self, message_ids: Iterable[str]) -> Iterable[Message]:
        raise NotImplementedError(_ONLY_EXCHANGES)


def standalone_context() -> Context:
    """A ServerApp's context where there is no SuperLink; it also lets messages be made."""
    try:
        run_id = TaskIdentity.run_id
    except RuntimeError:
        TaskIdentity.run_id = TaskIdentity.task_id = run_id = 0
        TaskIdentity.node_id = SUPERLINK_NODE_ID
    return Context(run_id, SUPERLINK_NODE_ID, {}, RecordDict(), {})
