//! Two devices that handle workpieces, messages and a file of their own, on the public interface alone.
//!
//! ```text
//! stack.out --> grader --> grader.out --> packer
//!                 |                         ^
//!                 +------ graded(GRADE) ----+   over the link `bus`
//! ```
//!
//! As a program it is the whole command line with these two kinds added:
//! `cargo run --example grader -- verify examples/grader/line.toml`

use std::process::ExitCode;

use faultrig::{
    Attribute, DurationRange, Entry, EventOutput, Io, Part, Peer, Registry, Setup, Spot, Symbol,
    Tally, Timer,
};
use serde::{Deserialize, Serialize};

/// The mark that the grader leaves on a workpiece.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Grade(Symbol);

/// The peer that the parameters `link` and `partner` name.
fn partner(setup: &mut Setup<'_, '_>) -> Option<Peer> {
    let link = setup.required("link", "The link for its messages.");
    let partner = setup.required("partner", "The part at the other end.");
    setup.peer(link?, partner?)
}

/// Takes a workpiece, marks it with a grade, passes it on and says so.
struct Grader {
    from: Spot,
    table: Spot,
    out: Spot,
    grades: Vec<Symbol>,
    grade: Attribute<Grade>,
    grading_time: DurationRange,
    partner: Option<Peer>,
    graded: Symbol,
}

impl Grader {
    const GRADING: Timer = Timer::new(0);

    fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("Gives each workpiece one of the grades in a file.");
        let path = setup.required("grades", "A file with the name of one grade on each line.");
        let file = path.and_then(|path| setup.file(path));
        let names = file.map(read_grades).unwrap_or_default();
        Self {
            from: setup.required_spot("from", "Where it takes workpieces."),
            table: setup.spot("table", "Where it grades them."),
            out: setup.spot("out", "Where it leaves them."),
            grades: names.into_iter().map(|name| setup.symbol(name)).collect(),
            grade: setup.attribute(),
            grading_time: setup.duration("grading_time", "1s", "The time for one workpiece."),
            partner: partner(setup),
            graded: setup.message_type("graded"),
        }
    }
}

fn read_grades(file: Entry<'_>) -> Vec<&str> {
    let mut grades = Vec::new();
    let mut start = 0;
    for line in file.text().unwrap_or_default().split('\n') {
        if line.contains(' ') {
            file.reject_at(start..start + line.len(), "the name of a grade is one word");
        } else if !line.is_empty() {
            grades.push(line);
        }
        start += line.len() + 1;
    }
    if grades.is_empty() {
        file.reject("this has no grade");
    }
    grades
}

impl Part for Grader {
    /// All that it remembers is on its spots and in its timer.
    type State = ();

    fn initial(&self) {}

    fn react(&self, (): &mut (), io: &mut Io<'_>) {
        if io.expired(Self::GRADING) {
            let grade = self.grades[io.choose(self.grades.len())];
            io.set_attribute(self.table, self.grade, Grade(grade));
            io.move_pieces(self.table, self.out);
            if let Some(partner) = self.partner {
                io.send_to(partner, self.graded, &[grade]);
            }
        } else if io.is_free(self.table) {
            if io.pieces(self.from) > 0 {
                io.move_pieces(self.from, self.table);
            }
        } else if io.is_free(self.out) && !io.is_running(Self::GRADING) {
            io.start(Self::GRADING, self.grading_time);
        }
    }
}

/// Packs a workpiece when it is told of one, and checks its mark against the message.
struct Packer {
    from: Spot,
    grade: Attribute<Grade>,
    partner: Option<Peer>,
    graded: Symbol,
    packed: Tally,
    mismatch: EventOutput,
}

impl Packer {
    fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("Packs each workpiece that its partner announces.");
        Self {
            from: setup.required_spot("from", "Where it takes workpieces."),
            grade: setup.attribute(),
            partner: partner(setup),
            graded: setup.message_type("graded"),
            packed: setup.tally("packed", "The workpieces that it has packed."),
            mismatch: setup.internal_event("mismatch", "A message did not fit the workpiece."),
        }
    }
}

impl Part for Packer {
    type State = ();

    fn initial(&self) {}

    fn react(&self, (): &mut (), io: &mut Io<'_>) {
        for message in io.messages() {
            let is_from_partner = self.partner.is_some_and(|partner| message.is_from(partner));
            if message.kind() != self.graded || !is_from_partner {
                continue;
            }
            let marked = io.attribute(self.from, self.grade).map(|&Grade(grade)| grade);
            if marked == message.arguments().first().copied() {
                io.add(self.packed, io.pieces(self.from));
                io.remove_pieces(self.from);
            } else {
                io.fire(self.mismatch);
            }
        }
    }
}

fn registry() -> Registry {
    let mut registry = faultrig::registry();
    registry.add("grader", Grader::new).add("packer", Packer::new);
    registry
}

fn main() -> ExitCode {
    faultrig::main(registry())
}

#[cfg(test)]
mod tests {
    use faultrig::{Campaign, Error, Loader, Verdict, Verifier};

    const SCENARIO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/grader/line.toml");

    fn loader() -> Loader {
        Loader::new().registry(super::registry())
    }

    #[test]
    fn a_piece_is_taken_marked_and_announced() -> Result<(), Error> {
        let mut simulation = loader().load(SCENARIO)?.start(0)?;
        while simulation.value("grader.out").unwrap() == 0 {
            assert!(simulation.step()?);
        }
        let piece = simulation.workpieces()[0];
        let spots: Vec<&str> = piece.history().map(|(_, spot)| spot).collect();
        assert_eq!(spots.last_chunk(), Some(&["grader.table", "grader.out"]));
        assert!(piece.attribute::<super::Grade>().is_some());
        let outcome = loader().load(SCENARIO)?.run(0)?;
        assert_eq!(outcome.value("packer.packed").unwrap(), 3);
        assert_eq!(outcome.to_json()["messages"]["graded"], 3);
        Ok(())
    }

    #[test]
    fn verify_keeps_the_marks_and_finds_what_a_repeated_message_does() -> Result<(), Error> {
        assert!(Verifier::new().run(&loader().load(SCENARIO)?)?.ok());
        let repeating = loader().set("explore.faults=['repeats']").load(SCENARIO)?;
        assert_eq!(Verifier::new().run(&repeating)?.verdict("marks-fit"), Some(Verdict::Fail));
        Ok(())
    }

    #[test]
    fn a_replay_finds_a_file_that_was_named_on_the_command_line() -> Result<(), Error> {
        let folder = tempfile::tempdir().expect("there is a temporary folder");
        // Tests run in the folder of the package.
        let scenario = loader()
            .set("plant.grader.grades=examples/grader/grades.txt")
            .set("explore.faults=['repeats']")
            .load(SCENARIO)?;
        let outcome = Campaign::new().runs(200).out(folder.path()).run(&scenario)?;
        let replay = outcome.replay("marks-fit").expect("a failure has a replay");
        assert_eq!(loader().load(replay)?.run(0)?.verdict("marks-fit"), Some(Verdict::Fail));
        Ok(())
    }

    #[test]
    fn a_mistake_in_its_file_is_reported_at_its_line() {
        let folder = tempfile::tempdir().expect("there is a temporary folder");
        let path = folder.path().join("bad.txt");
        std::fs::write(&path, "A\r\nnot good\r\n").unwrap();
        let assignment = format!("plant.grader.grades={}", path.display());
        let error = loader().set(assignment).load(SCENARIO).unwrap_err();
        let location = error.diagnostics()[0].location.as_ref().unwrap();
        assert!(location.file.ends_with("bad.txt") && location.line == 2, "{error}");
    }
}
