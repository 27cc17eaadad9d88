// What the routes under /api/v1 answer with; docs/live-values.md describes them.

type Role = "viewer" | "operator" | "admin";

interface Session {
  /** Null in the demo, which has no login. */
  user: string | null;
  role: Role;
}

interface ServerStatus {
  title: string;
  version: string;
  time: string;
  started: string;
  revision: number;
  endpoints: string[];
  channels: { name: string; devices: DeviceStatus[] }[];
  clients: ClientStatus[];
}

interface DeviceStatus {
  path: string;
  health: "ok" | "failing" | "demoted" | "disabled";
  simulated: boolean;
  last_error: { time: string; message: string } | null;
  transactions: number;
  failures: number;
  latency_seconds: number;
  missed_polls: number;
  bytes_received: number;
}

interface ClientStatus {
  application: string;
  user: string | null;
  address: string;
  security: string;
  connected: boolean;
  subscriptions: number;
  items: number;
}

interface FolderNode {
  kind: "folder";
  name: string;
  path: string;
  node_id: string;
  description: string;
  size: number;
}

interface TagNode {
  kind: "tag";
  name: string;
  path: string;
  node_id: string;
  description: string;
  /** Null for a tag that is invalid. */
  type: string | null;
  array_length: number | null;
  writable: boolean;
  units: string;
  range: [number, number] | null;
}

type TreeNode = FolderNode | TagNode;

interface NodePage {
  /** Null for the top level, and for a search. */
  node: TreeNode | null;
  position: number;
  total: number;
  nodes: TreeNode[];
}

type Scalar = boolean | number | string;

interface Reading {
  tag: string;
  value: Scalar | Scalar[] | null;
  status: string;
  reason: string | null;
  time: string;
}

interface SourceError {
  /** From 1; 0 stands for the text as a whole. */
  line: number;
  column?: number | null;
  message: string;
}

interface Certificate {
  name: string;
  uris: string[];
  authority: boolean;
  thumbprint: string;
  fingerprint: string;
  not_before: string;
  not_after: string;
}

type TraceEvent = { time: number } & (
  | { kind: "started" | "timeout" }
  | { kind: "connected" | "closed"; by_device: boolean }
  | { kind: "unreachable"; cause: string }
  | { kind: "read"; tags: string[] }
  | { kind: "write"; tag: string; value: unknown }
  | { kind: "sent" | "received"; bytes: number[] }
  | { kind: "handler"; name: string; line: number; micros: number; result: string; failed: boolean }
  | {
      kind: "file_operation";
      operation: string;
      path: string;
      result: string;
      given: number[];
      bytes: number[];
    }
  | { kind: "log"; line: string }
  | { kind: "done" | "pushed"; results: { tag: string; status: string; value: unknown }[] }
  | { kind: "dropped"; count: number }
);

interface FormCatalog {
  forms: { collection: string; fields: FieldDefinition[] }[];
  advanced_kinds: { name: string; help: string; collection: string }[];
}

interface FieldDefinition {
  /** The property's name in the Configuration API. */
  name: string;
  title: string;
  help: string;
  input: string;
  default: unknown;
  required: boolean;
  wide: boolean;
  section: string | null;
  /** The only driver that has it. */
  driver: string | null;
  /** It is shown only while that field has the value, or any value if `equals` is null. */
  when: { name: string; equals: unknown } | null;
  range: [number, number] | null;
  options: { value: unknown; title: string }[];
  /** Of each entry, if it is a list. */
  fields: FieldDefinition[];
}

/** An entry of the Configuration API's event log. */
interface LogEntry {
  timestamp: string;
  event: "Information" | "Warning" | "Error" | "Security";
  source: string;
  message: string;
}

/** An object of the Configuration API, by Kepware's property names. */
type Properties = Record<string, any>;

interface PageContext {
  /** Aborted when the page is left. */
  signal: AbortSignal;
  /** What follows the page's name in the address. */
  argument: string;
  role: Role;
}
