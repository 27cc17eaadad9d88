//! The values of the variables under the standard Server object.

use std::sync::Arc;

use opcua::types::{
    Array, BuildInfo, DateTime, ExtensionObject, LocalizedText, NodeId, RedundancySupport,
    ServerState, ServerStatusDataType, VariableId, Variant, VariantScalarTypeId,
};

use crate::project::{Limits, OpcUaSettings};
use crate::tag::ScanRate;
use crate::ua::application::{PRODUCT_NAME, PRODUCT_URI};
use crate::ua::diagnostics::Diagnostics;
use crate::ua::transport::{MAX_ARRAY_LEN, MAX_STRING_BYTES};

const STANDARD_NAMESPACE: &str = "http://opcfoundation.org/UA/";
const PROFILES: [&str; 2] = [
    "http://opcfoundation.org/UA-Profile/Server/MicroEmbeddedDevice2017",
    "http://opcfoundation.org/UA-Profile/Server/DataAccess",
];
const VERSION: &str = env!("CARGO_PKG_VERSION");

pub(in crate::ua) struct ServerObject {
    application_uri: String,
    tag_namespace: String,
    pub(super) limits: Limits,
    started_at: DateTime,
    diagnostics: Arc<Diagnostics>,
}

impl ServerObject {
    pub(in crate::ua) fn new(
        settings: &OpcUaSettings,
        application_uri: &str,
        diagnostics: Arc<Diagnostics>,
    ) -> Self {
        Self {
            application_uri: application_uri.to_owned(),
            tag_namespace: settings.namespace_uri.clone(),
            limits: settings.limits.clone(),
            started_at: DateTime::now(),
            diagnostics,
        }
    }

    /// `None` for a variable that is not the Server object's.
    pub(super) fn value(&self, id: &NodeId) -> Option<Variant> {
        let id = id.as_variable_id().ok()?;
        self.identity(id)
            .or_else(|| self.status(id))
            .or_else(|| self.capability(id))
            .or_else(|| self.diagnostic(id))
    }

    fn identity(&self, id: VariableId) -> Option<Variant> {
        use VariableId::*;

        Some(match id {
            Server_ServerArray => texts(&[&self.application_uri]),
            Server_NamespaceArray => texts(&[
                STANDARD_NAMESPACE,
                &self.application_uri,
                &self.tag_namespace,
            ]),
            Server_Auditing => false.into(),
            Server_ServerRedundancy_RedundancySupport => (RedundancySupport::None as i32).into(),
            Server_ServerStatus_BuildInfo => ExtensionObject::new(build_info()).into(),
            Server_ServerStatus_BuildInfo_ProductUri => build_info().product_uri.into(),
            Server_ServerStatus_BuildInfo_ProductName => build_info().product_name.into(),
            Server_ServerStatus_BuildInfo_ManufacturerName => build_info().manufacturer_name.into(),
            Server_ServerStatus_BuildInfo_SoftwareVersion => build_info().software_version.into(),
            Server_ServerStatus_BuildInfo_BuildNumber => build_info().build_number.into(),
            Server_ServerStatus_BuildInfo_BuildDate => build_info().build_date.into(),
            _ => return None,
        })
    }

    fn status(&self, id: VariableId) -> Option<Variant> {
        use VariableId::*;

        let (state, service_level) = match self.diagnostics.is_stopping() {
            true => (ServerState::Shutdown, 0),
            false => (ServerState::Running, u8::MAX),
        };
        let status = || ServerStatusDataType {
            start_time: self.started_at,
            current_time: DateTime::now(),
            state,
            build_info: build_info(),
            seconds_till_shutdown: 0,
            shutdown_reason: LocalizedText::null(),
        };
        Some(match id {
            Server_ServerStatus => ExtensionObject::new(status()).into(),
            Server_ServerStatus_StartTime => status().start_time.into(),
            Server_ServerStatus_CurrentTime => status().current_time.into(),
            Server_ServerStatus_State => (state as i32).into(),
            Server_ServerStatus_SecondsTillShutdown => status().seconds_till_shutdown.into(),
            Server_ServerStatus_ShutdownReason => status().shutdown_reason.into(),
            Server_ServiceLevel => service_level.into(),
            _ => return None,
        })
    }

    fn capability(&self, id: VariableId) -> Option<Variant> {
        use VariableId::*;

        let limits = &self.limits;
        let count = match id {
            Server_ServerCapabilities_ServerProfileArray => return Some(texts(&PROFILES)),
            Server_ServerCapabilities_LocaleIdArray => return Some(texts(&["en"])),
            Server_ServerCapabilities_SoftwareCertificates => {
                return Some(empty(VariantScalarTypeId::ExtensionObject));
            }
            Server_ServerCapabilities_ConformanceUnits => {
                return Some(empty(VariantScalarTypeId::QualifiedName));
            }
            Server_ServerCapabilities_MinSupportedSampleRate => {
                return Some(f64::from(*ScanRate::RANGE_MS.start()).into());
            }
            Server_ServerCapabilities_MaxBrowseContinuationPoints => {
                return Some((limits.continuation_points as u16).into());
            }
            Server_ServerCapabilities_MaxQueryContinuationPoints
            | Server_ServerCapabilities_MaxHistoryContinuationPoints => return Some(0u16.into()),
            Server_ServerCapabilities_MaxArrayLength => MAX_ARRAY_LEN,
            Server_ServerCapabilities_MaxStringLength
            | Server_ServerCapabilities_MaxByteStringLength => MAX_STRING_BYTES,
            Server_ServerCapabilities_MaxSessions => limits.sessions,
            Server_ServerCapabilities_MaxSubscriptions => limits.subscriptions,
            Server_ServerCapabilities_MaxSubscriptionsPerSession => {
                limits.subscriptions_per_session.min(limits.subscriptions)
            }
            Server_ServerCapabilities_MaxMonitoredItems
            | Server_ServerCapabilities_MaxMonitoredItemsPerSubscription => limits.monitored_items,
            Server_ServerCapabilities_MaxMonitoredItemsQueueSize => limits.queue_size,
            Server_ServerCapabilities_OperationLimits_MaxNodesPerRead
            | Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite
            | Server_ServerCapabilities_OperationLimits_MaxNodesPerMethodCall
            | Server_ServerCapabilities_OperationLimits_MaxNodesPerBrowse
            | Server_ServerCapabilities_OperationLimits_MaxNodesPerRegisterNodes
            | Server_ServerCapabilities_OperationLimits_MaxNodesPerTranslateBrowsePathsToNodeIds
            | Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall => {
                limits.operations_per_request
            }
            // Of services that are not offered. Clients read them all the same, and
            // expect a number.
            Server_ServerCapabilities_MaxSelectClauseParameters
            | Server_ServerCapabilities_MaxWhereClauseParameters
            | Server_ServerCapabilities_OperationLimits_MaxNodesPerNodeManagement
            | Server_ServerCapabilities_OperationLimits_MaxNodesPerHistoryReadData
            | Server_ServerCapabilities_OperationLimits_MaxNodesPerHistoryReadEvents
            | Server_ServerCapabilities_OperationLimits_MaxNodesPerHistoryUpdateData
            | Server_ServerCapabilities_OperationLimits_MaxNodesPerHistoryUpdateEvents => 0,
            _ => return None,
        };
        Some((count as u32).into())
    }

    fn diagnostic(&self, id: VariableId) -> Option<Variant> {
        use VariableId::*;

        let summary = self.diagnostics.summary();
        let count = match id {
            Server_ServerDiagnostics_EnabledFlag => return Some(true.into()),
            Server_ServerDiagnostics_ServerDiagnosticsSummary => {
                return Some(ExtensionObject::new(summary).into());
            }
            // These must exist, but would show one client the sessions of the others.
            Server_ServerDiagnostics_SubscriptionDiagnosticsArray
            | Server_ServerDiagnostics_SessionsDiagnosticsSummary_SessionDiagnosticsArray
            | Server_ServerDiagnostics_SessionsDiagnosticsSummary_SessionSecurityDiagnosticsArray =>
            {
                return Some(empty(VariantScalarTypeId::ExtensionObject));
            }
            Server_ServerDiagnostics_ServerDiagnosticsSummary_ServerViewCount => {
                summary.server_view_count
            }
            Server_ServerDiagnostics_ServerDiagnosticsSummary_CurrentSessionCount => {
                summary.current_session_count
            }
            Server_ServerDiagnostics_ServerDiagnosticsSummary_CumulatedSessionCount => {
                summary.cumulated_session_count
            }
            Server_ServerDiagnostics_ServerDiagnosticsSummary_SecurityRejectedSessionCount => {
                summary.security_rejected_session_count
            }
            Server_ServerDiagnostics_ServerDiagnosticsSummary_RejectedSessionCount => {
                summary.rejected_session_count
            }
            Server_ServerDiagnostics_ServerDiagnosticsSummary_SessionTimeoutCount => {
                summary.session_timeout_count
            }
            Server_ServerDiagnostics_ServerDiagnosticsSummary_SessionAbortCount => {
                summary.session_abort_count
            }
            Server_ServerDiagnostics_ServerDiagnosticsSummary_PublishingIntervalCount => {
                summary.publishing_interval_count
            }
            Server_ServerDiagnostics_ServerDiagnosticsSummary_CurrentSubscriptionCount => {
                summary.current_subscription_count
            }
            Server_ServerDiagnostics_ServerDiagnosticsSummary_CumulatedSubscriptionCount => {
                summary.cumulated_subscription_count
            }
            Server_ServerDiagnostics_ServerDiagnosticsSummary_SecurityRejectedRequestsCount => {
                summary.security_rejected_requests_count
            }
            Server_ServerDiagnostics_ServerDiagnosticsSummary_RejectedRequestsCount => {
                summary.rejected_requests_count
            }
            _ => return None,
        };
        Some(count.into())
    }
}

fn build_info() -> BuildInfo {
    BuildInfo {
        product_uri: PRODUCT_URI.into(),
        manufacturer_name: PRODUCT_NAME.into(),
        product_name: PRODUCT_NAME.into(),
        software_version: VERSION.into(),
        build_number: VERSION.into(),
        // A build is the same whenever it is made, so it has no date.
        build_date: DateTime::null(),
    }
}

fn texts(texts: &[&str]) -> Variant {
    let values = texts.iter().map(|text| Variant::from(*text)).collect();
    Array {
        value_type: VariantScalarTypeId::String,
        values,
        dimensions: None,
    }
    .into()
}

fn empty(value_type: VariantScalarTypeId) -> Variant {
    Array {
        value_type,
        values: Vec::new(),
        dimensions: None,
    }
    .into()
}
