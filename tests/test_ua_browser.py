"""What a generic browser does on connecting, replayed with asyncua."""

import pytest
from asyncua import ua

from support.secure_plant import make_secure
from support.waiting import wait_until

Attribute = ua.AttributeIds
COMMON = {"NodeId", "NodeClass", "BrowseName", "DisplayName"}
MANDATORY = {
    ua.NodeClass.Object: {"EventNotifier"},
    ua.NodeClass.Variable: {
        *("Value", "DataType", "ValueRank", "AccessLevel", "UserAccessLevel", "Historizing")
    },
    ua.NodeClass.Method: {"Executable", "UserExecutable"},
    ua.NodeClass.ObjectType: {"IsAbstract"},
    ua.NodeClass.VariableType: {"DataType", "ValueRank", "IsAbstract"},
    ua.NodeClass.ReferenceType: {"IsAbstract", "Symmetric"},
    ua.NodeClass.DataType: {"IsAbstract"},
}


@pytest.fixture
def client(home, serve):
    make_secure(home, security=["None"], anonymous="read", namespace_uri="KEPServerEX")
    return serve(home)[1]


def walk(client, root):
    """The description of every node under `root`, by id."""
    found, level = {}, [root]
    while level:
        downwards = [
            ua.BrowseDescription(
                node,
                ReferenceTypeId=ua.NodeId(ua.ObjectIds.HierarchicalReferences),
                IncludeSubtypes=True,
                ResultMask=ua.BrowseResultMask.All,
            )
            for node in level
        ]
        pages = client.run(client.aio.uaclient.browse(ua.BrowseParameters(NodesToBrowse=downwards)))
        assert all(page.StatusCode.is_good() and not page.ContinuationPoint for page in pages)
        new = {to.NodeId: to for page in pages for to in page.References if to.NodeId not in found}
        found |= new
        level = list(new)
    return found


def value_of(client, name):
    return client.run(client.aio.get_node(getattr(ua.ObjectIds, name)).read_value())


def test_the_server_object_tells_the_truth(client):
    (endpoint,) = client.run(client.aio.get_endpoints())
    application = endpoint.Server.ApplicationUri
    namespaces = ["http://opcfoundation.org/UA/", application, "KEPServerEX"]
    assert value_of(client, "Server_NamespaceArray") == namespaces
    assert value_of(client, "Server_ServerArray") == [application]
    status = value_of(client, "Server_ServerStatus")
    assert (status.State, status.BuildInfo.ProductName) == (ua.ServerState.Running, "Tagwright")
    assert status.StartTime < status.CurrentTime
    summary = value_of(client, "Server_ServerDiagnostics_ServerDiagnosticsSummary")
    assert (summary.CurrentSessionCount, summary.CurrentSubscriptionCount) == (1, 0)
    assert value_of(client, "Server_ServerCapabilities_MaxSessions") == 1000
    own_limit = client.run(
        client.aio.nodes.server.get_child(["0:ServerCapabilities", "1:MaxChunkCount"])
    )
    assert client.run(own_limit.read_value()) == 4096


def test_the_servers_clock_can_be_watched(client):
    times = []

    class Handler:
        def datachange_notification(self, _node, status, _data):
            times.append(status.CurrentTime)

    subscription = client.run(client.aio.create_subscription(50, Handler()))
    status = client.aio.get_node(ua.ObjectIds.Server_ServerStatus)
    client.run(subscription.subscribe_data_change(status))
    wait_until(lambda: len(set(times)) >= 3, "the server's time to move")


def test_every_type_that_an_object_uses_is_in_the_type_tree(client):
    types = walk(client, client.aio.nodes.types.nodeid)
    objects = walk(client, client.aio.nodes.objects.nodeid).values()
    variables = [one.NodeId for one in objects if one.NodeClass == ua.NodeClass.Variable]
    data_types = client.run(client.aio.uaclient.read_attributes(variables, Attribute.DataType))
    used = {one.ReferenceTypeId for one in objects} | {one.Value.Value for one in data_types}
    used |= {one.TypeDefinition for one in objects if one.NodeClass != ua.NodeClass.Method}
    assert len(used) > 30
    assert used <= types.keys()
    client.run(client.aio.load_data_type_definitions())


def test_every_attribute_is_either_read_or_said_not_to_exist(client):
    objects = walk(client, client.aio.nodes.objects.nodeid)
    some_types = list(walk(client, client.aio.nodes.types.nodeid).values())[::10]
    nodes = [*objects.values(), *some_types]
    assert {node.NodeClass for node in nodes} == MANDATORY.keys()
    for attribute in Attribute:
        ids = [node.NodeId for node in nodes]
        values = client.run(client.aio.uaclient.read_attributes(ids, attribute))
        for node, value in zip(nodes, values, strict=True):
            is_mandatory = attribute.name in COMMON | MANDATORY[node.NodeClass]
            allowed = {"Good"} if is_mandatory else {"Good", "BadAttributeIdInvalid"}
            assert value.StatusCode.name in allowed, (node.NodeId, attribute)


def test_a_scaled_tag_shows_its_range_and_units(client):
    flow = client.node("Plant.Device.Tank.Flow")
    eu_range, units = (client.run(one.read_value()) for one in client.run(flow.get_properties()))
    assert client.run(flow.read_type_definition()) == ua.NodeId(ua.ObjectIds.AnalogItemType)
    assert (eu_range.Low, eu_range.High, units.DisplayName.Text) == (0, 120, "l/min")
    path = [name.split(":")[1] for name in client.run(flow.get_path(as_string=True))]
    assert path == ["Root", "Objects", "Plant", "Device", "Tank", "Flow"]
