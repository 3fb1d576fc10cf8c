// What the gateway sends (docs/http-api.md), and what the page's modules hand each other.

type Rectangle = { x: number; y: number; width: number; height: number };
type Value = string | number | Rectangle;

interface Room {
  name: string;
  label: string;
  version: string;
  page: string;
  role: "operator" | "technician";
  has_technician: boolean;
  logged_in: boolean;
  scenes: { name: string; label: string }[];
}

interface PropertyMeta {
  kind: "switch" | "number" | "select" | "action" | "text" | "group";
  label: string;
  access: "read" | "write" | "read-write";
  unit?: string;
  min?: number;
  max?: number;
  step?: number;
  options?: string[];
  labels?: Record<string, string>;
  captions?: Record<string, string>;
  fields?: Record<keyof Rectangle, string>;
}

interface Meta {
  name: string;
  label: string;
  profile: string;
  manufacturer?: string;
  model?: string;
  feedback: boolean;
  properties: Record<string, PropertyMeta>;
}

interface Layout {
  /** The room page's properties; for an action, only the options listed in `buttons`. */
  everyday: string[];
  buttons: Record<string, string[]>;
  /** For each action, better words for some of its options. */
  captions: Record<string, Record<string, string>>;
  /** Matrices: the properties of the outputs, and the inputs as the profile names them. */
  matrices: { outputs: string[]; inputs: string[] }[];
  guarded: string[];
  power: string | null;
  /** Whether only `power` answers in standby. */
  sleeps: boolean;
  raw: boolean;
  binary: boolean;
}

interface Health {
  commands?: number;
  timeouts?: number;
  reconnects?: number;
  round_trip_ms?: number | null;
  line_use?: number;
  last_error?: string | null;
  broker_error?: string;
}

interface Device {
  name: string;
  meta: Meta;
  layout: Layout;
  availability: "online" | "offline" | null;
  state: Record<string, Value | null>;
  health: Health;
  history: Health[];
}

interface Result {
  status: string;
  error?: string;
  role?: string;
  reply?: { text: string; hex: string };
  written?: number;
  unchanged?: number;
  failed?: number;
  missing?: string[];
}

interface Frame {
  direction: "sent" | "received";
  at_ms: number;
  hex: string;
}

/** A piece of the page that follows a device. */
interface Part {
  element: HTMLElement;
  update(): void;
}

/** A whole page. `update` gets the name of the device, or gateway, that has news. */
interface View {
  element: HTMLElement;
  update(name: string): void;
  close?(): void;
}
