//! Reads types, variables and program organisation units.

use super::lexer::Kind;
use super::parser::{Parsed, Parser};
use super::syntax::{
    Expression, Form, Library, Name, Section, Statement, TypeSyntax, Unit, UnitKind, Variable,
};

const SECTIONS: [(&str, Section); 7] = [
    ("VAR", Section::Local),
    ("VAR_INPUT", Section::Input),
    ("VAR_OUTPUT", Section::Output),
    ("VAR_IN_OUT", Section::InOut),
    ("VAR_TEMP", Section::Temporary),
    ("VAR_GLOBAL", Section::Global),
    ("VAR_EXTERNAL", Section::External),
];
const UNITS: [(&str, UnitKind); 3] = [
    ("PROGRAM", UnitKind::Program),
    ("FUNCTION", UnitKind::Function),
    ("FUNCTION_BLOCK", UnitKind::Block),
];

impl Parser<'_> {
    pub(crate) fn library(&mut self) -> Parsed<Library> {
        let mut library = Library {
            mentions_elapsed: self.tokens.iter().any(|token| token.text.eq_ignore_ascii_case("ET")),
            ..Library::default()
        };
        while self.peek().kind != Kind::End {
            if let Some(&(word, kind)) = UNITS.iter().find(|(word, _)| self.eats(word)) {
                library.units.push(self.unit(kind, word)?);
            } else if self.eats("TYPE") {
                library.types.extend(self.variables(Section::Local, "END_TYPE")?);
            } else if self.sees("VAR_GLOBAL") {
                library.globals.extend(self.sections()?);
            } else if self.eats("CONFIGURATION") {
                self.configuration(&mut library)?;
            } else if !self.eats(";") {
                return self
                    .expected("`PROGRAM`, `FUNCTION`, `FUNCTION_BLOCK`, `TYPE` or `VAR_GLOBAL`");
            }
        }
        Ok(Library { retained: std::mem::take(&mut self.retained), ..library })
    }

    /// Only its global variables and the intervals of its tasks mean anything here.
    fn configuration(&mut self, library: &mut Library) -> Parsed<()> {
        while !self.eats("END_CONFIGURATION") {
            library.globals.extend(self.sections()?);
            match self.peek().kind {
                Kind::End => return self.expected("`END_CONFIGURATION`"),
                _ if self.sees("VAR_CONFIG") => return self.expected("a resource"),
                Kind::Time(ns) => library.intervals.push((self.take().place, ns)),
                _ => self.at += usize::from(!self.sees("END_CONFIGURATION")),
            }
        }
        Ok(())
    }

    fn unit(&mut self, kind: UnitKind, word: &str) -> Parsed<Unit> {
        let (name, mut variables) = (self.name()?, Vec::new());
        if kind == UnitKind::Function && self.eats(":") {
            variables.push(self.typed(name.clone(), Section::Output)?);
        }
        variables.extend(self.sections()?);
        let body = self.statements()?;
        self.expect(&format!("END_{word}"))?;
        Ok(Unit { kind, name, variables, body })
    }

    /// The code of a function block's algorithm, with or without its wrapper.
    pub(crate) fn algorithm(&mut self) -> Parsed<(Vec<Variable>, Vec<Statement>)> {
        let is_wrapped = self.eats("ALGORITHM");
        if is_wrapped {
            self.at += usize::from(self.peek().kind == Kind::Word);
            self.at += if self.sees("IN") && self.ahead(1).kind == Kind::Word { 2 } else { 0 };
            self.eats(":");
        }
        let parts = (self.sections()?, self.statements()?);
        if is_wrapped {
            self.expect("END_ALGORITHM")?;
        }
        Ok(parts)
    }

    fn sections(&mut self) -> Parsed<Vec<Variable>> {
        let mut all = Vec::new();
        while let Some(&(_, section)) = SECTIONS.iter().find(|(word, _)| self.eats(word)) {
            if self.sees("RETAIN") || self.sees("PERSISTENT") {
                self.retained.push(self.peek().place);
            }
            let mut is_constant = false;
            while let Some(word) = ["CONSTANT", "RETAIN", "NON_RETAIN", "PERSISTENT"]
                .into_iter()
                .find(|word| self.eats(word))
            {
                is_constant |= word == "CONSTANT";
            }
            all.extend(
                self.variables(section, "END_VAR")?
                    .into_iter()
                    .map(|variable| Variable { is_constant, ..variable }),
            );
            while self.eats(";") {}
        }
        Ok(all)
    }

    fn variables(&mut self, section: Section, close: &str) -> Parsed<Vec<Variable>> {
        let mut variables = Vec::new();
        while !self.eats(close) {
            if !self.sees_name() {
                return self.expected(&format!("a name or `{close}`"));
            }
            let names = self.listed(Self::name)?;
            let address = match self.eats("AT") {
                true if self.peek().kind != Kind::Address => {
                    return self.expected("an address such as `%IX0.0`");
                }
                is_located => is_located.then(|| self.take()),
            };
            self.expect(":")?;
            let variable = Variable { address, ..self.typed(Name::default(), section)? };
            if !self.eats(";") && !matches!(variable.ty, TypeSyntax::Structure(_)) {
                return self.expected("`;`");
            }
            variables.extend(names.into_iter().map(|name| Variable { name, ..variable.clone() }));
        }
        Ok(variables)
    }

    /// A type, and perhaps an initial value.
    pub(crate) fn typed(&mut self, name: Name, section: Section) -> Parsed<Variable> {
        let ty = self.nested(Self::type_syntax)?;
        let initial = self.eats(":=").then(|| self.initial()).transpose()?;
        Ok(Variable { initial, ..Variable::new(name, section, ty) })
    }

    fn type_syntax(&mut self) -> Parsed<TypeSyntax> {
        if self.eats("STRUCT") {
            return self.variables(Section::Local, "END_STRUCT").map(TypeSyntax::Structure);
        } else if self.eats("ARRAY") {
            self.expect("[")?;
            let bounds = self.listed(|parser| {
                Ok([parser.expression()?, parser.expect("..").and_then(|()| parser.expression())?])
            })?;
            self.expect("]").and_then(|()| self.expect("OF"))?;
            return Ok(TypeSyntax::Array(bounds, self.nested(Self::type_syntax)?.into()));
        } else if self.eats("(") {
            let values = self.listed(|parser| {
                Ok((parser.name()?, parser.eats(":=").then(|| parser.expression()).transpose()?))
            })?;
            self.expect(")")?;
            self.at += usize::from(self.sees_name() && matches!(self.ahead(1).text, ";" | ":="));
            return Ok(TypeSyntax::Enumeration(values));
        }
        let name = self.name()?;
        if name.key.ends_with("STRING") && (self.sees("(") || self.sees("[")) {
            let close = if self.take().text == "(" { ")" } else { "]" };
            self.expression().and_then(|_| self.expect(close))?;
        } else if self.sees("(") {
            return Err((self.peek().place, "a subrange is not supported".into()));
        }
        Ok(TypeSyntax::Named(name))
    }

    pub(crate) fn initial(&mut self) -> Parsed<Expression> {
        let start = self.peek().place;
        let form = if self.eats("[") {
            let items = self.nested(|parser| parser.listed(Self::repeated))?;
            self.expect("]").map(|()| Form::Array(items))?
        } else if self.ahead(2).text == ":=" && self.eats("(") {
            let members = self.nested(|parser| {
                parser.listed(|parser| {
                    Ok((parser.name()?, parser.expect(":=").and_then(|()| parser.initial())?))
                })
            })?;
            self.expect(")").map(|()| Form::Structure(members))?
        } else {
            return self.expression();
        };
        Ok(self.since(start, form))
    }

    /// An item of an array, or `3(0)` for three of them.
    fn repeated(&mut self) -> Parsed<(u64, Expression)> {
        let (&Kind::Integer(times), "(") = (&self.peek().kind, self.ahead(1).text) else {
            return Ok((1, self.initial()?));
        };
        self.at += 2;
        self.initial().and_then(|item| self.expect(")").map(|()| (times, item)))
    }
}
