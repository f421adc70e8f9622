// The parts of the API's replies that the dashboard reads. openapi.json has them in full.

interface Usage { header: number; staged: number; spare: number }

interface Status {
  version: string; uptime: number; titles: number; streams: number; origin_rate: number;
  disk_bytes: number; disk_fault: string; settings_fault: string; usage: Usage;
  replan_done: number; replan_total: number;
  counters: { bytes_from_cache: number; bytes_from_origin: number; late_deliveries: number };
  origins: { name: string; cutoff: number; failing: boolean }[];
  settings: { cutoff: number; link: number; cache_size: number; staging: string; public_url: string; renditions: string[] };
  sources: object;
  player_url: string; player_on_all_addresses: boolean;
  demo_clips: { path: string; direct_url: string }[];
}

interface Sample {
  time: number; origin_rate: number; from_cache_rate: number; from_origin_rate: number;
  late_deliveries: number;
}

interface Stream {
  path: string; client: string; rate: number; time: number; ahead: number; waiting: boolean;
}

interface Setting { name: string; text: string; source: string; help: string; choices: string[] }

interface SlowReport<Result> { computing: boolean; result: Result | null }

interface CurvePoint { cutoff: number; bytes: number; titles_safe: number }

interface Curve { titles: number; sampled: number; total_bytes: number; points: CurvePoint[] }

interface Outcome {
  cutoff: number; staging: string; policy: string;
  stalled_share: number; stall_s: number; origin_bytes: number;
}

interface Advice {
  plays: number; plays_left_out: number; titles: number; span_s: number; link: number;
  current: Outcome | null; advised: Outcome | null;
}

type TitleState = "staged" | "partial" | "indexing" | "plain";

interface Title {
  path: string; state: TitleState; reason: string; format: string; size: number; held: Usage;
  last_used: number;
  plan: null | { header_bytes: number; staged_bytes: number; duration_s: number };
}

interface Listing { total: number; states: Record<TitleState, number>; objects: Title[] }

interface Step { bytes: number; planned: number; staged: number; spare: number }

interface Bitrate { cutoff: number; duration_s: number; step_s: number; steps: Step[] }

interface Batch {
  id: number; state: "waiting" | "running" | "ended"; first_path: string; hours: string;
  total: number; done: number; failed: number; cancelled: number; progress: number;
  failures: { path: string; error: string }[];
}

interface RenditionProfile { name: string; lines: number; video_rate: number; sound_rate: number }

interface RenditionJob { path: string; profile: string; time: number; elapsed: number; ahead: boolean }

interface Renditions {
  profiles: RenditionProfile[]; jobs: RenditionJob[]; last_failure: string;
  workers: number; running: number; queued: number; speed: number; held_bytes: number;
  segments: number; media_seconds: number; cpu_seconds: number; failures: number; refusals: number;
}

interface Change { time: number; who: string; action: string; detail: string }

interface Reservation {
  id: string; owner: string; profile: string; state: "booked" | "active" | "ended" | "cancelled";
  bytes: number; begin: number; end: number; used_bytes: number; held_bytes: number;
  first_path: string; total: number; ready: number; failed: number;
  paths?: { path: string; state: string; error: string }[];
}

interface ServiceClass { name: string; goal: number; share: number; weight: number; hit_ratio: number; plays: number }

interface Sizing {
  state: "off" | "learning" | "on_target" | "below_target" | "above_target" | "out_of_reach";
  target: number; hit_ratio: number; capacity: number; used_bytes: number; max_bytes: number;
}

interface Consistency {
  mode: "ttl" | "validate" | "push"; channel_up: boolean; last_heard: number; invalidated: number;
  parent: null | { fault: string }; children: null | { version: number; reports: number };
}
