// Types of the browser client. The manual's page "Events and control" explains each field.

export type State = "listening" | "speech" | "paused" | "asleep" | "no_input";
export type MicrophoneState = "asking" | "on" | "denied" | "missing" | "insecure" | "suspended";
export type Value = string | number | boolean | { [part: string]: unknown };
export type Slots = Record<string, Value | Value[]>;
export type Entry = string | { value: string | number; say?: string | string[] };

export interface Line {
  kind: string;
  count: number;
  slots: Slots;
  without: Record<string, Value[]>;
  amounts: Record<string, "extra" | "light">;
  missing: string[];
}

export interface Item extends Omit<Line, "kind" | "count"> {
  kind: string | null;
  action: "add" | "remove" | "change" | "ask";
  count: number | null;
  confidence: number | null;
  target: Slots;
  target_kind: string | null;
}

export interface Tag {
  name: string;
  value: unknown;
  text: string;
  start: number;
  end: number;
  confidence: number;
  tags: Tag[];
}

interface Stamp {
  run: string;
  seq: number;
  time: number;
  source: string;
}

export interface Status extends Stamp {
  state: State;
  level_db: number;
  noise_db: number;
  noises: Record<string, number>;
  lag: number;
  dropped: number;
  workers: number;
  grammar: string;
  active: string[];
}

export interface Speech extends Stamp {
  utterance: number;
  start: number;
}

export interface PartialResult extends Stamp {
  utterance: number;
  text: string;
  intent: string | null;
  slots: Record<string, string>;
  items: Item[];
}

export interface Final extends PartialResult {
  start: number;
  end: number;
  confidence: number;
  words: { word: string; start: number; end: number; confidence: number }[];
  values: Record<string, unknown>;
  tags: Tag[];
  skipped: { start: number; end: number; text: string }[];
  alternatives: { text: string; confidence: number }[];
  decoder: string;
  snr_db: number;
  grammar: string;
  endpoint: string;
  prosody: Record<string, unknown> | null;
  profile: string | null;
  style: string | null;
  style_vector: Record<string, number>;
}

export interface Rejected extends Speech {
  end: number;
  reason: string;
  text: string;
  heard: string;
  confidence: number;
  grammar: string;
  endpoint: string;
}

export interface Wake extends Stamp {
  phrase: string;
  start: number;
  end: number;
  confidence: number;
}

export interface NoAnswer extends Stamp {
  grammar: string;
}

export interface Scope {
  level_db: number;
  bands: number;
  spectrum: string;
  f0: (number | null)[];
  decoders: Record<string, number | null>;
}

export interface Reply {
  ok: true;
  run: string;
  state?: State;
  grammar?: string;
  guessed?: Record<string, string[]>;
  [field: string]: unknown;
}

export interface Events {
  status: Status;
  speech: Speech;
  partial: PartialResult;
  final: Final;
  rejected: Rejected;
  wake: Wake;
  no_answer: NoAnswer;
  error: Partial<Stamp> & { code: string; message: string };
  scope: Scope;
  open: Reply & { state: State; grammar: string };
  close: { code: "connection" | "token" | "origin"; reason: string };
  microphone: { state: MicrophoneState };
}

export interface GrammarFields {
  jsgf?: string;
  phrases?: string[];
  catalog?: object;
  lists?: Record<string, Entry[]>;
  lexicon?: Record<string, string>;
  language?: string;
  sensitivity?: number;
  timeout?: number;
  endpoint?: Record<string, number>;
}

export interface Options {
  microphone?: boolean;
  scope?: boolean;
  url?: string | URL;
  token?: string;
  restore?: boolean;
}

export class Streamasr {
  constructor(options?: Options);
  on<Type extends keyof Events>(type: Type, handler: (event: Events[Type] & { type: Type }) => void): () => void;
  request(command: string, fields?: object): Promise<Reply>;
  setGrammar(fields: GrammarFields & { name?: string; also?: string[] }): Promise<Reply>;
  loadGrammar(name: string, fields: GrammarFields): Promise<Reply>;
  setList(rule: string, items: Entry[], grammar?: string): Promise<Reply>;
  pause(): Promise<Reply>;
  resume(): Promise<Reply>;
  press(): Promise<Reply>;
  release(): Promise<Reply>;
  setWake(phrases: string[], seconds?: number): Promise<Reply>;
  wake(): Promise<Reply>;
  sleep(): Promise<Reply>;
  retryMicrophone(): void;
  close(): void;
}

export class Order {
  lines: Line[];
  get question(): { line: Line; slot: string } | null;
  apply(items: Item[]): Item[];
  replace(index: number, line: Line | null): void;
  undo(): boolean;
  clear(): void;
}
