"""Flower's SuperNode, held in this process, with the installed ClientApp as its warm worker.

Flower's own steps pull, store and push each message. Between them the app is called directly, so
the node has no local API for other processes to reach, and no app bundle is ever fetched.
"""

import io
import threading
import zipfile
from contextlib import suppress
from typing import Self, cast

import httpx
from flwr.app import Context, Message, RecordDict
from flwr.app.message.message import remove_content_from_message
from flwr.clientapp import ClientApp
from flwr.common.serde import message_from_proto, message_to_proto
from flwr.proto import fleet_pb2 as fleet
from flwr.proto.heartbeat_pb2 import SendNodeHeartbeatRequest
from flwr.proto.message_pb2 import ObjectTree
from flwr.proto.node_pb2 import Node
from flwr.supercore.fab import Fab
from flwr.supercore.inflatable import inflatable_protobuf_utils as objects
from flwr.supercore.inflatable.inflatable_object import iterate_object_tree
from flwr.supercore.inflatable.inflatable_utils import inflate_object_from_contents
from flwr.supercore.interceptors import RuntimeVersionHttpInterceptor
from flwr.supercore.object_store.in_memory_object_store import InMemoryObjectStore
from flwr.supercore.protobuf.client import ProtobufCall, ProtobufRequestContext
from flwr.supercore.run import Run
from flwr.supernode import start_client_internal as node_loop
from flwr.supernode.fleet_http_client import FleetHttpClient
from flwr.supernode.node_auth_http_interceptor import NodeAuthHttpInterceptor
from flwr.supernode.nodestate.in_memory_nodestate import InMemoryNodeState

from myofed_client.federation import transport
from myofed_client.federation.enrolment import Membership
from myofed_shared.errors import MyofedError
from myofed_shared.federation.protocol import HEARTBEAT_HOLD_S

_EMPTY_APP = """
[project]
name = "myofed"
version = "1.0.0"
[tool.flwr.app]
publisher = "myofed"
[tool.flwr.app.components]
serverapp = "installed:app"
clientapp = "installed:app"
"""


class _Client(FleetHttpClient):
    """Flower's fleet client over myofed's transport. It fails at once, and says why."""

    def __init__(self, member: Membership) -> None:
        self.failure: MyofedError | None = None
        self._address = member.address
        self._signer = NodeAuthHttpInterceptor(member.key, member.key.public_key())
        self._base_url = f"https://{member.address}"
        self._interceptors = (RuntimeVersionHttpInterceptor(component_name="SuperNode"), self)
        self._retry_invoker = None
        self._client = transport.open_client(member.address, member.authority_pem)

    def intercept(self, context: ProtobufRequestContext, call_next: ProtobufCall) -> httpx.Response:
        request = context.request
        request.extensions["timeout"] = transport.TIMEOUT.as_dict()
        unsigned = request.headers

        def sign_and_send() -> httpx.Response:
            request.headers = unsigned.copy()
            return self._signer.intercept(context, call_next)

        try:
            return transport.checked(self._address, sign_and_send)
        except MyofedError as error:
            # Flower's steps swallow errors.
            self.failure = error
            raise


class SuperNode:
    """One stay online. Its methods raise `transport.Unreachable` when that ends."""

    def __init__(self, member: Membership, app: ClientApp) -> None:
        self._member = member
        self._app = app
        self._client = _Client(member)
        self._node = Node()
        self._leaving = threading.Event()

    def __enter__(self) -> Self:
        request = fleet.ActivateNodeRequest(
            public_key=self._member.public_pem.encode(), heartbeat_interval=HEARTBEAT_HOLD_S
        )
        try:
            self._node.node_id = self._client.ActivateNode(request).node_id
        except BaseException:
            self._client.close()
            raise
        threading.Thread(target=self._beat, daemon=True).start()
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self._leaving.set()
        # After a failure or Ctrl-C the closed connection says it, and nobody has to wait.
        if error_type is None:
            with suppress(MyofedError):
                self._client.DeactivateNode(fleet.DeactivateNodeRequest(node_id=self._node.node_id))
        self._client.close()

    def handle_next(self) -> None:
        """Wait a while for a message, and answer it."""
        # A state for each message: nothing piles up in a process that runs for months.
        state = InMemoryNodeState(InMemoryObjectStore())
        state.set_node_id(self._node.node_id)
        if message := self._pull(state):
            context = Context(message.metadata.run_id, self._node.node_id, {}, RecordDict(), {})
            node_loop._insert_message(self._app(message, context), state, state.object_store)
            node_loop._push_messages(state, state.object_store, self._send, self._push_object)
        if self._client.failure:
            raise self._client.failure

    def _pull(self, state: InMemoryNodeState) -> Message | None:
        try:
            run_id = node_loop._pull_and_store_message(
                state=state,
                object_store=state.object_store,
                node_config={},
                receive=self._receive,
                get_run=Run.create_empty,
                get_fab=lambda fab_hash, run_id: _empty_bundle(),
                pull_object=self._pull_object,
                confirm_message_received=self._confirm,
                trusted_entities=None,
            )
            return None if run_id is None else _take_message(state)
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise transport.Unreachable("The coordinator sent an unreadable message.") from error

    def _pull_object(self, run_id: int, object_id: str) -> bytes:
        pull = objects.make_pull_object_fn_protobuf(self._client.PullObject, self._node, run_id)
        return pull(object_id)

    def _confirm(self, run_id: int, message_id: str) -> None:
        call = self._client.ConfirmMessageReceived
        objects.make_confirm_message_received_fn_protobuf(call, self._node, run_id)(message_id)

    def _receive(self) -> tuple[Message, ObjectTree] | None:
        response = self._client.PullMessages(fleet.PullMessagesRequest(node=self._node))
        if not response.messages_list:
            return None
        return message_from_proto(response.messages_list[0]), response.message_object_trees[0]

    def _send(self, reply: Message, tree: ObjectTree, runtime_s: float) -> tuple[set[str], str]:
        # The time that the work took is not among the things that may leave.
        envelope = message_to_proto(remove_content_from_message(reply))
        response = self._client.PushMessages(
            fleet.PushMessagesRequest(
                node=self._node, messages_list=[envelope], message_object_trees=[tree]
            )
        )
        return set(response.objects_to_push), response.session_id

    def _push_object(self, run_id: int, session_id: str, object_id: str, content: bytes) -> None:
        call = self._client.PushObject
        push = objects.make_push_object_fn_protobuf(call, self._node, run_id, session_id)
        push(object_id, content)

    def _beat(self) -> None:
        """The front door holds each heartbeat open, so the next one follows at once."""
        request = SendNodeHeartbeatRequest(node=self._node, heartbeat_interval=HEARTBEAT_HOLD_S)
        with _Client(self._member) as client:
            while not self._leaving.is_set():
                try:
                    client.SendNodeHeartbeat(request)
                except (MyofedError, ValueError):
                    self._leaving.wait(1.0)


def _take_message(state: InMemoryNodeState) -> Message:
    (envelope,) = state.get_messages_legacy(is_reply=False)
    store, root = state.object_store, envelope.metadata.message_id
    parts = iterate_object_tree(store.get_object_tree(root))
    contents = {part.object_id: store.get(part.object_id) or b"" for part in parts}
    store.delete(root)
    message = cast(Message, inflate_object_from_contents(root, contents))
    message.metadata.__dict__["_message_id"] = root
    return message


def _empty_bundle() -> Fab:
    """What Flower's node is given in place of the coordinator's app bundle."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as bundle:
        bundle.writestr("pyproject.toml", _EMPTY_APP)
    return Fab("", archive.getvalue(), {})
