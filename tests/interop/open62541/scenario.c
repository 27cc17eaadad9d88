/* The interoperability scenario, played by open62541. tests/test_ua_interop.py describes it. */

#include <open62541/client.h>
#include <open62541/client_config_default.h>
#include <open62541/client_highlevel.h>
#include <open62541/client_highlevel_async.h>
#include <open62541/plugin/log_stdout.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The process is short, so nothing is freed. */

enum {
    URL = 1,
    POLICY,
    MODE,
    CERTIFICATE,
    KEY,
    SERVER_CERTIFICATE,
    URI,
    USER,
    PASSWORD,
    TAG,
    ARGUMENTS
};
enum { MAX_NODES = 20000, MAX_FILE_BYTES = 16384, PAGE_LEN = 3, TAG_NAMESPACE = 2 };

static char **arguments;

#define CHECK(status) check((status), __LINE__)
#define CALL(client, request, NAME)                                                                \
    call((client), &(request), &UA_TYPES[UA_TYPES_##NAME##REQUEST],                                \
         &UA_TYPES[UA_TYPES_##NAME##RESPONSE])

static void check(UA_StatusCode status, int line) {
    if (status != UA_STATUSCODE_GOOD) {
        fprintf(stderr, "line %d: %s\n", line, UA_StatusCode_name(status));
        exit(1);
    }
}

typedef struct {
    const UA_DataType *type;
    void *response;
} Pending;

static void on_response(UA_Client *client, void *context, UA_UInt32 id, void *response) {
    (void)client, (void)id;
    Pending *pending = context;
    pending->response = UA_new(pending->type);
    CHECK(UA_copy(response, pending->response, pending->type));
}

/* The library has no blocking call for Publish, Republish or TransferSubscriptions. */
static void *call(UA_Client *client, const void *request, const UA_DataType *request_type,
                  const UA_DataType *response_type) {
    Pending pending = {response_type, NULL};
    CHECK(__UA_Client_AsyncService(client, request, request_type, on_response, response_type,
                                   &pending, NULL));
    while (!pending.response)
        CHECK(UA_Client_run_iterate(client, 50));
    CHECK(((UA_ResponseHeader *)pending.response)->serviceResult);
    return pending.response;
}

static UA_ByteString load(const char *path) {
    UA_ByteString content;
    CHECK(UA_ByteString_allocBuffer(&content, MAX_FILE_BYTES));
    FILE *file = fopen(path, "rb");
    CHECK(file ? UA_STATUSCODE_GOOD : UA_STATUSCODE_BADNOTFOUND);
    content.length = fread(content.data, 1, content.length, file);
    fclose(file);
    return content;
}

static UA_Client *log_in(void) {
    UA_ClientConfig config = {.logging = UA_Log_Stdout_new(UA_LOGLEVEL_WARNING)};
    UA_ByteString server = load(arguments[SERVER_CERTIFICATE]);
    CHECK(UA_ClientConfig_setDefaultEncryption(&config, load(arguments[CERTIFICATE]),
                                               load(arguments[KEY]), &server, 1, NULL, 0));
    config.timeout = 30000;
    config.noNewSession = true;
    config.securityPolicyUri = UA_STRING_ALLOC(arguments[POLICY]);
    config.securityMode = strcmp(arguments[MODE], "Sign") ? UA_MESSAGESECURITYMODE_SIGNANDENCRYPT
                                                          : UA_MESSAGESECURITYMODE_SIGN;
    config.clientDescription.applicationUri = UA_STRING_ALLOC(arguments[URI]);
    UA_Client *client = UA_Client_newWithConfig(&config);
    CHECK(UA_Client_connectUsername(client, arguments[URL], arguments[USER], arguments[PASSWORD]));
    return client;
}

static UA_NodeId nodes[MAX_NODES];
static size_t node_count;

static void note(const UA_NodeId *node) {
    for (size_t i = 0; i < node_count; i++)
        if (UA_NodeId_equal(&nodes[i], node))
            return;
    CHECK(node_count < MAX_NODES ? UA_STATUSCODE_GOOD : UA_STATUSCODE_BADOUTOFMEMORY);
    nodes[node_count++] = *node;
}

/* Tags are browsed in small pages, so that BrowseNext is used too. */
static void browse_everything(UA_Client *client) {
    note(&(UA_NodeId){.identifier.numeric = UA_NS0ID_ROOTFOLDER});
    for (size_t next = 0; next < node_count; next++) {
        UA_BrowseDescription description = {
            .nodeId = nodes[next],
            .referenceTypeId = UA_NODEID_NUMERIC(0, UA_NS0ID_HIERARCHICALREFERENCES),
            .includeSubtypes = true,
            .resultMask = UA_BROWSERESULTMASK_ALL,
        };
        UA_UInt32 page_len = nodes[next].namespaceIndex == TAG_NAMESPACE ? PAGE_LEN : 0;
        UA_BrowseResult page = UA_Client_browse(client, NULL, page_len, &description);
        for (;; page = UA_Client_browseNext(client, false, page.continuationPoint)) {
            CHECK(page.statusCode);
            for (size_t i = 0; i < page.referencesSize; i++)
                note(&page.references[i].nodeId.nodeId);
            if (!page.continuationPoint.length)
                break;
        }
    }
    printf("browsed: %zu\n", node_count);
}

static void report(const char *step, const UA_Variant *value) {
    CHECK(UA_Variant_hasScalarType(value, &UA_TYPES[UA_TYPES_UINT16])
              ? UA_STATUSCODE_GOOD
              : UA_STATUSCODE_BADTYPEMISMATCH);
    printf("%s: %u\n", step, *(UA_UInt16 *)value->data);
}

static void report_message(const char *step, const UA_NotificationMessage *message) {
    const UA_DataChangeNotification *change = message->notificationData[0].content.decoded.data;
    report(step, &change->monitoredItems[0].value.value);
}

/* Returns the sequence number of the next message that is not a keep-alive. */
static UA_UInt32 await_change(UA_Client *client, const char *step) {
    UA_PublishRequest request = {0};
    UA_PublishResponse *response;
    do
        response = CALL(client, request, PUBLISH);
    while (!response->notificationMessage.notificationDataSize);
    report_message(step, &response->notificationMessage);
    return response->notificationMessage.sequenceNumber;
}

static UA_UInt32 subscribe(UA_Client *client, UA_NodeId tag) {
    UA_CreateSubscriptionRequest request = {.requestedPublishingInterval = 50,
                                            .requestedLifetimeCount = 10000,
                                            .publishingEnabled = true};
    UA_CreateSubscriptionResponse *subscription = CALL(client, request, CREATESUBSCRIPTION);
    UA_MonitoredItemCreateRequest item = {
        .itemToMonitor = {.nodeId = tag, .attributeId = UA_ATTRIBUTEID_VALUE},
        .monitoringMode = UA_MONITORINGMODE_REPORTING,
    };
    UA_CreateMonitoredItemsRequest items = {.subscriptionId = subscription->subscriptionId,
                                            .itemsToCreateSize = 1,
                                            .itemsToCreate = &item};
    UA_CreateMonitoredItemsResponse *created = CALL(client, items, CREATEMONITOREDITEMS);
    CHECK(created->results[0].statusCode);
    return subscription->subscriptionId;
}

static void write_word(UA_Client *client, UA_NodeId tag, UA_UInt16 word) {
    CHECK(UA_Client_writeValueAttribute_scalar(client, tag, &word, &UA_TYPES[UA_TYPES_UINT16]));
}

int main(int count, char **given) {
    CHECK(count == ARGUMENTS ? UA_STATUSCODE_GOOD : UA_STATUSCODE_BADARGUMENTSMISSING);
    arguments = given;
    UA_NodeId tag = UA_NODEID_STRING(TAG_NAMESPACE, arguments[TAG]);

    UA_Client *client = log_in();
    browse_everything(client);
    UA_Variant value;
    CHECK(UA_Client_readValueAttribute(client, tag, &value));
    report("read", &value);
    UA_UInt32 subscription = subscribe(client, tag);
    await_change(client, "subscribed");
    write_word(client, tag, 41);
    UA_UInt32 written = await_change(client, "written");

    CHECK(UA_Client_disconnectSecureChannel(client));
    CHECK(UA_Client_connect(client, arguments[URL]));
    UA_RepublishRequest republish = {.subscriptionId = subscription,
                                     .retransmitSequenceNumber = written};
    UA_RepublishResponse *republished = CALL(client, republish, REPUBLISH);
    report_message("republished", &republished->notificationMessage);
    write_word(client, tag, 42);
    await_change(client, "resumed");

    UA_Client *successor = log_in();
    UA_TransferSubscriptionsRequest transfer = {
        .subscriptionIdsSize = 1, .subscriptionIds = &subscription, .sendInitialValues = true};
    UA_TransferSubscriptionsResponse *transferred =
        CALL(successor, transfer, TRANSFERSUBSCRIPTIONS);
    CHECK(transferred->results[0].statusCode);
    await_change(successor, "transferred");

    CHECK(UA_Client_disconnect(client));
    CHECK(UA_Client_disconnect(successor));
    return 0;
}
