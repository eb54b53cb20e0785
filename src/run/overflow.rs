//! What comes in from hardware once a recording is full.
//!
//! Such a run has no recording, but must still be made again to be judged. So its inputs go to a
//! temporary file, and the memory that it takes does not grow with its length.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use faultrig_sim::Time;
use faultrig_sim::signal::SignalId;
use faultrig_source::diagnostic::Diagnostic;

use crate::error::{Error, Status};
use crate::scenario::tape::Inputs;

/// A line of the file: a time, and values by the indices of their signals.
type Line = (Time, Vec<(usize, i64)>);

fn lost(cause: &io::Error) -> Error {
    let message =
        format!("cannot keep what came in from the hardware in a temporary file: {cause}");
    Error::new(Status::Unfinished, Diagnostic::error(message))
}

/// A failure to write is kept until the end, since a run must not stop between two cycles for it.
#[derive(Debug)]
pub(crate) struct Overflow(io::Result<BufWriter<File>>);

impl Overflow {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempfile().map(BufWriter::new))
    }

    pub(crate) fn push(&mut self, time: Time, inputs: &Inputs) {
        let Ok(file) = &mut self.0 else { return };
        let line: Line = (time, inputs.iter().map(|&(id, bare)| (id.index(), bare)).collect());
        let written = serde_json::to_writer(&mut *file, &line).map_err(io::Error::from);
        if let Err(cause) = written.and_then(|()| writeln!(file)) {
            self.0 = Err(cause);
        }
    }

    /// Reads it from the beginning. `signals` has every signal that it may name.
    pub(super) fn reread<'a>(
        &'a mut self,
        signals: &BTreeSet<SignalId>,
    ) -> Result<Rereader<'a>, Error> {
        let file = self.0.as_mut().map_err(|cause| lost(cause))?;
        file.rewind().map_err(|cause| lost(&cause))?;
        let mut rereader = Rereader {
            lines: BufReader::new(file.get_ref()).lines(),
            signals: signals.iter().copied().collect(),
            next: Ok(None),
        };
        rereader.move_on();
        Ok(rereader)
    }
}

#[derive(Debug)]
pub(super) struct Rereader<'a> {
    lines: io::Lines<BufReader<&'a File>>,
    /// In order.
    signals: Vec<SignalId>,
    next: io::Result<Option<(Time, Inputs)>>,
}

impl Rereader<'_> {
    pub(super) fn peek(&self) -> Option<&(Time, Inputs)> {
        self.next.as_ref().ok()?.as_ref()
    }

    pub(super) fn move_on(&mut self) {
        self.next = self.lines.next().map(|line| self.parse(&line?)).transpose();
    }

    fn parse(&self, line: &str) -> io::Result<(Time, Inputs)> {
        let (time, values): Line = serde_json::from_str(line)?;
        let input = |(index, bare): (usize, i64)| {
            let position = self.signals.binary_search_by_key(&index, |id| id.index());
            Ok((self.signals[position.map_err(|_| io::ErrorKind::InvalidData)?], bare))
        };
        Ok((time, values.into_iter().map(input).collect::<io::Result<_>>()?))
    }

    /// Tells whether all could be read.
    pub(super) fn finish(self) -> Result<(), Error> {
        self.next.map(drop).map_err(|cause| lost(&cause))
    }
}
