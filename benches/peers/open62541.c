/* The peer that only serves: UInt16 variables in its own memory, with no device.
 * Usage: open62541-server PORT DEVICES TAGS_PER_DEVICE PERIOD_MS (0: the values stand still) */
#include <open62541/server.h>
#include <open62541/server_config_default.h>
#include <stdio.h>
#include <stdlib.h>

static size_t count;
static UA_NodeId *nodes;
static UA_UInt16 *values;

/* As `first_value` in plant.rs. */
static UA_UInt16 first_value(size_t tag) { return (UA_UInt16)(tag * 7919); }

static void change_all(UA_Server *server, void *unused) {
    (void)unused;
    for (size_t tag = 0; tag < count; tag++) {
        UA_Variant variant;
        values[tag]++;
        UA_Variant_setScalar(&variant, &values[tag], &UA_TYPES[UA_TYPES_UINT16]);
        UA_Server_writeValue(server, nodes[tag], variant);
    }
}

static void add_tag(UA_Server *server, UA_NodeId folder, size_t device, size_t index, size_t tag) {
    char path[64], name[32];
    snprintf(path, sizeof path, "C%zu.D.T%zu", device, index);
    snprintf(name, sizeof name, "T%zu", index);
    UA_VariableAttributes attributes = UA_VariableAttributes_default;
    values[tag] = first_value(tag);
    UA_Variant_setScalar(&attributes.value, &values[tag], &UA_TYPES[UA_TYPES_UINT16]);
    attributes.dataType = UA_TYPES[UA_TYPES_UINT16].typeId;
    attributes.accessLevel = UA_ACCESSLEVELMASK_READ | UA_ACCESSLEVELMASK_WRITE;
    UA_Server_addVariableNode(server, UA_NODEID_STRING(2, path), folder, UA_NS0ID(HASCOMPONENT),
                              UA_QUALIFIEDNAME(2, name), UA_NS0ID(BASEDATAVARIABLETYPE), attributes,
                              NULL, &nodes[tag]);
}

int main(int argc, char **argv) {
    if (argc != 5) return 2;
    size_t devices = (size_t)atol(argv[2]), per_device = (size_t)atol(argv[3]);
    char url[64];
    snprintf(url, sizeof url, "opc.tcp://127.0.0.1:%s", argv[1]);

    UA_ServerConfig config = {0};
    UA_ServerConfig_setMinimal(&config, (UA_UInt16)atoi(argv[1]), NULL);
    UA_String_clear(&config.serverUrls[0]);
    config.serverUrls[0] = UA_STRING_ALLOC(url);
    /* An interval of 0 reports a change as it is written, with no timer for each item. */
    config.samplingIntervalLimits.min = 0;
    config.maxNotificationsPerPublish = 100000;
    UA_Server *server = UA_Server_newWithConfig(&config);
    UA_Server_addNamespace(server, "urn:tagwright:tags");

    count = devices * per_device;
    nodes = calloc(count, sizeof *nodes);
    values = calloc(count, sizeof *values);
    if (!nodes || !values) return 1;
    for (size_t device = 0; device < devices; device++) {
        char name[32];
        snprintf(name, sizeof name, "C%zu", device);
        UA_NodeId folder = UA_NODEID_STRING(2, name);
        UA_Server_addObjectNode(server, folder, UA_NS0ID(OBJECTSFOLDER), UA_NS0ID(ORGANIZES),
                                UA_QUALIFIEDNAME(2, name), UA_NS0ID(FOLDERTYPE),
                                UA_ObjectAttributes_default, NULL, NULL);
        for (size_t index = 0; index < per_device; index++)
            add_tag(server, folder, device, index, device * per_device + index);
    }
    if (atof(argv[4]) > 0) UA_Server_addRepeatedCallback(server, change_all, NULL, atof(argv[4]), NULL);
    if (UA_Server_run_startup(server) != UA_STATUSCODE_GOOD) return 1;
    printf("Serving %s\n", url);
    fflush(stdout);
    for (;;) UA_Server_run_iterate(server, true);
}
