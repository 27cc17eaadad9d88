//! A request for each service.

use opcua::core::RequestMessage;
use opcua::types::*;

use super::choices::Choices;

pub(crate) const SERVICES: usize = 26;

impl Choices<'_> {
    pub(super) fn request(&mut self, token: &NodeId) -> RequestMessage {
        let request_header = RequestHeader {
            timeout_hint: self.count(),
            ..RequestHeader::new(token, &DateTime::null(), self.count())
        };
        /// A request with that header and these fields. The others have their defaults.
        macro_rules! request {
            ($kind:ident { $($field:ident: $value:expr),* $(,)? }) => {{
                let mut request = $kind::default();
                request.request_header = request_header;
                $(request.$field = $value;)*
                request.into()
            }};
        }
        // What a subscription needs comes more often than the rest.
        match usize::from(self.any::<u8>()) % (SERVICES + 14) {
            0 => request!(ReadRequest {
                max_age: self.millis(),
                timestamps_to_return: self.timestamps(),
                nodes_to_read: self.list(Self::read_value)
            }),
            1 | 26..29 => request!(WriteRequest {
                nodes_to_write: self.list(Self::write_value)
            }),
            2 => request!(BrowseRequest {
                requested_max_references_per_node: self.count(),
                nodes_to_browse: self.list(Self::browsing)
            }),
            3 => request!(BrowseNextRequest {
                release_continuation_points: self.is_rare(),
                continuation_points: self.list(Self::continuation_point)
            }),
            4 => request!(TranslateBrowsePathsToNodeIdsRequest {
                browse_paths: self.list(Self::path)
            }),
            5 => request!(RegisterNodesRequest {
                nodes_to_register: self.list(Self::node)
            }),
            6 => request!(UnregisterNodesRequest {
                nodes_to_unregister: self.list(Self::node)
            }),
            7 | 29..31 => request!(CreateSubscriptionRequest {
                requested_publishing_interval: self.millis(),
                requested_lifetime_count: self.count(),
                requested_max_keep_alive_count: self.count(),
                max_notifications_per_publish: self.count(),
                publishing_enabled: !self.is_rare(),
                priority: self.any(),
            }),
            8 => request!(ModifySubscriptionRequest {
                subscription_id: self.subscription(),
                requested_publishing_interval: self.millis(),
                requested_lifetime_count: self.count(),
                requested_max_keep_alive_count: self.count(),
                max_notifications_per_publish: self.count(),
            }),
            9 => request!(SetPublishingModeRequest {
                publishing_enabled: self.any(),
                subscription_ids: self.list(Self::subscription)
            }),
            10 => request!(DeleteSubscriptionsRequest {
                subscription_ids: self.list(Self::subscription)
            }),
            11 => request!(TransferSubscriptionsRequest {
                subscription_ids: self.list(Self::subscription),
                send_initial_values: self.any()
            }),
            12 => request!(RepublishRequest {
                subscription_id: self.subscription(),
                retransmit_sequence_number: self.of(&[1, 1, 2, 3, 0])
            }),
            13 | 31..35 => request!(CreateMonitoredItemsRequest {
                subscription_id: self.subscription(),
                timestamps_to_return: self.timestamps(),
                items_to_create: self.list(Self::new_item)
            }),
            14 => request!(ModifyMonitoredItemsRequest {
                subscription_id: self.subscription(),
                timestamps_to_return: self.timestamps(),
                items_to_modify: self.list(Self::changed_item)
            }),
            15 => request!(SetMonitoringModeRequest {
                subscription_id: self.subscription(),
                monitoring_mode: self.mode(),
                monitored_item_ids: self.list(Self::item)
            }),
            16 => request!(SetTriggeringRequest {
                subscription_id: self.subscription(),
                triggering_item_id: self.item(),
                links_to_add: self.list(Self::item),
                links_to_remove: self.list(Self::item)
            }),
            17 => request!(DeleteMonitoredItemsRequest {
                subscription_id: self.subscription(),
                monitored_item_ids: self.list(Self::item)
            }),
            18 => request!(CallRequest {
                methods_to_call: self.list(Self::method)
            }),
            19 => request!(CancelRequest {
                request_handle: self.count()
            }),
            20 => request!(GetEndpointsRequest {
                endpoint_url: self.url(),
                profile_uris: self.list(Self::text)
            }),
            21 => request!(FindServersRequest {
                endpoint_url: self.url(),
                server_uris: self.list(Self::text)
            }),
            22 if self.is_rare() => request!(CreateSessionRequest {
                endpoint_url: self.url(),
                requested_session_timeout: self.millis(),
                max_response_message_size: self.of(&[0, 100, 300, 8_192])
            }),
            22 | 23 => request!(ActivateSessionRequest {
                user_identity_token: self.identity()
            }),
            24 if self.is_rare() => request!(CloseSessionRequest {
                delete_subscriptions: self.any()
            }),
            _ => request!(PublishRequest {
                subscription_acknowledgements: self.list(Self::acknowledgement)
            }),
        }
    }

    fn timestamps(&mut self) -> TimestampsToReturn {
        use TimestampsToReturn::*;
        self.of(&[Both, Both, Source, Source, Server, Server, Neither, Invalid])
    }

    fn mode(&mut self) -> MonitoringMode {
        use MonitoringMode::*;
        self.of(&[Reporting, Reporting, Sampling, Disabled])
    }

    fn url(&mut self) -> UAString {
        format!("opc.tcp://{}", self.text().as_ref()).into()
    }

    fn reference_type(&mut self) -> NodeId {
        NodeId::new(0, self.of(&[33_u32, 0, 31, 35, 40, 46, 47, 85]))
    }

    fn read_value(&mut self) -> ReadValueId {
        ReadValueId {
            node_id: self.node(),
            attribute_id: self.attribute(),
            index_range: self.range(),
            data_encoding: QualifiedName::new(0, self.text()),
        }
    }

    fn write_value(&mut self) -> WriteValue {
        WriteValue {
            node_id: self.node(),
            attribute_id: self.attribute(),
            index_range: self.range(),
            value: DataValue {
                value: Some(self.value()),
                status: self.is_rare().then_some(StatusCode::Uncertain),
                ..DataValue::null()
            },
        }
    }

    fn browsing(&mut self) -> BrowseDescription {
        use BrowseDirection::*;
        BrowseDescription {
            node_id: self.node(),
            browse_direction: self.of(&[Forward, Both, Inverse, Invalid]),
            reference_type_id: self.reference_type(),
            include_subtypes: !self.is_rare(),
            node_class_mask: self.count(),
            result_mask: self.any::<u8>().into(),
        }
    }

    fn path(&mut self) -> BrowsePath {
        let elements = self.list(|choices| RelativePathElement {
            reference_type_id: choices.reference_type(),
            is_inverse: choices.is_rare(),
            include_subtypes: !choices.is_rare(),
            target_name: choices.name(),
        });
        BrowsePath {
            starting_node: self.node(),
            relative_path: RelativePath { elements },
        }
    }

    fn new_item(&mut self) -> MonitoredItemCreateRequest {
        MonitoredItemCreateRequest::new(self.read_value(), self.mode(), self.parameters())
    }

    fn changed_item(&mut self) -> MonitoredItemModifyRequest {
        MonitoredItemModifyRequest {
            monitored_item_id: self.item(),
            requested_parameters: self.parameters(),
        }
    }

    fn parameters(&mut self) -> MonitoringParameters {
        use DataChangeTrigger::*;
        let filter = match self.any::<u8>() {
            0..160 => ExtensionObject::null(),
            160..250 => ExtensionObject::new(DataChangeFilter {
                trigger: self.of(&[StatusValue, Status, StatusValueTimestamp]),
                deadband_type: self.count(),
                deadband_value: self.millis(),
            }),
            _ => ExtensionObject::new(EventFilter::default()),
        };
        MonitoringParameters {
            client_handle: self.count(),
            sampling_interval: self.millis(),
            filter,
            queue_size: self.count(),
            discard_oldest: self.any(),
        }
    }

    fn acknowledgement(&mut self) -> SubscriptionAcknowledgement {
        SubscriptionAcknowledgement {
            subscription_id: self.subscription(),
            sequence_number: self.count(),
        }
    }

    fn method(&mut self) -> CallMethodRequest {
        use MethodId::*;
        let all = [
            Server_GetMonitoredItems,
            Server_ResendData,
            Server_RequestServerStateChange,
        ];
        CallMethodRequest {
            object_id: ObjectId::Server.into(),
            method_id: self.of(&all).into(),
            input_arguments: self.list(|choices| choices.subscription().into()),
        }
    }

    fn identity(&mut self) -> ExtensionObject {
        let (policy_id, secret) = (self.text(), self.bytes().into());
        match self.any::<u8>() % 4 {
            0 => ExtensionObject::null(),
            1 => ExtensionObject::new(AnonymousIdentityToken { policy_id }),
            2 => ExtensionObject::new(X509IdentityToken {
                policy_id,
                certificate_data: secret,
            }),
            _ => ExtensionObject::new(UserNameIdentityToken {
                policy_id,
                user_name: self.text(),
                password: secret,
                encryption_algorithm: self.text(),
            }),
        }
    }
}
