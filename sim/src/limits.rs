//! The bounds on what a user can ask for. `docs/limits.md` lists them.

/// Files in one chain of `include` or `file`.
pub const INCLUDE_DEPTH: usize = 32;
/// Values in a scenario once every `file` has been expanded.
pub const SCENARIO_VALUES: usize = 5_000_000;
/// Parts in a scenario.
pub const PARTS: usize = 100_000;
/// Levels of nesting in a formula.
pub const FORMULA_DEPTH: usize = 100;
/// Operators in the monitor of one property.
pub const MONITOR_NODES: usize = 100_000;
/// Years in one duration.
pub const DURATION_YEARS: u64 = 10;
/// Years of simulated time in a run, and in the nested windows of a formula together.
pub const RUN_YEARS: u64 = 100;
/// Rounds in a step, and steps of a reactive net within one round.
pub const ROUNDS: u32 = 100_000;
/// Steps at one instant.
pub const STEPS_AT_ONE_INSTANT: u32 = 1_000_000;
/// Steps in a run that has no `duration`.
pub const STEPS_WITHOUT_DURATION: u64 = 20_000_000;
/// Messages on one link, or changes held back by one `delayed` fault.
pub const IN_FLIGHT: usize = 10_000;
/// Sets of transitions examined to resolve one conflict of a net.
pub const CONFLICT_SETS: usize = 50_000;
/// Operator requests that wait at one agent. Further ones are refused.
pub const WAITING_REQUESTS: usize = 64;
/// Changes that the monitor of one property holds for its open windows.
pub const MONITOR_CHANGES: usize = 10_000_000;
/// Choices listed in a replay. A longer run is replayed from its seed.
pub const REPLAY_CHOICES: usize = 200_000;
/// Values from hardware in a recording. A longer run is judged but not recorded.
pub const RECORDED_VALUES: usize = 100_000;
/// Batches of values on their way between the simulation and one link.
pub const LINK_BACKLOG: usize = 4_096;
/// Changes of one held signal, or pulses of one event, that wait to be read.
pub const HELD_CHANGES: usize = 1_024;
/// Steps of the simulation whose changes wait behind held ones on one link.
pub const HELD_STEPS: usize = 100_000;
/// Stretches of different lateness that are kept for one signal. Further ones are merged.
pub const LAGS: usize = 512;
/// The `times` of a fault, and the times in its `at`.
pub const FAULT_TIMES: usize = 10_000;
/// The latest spots that the history of a workpiece keeps.
pub const PIECE_HISTORY: usize = 64;
/// Faults of a campaign whose pairs are counted.
pub const FAULTS_IN_PAIRS: usize = 4_096;
/// Shards of a campaign.
pub const SHARDS: u64 = 1_000_000;
/// States in a drawing.
pub const DRAWN_STATES: u64 = 2_000;
/// Steps of a replay that ends in a loop.
pub const LOOP_STEPS: u64 = 1_000_000;
/// Levels of threads below the root of a recursive net.
pub const THREAD_DEPTH: usize = 500;
/// Threads of a recursive net.
pub const THREADS: usize = 5_000;
/// Numbers, symbols, tuples and lists within one token.
pub const TOKEN_VALUES: usize = 10_000;
/// Patterns on the input arcs of one transition.
pub const PATTERNS: usize = 100;
/// Cylinders, and trays, in the description of a robot.
pub const ROBOT_UNITS: usize = 1_000;
/// Tokens tried for the patterns of one transition in one thread.
pub const BINDINGS: usize = 1_000_000;
/// Levels of nesting in Structured Text, where each operator of a chain counts as one.
pub const CODE_DEPTH: usize = 200;
/// Levels of calls, of types within types, and of function blocks within function blocks.
pub const CALL_DEPTH: usize = 32;
/// Single values in the variables of one part.
pub const CELLS: usize = 1_000_000;
/// Loop iterations, calls, events and transitions in one scan, or in one reaction of function blocks.
pub const ITERATIONS: u32 = 1_000_000;
/// Function blocks in one application.
pub const BLOCKS: usize = 20_000;
/// Files and folders that are looked through for the types of function blocks.
pub const TYPE_SEARCH: usize = 100_000;
/// Combinations of values that one guard or algorithm may read, if it is to become a net.
pub const VALUATIONS: usize = 65_536;
/// Different texts in the columns of a trace that properties read.
pub const TRACE_SYMBOLS: usize = 100_000;
/// Bytes in one row, line or token of a trace.
pub const TRACE_ROW_BYTES: usize = 16 << 20;
/// Bytes in the different texts of a trace together, and likewise in the names of a VCD.
pub const TRACE_TEXT_BYTES: usize = 64 << 20;
/// Bytes of the runs in one report, which are some 10 million changes.
pub const REPORT_BYTES: usize = 16 << 20;
/// Replays that one report shows.
pub const REPORT_REPLAYS: usize = 12;
/// Choices within one step of a search.
pub const CHOICES_IN_A_STEP: usize = 1_000;
/// Ways in which the automaton of a formula can go on from one state.
pub const WAYS: usize = 4_096;
/// Zones into which one formula may split one state class.
pub const ZONES: usize = 2_000;
/// Updates after which the bounds of a probability are left as they are. They are sound at any time.
pub const UPDATES: u64 = 200_000_000;
/// Starts of one latency that wait for their end. The oldest are kept, as they take longest.
pub const UNANSWERED: usize = 1_024;
/// Rows above the headings of a CSV file.
pub const TITLE_ROWS: usize = 200;
/// Windows of one formula in a search.
pub const WINDOWS: usize = 1_000;
